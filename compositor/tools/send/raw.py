"""Reads raw frames. Nothing in them says what they are, so it looks for signs of a mistake."""

import itertools
import logging
from collections.abc import Iterator, Sequence

from compositor.base.errors import SetupError
from compositor.buffers.formats import BY_NAME, Format
from compositor.buffers.geometry import pixel_bytes
from compositor.buffers.roughness import FAR_SMOOTHER, middle, roughness, smoothest_strides
from compositor.tools.send.doubts import doubt_about
from compositor.tools.send.packing import (
    Packing,
    Size,
    packing_of,
    round_up,
    stride_option,
    usual_paddings,
)
from compositor.tools.send.signatures import through_ffmpeg
from compositor.tools.send.source import Source

_log = logging.getLogger("wlplanes")

_USUAL_FORMATS = ("NV12", "YUV420", "YUYV", "RGB888", "P010", "S010", "XRGB8888")
_MACROBLOCK = 16  # Decoders round a height up to this many rows, and so store 1080 as 1088.
_MOST_PADDINGS_SUGGESTED = 2
_WIDEST_BORDER = (
    256  # In bytes. Padding is looked for up to this, or a row's length if that is more.
)
_STRIDES_TRIED = 8  # So many of the smoothest are tried against the file's length.
_FRAMES_BETWEEN_LOOKS = 30  # A clip may become translucent only later.
_ROUGHNESS_OF_NOISE = 75  # That of random bytes is 85, and that of a picture seldom half of it.
_LEAST_NOISE_BYTES = 1024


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
                if not self._sample:
                    self._take_sample(frame)
                if frame or count == 0:
                    self._does_not_add_up(count * frame_bytes + len(frame))
                return
            if not self._sample:
                self._inspect(frame)
            planes = self._packing.planes(frame)
            if count % _FRAMES_BETWEEN_LOOKS == 0 and not self._warned:
                self._tell_of_doubt(planes)
            yield planes

    def _take_sample(self, frame: bytes) -> None:
        stride, rows = self._packing.blocks[0]
        start, end = middle(min(stride * rows, len(frame)))
        self._sample = frame[start:end]

    def _tell_of_doubt(self, planes: list[bytes]) -> None:
        if doubt := doubt_about(self._format, self._size, planes):
            self._warn(f"{self._source.name} {doubt}")

    def _inspect(self, frame: bytes) -> None:
        """Takes the sample from the first frame, and says what seems to be wrong."""
        self._take_sample(frame)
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
        for packing, option in self._paddings(self._source.length).items():
            if self._is_far_smoother(packing, than=self._packing):
                self._warn(f"{self._source.name} seems to have row padding; try {option}")

    def _paddings(self, length: int | None) -> dict[Packing, str]:
        """The paddings that the frames may have, each with its option. The smoothest is first."""
        found = usual_paddings(self._format, self._size, length)
        if measured := self._measured_padding(length):
            found.setdefault(measured, stride_option(measured.strides[:1]))
        ranked = sorted(found, key=self._roughness)
        best = min([self._packing, *ranked], key=self._roughness)
        return {each: found[each] for each in ranked if not self._is_far_smoother(best, than=each)}

    def _measured_padding(self, length: int | None) -> Packing | None:
        """A decoder may add a border of any width. Only the picture can tell of that."""
        row_bytes, _ = self._packing.extents[0]
        most = row_bytes + max(row_bytes, _WIDEST_BORDER)
        strides = smoothest_strides(self._sample, row_bytes + 1, most)[:_STRIDES_TRIED]
        packings = [packing_of(self._format, self._size, [stride], length) for stride in strides]
        smooth = [each for each in packings if self._is_far_smoother(each, than=self._packing)]
        fitting = [each for each in smooth if each.divides(length or 0)]
        if not fitting and not self._packing.divides(length or 0):
            fitting = smooth  # The clip may be cut short as well.
        return fitting[0] if fitting else None

    def _does_not_add_up(self, length: int) -> None:
        """Warns if the clip seems only to be cut short. Raises if it is more likely misread."""
        message = self._describe_mismatch(length)
        is_noise = self._looks_like_noise()
        if is_noise:
            message += f". It looks compressed; to decode it: {through_ffmpeg(self._source)}"
        else:
            message += f". {self._what_would_fit(length)}"
        if self._format_is_assumed:
            message += f". {self._format} is only assumed, since there is no --format"
        if length < self._packing.frame_bytes:
            raise SetupError(message)
        if self._format_is_assumed and self._formats_that_fit(length):
            raise SetupError(message)
        if not self._padding_is_stated and (is_noise or self._paddings(length)):
            tight = stride_option(self._packing.strides)
            raise SetupError(f"{message}. If it is only cut short, give {tight}")
        self._warn(f"{message}. Only whole frames are shown")

    def _looks_like_noise(self) -> bool:
        """Whether bytes are unlike all their neighbours, as they are in a compressed file."""
        strides = *range(1, 9), self._packing.strides[0]  # A pixel has at most 8 bytes.
        is_enough = len(self._sample) >= _LEAST_NOISE_BYTES
        return is_enough and all(roughness(self._sample, s) > _ROUGHNESS_OF_NOISE for s in strides)

    def _is_far_smoother(self, packing: Packing, than: Packing) -> bool:
        return self._roughness(packing) * FAR_SMOOTHER < self._roughness(than)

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
            f"{length // frame_bytes} whole, and {length % frame_bytes} bytes over"
        )

    def _what_would_fit(self, length: int) -> str:
        width, height = self._size
        paddings = self._paddings(length)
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
