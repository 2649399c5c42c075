"""How the planes of one frame lie in a file.

ffmpeg writes rows with nothing between them. Decoders and cameras pad the first plane's rows, and
scale that stride for the other planes. GStreamer rounds each plane's rows up to four bytes, and
gives 4:2:0 an even number of luma rows.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from compositor.base.errors import SetupError
from compositor.buffers.formats import TEXEL_BYTES, Format

Size = tuple[int, int]

MOST_FRAME_BYTES = 1 << 31
_GSTREAMER_ALIGNMENT = 4
_USUAL_ALIGNMENTS = 4, 8, 16, 32, 64, 128, 256


class Packing(NamedTuple):
    extents: tuple[Size, ...]  # Of each plane: the bytes of pixels in a row, and the rows.
    strides: tuple[int, ...]
    spare_rows: int = 0  # After the first plane.

    @classmethod
    def tight(cls, extents: Sequence[Size]) -> "Packing":
        return cls(tuple(extents), tuple(row_bytes for row_bytes, _ in extents))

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
        return length % self.frame_bytes == 0

    def planes(self, frame: bytes) -> list[bytes]:
        """Without their padding."""
        planes, at = [], 0
        for (row_bytes, rows), (stride, stored) in zip(self.extents, self.blocks, strict=True):
            block = np.frombuffer(frame, np.uint8, stride * stored, at).reshape(stored, stride)
            planes.append(block[:rows, :row_bytes].tobytes())
            at += block.size
        return planes


def packing_of(format: Format, size: Size, strides: Sequence[int], length: int | None) -> Packing:
    """What `--input-stride` means. Where it could mean several things, a file's length decides."""
    tight = Packing.tight([format.plane_extent(n, *size) for n in range(len(format.planes))])
    if not strides:
        return tight
    stated = tight._replace(strides=_complete(format, tight, strides))
    even = stated._replace(spare_rows=size[1] % 2 if format.subsampling[1] == 2 else 0)
    gstreamer = even._replace(strides=_aligned(tight, _GSTREAMER_ALIGNMENT))
    readings = [stated, even]
    if gstreamer.strides[: len(strides)] == tuple(strides):
        readings.insert(0, gstreamer)
    if stated.frame_bytes > MOST_FRAME_BYTES:
        raise SetupError("with that --input-stride, a frame would pass 2 GiB", 2)
    return next((each for each in readings if length and each.divides(length)), readings[0])


def usual_paddings(format: Format, size: Size, length: int | None) -> dict[Packing, str]:
    """How other programs pad such frames, each with the option that says so."""
    tight = packing_of(format, size, (), length)
    found: dict[Packing, str] = {}
    for alignment in _USUAL_ALIGNMENTS:
        aligned = _aligned(tight, alignment)
        for strides in aligned[:1], aligned:
            packing = packing_of(format, size, strides, length)
            if packing != tight and packing.divides(length or 0):
                found.setdefault(packing, stride_option(strides))
    return found


def stride_option(strides: Sequence[int]) -> str:
    return f"--input-stride {','.join(map(str, strides))}"


def _aligned(tight: Packing, alignment: int) -> tuple[int, ...]:
    return tuple(-(-row_bytes // alignment) * alignment for row_bytes in tight.strides)


def _complete(format: Format, tight: Packing, strides: Sequence[int]) -> tuple[int, ...]:
    """A stride for each plane."""
    count = len(format.planes)
    if len(strides) > count:
        raise SetupError(
            f"--input-stride has {len(strides)} values, "
            f"but {format} has {count} plane{'s' * (count > 1)}",
            2,
        )
    for index, (stride, row_bytes) in enumerate(zip(strides, tight.strides, strict=False)):
        if stride < row_bytes:
            raise SetupError(
                f"--input-stride {stride} is too small: "
                f"a row of {format} plane {index} is {row_bytes} bytes",
                2,
            )
    last = format.planes[len(strides) - 1]
    others = (
        -(
            -strides[-1]
            * TEXEL_BYTES[view.texel]
            * last.hsub
            // TEXEL_BYTES[last.texel]
            // view.hsub
        )
        for view in format.planes[len(strides) :]
    )
    # A tight odd width scales to less than the rounded-up chroma row.
    return *strides, *map(max, others, tight.strides[len(strides) :])
