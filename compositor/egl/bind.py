"""EGL_WL_bind_wayland_display, built in: bind, query a wl_buffer, make an image of each plane.

The extension spares a compositor from knowing how a GPU's buffers travel. The compositor *binds*
its display, and EGL adds a global of its own, `wl_drm`. A client passes that one file with up to
three offsets and strides, and gets a wl_buffer. The compositor then asks EGL what the buffer is,
and asks for an image of each plane. Many drivers lack all this, so here it is again in Python.
"""

from collections.abc import Sequence
from pathlib import Path

from compositor.base.errors import BufferReadError
from compositor.buffers.buffer import Buffer
from compositor.buffers.formats import Format, Layout, describe_fourcc
from compositor.buffers.geometry import MODIFIER_INVALID, Geometry, InvalidBufferError, Plane
from compositor.egl import tokens as t
from compositor.egl.image import Image
from compositor.egl.planes import Planes
from compositor.egl.tokens import Attributes, EglError, Error
from compositor.wire.display import Display, Global
from compositor.wire.protocols import WlDrm
from compositor.wire.resource import RESOURCES, NewId, Resource
from compositor.wire.wl_buffer import WlBuffer

EXTENSION = "EGL_WL_bind_wayland_display"

TEXTURE_FORMATS = {
    Layout.RGB: t.TEXTURE_RGB,
    Layout.RGBA: t.TEXTURE_RGBA,
    Layout.Y_U_V: t.TEXTURE_Y_U_V_WL,
    Layout.Y_UV: t.TEXTURE_Y_UV_WL,
    Layout.Y_XUXV: t.TEXTURE_Y_XUXV_WL,
    Layout.EXTERNAL: t.TEXTURE_EXTERNAL_WL,
}


class Drm(Resource, interface=WlDrm, version=2):
    def __init__(
        self, new: NewId, planes: Planes, formats: Sequence[Format], node: Path | None
    ) -> None:
        super().__init__(new)
        self._planes = planes
        self._formats = {format.fourcc: format for format in formats}
        # Xwayland waits for ever unless it is told of some file. Chromium dies of a false one.
        if node or self.client.program == "Xwayland":
            self.send("device", str(node or "/dev/null"))
        for fourcc in self._formats:
            self.send("format", fourcc)
        self.send("capabilities", WlDrm.capability.prime)

    def authenticate(self, _magic: int) -> None:
        self.send("authenticated")  # A render node needs no permission.

    def create_buffer(self, *_: object) -> None:
        """The old way, which names memory by a number that any process can guess."""
        raise self.error(WlDrm.error.invalid_name, "GEM names are refused; use create_prime_buffer")

    create_planar_buffer = create_buffer

    def create_prime_buffer(
        self, new: NewId, fd: int, width: int, height: int, fourcc: int, *placement: int
    ) -> None:
        """Checks that every row of every plane lies inside the file. No pixel is read."""
        format = self._formats.get(fourcc)
        if format is None:
            message = f"format {describe_fourcc(fourcc)} was not advertised"
            raise self.error(WlDrm.error.invalid_format, message)
        planes = tuple(map(Plane, placement[::2], placement[1::2]))[: len(format.planes)]
        geometry = Geometry(format, width, height, planes, MODIFIER_INVALID)
        try:
            memory = self.client.keep(self._planes.open(fd))
            try:
                geometry.check([memory.size] * len(planes))
                WlBuffer(new, "wl_drm", geometry, [memory] * len(planes))
            finally:
                memory.drop()
        except (InvalidBufferError, BufferReadError) as error:
            raise self.error(WlDrm.error.invalid_name, str(error)) from None


class BuiltinBind:
    provider = "builtin"

    def __init__(self, planes: Planes, formats: Sequence[Format], node: Path | None) -> None:
        self._planes, self._formats, self._node = planes, formats, node
        self._display: Display | None = None
        self._global: Global | None = None

    def bind(self, display: Display) -> bool:
        if self._display:
            return False
        self._display = display
        self._global = display.offer(Drm, self._planes, self._formats, self._node)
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
        if buffer is None or buffer.geometry is None:
            return None
        if attribute == t.TEXTURE_FORMAT:
            # Whether the planes can be told apart decides the layout, so the query must try it.
            try:
                return TEXTURE_FORMATS[self._planes.images_of(buffer).layout]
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
        images, plane = self._planes.images_of(buffer), attributes.get(t.WAYLAND_PLANE_WL, 0)
        if not 0 <= plane < len(images.planes):
            raise EglError(Error.BAD_PARAMETER, f"{images.layout.name} has no plane {plane}")
        return images.planes[plane].share()

    def _our_buffer(self, resource: int) -> Buffer | None:
        found = RESOURCES.get(resource)
        if isinstance(found, WlBuffer) and self._display and self._display.serves(found):
            return found.buffer if found.buffer.path == "wl_drm" else None
        return None
