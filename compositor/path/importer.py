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

# The layout that each answer of the query stands for.
_LAYOUTS = {token: layout for layout, token in TEXTURE_FORMATS.items()}
# How many images a layout has. Those that are not listed have one.
_IMAGE_COUNTS = {Layout.Y_UV: 2, Layout.Y_XUXV: 2, Layout.Y_U_V: 3}
_NO_TARGET = 0  # In the trace, for an image that EGL has no part in.
_MAGENTA = b"\xff\x00\xff\xff"  # One pixel of XRGB8888.


class Importer:
    """Makes the images of one display's buffers, and keeps them as long as each buffer lives."""

    def __init__(
        self, display: Display, bind: NativeBind | BuiltinBind | None, planes: Planes
    ) -> None:
        self._display = display
        self._events = display.events
        self._bind = bind
        self._planes = planes
        # The wl_buffers that a driver's own wl_drm has made, by their `struct wl_resource *`.
        self._drivers_buffers: dict[int, DriversWlBuffer] = {}
        self._images: dict[Buffer, Images] = {}

    def buffer_of(self, resource: int) -> Buffer | None:
        """The buffer behind a `struct wl_resource *`, or None if that is neither ours nor EGL's."""
        ours = RESOURCES.get(resource)
        if not ours:
            return self._drivers_buffer(resource)
        if isinstance(ours, WlBuffer) and self._display.serves(ours):
            return ours.buffer
        return None

    def images_of(self, buffer: Buffer, surface: int | None = None) -> Images:
        """Imports the buffer when it is first asked for. One that fails gets a placeholder.

        `surface` is the id of the one that it is for, which only the trace needs.
        """
        if buffer not in self._images:
            self._images[buffer] = self._import(buffer, surface)
            buffer.on_free.append(lambda: self._images.pop(buffer))
        return self._images[buffer]

    def close(self) -> None:
        self._bind = None
        for wl_buffer in list(self._drivers_buffers.values()):
            wl_buffer.end(wl_buffer.buffer.resource)

    def _drivers_buffer(self, resource: int) -> Buffer | None:
        """A driver tells nobody when it makes a wl_buffer, so only the query can recognise one."""
        known = self._drivers_buffers
        if resource not in known:
            egl_knows_it = resource and self._bind and self._bind.query(resource, t.TEXTURE_FORMAT)
            if not egl_knows_it:
                return None
            client = self._display.client(lib.wl_resource_get_client(resource))
            known[resource] = DriversWlBuffer(client, resource, on_end=known.pop)
        return known[resource].buffer

    def _import(self, buffer: Buffer, surface: int | None) -> Images:
        """The query, and then an image a plane: steps 4 and 5 of docs/buffer-flow.md."""
        layout = self._query_layout(buffer)
        width, height = self._query_size(buffer) if layout else _declared_size(buffer)
        try:
            if layout:
                images = self._images_by_bind(buffer, layout, width, height)
            elif buffer.path in ("dmabuf", "wl_drm"):
                # The query misses a wl_drm buffer where a plugin's host has bound the display.
                images = self._images_of_dmabuf(buffer)
            else:
                images = self._images_of_plain_memory(buffer)
        except EglError as error:
            report_failed_import(self._events, buffer.client, str(error))
            return _placeholder(buffer, width, height, str(error))
        self._trace_import(images, surface)
        return images

    def _query_layout(self, buffer: Buffer) -> Layout | None:
        """Which images the buffer has, and what is in each. None if EGL does not know it."""
        answer = self._query(buffer, t.TEXTURE_FORMAT)
        return None if answer is None else _LAYOUTS.get(answer)

    def _query_size(self, buffer: Buffer) -> tuple[int, int]:
        width = self._query(buffer, t.WIDTH) or 1
        height = self._query(buffer, t.HEIGHT) or 1
        return width, height

    def _images_by_bind(self, buffer: Buffer, layout: Layout, width: int, height: int) -> Images:
        """For a buffer that EGL knows: EGL is asked for the image of each plane."""
        assert self._bind
        # EGL counts rows from the bottom, so a buffer that it calls inverted is upright to us.
        buffer.y_inverted = self._query(buffer, t.WAYLAND_Y_INVERTED_WL) == t.FALSE
        count = _IMAGE_COUNTS.get(layout, 1)
        planes = [self._image_of_plane(buffer, plane) for plane in range(count)]
        if buffer.geometry is None and layout in (Layout.RGB, Layout.RGBA):
            # A driver's own bind does not tell the format, but exporting the image may.
            buffer.geometry = geometry_of(planes[0], width, height)
        shares = [image.share() for image in planes]  # `Images` drops each one that it is given.
        images = Images(buffer, layout, width, height, shares, provider=self._bind.provider)
        if layout is Layout.EXTERNAL and buffer.memories:
            # The driver converts this image to RGB, and the bind cannot tell it which matrix to
            # use. Our own bind got the image from `Planes`, which can make one for each colour.
            images.in_colour = self._planes.images_of(buffer).in_colour
        return images

    def _image_of_plane(self, buffer: Buffer, plane: int) -> Image:
        """eglCreateImageKHR. The buffer owns the image, so none leaks if a later plane fails."""
        assert self._bind
        attributes = {t.WAYLAND_PLANE_WL: plane}
        image = None
        try:
            image = self._bind.create_image(buffer.resource, attributes, t.NO_CONTEXT)
        except EglError as error:
            # The message already names EGL's code, if there is one. SUCCESS adds no second name.
            raise EglError(t.Error.SUCCESS, f"no image for plane {plane}: {error}") from None
        finally:
            self._trace_image(buffer, plane, t.WAYLAND_BUFFER_WL, attributes, image)
        buffer.on_free.append(image.drop)
        return image

    def _images_of_dmabuf(self, buffer: Buffer) -> Images:
        """For a dma-buf whose client declared its geometry: `Planes` finds the cheapest way."""
        images = self._planes.images_of(buffer)
        for plane, image in enumerate(images.planes):
            self._trace_image(buffer, plane, t.LINUX_DMA_BUF_EXT, {}, image)
        return images

    def _images_of_plain_memory(self, buffer: Buffer) -> Images:
        """For wl_shm or a single pixel, which EGL has no part in: each plane is to be uploaded."""
        geometry = buffer.geometry
        assert geometry
        planes = memory_images(geometry, buffer.memories)
        images = Images(buffer, geometry.format.layout, geometry.width, geometry.height, planes)
        for plane, image in enumerate(planes):
            self._trace_image(buffer, plane, _NO_TARGET, {}, image)
        return images

    def _query(self, buffer: Buffer, attribute: int) -> int | None:
        """eglQueryWaylandBufferWL. None if EGL does not know the buffer, or nothing is bound."""
        if self._bind is None:
            return None
        answer = self._bind.query(buffer.resource, attribute)
        self._trace_query(buffer, attribute, answer)
        return answer

    def _trace_query(self, buffer: Buffer, attribute: int, answer: int | None) -> None:
        if not self._events.listeners:
            return
        result: str | int | None = answer
        if attribute == t.TEXTURE_FORMAT and answer in t.NAMES:
            result = t.NAMES[answer]
        self._events.emit(events.Query(buffer, attribute=t.NAMES[attribute], result=result))

    def _trace_image(
        self, buffer: Buffer, plane: int, target: int, asked: Attributes, image: Image | None
    ) -> None:
        """Puts one eglCreateImageKHR in the trace. With no image, it is one that failed."""
        if not self._events.listeners:
            return
        if target == t.LINUX_DMA_BUF_EXT and image and image.geometry:
            asked = attributes_of(image.geometry, image.memories, image.hints)
        event = events.Image(
            buffer=buffer,
            plane=plane,
            target=t.NAMES.get(target),
            attributes=t.by_name(asked),
            result=image.describe() if image else "EGL_NO_IMAGE",
        )
        self._events.emit(event)

    def _trace_import(self, images: Images, surface: int | None) -> None:
        event = events.Import(
            buffer=images.buffer,
            surface=surface,
            layout=images.layout.name,
            provider=images.provider,
            transfer=images.transfer,
            width=images.width,
            height=images.height,
        )
        self._events.emit(event)


def _declared_size(buffer: Buffer) -> tuple[int, int]:
    """The size that the client gave, or one pixel if only the driver heard it."""
    if buffer.geometry is None:
        return 1, 1
    return buffer.geometry.width, buffer.geometry.height


def _placeholder(buffer: Buffer, width: int, height: int, reason: str) -> Images:
    """wl_drm has no way to tell a client of a failed import, so the window turns magenta."""
    memory = Memory.holding(_MAGENTA)
    planes = memory_images(stacked_geometry(XRGB8888, 1, 1), [memory])
    memory.drop()  # The image has a share of its own.
    return Images(buffer, Layout.RGB, width, height, planes, failure=reason)
