"""A copy of a buffer's planes at one moment."""

from collections.abc import Sequence
from functools import cached_property
from typing import Self

from compositor.base.errors import BufferReadError
from compositor.buffers.buffer import Buffer
from compositor.buffers.geometry import MODIFIER_LINEAR, Geometry
from compositor.buffers.memory import Memory
from compositor.buffers.samples import Channels, unpack


def is_readable(geometry: Geometry, memories: Sequence[Memory]) -> bool:
    """Whether the CPU can read this memory now, and would find rows of pixels in it."""
    if not memories or geometry.why_not_rows(memories):
        return False
    if any(memory.busy for memory in memories):
        return False
    # An RGB dma-buf with no modifier was probably drawn by a GPU, which may have tiled it.
    # Even one from virgl cannot be read, since its pixels stay on the host.
    is_drawn = geometry.modifier != MODIFIER_LINEAR and not geometry.format.is_yuv
    return not (is_drawn and memories[0].is_dmabuf and not memories[0].is_virtual)


class Snapshot:
    """A buffer's geometry, and the bytes of each plane with no padding between its rows."""

    def __init__(self, geometry: Geometry, planes: list[bytes]) -> None:
        self.geometry = geometry
        self.planes = planes

    @classmethod
    def of(cls, buffer: Buffer) -> Self | None:
        """None if the CPU cannot read the buffer as rows of pixels."""
        return cls.read(buffer.geometry, buffer.memories) if buffer.geometry else None

    @classmethod
    def read(cls, geometry: Geometry, memories: Sequence[Memory]) -> Self | None:
        """Like `of`, but it works also for memory whose buffer has been destroyed."""
        if not is_readable(geometry, memories):
            return None
        planes = []
        try:
            for index, memory in enumerate(memories):
                offset, stride = geometry.planes[index]
                row_bytes, rows = geometry.extent(index)
                planes.append(memory.read_rows(offset, stride, row_bytes, rows))
        except (BufferReadError, MemoryError):
            return None
        return cls(geometry, planes)

    def is_still_in(self, memories: Sequence[Memory]) -> bool:
        """Whether the memory that this was read from can be read now, and has not changed."""
        if not is_readable(self.geometry, memories):
            return False
        try:
            for index, memory in enumerate(memories):
                offset, stride = self.geometry.planes[index]
                row_bytes, _ = self.geometry.extent(index)
                if not memory.holds_rows(offset, stride, row_bytes, self.planes[index]):
                    return False
        except BufferReadError:
            return False
        return True

    @property
    def kind(self) -> object:
        """Two snapshots of equal kind can be compared pixel by pixel."""
        return self.geometry.format, self.geometry.width, self.geometry.height

    @cached_property
    def channels(self) -> Channels:
        """The codes of each channel, by its letter."""
        return unpack(self.geometry.format, self.planes, self.geometry.width, self.geometry.height)

    def subsampling(self, channel: str) -> tuple[int, int]:
        """How many pixels share one sample of that channel, across and down."""
        return self.geometry.format.subsampling if channel in ("U", "V") else (1, 1)
