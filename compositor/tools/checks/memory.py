"""The requests that make buffers, and what other compositors demand of their numbers and files."""

import fcntl
import os
from contextlib import suppress

from pywayland.protocol.linux_dmabuf_v1 import ZwpLinuxBufferParamsV1
from pywayland.protocol.single_pixel_buffer_v1 import WpSinglePixelBufferManagerV1
from pywayland.protocol.wayland import WlBuffer, WlShm, WlShmPool

from compositor.tools.checks.model import Model
from compositor.wire import protocols

_WRITE_SEALS = fcntl.F_SEAL_WRITE | 0x10  # The other is F_SEAL_FUTURE_WRITE.
_DMABUF_FLAGS, _MAX_PLANES = 7, 4


class BufferModel(Model, interface=WlBuffer):
    size = 0, 0
    stride = pool_size = 0  # Of wl_shm's only.
    destroyed = False

    def destroy(self) -> None:
        self.destroyed = True


class Shm(Model, interface=WlShm):
    def create_pool(self, pool: "Pool", fd: int, size: int) -> None:
        pool.size = size
        if fcntl.fcntl(fd, fcntl.F_GETFL) & os.O_ACCMODE == os.O_RDONLY:
            self.find("unwritable-pool", f"the fd of {pool} is read-only")
            return
        with suppress(OSError):  # Most kinds of file have no seals.
            if fcntl.fcntl(fd, fcntl.F_GET_SEALS) & _WRITE_SEALS:
                self.find("unwritable-pool", f"the file of {pool} is sealed against writing")


class Pool(Model, interface=WlShmPool):
    size = 0

    def resize(self, size: int) -> None:
        self.size = size

    def create_buffer(
        self, buffer: BufferModel, offset: int, width: int, height: int, stride: int, _format: int
    ) -> None:
        buffer.size, buffer.stride, buffer.pool_size = (width, height), stride, self.size
        if (end := offset + stride * height) > self.size:
            self.find(
                "short-pool",
                f"{buffer} ({width}x{height}, offset {offset}, stride {stride}) needs {end} bytes, "
                f"and {self} has {self.size}",
            )


class Params(Model, interface=ZwpLinuxBufferParamsV1):
    def begin(self) -> None:
        self._planes: dict[int, tuple[int, int, int]] = {}  # Offset, stride and the file's size.
        self._modifier: int | None = None
        self._size = 0, 0

    def add(self, fd: int, index: int, offset: int, stride: int, high: int, low: int) -> None:
        modifier = high << 32 | low
        if self._modifier not in (None, modifier):
            message = f"plane {index} of {self} has modifier {modifier:#x}"
            self.find("dmabuf-parameters", f"{message}, and another {self._modifier:#x}")
        self._modifier = modifier
        # Kernels before 5.3 give a dma-buf no size here.
        if index < _MAX_PLANES and (size := os.fstat(fd).st_size):
            self._planes[index] = offset, stride, size

    def create(self, width: int, height: int, _format: int, flags: int) -> None:
        self._size = width, height
        if flags & ~_DMABUF_FLAGS:
            self.find("dmabuf-parameters", f"{self} is given the flags {flags:#x}")
        for index, (offset, stride, size) in self._planes.items():
            if (end := offset + stride * (1 if index else height)) > size:
                self.find(
                    "short-dmabuf",
                    f"plane {index} of {self} ({width}x{height}, offset {offset}, stride {stride}) "
                    f"needs {end} bytes, and its file has {size}",
                )

    def create_immed(self, buffer: BufferModel, *numbers: int) -> None:
        self.create(*numbers)
        buffer.size = self._size

    def on_created(self, buffer: BufferModel) -> None:
        buffer.size = self._size


class Drm(Model, interface=protocols.WlDrm):
    def create_buffer(
        self, buffer: BufferModel, _name: int, width: int, height: int, *_: int
    ) -> None:
        buffer.size = width, height

    create_planar_buffer = create_prime_buffer = create_buffer


class SinglePixels(Model, interface=WpSinglePixelBufferManagerV1):
    def create_u32_rgba_buffer(self, buffer: BufferModel, *_: int) -> None:
        buffer.size = 1, 1


class Screenshot(Model, interface=protocols.ScreencopyFrame):
    _stride = 0

    def on_buffer(self, _format: int, _width: int, _height: int, stride: int) -> None:
        self._stride = stride

    def copy(self, buffer: BufferModel) -> None:
        if self._stride and buffer.stride not in (0, self._stride):
            message = f"{buffer} has stride {buffer.stride}, and {self} asked for {self._stride}"
            self.find("screencopy-stride", message)

    copy_with_damage = copy
