"""Memory for the buffers that we make ourselves, to send or to present.

Only a kernel driver can make a dma-buf: through GBM on a GPU, or as a "dumb buffer" on a display
with none. With no device at all, a plain file in memory stands in.
"""

import logging
import os
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from typing import NamedTuple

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
_GBM_USE_RENDERING = 4
_GBM_USE_LINEAR = 16
_GBM_TRANSFER_READ_WRITE = 3
# A blob is memory with no format. Drivers allocate only pictures, so it is asked for as one.
_BLOB_ROW = 4096  # Bytes in a row of that picture.
_DUMB_PIXEL_BITS = 32
_LLVMPIPE_TILE = 64  # Rows.
GPU_PITCH = 256  # Bytes. AMD imports only strides that are a multiple of this. Others need less.


class AllocationError(Exception):
    """The kernel or the GPU's driver would not give the memory."""


class NoSuchPlaneError(ValueError, IndexError):
    """A plane's number is outside the buffer's format."""


class Block:
    """One allocation, which the CPU writes through its fd."""

    def __init__(self, memory: Memory) -> None:
        self.memory = memory

    def write(self, plane: Plane, row_bytes: int, pixels: bytes) -> None:
        """Stores a plane, whose rows in `pixels` have no padding."""
        self.memory.write_rows(plane.offset, plane.stride, row_bytes, pixels)

    def free(self) -> None:
        self.memory.drop()


class _GbmBlock(Block):
    """A GBM buffer. A GPU may keep its own copy, so it is written through GBM and not the fd."""

    def __init__(self, device: Device, format: Format, width: int, height: int) -> None:
        self._bo = self._create(device, format, width, height)
        self._size = width, height
        self.stride: int = gbm().gbm_bo_get_stride(self._bo)
        fd = self._export(device)
        if fd < 0:
            gbm().gbm_bo_destroy(self._bo)
            raise AllocationError("GBM cannot export its buffer as a dma-buf")
        self.memory = _adopt(fd)

    @staticmethod
    def _create(device: Device, format: Format, width: int, height: int) -> int:
        # NVIDIA is reported to allocate linear buffers only if they are not for rendering.
        for usage in _GBM_USE_RENDERING | _GBM_USE_LINEAR, _GBM_USE_LINEAR:
            bo: int = gbm().gbm_bo_create(device.gbm, width, height, format.fourcc, usage)
            if bo:
                return bo
        raise AllocationError(f"GBM cannot allocate {width}x{height} {format}")

    def _export(self, device: Device) -> int:
        """Asks the kernel first, since on virgl the fd that GBM gives is open only for reading."""
        handle = gbm().gbm_bo_get_handle(self._bo) & 0xFFFFFFFF  # The 32-bit member of a union.
        with suppress(OSError):
            return device.export(handle)
        return int(gbm().gbm_bo_get_fd(self._bo))

    def write(self, plane: Plane, row_bytes: int, pixels: bytes) -> None:
        mapped_stride = ffi.new("uint32_t *")
        mapping = ffi.new("void **")
        start = gbm().gbm_bo_map(
            self._bo, 0, 0, *self._size, _GBM_TRANSFER_READ_WRITE, mapped_stride, mapping
        )
        if not start:
            raise BufferReadError("GBM cannot map its buffer")
        # A mapping can have a stride of its own.
        step = mapped_stride[0] if plane.stride == self.stride else plane.stride
        for row, at in enumerate(range(0, len(pixels), row_bytes)):
            ffi.memmove(start + plane.offset + row * step, pixels[at : at + row_bytes], row_bytes)
        gbm().gbm_bo_unmap(self._bo, mapping[0])

    def free(self) -> None:
        self.memory.drop()
        gbm().gbm_bo_destroy(self._bo)


class NativeBuffer(Shared):
    """Our EGLClientBuffer. It lives while its creator or any image of it does."""

    def __init__(self, geometry: Geometry, blocks: Sequence[Block]) -> None:
        self.geometry = geometry
        self._blocks = blocks  # One a plane. Planes that share a file repeat its block.
        self.memories = [block.memory for block in blocks]

    def write(self, plane: int, pixels: bytes) -> None:
        """Fills one plane. The rows in `pixels` have no padding."""
        if not 0 <= plane < len(self._blocks):
            raise NoSuchPlaneError(f"{self.geometry.format} has no plane {plane}")
        row_bytes, rows = self.geometry.extent(plane)
        if len(pixels) != row_bytes * rows:
            raise ValueError(f"plane {plane} holds {row_bytes * rows} bytes, not {len(pixels)}")
        self._blocks[plane].write(self.geometry.planes[plane], row_bytes, pixels)

    def free(self) -> None:
        for block in set(self._blocks):
            block.free()


class _Placed(NamedTuple):
    """A plane that has a block to itself, and where in the block it lies."""

    block: Block
    plane: Plane


class Allocator:
    """Allocates plain files in memory. Its subclasses allocate dma-bufs on a device."""

    name = "memfd"
    _pitch = 1  # Bytes. A stride that we choose is a multiple of this.

    def allocate_picture(
        self, format: Format, size: tuple[int, int], offset: int = 0, separate: bool = False
    ) -> NativeBuffer:
        """Chooses strides that a GPU can import, or tight ones where there is no device."""
        geometry = stacked_geometry(format, *size, offset=offset, align=self._pitch)
        return self.allocate(geometry, separate, any_stride=True)

    def allocate(
        self, geometry: Geometry, separate: bool = False, any_stride: bool = False
    ) -> NativeBuffer:
        """With `separate`, each plane has a file of its own.

        The result's geometry may differ from the one asked for, so callers must use the result's.
        """
        count = len(geometry.planes)
        if separate or count <= 1:
            return self._allocate_separately(geometry, any_stride)
        block = self._blob(self._end(geometry, count - 1))
        return NativeBuffer(geometry, [block] * count)

    def _allocate_separately(self, geometry: Geometry, any_stride: bool) -> NativeBuffer:
        """Each plane is asked to start where the first one does, but in a block of its own."""
        offset = geometry.planes[0].offset
        wanted = tuple(Plane(offset, plane.stride) for plane in geometry.planes)
        geometry = replace(geometry, planes=wanted)
        blocks = []
        planes = []
        with ExitStack() as undo:
            for index in range(len(wanted)):
                placed = self._plane(geometry, index, any_stride)
                undo.callback(placed.block.free)
                blocks.append(placed.block)
                planes.append(placed.plane)
            undo.pop_all()
        return NativeBuffer(replace(geometry, planes=tuple(planes)), blocks)

    def _plane(self, geometry: Geometry, index: int, any_stride: bool) -> _Placed:
        block = self._blob(self._end(geometry, index))
        return _Placed(block, geometry.planes[index])

    def _end(self, geometry: Geometry, plane: int) -> int:
        """Where a plane ends, with the last row's padding, which some compositors insist on."""
        offset, stride = geometry.planes[plane]
        _, rows = geometry.extent(plane)
        return offset + stride * rows

    def _blob(self, size: int) -> Block:
        try:
            return Block(Memory.allocate(size))
        except OSError as error:
            raise AllocationError(f"no memfd of {size} bytes: {error.strerror}") from None


class DumbAllocator(Allocator):
    """Allocates dumb buffers: the dma-bufs of a display device that has no GPU."""

    name = "dumb buffers"
    _pitch = GPU_PITCH

    def __init__(self, device: Device) -> None:
        self._device = device

    def _end(self, geometry: Geometry, plane: int) -> int:
        """Adds rows up to a whole tile, as llvmpipe draws whole tiles even past the last row."""
        _, rows = geometry.extent(plane)
        spare_rows = -rows % _LLVMPIPE_TILE
        return super()._end(geometry, plane) + spare_rows * geometry.planes[plane].stride

    def _blob(self, size: int) -> Block:
        # Dumb buffers come only 32 bits deep, so any format is so many rows of such pixels.
        try:
            handle = self._create(width=_BLOB_ROW * 8 // _DUMB_PIXEL_BITS, height=_blob_rows(size))
            try:
                return Block(_adopt(self._device.export(handle)))
            finally:
                ioctl(self._device.fd, _GEM_CLOSE, "2I", handle, 0)
        except OSError as error:
            raise AllocationError(f"no dumb buffer of {size} bytes: {error}") from None

    def _create(self, width: int, height: int) -> int:
        """Returns the new buffer's handle."""
        # The struct is drm_mode_create_dumb: height, width, depth and flags, and then the handle,
        # pitch and size that the kernel fills in.
        *_, handle, _pitch, _size = ioctl(
            self._device.fd, _CREATE_DUMB, "6IQ", height, width, _DUMB_PIXEL_BITS, 0, 0, 0, 0
        )
        return handle


class GbmAllocator(Allocator):
    """Allocates linear dma-bufs on a GPU, or plain memory where GBM refuses."""

    name = "GBM"
    _pitch = GPU_PITCH

    def __init__(self, device: Device) -> None:
        self._device = device
        self._warned = False

    def _plane(self, geometry: Geometry, index: int, any_stride: bool) -> _Placed:
        """An unpadded plane is allocated as what it is, with the stride that the GPU wants."""
        format = geometry.format
        view = format.planes[index]
        offset, stride = geometry.planes[index]
        row_bytes, _ = geometry.extent(index)
        if offset == 0 and (any_stride or stride == row_bytes):
            texels = BY_NAME[view.texel] if format.is_yuv else format
            width, height = view.size(geometry.width, geometry.height)
            with suppress(AllocationError):
                block = _GbmBlock(self._device, texels, width, height)
                return _Placed(block, Plane(offset=0, stride=block.stride))
        return super()._plane(geometry, index, any_stride)

    def _blob(self, size: int) -> Block:
        try:
            # The spare row shows an importer that this is not a picture of the size that we claim.
            return _GbmBlock(self._device, BY_NAME["R8"], _BLOB_ROW, _blob_rows(size) + 1)
        except AllocationError as error:
            if not self._warned:
                logging.getLogger("wlplanes").warning("%s; using plain memory instead", error)
            self._warned = True
            return super()._blob(size)


def allocator_for(device: Device, has_gpu: bool) -> Allocator:
    return GbmAllocator(device) if has_gpu else DumbAllocator(device)


def _blob_rows(size: int) -> int:
    """How many rows hold `size` bytes."""
    return (size + _BLOB_ROW - 1) // _BLOB_ROW


def _adopt(fd: int) -> Memory:
    """Takes over `fd`. A Memory keeps a duplicate, so the original is closed."""
    try:
        return Memory(fd)
    finally:
        os.close(fd)
