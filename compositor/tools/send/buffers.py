"""Makes wl_buffers by each of the three paths, through the EGL extensions.

Allocate a native buffer, make an image of each plane, fill those, export the whole, send the fds.
"""

from functools import cached_property
from typing import Any, NamedTuple

from pywayland.protocol.linux_dmabuf_v1 import ZwpLinuxDmabufV1
from pywayland.protocol.wayland import WlShm

from compositor.base.errors import BufferReadError, SetupError
from compositor.base.settings import NO_DEVICE, wanted_device
from compositor.buffers.formats import Format, shm_code
from compositor.buffers.geometry import Geometry, shm_geometry, stacked_geometry
from compositor.drm.allocators import AllocationError, NativeBuffer
from compositor.drm.device import render_nodes
from compositor.egl import tokens as t
from compositor.egl.choice import open_driver
from compositor.egl.dmabuf_export import Exported
from compositor.egl.extensions import Egl
from compositor.egl.native_buffer import CHANNEL_SIZES, FORMAT_OF_SIZES
from compositor.tools.send.explicit_sync import ExplicitSync, Points
from compositor.wire.connection import Connection, listen
from compositor.wire.feedback import main_device
from compositor.wire.protocols import WlDrm

_SIZES_OF_FORMAT = {format: sizes for sizes, format in FORMAT_OF_SIZES.items()}
_INTERFACES = {"shm": (WlShm, 1), "wl_drm": (WlDrm, 2), "dmabuf": (ZwpLinuxDmabufV1, 3)}
_on_device: dict[tuple[str | None, int | None], Egl] = {}  # A driver is slow to open.


class Arrangement(NamedTuple):
    padding: int = 0
    offset: int = 0
    separate: bool = False
    explicit_sync: bool = False


class SentBuffer:
    def __init__(self, egl: Egl, native: NativeBuffer, wl_buffer: Any) -> None:
        self._egl, self._native = egl, native
        self.points: Points | None = None
        self._held = False
        self.wl_buffer = listen(wl_buffer, release=lambda: setattr(self, "held", False))

    @property
    def held(self) -> bool:
        return self._held if self.points is None else not self.points.released

    @held.setter
    def held(self, held: bool) -> None:
        self._held = held

    def fill(self, planes: list[bytes]) -> None:
        for index, pixels in enumerate(planes):
            attributes = {
                t.NATIVE_BUFFER_MULTIPLANE_SEPARATE_IMG: len(planes) > 1,
                t.NATIVE_BUFFER_PLANE_OFFSET_IMG: index,
            }
            image = self._egl.create_image(t.NATIVE_BUFFER_ANDROID, self._native, attributes)
            assert image.write
            try:
                image.write(pixels)
            except BufferReadError as error:
                raise SetupError(f"cannot fill the buffer: {error}") from None
            finally:
                image.drop()

    def before_commit(self, surface: Any) -> None:
        """Adds whatever must go with each commit of this buffer."""
        if self.points:
            self.points.set_on(surface)

    def destroy(self) -> None:
        self.wl_buffer.destroy()
        self._native.drop()
        if self.points:
            self.points.destroy()


class BufferMaker:
    def __init__(self, connection: Connection, path: str) -> None:
        self._connection, self._path = connection, path
        self._offered: set[int] = set()
        self._global = connection.bind(*_INTERFACES[path], format=self._offered.add)
        if path == "dmabuf":
            listen(self._global, modifier=lambda fourcc, *_: self._offered.add(fourcc))
        connection.roundtrip()

    @cached_property
    def _egl(self) -> Egl:
        """Real dma-bufs where there is a DRM device. The CPU fills them; nothing is drawn."""
        wanted = wanted_device(None)
        if self._path == "shm" or wanted == NO_DEVICE or not (wanted or render_nodes()):
            return Egl(None, "off", "copy")
        compositors = main_device(self._connection)
        if (wanted, compositors) not in _on_device:
            has_none = compositors == 0 and not wanted
            driver = None if has_none else open_driver(wanted, lambda: compositors)
            _on_device[wanted, compositors] = Egl(driver, "off", "copy")
        return _on_device[wanted, compositors]

    @cached_property
    def _sync(self) -> ExplicitSync:
        driver = self._egl.driver
        return ExplicitSync(self._connection, driver.device if driver else None)

    def make(self, format: Format, size: tuple[int, int], arrangement: Arrangement) -> SentBuffer:
        if (shm_code(format) if self._path == "shm" else format.fourcc) not in self._offered:
            raise SetupError(f"the compositor does not offer {format} by {self._path}")
        points = Points(self._sync) if arrangement.explicit_sync else None
        try:
            native = self._allocate(format, size, arrangement)
        except (t.EglError, AllocationError) as error:
            raise SetupError(f"cannot allocate the buffer: {error}") from None
        whole = self._egl.create_image(t.NATIVE_BUFFER_ANDROID, native, {})
        exported = self._egl.export_dmabuf_image(whole)
        whole.drop()
        send = {"shm": self._by_shm, "wl_drm": self._by_wl_drm, "dmabuf": self._by_dmabuf}
        try:
            buffer = SentBuffer(self._egl, native, send[self._path](native, exported))
        finally:
            exported.close()
        buffer.points = points
        return buffer

    def _allocate(self, format: Format, size: tuple[int, int], how: Arrangement) -> NativeBuffer:
        if format in _SIZES_OF_FORMAT and not (how.padding or how.offset):
            attributes = dict(zip(CHANNEL_SIZES, _SIZES_OF_FORMAT[format], strict=True))
            attributes |= {t.WIDTH: size[0], t.HEIGHT: size[1]}
            attributes[t.NATIVE_BUFFER_USAGE_ANDROID] = t.USAGE_TEXTURE_BIT
            native = self._egl.create_native_client_buffer(attributes)
            assert isinstance(native, NativeBuffer)
            return native
        geometry = self._geometry(format, size, how)
        if self._path == "shm" or how.padding:
            return self._egl.allocator.allocate(geometry, how.separate)
        return self._egl.allocator.allocate_picture(format, size, how.offset, how.separate)

    def _geometry(self, format: Format, size: tuple[int, int], how: Arrangement) -> Geometry:
        if self._path != "shm":
            geometry = stacked_geometry(format, *size, how.padding, how.offset)
        else:
            # The first stride must scale exactly to the others.
            block = (
                format.subsampling[0] * (1 + (format.depth > 8)) if len(format.planes) > 1 else 1
            )
            stride = stacked_geometry(format, *size, how.padding, align=block).planes[0].stride
            geometry = shm_geometry(format, *size, how.offset, stride)
        if geometry.end(len(geometry.planes) - 1) + geometry.planes[-1].stride >= 1 << 31:
            raise SetupError("with that padding and offset, the buffer would pass 2 GiB")
        return geometry

    def _by_shm(self, native: NativeBuffer, exported: Exported) -> Any:
        geometry = native.geometry
        pool = self._global.create_pool(exported.fds[0], native.memories[0].size)
        size, code = (geometry.width, geometry.height), shm_code(geometry.format)
        wl_buffer = pool.create_buffer(exported.offsets[0], *size, exported.strides[0], code)
        pool.destroy()
        return wl_buffer

    def _by_wl_drm(self, native: NativeBuffer, exported: Exported) -> Any:
        geometry = native.geometry
        placement = [
            n for pair in zip(exported.offsets, exported.strides, strict=True) for n in pair
        ]
        shape = geometry.width, geometry.height, geometry.format.fourcc
        return self._global.create_prime_buffer(
            exported.fds[0], *shape, *[*placement, 0, 0, 0, 0][:6]
        )

    def _by_dmabuf(self, native: NativeBuffer, exported: Exported) -> Any:
        geometry = native.geometry
        answers: list[Any] = []
        params = self._global.create_params()
        listen(params, created=answers.append, failed=lambda: answers.append(None))
        for plane, placement in enumerate(zip(exported.offsets, exported.strides, strict=True)):
            params.add(exported.fd_of(plane), plane, *placement, 0, 0)  # The linear modifier.
        params.create(geometry.width, geometry.height, geometry.format.fourcc, 0)
        self._connection.wait_until(lambda: answers)
        params.destroy()
        if answers[0] is None:
            raise SetupError(f"the compositor could not import the {geometry.format} dma-buf")
        return answers[0]
