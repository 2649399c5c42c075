"""Memory for the buffers that we make ourselves, to send or to present.

Only a kernel driver can make a dma-buf: through GBM on a GPU, or as a "dumb buffer" on a display
with none. With no device at all, a plain file in memory stands in.
"""

import logging
import os
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import partial

from compositor.base.errors import BufferReadError
from compositor.base.ioctl import ioctl
from compositor.base.libraries import ffi
from compositor.base.shared import Shared
from compositor.buffers.formats import BY_NAME, Format
from compositor.buffers.geometry import Geometry, Plane, stacked_geometry
from compositor.buffers.memory import Memory
from compositor.drm.device import Device, gbm

_CREATE_DUMB = 0xC02064B2
_GEM_CLOSE = 0x40086409
_GBM_USE_RENDERING, _GBM_USE_LINEAR, _GBM_TRANSFER_READ_WRITE = 4, 16, 3
_BLOB_ROW = 4096
_LLVMPIPE_TILE = 64
GPU_PITCH = 256  # AMD imports only strides that are a multiple of this. Others need less.


class AllocationError(Exception):
    """The kernel or the GPU's driver would not give the memory."""


class NoSuchPlaneError(ValueError, IndexError):
    """A plane's number is outside the buffer's format."""


class Block:
    """One allocation, which the CPU writes through its fd."""

    def __init__(self, memory: Memory) -> None:
        self.memory = memory

    def write(self, plane: Plane, row_bytes: int, pixels: bytes) -> None:
        self.memory.write_rows(*plane, row_bytes, pixels)

    def free(self) -> None:
        self.memory.drop()


class _GbmBlock(Block):
    """A GPU may keep its own copy, so it is written through GBM rather than through the fd."""

    def __init__(self, device: Device, format: Format, width: int, height: int) -> None:
        # NVIDIA is reported to allocate linear buffers only if they are not for rendering.
        usages = _GBM_USE_RENDERING | _GBM_USE_LINEAR, _GBM_USE_LINEAR
        create = partial(gbm().gbm_bo_create, device.gbm, width, height, format.fourcc)
        self._bo = next(filter(None, map(create, usages)), 0)
        if not self._bo:
            raise AllocationError(f"GBM cannot allocate {width}x{height} {format}")
        self._size = width, height
        self.stride: int = gbm().gbm_bo_get_stride(self._bo)
        if (fd := self._export(device)) < 0:
            gbm().gbm_bo_destroy(self._bo)
            raise AllocationError("GBM cannot export its buffer as a dma-buf")
        self.memory = _adopt(fd)

    def _export(self, device: Device) -> int:
        """On virgl, the fd that GBM gives is open only for reading. The kernel gives a better."""
        handle = gbm().gbm_bo_get_handle(self._bo) & 0xFFFFFFFF  # A union, of which this is one.
        with suppress(OSError):
            return device.export(handle)
        return int(gbm().gbm_bo_get_fd(self._bo))

    def write(self, plane: Plane, row_bytes: int, pixels: bytes) -> None:
        stride, cookie = ffi.new("uint32_t *"), ffi.new("void **")
        start = gbm().gbm_bo_map(
            self._bo, 0, 0, *self._size, _GBM_TRANSFER_READ_WRITE, stride, cookie
        )
        if not start:
            raise BufferReadError("GBM cannot map its buffer")
        # A mapping can have a stride of its own.
        step = stride[0] if plane.stride == self.stride else plane.stride
        for row, at in enumerate(range(0, len(pixels), row_bytes)):
            ffi.memmove(start + plane.offset + row * step, pixels[at : at + row_bytes], row_bytes)
        gbm().gbm_bo_unmap(self._bo, cookie[0])

    def free(self) -> None:
        self.memory.drop()
        gbm().gbm_bo_destroy(self._bo)


class NativeBuffer(Shared):
    """Our EGLClientBuffer. It lives while its creator or any image of it does."""

    def __init__(self, geometry: Geometry, blocks: Sequence[Block]) -> None:
        self.geometry, self._blocks = geometry, blocks
        self.memories = [block.memory for block in blocks]

    def write(self, plane: int, pixels: bytes) -> None:
        if not 0 <= plane < len(self._blocks):
            raise NoSuchPlaneError(f"{self.geometry.format} has no plane {plane}")
        row_bytes, rows = self.geometry.extent(plane)
        if len(pixels) != row_bytes * rows:
            raise ValueError(f"plane {plane} holds {row_bytes * rows} bytes, not {len(pixels)}")
        self._blocks[plane].write(self.geometry.planes[plane], row_bytes, pixels)

    def free(self) -> None:
        for block in set(self._blocks):
            block.free()


class Allocator:
    name = "memfd"
    _pitch = 1

    def allocate_picture(
        self, format: Format, size: tuple[int, int], offset: int = 0, separate: bool = False
    ) -> NativeBuffer:
        """With strides that a GPU can import, or tight ones where there is no device."""
        geometry = stacked_geometry(format, *size, offset=offset, align=self._pitch)
        return self.allocate(geometry, separate, any_stride=True)

    def allocate(
        self, geometry: Geometry, separate: bool = False, any_stride: bool = False
    ) -> NativeBuffer:
        """With `separate`, each plane has a file of its own. See the result for its geometry."""
        count = len(geometry.planes)
        if not separate and count > 1:
            return NativeBuffer(geometry, [self._blob(self._end(geometry, count - 1))] * count)
        planes = tuple(Plane(geometry.planes[0].offset, p.stride) for p in geometry.planes)
        geometry = replace(geometry, planes=planes)
        with ExitStack() as undo:
            made = []
            for index in range(count):
                made.append(self._plane(geometry, index, any_stride))
                undo.callback(made[-1][0].free)
            undo.pop_all()
        blocks, planes = zip(*made, strict=True)
        return NativeBuffer(replace(geometry, planes=planes), blocks)

    def _plane(self, geometry: Geometry, index: int, any_stride: bool) -> tuple[Block, Plane]:
        return self._blob(self._end(geometry, index)), geometry.planes[index]

    def _end(self, geometry: Geometry, plane: int) -> int:
        """With the last row's padding, which some compositors insist on."""
        offset, stride = geometry.planes[plane]
        return offset + stride * geometry.extent(plane)[1]

    def _blob(self, size: int) -> Block:
        try:
            return Block(Memory.allocate(size))
        except OSError as error:
            raise AllocationError(f"no memfd of {size} bytes: {error.strerror}") from None


class DumbAllocator(Allocator):
    name = "dumb buffers"
    _pitch = GPU_PITCH

    def __init__(self, device: Device) -> None:
        self._device = device

    def _end(self, geometry: Geometry, plane: int) -> int:
        """llvmpipe draws whole tiles, past the last row of a picture that is not made of them."""
        rows = geometry.extent(plane)[1]
        spare_rows = -rows % _LLVMPIPE_TILE
        return super()._end(geometry, plane) + spare_rows * geometry.planes[plane].stride

    def _blob(self, size: int) -> Block:
        # Dumb buffers come only 32 bits deep, so any format is so many rows of such pixels.
        rows = -(-size // _BLOB_ROW)
        try:
            created = ioctl(
                self._device.fd, _CREATE_DUMB, "6IQ", rows, _BLOB_ROW // 4, 32, 0, 0, 0, 0
            )
            handle = created[4]
            try:
                return Block(_adopt(self._device.export(handle)))
            finally:
                ioctl(self._device.fd, _GEM_CLOSE, "2I", handle, 0)
        except OSError as error:
            raise AllocationError(f"no dumb buffer of {size} bytes: {error}") from None


class GbmAllocator(Allocator):
    name = "GBM"
    _pitch = GPU_PITCH

    def __init__(self, device: Device) -> None:
        self._device, self._warned = device, False

    def _plane(self, geometry: Geometry, index: int, any_stride: bool) -> tuple[Block, Plane]:
        """An unpadded plane is allocated as what it is, with the stride that the GPU wants."""
        format, view = geometry.format, geometry.format.planes[index]
        offset, stride = geometry.planes[index]
        if offset == 0 and (any_stride or stride == geometry.extent(index)[0]):
            texels = BY_NAME[view.texel] if format.is_yuv else format
            with suppress(AllocationError):
                block = _GbmBlock(self._device, texels, *view.size(geometry.width, geometry.height))
                return block, Plane(0, block.stride)
        return super()._plane(geometry, index, any_stride)

    def _blob(self, size: int) -> Block:
        try:
            # The spare row shows an importer that this is not a picture of the size that we claim.
            return _GbmBlock(self._device, BY_NAME["R8"], _BLOB_ROW, -(-size // _BLOB_ROW) + 1)
        except AllocationError as error:
            if not self._warned:
                logging.getLogger("wlplanes").warning("%s; using plain memory instead", error)
            self._warned = True
            return super()._blob(size)


def allocator_for(device: Device, has_gpu: bool) -> Allocator:
    return GbmAllocator(device) if has_gpu else DumbAllocator(device)


def _adopt(fd: int) -> Memory:
    try:
        return Memory(fd)
    finally:
        os.close(fd)
