"""From a wl_buffer to images: ask EGL what it is, then make one image a plane.

If EGL does not know the buffer, it came by linux-dmabuf or wl_shm, and we know its geometry.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, partial

from compositor.buffers.colour import Colour
from compositor.buffers.formats import BY_FOURCC, XRGB8888, Format, Layout, describe_fourcc
from compositor.buffers.geometry import Geometry, Plane, pixel_bytes, stacked_geometry
from compositor.buffers.memory import Memory
from compositor.egl import tokens as t
from compositor.egl.bind import TEXTURE_FORMATS
from compositor.egl.extensions import Egl
from compositor.egl.image import Image, memory_images
from compositor.egl.tokens import EglError
from compositor.wire import events
from compositor.wire.wl_buffer import Buffer

_LAYOUTS = {token: layout for layout, token in TEXTURE_FORMATS.items()}
_IMAGE_COUNTS = {Layout.Y_UV: 2, Layout.Y_XUXV: 2, Layout.Y_U_V: 3}
_PLACEHOLDER_PIXEL = b"\xff\x00\xff\xff"  # Magenta.


@dataclass
class Imported:
    """Owns its images."""

    info: events.BufferInfo
    layout: Layout
    width: int
    height: int
    provider: str
    images: list[Image] = field(default_factory=list)
    # An EXTERNAL image has its colour hints built in, so other hints need another image.
    with_hints: Callable[[Colour], Image] | None = None
    failure: str | None = None  # If set, the one image is a placeholder.

    @cached_property
    def format(self) -> Format | None:
        return self.info.geometry.format if self.info.geometry else None

    @cached_property
    def kind(self) -> object:
        """Equal for buffers that differ only in their pixels."""
        return self.format, self.layout, self.width, self.height, self.info.y_inverted, self.failure

    @cached_property
    def is_yuv(self) -> bool:
        return self.format.is_yuv if self.format else self.layout in _IMAGE_COUNTS

    @cached_property
    def has_alpha(self) -> bool:
        if self.format and not self.failure:
            return self.format.has_alpha
        return self.layout in (Layout.RGBA, Layout.EXTERNAL)

    @cached_property
    def transfer(self) -> str:
        return self.images[0].transfer

    @cached_property
    def texture_bytes(self) -> int:
        """What a surface needs to keep a copy."""
        planes = (image.geometry for image in self.images if not image.handle)
        return sum(
            pixel_bytes(plane.format, plane.width, plane.height) for plane in planes if plane
        )

    def drop_images(self) -> None:
        while self.images:
            self.images.pop().drop()


class Importer:
    def __init__(self, egl: Egl, bus: events.Events) -> None:
        self._egl, self._events = egl, bus

    def load(self, resource: int, ours: Buffer | None, info: events.BufferInfo) -> Imported:
        layout = _LAYOUTS.get(self._query(resource, info, t.TEXTURE_FORMAT) or 0)
        if layout:
            imported = self._through_bind(resource, info, layout)
        elif ours and info.path in ("dmabuf", "wl_drm"):
            imported = self._through_dmabuf(ours)
        elif ours:
            imported = self._through_memory(ours)
        else:
            imported = self._placeholder(Imported(info, Layout.RGB, 1, 1, "native"), "not EGL's")
        if ours and imported.layout is Layout.EXTERNAL:
            whole = self._egl.splitter.whole_image
            imported.with_hints = partial(whole, ours.geometry, ours.memories)
        if self._events.listeners and not imported.failure:
            size = imported.width, imported.height
            how = imported.layout.name, imported.provider, imported.transfer
            self._events.emit(events.Import(imported.info, *how, *size))
        return imported

    def _through_bind(self, resource: int, info: events.BufferInfo, layout: Layout) -> Imported:
        assert self._egl.binder
        width, height = (self._query(resource, info, side) or 1 for side in (t.WIDTH, t.HEIGHT))
        if self._query(resource, info, t.WAYLAND_Y_INVERTED_WL) == t.FALSE:
            info = info._replace(y_inverted=True)
        imported = Imported(info, layout, width, height, self._egl.binder.provider)
        for plane in range(_IMAGE_COUNTS.get(layout, 1)):
            attributes = {t.WAYLAND_PLANE_WL: plane}
            try:
                image = self._egl.create_image(t.WAYLAND_BUFFER_WL, resource, attributes)
            except EglError as error:
                self._tell_of_image(info, plane, t.WAYLAND_BUFFER_WL, attributes, None)
                return self._placeholder(imported, f"no image for plane {plane}: {error}")
            imported.images.append(image)
            self._tell_of_image(info, plane, t.WAYLAND_BUFFER_WL, attributes, image)
        if info.geometry is None and layout in (Layout.RGB, Layout.RGBA):
            imported.info = info._replace(geometry=self._exported_geometry(imported))
        return imported

    def _through_dmabuf(self, buffer: Buffer) -> Imported:
        geometry = buffer.geometry
        imported = Imported(buffer.info, Layout.RGB, geometry.width, geometry.height, "builtin")
        try:
            split = self._egl.splitter.split_once(buffer)
        except EglError as error:
            return self._placeholder(imported, str(error))
        imported.layout, imported.images = split.layout, [image.share() for image in split.images]
        imported.provider = "native" if split.images[0].handle else "builtin"
        for plane, image in enumerate(split.images):
            self._tell_of_image(buffer.info, plane, t.LINUX_DMA_BUF_EXT, image.made_with, image)
        return imported

    def _through_memory(self, buffer: Buffer) -> Imported:
        geometry = buffer.geometry
        images = memory_images(geometry, buffer.memories)
        for plane, image in enumerate(images):
            self._tell_of_image(buffer.info, plane, 0, {}, image)
        size = geometry.width, geometry.height
        return Imported(buffer.info, geometry.format.layout, *size, "builtin", images)

    def _placeholder(self, imported: Imported, reason: str) -> Imported:
        """wl_drm has no way to tell a client of a failed import."""
        imported.drop_images()
        memory = Memory.allocate(len(_PLACEHOLDER_PIXEL))
        memory.write_rows(0, 4, 4, _PLACEHOLDER_PIXEL)
        imported.images = memory_images(stacked_geometry(XRGB8888, 1, 1), [memory])
        memory.drop()
        imported.layout, imported.failure = Layout.RGB, reason
        return imported

    def _exported_geometry(self, imported: Imported) -> Geometry | None:
        """The bind extension never tells a buffer's format, but exporting its image does."""
        with suppress(EglError, KeyError):
            fourcc, _, modifier = self._egl.export_dmabuf_image_query(imported.images[0])
            exported = self._egl.export_dmabuf_image(imported.images[0])
            exported.close()
            planes = tuple(map(Plane, exported.offsets, exported.strides))
            return Geometry(BY_FOURCC[fourcc], imported.width, imported.height, planes, modifier)
        return None

    def _query(self, resource: int, info: events.BufferInfo, attribute: int) -> int | None:
        value = self._egl.query_wayland_buffer(resource, attribute)
        if self._events.listeners and self._egl.binder:
            shown = t.NAMES.get(value or 0, value) if attribute == t.TEXTURE_FORMAT else value
            self._events.emit(events.Query(info, t.NAMES[attribute], shown))
        return value

    def _tell_of_image(
        self,
        info: events.BufferInfo,
        plane: int,
        target: int,
        attributes: t.Attributes,
        image: Image | None,
    ) -> None:
        if self._events.listeners:
            named = {
                t.NAMES[key]: describe_fourcc(value) if key == t.LINUX_DRM_FOURCC_EXT else value
                for key, value in attributes.items()
            }
            result = "EGL_NO_IMAGE" if image is None else image.describe()
            self._events.emit(events.Image(info, plane, t.NAMES.get(target), named, result))
