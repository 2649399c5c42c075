"""The requests that make buffers, and what other compositors demand of their numbers and files."""

import fcntl
import os
from contextlib import suppress
from typing import NamedTuple

from pywayland.protocol.linux_dmabuf_v1 import ZwpLinuxBufferParamsV1
from pywayland.protocol.single_pixel_buffer_v1 import WpSinglePixelBufferManagerV1
from pywayland.protocol.wayland import WlBuffer, WlShm, WlShmPool

from compositor.buffers.geometry import MAX_PLANES
from compositor.tools.checks.model import Model
from compositor.wire import protocols

_F_SEAL_FUTURE_WRITE = 0x10  # Not every Python's fcntl has this name.
_WRITE_SEALS = fcntl.F_SEAL_WRITE | _F_SEAL_FUTURE_WRITE
_DMABUF_FLAGS = 0b111  # The protocol names three: y_invert, interlaced and bottom_first.


class BufferModel(Model, interface=WlBuffer):
    """A wl_buffer. The model of whatever makes it fills in its numbers."""

    size = 0, 0
    destroyed = False
    # Only a wl_shm buffer has these two, in bytes.
    stride = 0
    pool_size = 0

    def destroy(self) -> None:
        self.destroyed = True


class Shm(Model, interface=WlShm):
    """The global that makes a pool of a client's file."""

    def create_pool(self, pool: "Pool", fd: int, size: int) -> None:
        pool.size = size
        access = fcntl.fcntl(fd, fcntl.F_GETFL) & os.O_ACCMODE
        if access == os.O_RDONLY:
            self.find("unwritable-pool", f"the fd of {pool} is read-only")
            return
        with suppress(OSError):  # Most kinds of file have no seals.
            if fcntl.fcntl(fd, fcntl.F_GET_SEALS) & _WRITE_SEALS:
                self.find("unwritable-pool", f"the file of {pool} is sealed against writing")


class Pool(Model, interface=WlShmPool):
    """A wl_shm pool, which must be large enough for each buffer that is made in it."""

    size = 0

    def resize(self, size: int) -> None:
        self.size = size

    def create_buffer(
        self, buffer: BufferModel, offset: int, width: int, height: int, stride: int, _format: int
    ) -> None:
        buffer.size = width, height
        buffer.stride = stride
        buffer.pool_size = self.size
        end = offset + stride * height
        if end > self.size:
            self.find(
                "short-pool",
                f"{buffer} ({width}x{height}, offset {offset}, stride {stride}) needs {end} bytes, "
                f"and {self} has {self.size}",
            )


class _Plane(NamedTuple):
    """Where one plane of a dma-buf lies in its file. All three are in bytes."""

    offset: int
    stride: int
    file_size: int


class Params(Model, interface=ZwpLinuxBufferParamsV1):
    """The planes that a client gathers to make one linux-dmabuf buffer."""

    def begin(self) -> None:
        self._planes: dict[int, _Plane] = {}
        self._modifier: int | None = None
        self._size = 0, 0

    def add(self, fd: int, index: int, offset: int, stride: int, high: int, low: int) -> None:
        modifier = high << 32 | low
        if self._modifier not in (None, modifier):
            message = f"plane {index} of {self} has modifier {modifier:#x}"
            self.find("dmabuf-parameters", f"{message}, and another {self._modifier:#x}")
        self._modifier = modifier
        # Kernels before 5.3 give a dma-buf no size here.
        if index < MAX_PLANES and (file_size := os.fstat(fd).st_size):
            self._planes[index] = _Plane(offset, stride, file_size)

    def create(self, width: int, height: int, _format: int, flags: int) -> None:
        self._size = width, height
        if flags & ~_DMABUF_FLAGS:
            self.find("dmabuf-parameters", f"{self} is given the flags {flags:#x}")
        for index, (offset, stride, file_size) in self._planes.items():
            # A later plane may be subsampled, so other compositors ask only for one row of it.
            rows = height if index == 0 else 1
            end = offset + stride * rows
            if end > file_size:
                self.find(
                    "short-dmabuf",
                    f"plane {index} of {self} ({width}x{height}, offset {offset}, stride {stride}) "
                    f"needs {end} bytes, and its file has {file_size}",
                )

    def create_immed(
        self, buffer: BufferModel, width: int, height: int, format: int, flags: int
    ) -> None:
        self.create(width, height, format, flags)
        buffer.size = self._size

    def on_created(self, buffer: BufferModel) -> None:
        buffer.size = self._size


class Drm(Model, interface=protocols.WlDrm):
    """wl_drm, which has three ways to make a buffer. Only the buffer's size is needed."""

    def create_buffer(
        self, buffer: BufferModel, _name_or_fd: int, width: int, height: int, *_: int
    ) -> None:
        buffer.size = width, height

    create_planar_buffer = create_buffer
    create_prime_buffer = create_buffer


class SinglePixels(Model, interface=WpSinglePixelBufferManagerV1):
    """The global that makes a buffer of one pixel."""

    def create_u32_rgba_buffer(self, buffer: BufferModel, *_: int) -> None:
        buffer.size = 1, 1


class Screenshot(Model, interface=protocols.ScreencopyFrame):
    """A screencopy frame. It tells the client what buffer it needs, and is then given one."""

    _stride = 0  # In bytes, once it has been announced.

    def on_buffer(self, _format: int, _width: int, _height: int, stride: int) -> None:
        self._stride = stride

    def copy(self, buffer: BufferModel) -> None:
        if self._stride and buffer.stride and buffer.stride != self._stride:
            message = f"{buffer} has stride {buffer.stride}, and {self} asked for {self._stride}"
            self.find("screencopy-stride", message)

    copy_with_damage = copy
