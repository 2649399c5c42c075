"""EGL_WL_bind_wayland_display: bind, query a wl_buffer's components, make an image a plane."""

from collections.abc import Sequence

from compositor.base.libraries import ffi
from compositor.buffers.formats import Format, Layout
from compositor.egl import tokens as t
from compositor.egl import wl_drm
from compositor.egl.driver import Driver
from compositor.egl.image import Image
from compositor.egl.planes import Splitter
from compositor.egl.tokens import Attributes, EglError, Error
from compositor.wire.display import Display, Global
from compositor.wire.resource import RESOURCES
from compositor.wire.wl_buffer import Buffer

EXTENSION = "EGL_WL_bind_wayland_display"

TEXTURE_FORMATS = {
    Layout.RGB: t.TEXTURE_RGB,
    Layout.RGBA: t.TEXTURE_RGBA,
    Layout.Y_U_V: t.TEXTURE_Y_U_V_WL,
    Layout.Y_UV: t.TEXTURE_Y_UV_WL,
    Layout.Y_XUXV: t.TEXTURE_Y_XUXV_WL,
    Layout.EXTERNAL: t.TEXTURE_EXTERNAL_WL,
}
DRAFT_COMPONENTS = {
    t.TEXTURE_RGB: t.WAYLAND_BUFFER_RGB_WL,
    t.TEXTURE_RGBA: t.WAYLAND_BUFFER_RGBA_WL,
    t.TEXTURE_Y_U_V_WL: t.WAYLAND_BUFFER_Y_U_V_WL,
    t.TEXTURE_Y_UV_WL: t.WAYLAND_BUFFER_Y_UV_WL,
    t.TEXTURE_Y_XUXV_WL: t.WAYLAND_BUFFER_Y_XUXV_WL,
}


class NativeBind:
    provider = "native"

    def __init__(self, driver: Driver) -> None:
        self._driver = driver

    def bind(self, display: Display) -> bool:
        return self._driver.call("eglBindWaylandDisplayWL", "uintptr_t", display.pointer)

    def unbind(self, display: Display) -> bool:
        return self._driver.call("eglUnbindWaylandDisplayWL", "uintptr_t", display.pointer)

    def query(self, resource: int, attribute: int) -> int | None:
        value, parameters = ffi.new("int *"), "uintptr_t, int, int *"
        known = self._driver.call("eglQueryWaylandBufferWL", parameters, resource, attribute, value)
        return value[0] if known else None

    def create_image(self, resource: int, attributes: Attributes, context: int) -> Image:
        handle = self._driver.create_image(context, t.WAYLAND_BUFFER_WL, resource, attributes)
        return Image(None, driver=self._driver, handle=handle)


class BuiltinBind:
    provider = "builtin"

    def __init__(self, driver: Driver, splitter: Splitter, formats: Sequence[Format]) -> None:
        self._driver, self._splitter, self._formats = driver, splitter, formats
        self._display: Display | None = None
        self._global: Global | None = None

    def bind(self, display: Display) -> bool:
        if self._display:
            return False
        self._display = display
        self._global = display.offer(wl_drm.Drm, self._formats, self._driver.node)
        return True

    def unbind(self, _: Display) -> bool:
        if not self._display:
            return False
        if self._global:
            self._global.remove()
        self._display = None
        return True

    def query(self, resource: int, attribute: int) -> int | None:
        buffer = self._our_buffer(resource)
        if buffer is None:
            return None
        if attribute == t.TEXTURE_FORMAT:
            # Whether the planes can be told apart decides the layout, so the query must try it.
            try:
                return TEXTURE_FORMATS[self._splitter.split_once(buffer).layout]
            except EglError:
                return TEXTURE_FORMATS[buffer.geometry.format.layout]
        # To EGL, "y inverted" is the usual Wayland order: the top row comes first.
        answers = {t.WIDTH: buffer.geometry.width, t.HEIGHT: buffer.geometry.height}
        return (answers | {t.WAYLAND_Y_INVERTED_WL: t.TRUE}).get(attribute)

    def create_image(self, resource: int, attributes: Attributes, context: int) -> Image:
        buffer = self._our_buffer(resource)
        if buffer is None or context:
            raise EglError(Error.BAD_PARAMETER, "this target takes a wl_drm buffer and no context")
        t.reject_unknown(attributes, t.WAYLAND_PLANE_WL)
        split, plane = self._splitter.split_once(buffer), attributes.get(t.WAYLAND_PLANE_WL, 0)
        if not 0 <= plane < len(split.images):
            raise EglError(Error.BAD_PARAMETER, f"{split.layout.name} has no plane {plane}")
        return split.images[plane].share()

    def _our_buffer(self, resource: int) -> Buffer | None:
        buffer = RESOURCES.get(resource)
        if not isinstance(buffer, Buffer) or buffer.inert or buffer.info.path != wl_drm.PATH:
            return None
        return buffer if buffer.client.display is self._display else None
