"""Reads raw frames. Nothing in them says what they are, so it looks for signs of a mistake."""

import itertools
import logging
from collections.abc import Iterator, Sequence

from compositor.base.errors import SetupError
from compositor.buffers.formats import BY_NAME, Format
from compositor.buffers.geometry import pixel_bytes
from compositor.buffers.roughness import FAR_SMOOTHER, middle, roughness
from compositor.tools.send.packing import (
    Packing,
    Size,
    packing_of,
    round_up,
    stride_option,
    usual_paddings,
)
from compositor.tools.send.source import Source

_log = logging.getLogger("wlplanes")

_USUAL_FORMATS = ("NV12", "YUV420", "YUYV", "RGB888", "P010", "XRGB8888")
_MACROBLOCK = 16  # Decoders round a height up to this many rows, and so store 1080 as 1088.
_MOST_PADDINGS_SUGGESTED = 2


class Raw:
    """A source that holds frames of one format and size, one after another, with no header."""

    def __init__(
        self,
        source: Source,
        format: Format,
        size: Size,
        strides: Sequence[int],
        format_is_assumed: bool,
    ) -> None:
        self._source = source
        self._format = format
        self._size = size
        self._packing = packing_of(format, size, strides, source.length)
        self._padding_is_stated = bool(strides)
        self._format_is_assumed = format_is_assumed  # Nobody named it.
        self._sample = b""  # It comes from the middle of the first plane of the first frame.
        self._warned = False

    def read(self) -> Iterator[list[bytes]]:
        """The planes of each whole frame."""
        frame_bytes = self._packing.frame_bytes
        for count in itertools.count():
            frame = self._source.read(frame_bytes)
            if len(frame) < frame_bytes:
                if frame or count == 0:
                    self._does_not_add_up(count * frame_bytes + len(frame))
                return
            if not self._sample:
                self._inspect(frame)
            yield self._packing.planes(frame)

    def _inspect(self, frame: bytes) -> None:
        """Takes the sample from the first frame, and says what seems to be wrong."""
        stride, rows = self._packing.blocks[0]
        start, end = middle(stride * rows)
        self._sample = frame[start:end]

        length = self._source.length
        if length and not self._packing.divides(length):
            self._does_not_add_up(length)
        elif self._format_is_assumed:
            _log.warning(
                "%s is assumed to be raw %s; if it is not, give --format",
                self._source.name,
                self._format,
            )
        elif not self._padding_is_stated:
            self._warn_if_padded()

    def _warn_if_padded(self) -> None:
        paddings = usual_paddings(self._format, self._size, self._source.length)
        best = min(paddings, key=self._roughness, default=self._packing)
        if self._roughness(best) * FAR_SMOOTHER < self._roughness(self._packing):
            self._warn(f"{self._source.name} seems to have row padding; try {paddings[best]}")

    def _does_not_add_up(self, length: int) -> None:
        """Warns if the clip seems only to be cut short. Raises if it is more likely misread."""
        message = self._describe_mismatch(length)
        if self._format_is_assumed:
            message += f". {self._format} is only assumed, since there is no --format"
        if length < self._packing.frame_bytes:
            raise SetupError(message)
        if self._format_is_assumed and self._formats_that_fit(length):
            raise SetupError(message)
        if not self._padding_is_stated and self._may_be_padded(length):
            tight = stride_option(self._packing.strides)
            raise SetupError(f"{message}. If it is only cut short, give {tight}")
        self._warn(f"{message}. Only whole frames are shown")

    def _may_be_padded(self, length: int) -> bool:
        """Whether a usual padding fits the length, and makes the picture not far rougher."""
        plausible = self._roughness(self._packing) * FAR_SMOOTHER
        paddings = usual_paddings(self._format, self._size, length)
        return any(self._roughness(packing) <= plausible for packing in paddings)

    def _roughness(self, packing: Packing) -> float:
        return roughness(self._sample, packing.strides[0])

    def _warn(self, message: str) -> None:
        if not self._warned:
            _log.warning("%s", message)
        self._warned = True

    def _describe_mismatch(self, length: int) -> str:
        width, height = self._size
        frame_bytes = self._packing.frame_bytes
        blocks = " + ".join(f"{stride}x{rows}" for stride, rows in self._packing.blocks)
        return (
            f"{self._source.name} is {length} bytes, which is not a whole number of "
            f"{width}x{height} {self._format} frames of {frame_bytes} bytes ({blocks}): "
            f"{length // frame_bytes} whole, and {length % frame_bytes} bytes over. "
            f"{self._what_would_fit(length)}"
        )

    def _what_would_fit(self, length: int) -> str:
        width, height = self._size
        paddings = usual_paddings(self._format, self._size, length)
        options = list(paddings.values())[:_MOST_PADDINGS_SUGGESTED]
        fits = [f"row padding, by {option}" for option in options]
        taller = round_up(height, _MACROBLOCK)
        if length % pixel_bytes(self._format, width, taller) == 0 and taller > height:
            fits.append(f"--size {width}x{taller}")
        if formats := self._formats_that_fit(length):
            fits.append(f"--format {' or '.join(formats)}")

        advice = []
        if fits:
            advice.append(f"What would fit: {'; '.join(fits)}")
        if not paddings:
            advice.append("If its rows have padding, --input-stride says how long they are")
        return ". ".join(advice)

    def _formats_that_fit(self, length: int) -> list[str]:
        """The other usual formats in which `length` bytes are a whole number of frames."""
        names = []
        for name in _USUAL_FORMATS:
            frame_bytes = pixel_bytes(BY_NAME[name], *self._size)
            if name != self._format.name and length % frame_bytes == 0:
                names.append(name)
        return names
