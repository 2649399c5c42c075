"""Reads raw frames. Nothing in them says what they are, so it looks for signs of a mistake."""

import itertools
import logging
from collections.abc import Iterator, Sequence

import numpy as np

from compositor.base.errors import SetupError
from compositor.buffers.formats import BY_NAME, Format
from compositor.buffers.geometry import pixel_bytes
from compositor.tools.send.packing import Packing, Size, packing_of, stride_option, usual_paddings
from compositor.tools.send.source import Source

_log = logging.getLogger("wlplanes")

_USUAL_FORMATS = ("NV12", "YUV420", "YUYV", "RGB888", "P010", "XRGB8888")
_MACROBLOCK = 16  # Decoders store 1080 rows as 1088.
_SAMPLE_BYTES = 1 << 18
_FAR_SMOOTHER = 3


class Raw:
    def __init__(
        self, source: Source, format: Format, size: Size, strides: Sequence[int], assumed: bool
    ) -> None:
        """`assumed` is that nobody named the format."""
        self._source, self._format, self._size = source, format, size
        self._packing = packing_of(format, size, strides, source.length)
        self._padding_is_stated, self._format_is_assumed = bool(strides), assumed
        self._sample = b""  # From the middle of the first plane of the first frame.
        self._warned = False

    def read(self) -> Iterator[list[bytes]]:
        """The planes of each whole frame."""
        frame_bytes = self._packing.frame_bytes
        for count in itertools.count():
            frame = self._source.read(frame_bytes)
            if len(frame) < frame_bytes:
                if frame or not count:
                    self._does_not_add_up(count * frame_bytes + len(frame))
                return
            if not self._sample:
                self._inspect(frame)
            yield self._packing.planes(frame)

    def _inspect(self, frame: bytes) -> None:
        stride, rows = self._packing.blocks[0]
        margin = max(0, stride * rows - _SAMPLE_BYTES) // 2
        self._sample, length = frame[margin : stride * rows - margin], self._source.length
        if length and not self._packing.divides(length):
            self._does_not_add_up(length)
            return
        if self._format_is_assumed:
            _log.warning(
                "%s is assumed to be raw %s; if it is not, give --format",
                self._source.name,
                self._format,
            )
        elif not self._padding_is_stated:
            paddings = usual_paddings(self._format, self._size, length)
            best = min(paddings, key=self._roughness, default=self._packing)
            if self._roughness(best) * _FAR_SMOOTHER < self._roughness(self._packing):
                self._warn(f"{self._source.name} seems to have row padding; try {paddings[best]}")

    def _does_not_add_up(self, length: int) -> None:
        """A clip that is cut short plays. One that is more likely misread does not."""
        message = self._sum(length)
        if self._format_is_assumed:
            message += f". {self._format} is only assumed, since there is no --format"
        if length < self._packing.frame_bytes or (
            self._format_is_assumed and self._formats_that_fit(length)
        ):
            raise SetupError(message)
        plausible = self._roughness(self._packing) * _FAR_SMOOTHER
        paddings = usual_paddings(self._format, self._size, length)
        if not self._padding_is_stated and any(self._roughness(p) <= plausible for p in paddings):
            tight = stride_option(self._packing.strides)
            raise SetupError(f"{message}. If it is only cut short, give {tight}")
        self._warn(f"{message}. Only whole frames are shown")

    def _roughness(self, packing: Packing) -> float:
        """How much a byte differs from the one a row below. The true stride makes that least."""
        values, stride = np.frombuffer(self._sample, np.uint8).astype(np.int16), packing.strides[0]
        if len(values) < 2 * stride:
            return 255
        return float(np.abs(values[stride:] - values[:-stride]).mean())

    def _warn(self, message: str) -> None:
        if not self._warned:
            _log.warning("%s", message)
        self._warned = True

    def _sum(self, length: int) -> str:
        frame_bytes, (width, height) = self._packing.frame_bytes, self._size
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
        fits = [f"row padding, by {option}" for option in paddings.values()][:2]
        taller = -(-height // _MACROBLOCK) * _MACROBLOCK
        if length % pixel_bytes(self._format, width, taller) == 0 and taller > height:
            fits.append(f"--size {width}x{taller}")
        if formats := self._formats_that_fit(length):
            fits.append(f"--format {' or '.join(formats)}")
        advice = [f"What would fit: {'; '.join(fits)}"] if fits else []
        if not paddings:
            advice.append("If its rows have padding, --input-stride says how long they are")
        return ". ".join(advice)

    def _formats_that_fit(self, length: int) -> list[str]:
        others = (BY_NAME[name] for name in _USUAL_FORMATS if name != self._format.name)
        return [each.name for each in others if length % pixel_bytes(each, *self._size) == 0]
