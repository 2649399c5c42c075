"""Makes wl_buffers by each of the three paths, through the EGL extensions.

A native buffer is allocated, an image of the whole is exported, and its fds go to the compositor.
The pixels are written later, through an image of each plane.
"""

from functools import cached_property
from typing import Any, NamedTuple

from pywayland.protocol.linux_dmabuf_v1 import ZwpLinuxDmabufV1
from pywayland.protocol.wayland import WlShm

from compositor.base.errors import BufferReadError, SetupError
from compositor.buffers.binding import why_not_by_wl_drm
from compositor.buffers.formats import Format, shm_code
from compositor.buffers.geometry import MODIFIER_LINEAR, Geometry, shm_geometry, stacked_geometry
from compositor.drm.allocators import AllocationError, NativeBuffer
from compositor.drm.device import render_nodes
from compositor.drm.environment import NO_DEVICE, wanted_device
from compositor.egl import tokens as t
from compositor.egl.choice import open_driver
from compositor.egl.dmabuf_export import Exported
from compositor.egl.driver import Driver
from compositor.egl.extensions import Egl
from compositor.egl.native_buffer import CHANNEL_SIZES, FORMAT_OF_SIZES
from compositor.tools.send.explicit_sync import ExplicitSync, Points
from compositor.tools.send.packing import Size
from compositor.wire.connection import Connection, listen
from compositor.wire.feedback import main_device
from compositor.wire.protocols import WlDrm

_SIZES_OF_FORMAT = {format: sizes for sizes, format in FORMAT_OF_SIZES.items()}
# Each path's global, and the version that is bound.
_INTERFACES = {"shm": (WlShm, 1), "wl_drm": (WlDrm, 2), "dmabuf": (ZwpLinuxDmabufV1, 3)}
_WL_DRM_PLANES = 3  # Its request always has an offset and a stride for this many.
_BYTES_LIMIT = 1 << 31  # wl_shm and wl_drm carry offsets as signed 32-bit numbers.
_NO_FLAGS = 0

# A driver is slow to open, so each is kept. The key is the user's device and the compositor's.
_on_device: dict[tuple[str | None, int | None], Egl] = {}


class Arrangement(NamedTuple):
    """How a buffer lies in memory, and how it is handed over."""

    padding: int = 0  # Unused bytes after each row.
    offset: int = 0  # Unused bytes before the first plane.
    separate: bool = False  # Each plane has a file of its own.
    explicit_sync: bool = False


class SentBuffer:
    """A wl_buffer that the compositor knows, and the memory behind it."""

    def __init__(
        self, egl: Egl, native: NativeBuffer, wl_buffer: Any, points: Points | None
    ) -> None:
        self._egl = egl
        self._native = native
        self._points = points
        self._awaits_release = False
        self.wl_buffer = listen(wl_buffer, release=self._on_release)

    @property
    def held(self) -> bool:
        """Whether the compositor may still read it, so that it must not be written."""
        if self._points:
            return not self._points.released
        return self._awaits_release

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
        """Marks this buffer as held, and adds whatever must go with each commit of it."""
        self._awaits_release = True
        if self._points:
            self._points.set_on(surface)

    def destroy(self) -> None:
        self.wl_buffer.destroy()
        self._native.drop()
        if self._points:
            self._points.destroy()

    def _on_release(self) -> None:
        self._awaits_release = False


class BufferMaker:
    """Makes empty buffers, and sends them by one path: "shm", "wl_drm" or "dmabuf"."""

    def __init__(self, connection: Connection, path: str) -> None:
        self._connection = connection
        self._path = path
        self._offered: set[int] = set()  # The codes of the formats that this path takes.
        interface, version = _INTERFACES[path]
        self._global = connection.bind(interface, version, format=self._offered.add)
        if path == "dmabuf":
            listen(self._global, modifier=lambda fourcc, *_: self._offered.add(fourcc))
        connection.roundtrip()

    @cached_property
    def _egl(self) -> Egl:
        """It allocates real dma-bufs where there is a DRM device."""
        wanted = wanted_device(None)
        if self._path == "shm" or wanted == NO_DEVICE or not (wanted or render_nodes()):
            return _egl_on(None)
        compositors_device = main_device(self._connection)
        key = wanted, compositors_device
        if key not in _on_device:
            needs_no_device = compositors_device == 0 and not wanted
            driver = None if needs_no_device else open_driver(wanted, lambda: compositors_device)
            _on_device[key] = _egl_on(driver)
        return _on_device[key]

    @cached_property
    def _sync(self) -> ExplicitSync:
        driver = self._egl.driver
        return ExplicitSync(self._connection, driver.device if driver else None)

    def make(self, format: Format, size: Size, arrangement: Arrangement) -> SentBuffer:
        code = shm_code(format) if self._path == "shm" else format.fourcc
        if code not in self._offered:
            raise self._not_offered(format)
        points = Points(self._sync) if arrangement.explicit_sync else None
        try:
            native = self._allocate(format, size, arrangement)
        except (t.EglError, AllocationError) as error:
            raise SetupError(f"cannot allocate the buffer: {error}") from None
        return SentBuffer(self._egl, native, self._send(native), points)

    def _not_offered(self, format: Format) -> SetupError:
        message = f"the compositor does not offer {format} by {self._path}"
        if self._path == "wl_drm" and (reason := why_not_by_wl_drm(format)):
            message += f": {reason}. Give --path dmabuf or --path shm"
        return SetupError(message)

    def _allocate(self, format: Format, size: Size, how: Arrangement) -> NativeBuffer:
        if format in _SIZES_OF_FORMAT and not (how.padding or how.offset):
            return self._allocate_by_extension(format, size)
        geometry = self._geometry(format, size, how)
        if self._path == "shm" or how.padding:
            return self._egl.allocator.allocate(geometry, how.separate)
        return self._egl.allocator.allocate_picture(format, size, how.offset, how.separate)

    def _allocate_by_extension(self, format: Format, size: Size) -> NativeBuffer:
        """EGL_ANDROID_create_native_client_buffer knows a format by its channels' sizes alone."""
        width, height = size
        attributes = dict(zip(CHANNEL_SIZES, _SIZES_OF_FORMAT[format], strict=True))
        attributes[t.WIDTH] = width
        attributes[t.HEIGHT] = height
        attributes[t.NATIVE_BUFFER_USAGE_ANDROID] = t.USAGE_TEXTURE_BIT
        native = self._egl.create_native_client_buffer(attributes)
        assert isinstance(native, NativeBuffer)
        return native

    def _geometry(self, format: Format, size: Size, how: Arrangement) -> Geometry:
        width, height = size
        if self._path == "shm":
            align = _shm_alignment(format)
            aligned = stacked_geometry(format, width, height, how.padding, align=align)
            geometry = shm_geometry(format, width, height, how.offset, aligned.planes[0].stride)
        else:
            geometry = stacked_geometry(format, width, height, how.padding, how.offset)
        last = len(geometry.planes) - 1
        if geometry.end(last) + geometry.planes[last].stride >= _BYTES_LIMIT:
            raise SetupError("with that padding and offset, the buffer would pass 2 GiB")
        return geometry

    def _send(self, native: NativeBuffer) -> Any:
        """Exports the buffer, and gives the wl_buffer that is made of its fds."""
        whole = self._egl.create_image(t.NATIVE_BUFFER_ANDROID, native, {})
        exported = self._egl.export_dmabuf_image(whole)
        whole.drop()
        senders = {"shm": self._by_shm, "wl_drm": self._by_wl_drm, "dmabuf": self._by_dmabuf}
        try:
            return senders[self._path](native, exported)
        finally:
            exported.close()

    def _by_shm(self, native: NativeBuffer, exported: Exported) -> Any:
        geometry = native.geometry
        pool = self._global.create_pool(exported.fds[0], native.memories[0].size)
        wl_buffer = pool.create_buffer(
            exported.offsets[0],
            geometry.width,
            geometry.height,
            exported.strides[0],
            shm_code(geometry.format),
        )
        pool.destroy()
        return wl_buffer

    def _by_wl_drm(self, native: NativeBuffer, exported: Exported) -> Any:
        geometry = native.geometry
        offsets_and_strides = []
        for plane in range(_WL_DRM_PLANES):
            if plane < len(exported.offsets):
                offsets_and_strides += [exported.offsets[plane], exported.strides[plane]]
            else:
                offsets_and_strides += [0, 0]
        return self._global.create_prime_buffer(
            exported.fds[0],
            geometry.width,
            geometry.height,
            geometry.format.fourcc,
            *offsets_and_strides,
        )

    def _by_dmabuf(self, native: NativeBuffer, exported: Exported) -> Any:
        geometry = native.geometry
        answers: list[Any] = []
        params = self._global.create_params()
        listen(params, created=answers.append, failed=lambda: answers.append(None))
        modifier_high, modifier_low = divmod(MODIFIER_LINEAR, 1 << 32)
        placements = zip(exported.offsets, exported.strides, strict=True)
        for plane, (offset, stride) in enumerate(placements):
            params.add(exported.fd_of(plane), plane, offset, stride, modifier_high, modifier_low)
        params.create(geometry.width, geometry.height, geometry.format.fourcc, _NO_FLAGS)
        self._connection.wait_until(lambda: answers)
        params.destroy()
        if answers[0] is None:
            raise SetupError(f"the compositor could not import the {geometry.format} dma-buf")
        return answers[0]


def _egl_on(driver: Driver | None) -> Egl:
    """The CPU fills the buffers and nothing is drawn, so the bind and native import stay off."""
    return Egl(driver, "off", "copy")


def _shm_alignment(format: Format) -> int:
    """The first stride must be a multiple of this many bytes, to scale exactly to the others."""
    if len(format.planes) == 1:
        return 1
    hsub, _ = format.subsampling
    sample_bytes = 2 if format.depth > 8 else 1
    return hsub * sample_bytes
