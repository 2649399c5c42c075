"""A copy of a buffer's planes at one moment."""

from collections.abc import Sequence
from functools import cached_property
from typing import Self

from compositor.base.errors import BufferReadError
from compositor.buffers.buffer import Buffer
from compositor.buffers.geometry import MODIFIER_LINEAR, Geometry
from compositor.buffers.memory import Memory
from compositor.buffers.samples import Channels, unpack


class Snapshot:
    def __init__(self, geometry: Geometry, planes: list[bytes]) -> None:
        self.geometry, self.planes = geometry, planes

    @classmethod
    def of(cls, buffer: Buffer) -> Self | None:
        """None if the CPU cannot read the buffer as rows of pixels."""
        return cls.read(buffer.geometry, buffer.memories) if buffer.geometry else None

    @classmethod
    def read(cls, geometry: Geometry, memories: Sequence[Memory]) -> Self | None:
        if not memories or geometry.why_not_rows(memories):
            return None
        if any(memory.busy for memory in memories):
            return None
        # With no modifier, an RGB dma-buf was probably drawn by a GPU. Even virgl's is not to be
        # read: its pixels stay on the host.
        is_drawn = geometry.modifier != MODIFIER_LINEAR and not geometry.format.is_yuv
        if is_drawn and memories[0].is_dmabuf:
            return None
        try:
            planes = [
                memory.read_rows(*geometry.planes[index], *geometry.extent(index))
                for index, memory in enumerate(memories)
            ]
        except (BufferReadError, MemoryError):
            return None
        return cls(geometry, planes)

    @property
    def kind(self) -> object:
        return self.geometry.format, self.geometry.width, self.geometry.height

    @cached_property
    def channels(self) -> Channels:
        return unpack(self.geometry.format, self.planes, self.geometry.width, self.geometry.height)
