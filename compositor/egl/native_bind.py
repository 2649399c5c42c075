"""EGL_WL_bind_wayland_display as the driver has it, with the same calls as our own in `bind`.

The driver serves `wl_drm` itself, so its buffers tell us nothing but what the query answers.
"""

from compositor.base.libraries import ffi
from compositor.egl import tokens as t
from compositor.egl.driver import Driver
from compositor.egl.image import Image
from compositor.egl.tokens import Attributes
from compositor.wire.display import Display


class NativeBind:
    """The extension's four calls, each passed straight to the driver."""

    provider = "native"

    def __init__(self, driver: Driver) -> None:
        self._driver = driver

    def bind(self, display: Display) -> bool:
        return self._driver.call("eglBindWaylandDisplayWL", "uintptr_t", display.pointer)

    def unbind(self, display: Display) -> bool:
        return self._driver.call("eglUnbindWaylandDisplayWL", "uintptr_t", display.pointer)

    def query(self, resource: int, attribute: int) -> int | None:
        value = ffi.new("int *")
        parameters = "uintptr_t, int, int *"
        known = self._driver.call("eglQueryWaylandBufferWL", parameters, resource, attribute, value)
        return value[0] if known else None

    def create_image(self, resource: int, attributes: Attributes, context: int) -> Image:
        handle = self._driver.create_image(context, t.WAYLAND_BUFFER_WL, resource, attributes)
        return Image(None, driver=self._driver, handle=handle)
