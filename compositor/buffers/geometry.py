"""Where a buffer's planes lie in memory, and the checks that every way in shares."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from compositor.base import limits
from compositor.buffers.formats import TEXEL_BYTES, Format
from compositor.buffers.memory import Memory

# A *modifier* says in what order a buffer's pixels lie. Linear is row after row.
MODIFIER_LINEAR = 0
MODIFIER_INVALID = (1 << 56) - 1  # No explicit modifier: the driver knows the tiling.
MAX_PLANES = 4  # Of one buffer, in DRM and so in EGL and linux-dmabuf.


class Plane(NamedTuple):
    """Where a plane starts in its file, and how far apart its rows start. Both are in bytes."""

    offset: int
    stride: int


class Fault(Enum):
    """The kind of a mistake. Each protocol has its own error code for it."""

    DIMENSIONS = auto()
    STRIDE = auto()
    BOUNDS = auto()


class InvalidBufferError(Exception):
    """The numbers that describe a buffer cannot be right, or are over one of our limits."""

    def __init__(self, fault: Fault, message: str, is_over_limit: bool = False) -> None:
        super().__init__(message)
        self.fault = fault
        self.is_over_limit = is_over_limit


@dataclass(frozen=True)
class Geometry:
    """All the numbers that are needed to find any pixel of a buffer in its files."""

    format: Format
    width: int
    height: int
    planes: tuple[Plane, ...]
    modifier: int = MODIFIER_LINEAR

    @property
    def maybe_linear(self) -> bool:
        """Whether it is linear, or does not say what it is."""
        return self.modifier in (MODIFIER_LINEAR, MODIFIER_INVALID)

    def why_not_rows(self, memories: Sequence[Memory]) -> str | None:
        """Why the CPU must not read this as rows of pixels, if it must not."""
        if not self.maybe_linear:
            return f"modifier {self.modifier:#x} is not linear"
        if self.modifier == MODIFIER_INVALID and any(memory.may_be_tiled for memory in memories):
            return "a dma-buf with no modifier may be tiled, so it cannot be copied"
        return None

    def extent(self, plane: int) -> tuple[int, int]:
        """The bytes in a row of this plane, and its number of rows."""
        return self.format.plane_extent(plane, self.width, self.height)

    def end(self, plane: int) -> int:
        """One past the plane's last byte. The last row need not be padded."""
        offset, stride = self.planes[plane]
        if not self.maybe_linear:
            return offset + 1  # Only the driver knows how much further a tiled plane reaches.
        row_bytes, rows = self.extent(plane)
        return offset + stride * (rows - 1) + row_bytes

    def check(self, file_sizes: Sequence[int]) -> None:
        """Raises InvalidBufferError unless every row of every plane lies inside its file."""
        check_size(self.format, self.width, self.height)
        for index, (plane, size) in enumerate(zip(self.planes, file_sizes, strict=True)):
            if plane.offset < 0:
                message = f"plane {index} has the negative offset {plane.offset}"
                raise InvalidBufferError(Fault.BOUNDS, message)
            if self.maybe_linear:
                self._check_stride(index)
            end = self.end(index)
            if end > size:
                raise InvalidBufferError(
                    Fault.BOUNDS,
                    f"{self.format} plane {index} (offset {plane.offset}, stride {plane.stride}) "
                    f"ends at byte {end}, past the {size} available",
                )

    def _check_stride(self, index: int) -> None:
        stride = self.planes[index].stride
        row_bytes, _ = self.extent(index)
        if stride >= 1 << 31:
            raise InvalidBufferError(Fault.STRIDE, f"plane {index} has stride {stride}, over 2 GiB")
        if stride >= row_bytes:
            return
        pixels = self.width if index == 0 else self.format.planes[index].size(self.width, 1)[0]
        message = f"{self.format} plane {index} has stride {stride}, but a row is {row_bytes} bytes"
        hint = "; stride is in bytes, not pixels" if stride >= pixels else ""
        raise InvalidBufferError(Fault.STRIDE, message + hint)


def pixel_bytes(format: Format, width: int, height: int) -> int:
    """The size of a buffer with no padding."""
    extents = (format.plane_extent(i, width, height) for i in range(len(format.planes)))
    return sum(row_bytes * rows for row_bytes, rows in extents)


def check_size(format: Format, width: int, height: int) -> None:
    """Raises InvalidBufferError if such a buffer would be empty, or over our limits."""
    if not (0 < width <= limits.BUFFER_SIDE and 0 < height <= limits.BUFFER_SIDE):
        message = f"size {width}x{height} is invalid: each side is from 1 to {limits.BUFFER_SIDE}"
        raise InvalidBufferError(Fault.DIMENSIONS, message, is_over_limit=min(width, height) > 0)
    size = pixel_bytes(format, width, height)
    limit = limits.BUFFER_BYTES
    if size > limit:
        message = f"{width}x{height} {format} is {size} bytes, over the limit of {limit}"
        raise InvalidBufferError(Fault.DIMENSIONS, message, is_over_limit=True)


def shm_geometry(format: Format, width: int, height: int, offset: int, stride: int) -> Geometry:
    """wl_shm describes one plane. The rest follow with no gap, their strides scaled from it."""
    first_texel_bytes = TEXEL_BYTES[format.planes[0].texel]
    planes = [Plane(offset, stride)]
    for index, view in enumerate(format.planes[1:], 1):
        _, rows_before = format.plane_extent(index - 1, width, height)
        offset += planes[-1].stride * rows_before
        scaled = stride * TEXEL_BYTES[view.texel] // (first_texel_bytes * view.hsub)
        # A tight odd width scales to less than the rounded-up chroma row.
        row_bytes, _ = format.plane_extent(index, width, height)
        planes.append(Plane(offset, max(scaled, row_bytes)))
    return Geometry(format, width, height, tuple(planes))


def stacked_geometry(
    format: Format, width: int, height: int, padding: int = 0, offset: int = 0, align: int = 1
) -> Geometry:
    """Planes one after another, each row `padding` bytes longer and rounded up to `align`."""
    planes = []
    for index in range(len(format.planes)):
        row_bytes, rows = format.plane_extent(index, width, height)
        stride = row_bytes + padding
        stride += -stride % align
        planes.append(Plane(offset, stride))
        offset += stride * rows
    return Geometry(format, width, height, tuple(planes))
