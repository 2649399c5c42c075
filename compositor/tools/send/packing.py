"""How the planes of one frame lie in a file.

ffmpeg writes rows with nothing between them. Decoders and cameras pad the first plane's rows, and
scale that stride for the other planes. GStreamer rounds each plane's rows up to four bytes, and
gives 4:2:0 an even number of luma rows.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from compositor.base.errors import SetupError
from compositor.base.statuses import BAD_USAGE
from compositor.base.text import counted
from compositor.buffers.formats import TEXEL_BYTES, Format

Size = tuple[int, int]  # A width and a height.

MOST_FRAME_BYTES = 1 << 31
GSTREAMER_ALIGNMENT = 4  # Bytes.
_USUAL_ALIGNMENTS = 4, 8, 16, 32, 64, 128, 256


class Packing(NamedTuple):
    """The sizes of a frame's planes in a file, with their padding and without it."""

    extents: tuple[Size, ...]  # For each plane, the bytes of pixels in a row, and the rows.
    strides: tuple[int, ...]
    spare_rows: int = 0  # Unused rows after the first plane.

    @classmethod
    def tight(cls, extents: Sequence[Size]) -> "Packing":
        """The packing that has no padding."""
        strides = tuple(row_bytes for row_bytes, _ in extents)
        return cls(extents=tuple(extents), strides=strides)

    @property
    def blocks(self) -> list[Size]:
        """Each plane's stride and rows, as stored."""
        rows = [rows for _, rows in self.extents]
        rows[0] += self.spare_rows
        return list(zip(self.strides, rows, strict=True))

    @property
    def frame_bytes(self) -> int:
        return sum(stride * rows for stride, rows in self.blocks)

    def divides(self, length: int) -> bool:
        """Whether `length` bytes are a whole number of frames."""
        return length % self.frame_bytes == 0

    def planes(self, frame: bytes) -> list[bytes]:
        """Cuts a frame into its planes, and leaves their padding out."""
        planes = []
        offset = 0
        for (row_bytes, rows), (stride, stored_rows) in zip(self.extents, self.blocks, strict=True):
            block = np.frombuffer(frame, np.uint8, count=stride * stored_rows, offset=offset)
            pixels = block.reshape(stored_rows, stride)[:rows, :row_bytes]
            planes.append(pixels.tobytes())
            offset += block.size
        return planes


def packing_of(format: Format, size: Size, strides: Sequence[int], length: int | None) -> Packing:
    """What `--input-stride` means. Where it could mean several things, a file's length decides."""
    extents = [format.plane_extent(plane, *size) for plane in range(len(format.planes))]
    tight = Packing.tight(extents)
    if not strides:
        return tight
    _check_strides(format, tight, strides)
    stated = tight._replace(strides=_all_strides(format, tight, strides))
    if stated.frame_bytes > MOST_FRAME_BYTES:
        raise SetupError("with that --input-stride, a frame would pass 2 GiB", BAD_USAGE)

    _, height = size
    _, vsub = format.subsampling
    with_even_rows = stated._replace(spare_rows=height % 2 if vsub == 2 else 0)
    gstreamer = with_even_rows._replace(strides=_aligned(tight, GSTREAMER_ALIGNMENT))
    readings = [stated, with_even_rows]  # The likeliest comes first.
    if gstreamer.strides[: len(strides)] == tuple(strides):
        readings.insert(0, gstreamer)
    for reading in readings:
        if length and reading.divides(length):
            return reading
    return readings[0]


def usual_paddings(format: Format, size: Size, length: int | None) -> dict[Packing, str]:
    """The usual ways to pad such frames that fit `length`, each with the option that says so."""
    tight = packing_of(format, size, (), length)
    found: dict[Packing, str] = {}
    for alignment in _USUAL_ALIGNMENTS:
        aligned = _aligned(tight, alignment)
        # A program aligns the first plane and scales its stride, or else aligns every plane.
        for strides in aligned[:1], aligned:
            packing = packing_of(format, size, strides, length)
            if packing != tight and packing.divides(length or 0):
                found.setdefault(packing, stride_option(strides))
    return found


def stride_option(strides: Sequence[int]) -> str:
    """The words that give these strides on the command line."""
    return f"--input-stride {','.join(map(str, strides))}"


def divide_up(number: int, divisor: int) -> int:
    """Divides, and rounds up."""
    return (number + divisor - 1) // divisor


def round_up(number: int, step: int) -> int:
    return divide_up(number, step) * step


def _aligned(tight: Packing, alignment: int) -> tuple[int, ...]:
    return tuple(round_up(row_bytes, alignment) for row_bytes in tight.strides)


def _check_strides(format: Format, tight: Packing, strides: Sequence[int]) -> None:
    count = len(format.planes)
    if len(strides) > count:
        planes = counted(count, "plane")
        message = f"--input-stride has {len(strides)} values, but {format} has {planes}"
        raise SetupError(message, BAD_USAGE)
    for index, (stride, row_bytes) in enumerate(zip(strides, tight.strides, strict=False)):
        if stride < row_bytes:
            raise SetupError(
                f"--input-stride {stride} is too small: "
                f"a row of {format} plane {index} is {row_bytes} bytes",
                BAD_USAGE,
            )


def _all_strides(format: Format, tight: Packing, stated: Sequence[int]) -> tuple[int, ...]:
    """A stride for each plane. Those that are not stated are scaled from the last that is."""
    strides = list(stated)
    last = format.planes[len(stated) - 1]
    for index in range(len(stated), len(format.planes)):
        view = format.planes[index]
        scaled = divide_up(
            stated[-1] * TEXEL_BYTES[view.texel] * last.hsub, TEXEL_BYTES[last.texel] * view.hsub
        )
        # A tight odd width scales to less than the rounded-up chroma row.
        strides.append(max(scaled, tight.strides[index]))
    return tuple(strides)
