"""EGL_WL_bind_wayland_display, built in: bind, query a wl_buffer, make an image of each plane.

The extension spares a compositor from knowing how a GPU's buffers travel. The compositor *binds*
its display, and EGL adds a global of its own, `wl_drm`. A client passes that one file with up to
three offsets and strides, and gets a wl_buffer. The compositor then asks EGL what the buffer is,
and asks for an image of each plane. Many drivers lack all this, so here it is again in Python.
"""

from collections.abc import Sequence
from pathlib import Path

from compositor.base.errors import BufferReadError
from compositor.base.profiles import FALSE_DEVICE
from compositor.buffers.binding import why_not_by_wl_drm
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

# What the query for EGL_TEXTURE_FORMAT answers, for each layout.
TEXTURE_FORMATS = {
    Layout.RGB: t.TEXTURE_RGB,
    Layout.RGBA: t.TEXTURE_RGBA,
    Layout.Y_U_V: t.TEXTURE_Y_U_V_WL,
    Layout.Y_UV: t.TEXTURE_Y_UV_WL,
    Layout.Y_XUXV: t.TEXTURE_Y_XUXV_WL,
    Layout.EXTERNAL: t.TEXTURE_EXTERNAL_WL,
}


class Drm(Resource, interface=WlDrm, version=2):
    """One client's wl_drm, which turns a file and a few numbers into a wl_buffer."""

    def __init__(
        self, new: NewId, planes: Planes, formats: Sequence[Format], node: Path | None
    ) -> None:
        super().__init__(new)
        self._planes = planes
        self._formats = {format.fourcc: format for format in formats}
        if node:
            self.send("device", str(node))
        elif self.client.is_allowed(FALSE_DEVICE):
            self.send("device", "/dev/null")
        for fourcc in self._formats:
            self.send("format", fourcc)
        # PRIME is the kernel's name for sharing a buffer as an fd.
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
        """Checks that every row of every plane lies inside the file. No pixel is read.

        `placement` is an offset and a stride for each of three planes, however many are used.
        """
        format = self._formats.get(fourcc)
        if format is None:
            message = f"format {describe_fourcc(fourcc)} was not advertised"
            raise self.error(WlDrm.error.invalid_format, message)
        planes = _used_planes(format, placement)
        geometry = Geometry(format, width, height, planes, MODIFIER_INVALID)
        # wl_drm has no error that is meant for a bad size or a bad file.
        code = WlDrm.error.invalid_name
        try:
            memory = self.client.keep(self._planes.open(fd))
            try:
                geometry.check([memory.size] * len(planes))
                WlBuffer(new, "wl_drm", geometry, [memory] * len(planes))
            finally:
                memory.drop()  # If a buffer was made, it has a share of its own.
        except InvalidBufferError as error:
            raise self.invalid_buffer(code, error) from None
        except BufferReadError as error:
            raise self.error(code, str(error)) from None


def _used_planes(format: Format, placement: Sequence[int]) -> tuple[Plane, ...]:
    offsets = placement[0::2]
    strides = placement[1::2]
    planes = tuple(map(Plane, offsets, strides))
    return planes[: len(format.planes)]


class BuiltinBind:
    """The extension's four calls. A `resource` is a wl_buffer's `struct wl_resource *`."""

    provider = "builtin"

    def __init__(self, planes: Planes, formats: Sequence[Format], node: Path | None) -> None:
        self._planes = planes
        self._formats = [format for format in formats if not why_not_by_wl_drm(format)]
        self._node = node
        self._display: Display | None = None
        self._global: Global | None = None

    def bind(self, display: Display) -> bool:
        """eglBindWaylandDisplayWL, which adds the global. False if a display is already bound."""
        if self._display:
            return False
        self._display = display
        self._global = display.offer(Drm, self._planes, self._formats, self._node)
        return True

    def unbind(self, _: Display) -> bool:
        """eglUnbindWaylandDisplayWL. False if no display is bound."""
        if not self._display:
            return False
        if self._global:
            self._global.remove()
        self._display = None
        return True

    def query(self, resource: int, attribute: int) -> int | None:
        """eglQueryWaylandBufferWL. None if the buffer is not ours, or the attribute is unknown."""
        buffer = self._our_buffer(resource)
        if buffer is None or buffer.geometry is None:
            return None
        if attribute == t.TEXTURE_FORMAT:
            # Whether the planes can be told apart decides the layout, so the query must try it.
            try:
                return TEXTURE_FORMATS[self._planes.images_of(buffer).layout]
            except EglError:
                return TEXTURE_FORMATS[buffer.geometry.format.layout]
        answers = {
            t.WIDTH: buffer.geometry.width,
            t.HEIGHT: buffer.geometry.height,
            # To EGL, "y inverted" is the usual Wayland order: the top row comes first.
            t.WAYLAND_Y_INVERTED_WL: t.TRUE,
        }
        return answers.get(attribute)

    def create_image(self, resource: int, attributes: Attributes, context: int) -> Image:
        """eglCreateImageKHR, for the target EGL_WAYLAND_BUFFER_WL: an image of one plane."""
        buffer = self._our_buffer(resource)
        if buffer is None or context:
            raise EglError(Error.BAD_PARAMETER, "this target takes a wl_drm buffer and no context")
        t.reject_unknown(attributes, t.WAYLAND_PLANE_WL)
        images = self._planes.images_of(buffer)
        plane = attributes.get(t.WAYLAND_PLANE_WL, 0)
        if not 0 <= plane < len(images.planes):
            raise EglError(Error.BAD_PARAMETER, f"{images.layout.name} has no plane {plane}")
        return images.planes[plane].share()

    def _our_buffer(self, resource: int) -> Buffer | None:
        """None unless the wl_buffer came by our wl_drm, on the display that is bound."""
        found = RESOURCES.get(resource)
        if isinstance(found, WlBuffer) and self._display and self._display.serves(found):
            return found.buffer if found.buffer.path == "wl_drm" else None
        return None
