"""From a wl_buffer to images: ask EGL what the buffer is, then make an image for each plane.

A wl_buffer says nothing about itself, so the first step is EGL's query. If EGL knows the buffer, it
came by `wl_drm`, and EGL makes the images too. If not, it came by linux-dmabuf or `wl_shm`, where
the client told us its geometry. This is done once for each buffer, however often it is committed.
"""

from compositor.buffers.buffer import Buffer
from compositor.buffers.formats import XRGB8888, Layout
from compositor.buffers.geometry import stacked_geometry
from compositor.buffers.memory import Memory
from compositor.egl import tokens as t
from compositor.egl.bind import TEXTURE_FORMATS, BuiltinBind
from compositor.egl.dmabuf_attributes import attributes_of
from compositor.egl.dmabuf_export import geometry_of
from compositor.egl.image import Image, Images, memory_images
from compositor.egl.native_bind import NativeBind
from compositor.egl.planes import Planes
from compositor.egl.tokens import Attributes, EglError
from compositor.wire import events
from compositor.wire.client import report_failed_import
from compositor.wire.display import Display
from compositor.wire.library import lib
from compositor.wire.resource import RESOURCES
from compositor.wire.wl_buffer import DriversWlBuffer, WlBuffer

_LAYOUTS = {token: layout for layout, token in TEXTURE_FORMATS.items()}
_IMAGE_COUNTS = {Layout.Y_UV: 2, Layout.Y_XUXV: 2, Layout.Y_U_V: 3}
_MAGENTA = b"\xff\x00\xff\xff"


class Importer:
    def __init__(
        self, display: Display, bind: NativeBind | BuiltinBind | None, planes: Planes
    ) -> None:
        self._display, self._events, self._bind, self._planes = (
            display,
            display.events,
            bind,
            planes,
        )
        self._drivers: dict[int, DriversWlBuffer] = {}
        self._images: dict[Buffer, Images] = {}

    def buffer_of(self, resource: int) -> Buffer | None:
        """The buffer behind a `struct wl_resource *`, or None if that is neither ours nor EGL's."""
        if ours := RESOURCES.get(resource):
            return (
                ours.buffer if isinstance(ours, WlBuffer) and self._display.serves(ours) else None
            )
        if resource not in self._drivers:
            if not (resource and self._bind and self._bind.query(resource, t.TEXTURE_FORMAT)):
                return None
            client = self._display.client(lib.wl_resource_get_client(resource))
            self._drivers[resource] = DriversWlBuffer(client, resource, self._drivers.pop)
        return self._drivers[resource].buffer

    def images_of(self, buffer: Buffer) -> Images:
        if buffer not in self._images:
            self._images[buffer] = self._import(buffer)
            buffer.on_free.append(lambda: self._images.pop(buffer))
        return self._images[buffer]

    def close(self) -> None:
        self._bind = None
        for wl_buffer in list(self._drivers.values()):
            wl_buffer.end(wl_buffer.buffer.resource)

    def _import(self, buffer: Buffer) -> Images:
        geometry, layout = buffer.geometry, _LAYOUTS.get(self._query(buffer, t.TEXTURE_FORMAT) or 0)
        width, height = (geometry.width, geometry.height) if geometry else (1, 1)
        try:
            if layout:
                width, height = (self._query(buffer, side) or 1 for side in (t.WIDTH, t.HEIGHT))
                images = self._through_bind(buffer, layout, width, height)
            elif buffer.path in ("dmabuf", "wl_drm"):
                images = self._planes.images_of(buffer)
                for plane, image in enumerate(images.planes):
                    self._tell(buffer, plane, t.LINUX_DMA_BUF_EXT, {}, image)
            else:
                assert geometry
                planes = memory_images(geometry, buffer.memories)
                images = Images(buffer, geometry.format.layout, width, height, planes)
                for plane, image in enumerate(planes):
                    self._tell(buffer, plane, 0, {}, image)
        except EglError as error:
            report_failed_import(self._events, buffer.client, str(error))
            return _placeholder(buffer, width, height, str(error))
        how = images.layout.name, images.provider, images.transfer
        self._events.emit(events.Import(buffer, *how, width, height))
        return images

    def _through_bind(self, buffer: Buffer, layout: Layout, width: int, height: int) -> Images:
        assert self._bind
        buffer.y_inverted = self._query(buffer, t.WAYLAND_Y_INVERTED_WL) == t.FALSE
        planes = []
        for plane in range(_IMAGE_COUNTS.get(layout, 1)):
            attributes, image = {t.WAYLAND_PLANE_WL: plane}, None
            try:
                image = self._bind.create_image(buffer.resource, attributes, t.NO_CONTEXT)
            except EglError as error:
                raise EglError(t.Error.SUCCESS, f"no image for plane {plane}: {error}") from None
            finally:
                self._tell(buffer, plane, t.WAYLAND_BUFFER_WL, attributes, image)
            buffer.on_free.append(image.drop)  # Even if the next plane fails.
            planes.append(image)
        if buffer.geometry is None and layout in (Layout.RGB, Layout.RGBA):
            buffer.geometry = geometry_of(planes[0], width, height)
        images = Images(
            buffer, layout, width, height, [p.share() for p in planes], self._bind.provider
        )
        if layout is Layout.EXTERNAL and buffer.memories:
            images.in_colour = self._planes.images_of(buffer).in_colour
        return images

    def _query(self, buffer: Buffer, attribute: int) -> int | None:
        """eglQueryWaylandBufferWL."""
        value = self._bind.query(buffer.resource, attribute) if self._bind else None
        if self._events.listeners and self._bind:
            shown = t.NAMES.get(value or 0, value) if attribute == t.TEXTURE_FORMAT else value
            self._events.emit(events.Query(buffer, t.NAMES[attribute], shown))
        return value

    def _tell(
        self, buffer: Buffer, plane: int, target: int, asked: Attributes, image: Image | None
    ) -> None:
        """Puts one eglCreateImageKHR in the trace."""
        if self._events.listeners:
            if target == t.LINUX_DMA_BUF_EXT and image and image.geometry:
                asked = attributes_of(image.geometry, image.memories, image.hints)
            result = image.describe() if image else "EGL_NO_IMAGE"
            self._events.emit(
                events.Image(buffer, plane, t.NAMES.get(target), t.by_name(asked), result)
            )


def _placeholder(buffer: Buffer, width: int, height: int, reason: str) -> Images:
    """wl_drm has no way to tell a client of a failed import, so the window turns magenta."""
    memory = Memory.holding(_MAGENTA)
    planes = memory_images(stacked_geometry(XRGB8888, 1, 1), [memory])
    memory.drop()
    return Images(buffer, Layout.RGB, width, height, planes, failure=reason)
