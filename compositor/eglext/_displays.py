"""What we keep for each of a caller's EGL displays: a context of our own, and the providers."""

from typing import NamedTuple, get_args

from compositor.base.errors import SetupError
from compositor.base.libraries import pointer_value
from compositor.base.settings import BindChoice, ImportMethod
from compositor.buffers.names import parse_format
from compositor.drm.allocators import NativeBuffer
from compositor.egl import glx, native_buffer
from compositor.egl.driver import Driver, current_display, is_display
from compositor.egl.extensions import Egl
from compositor.egl.tokens import EglError, Error
from compositor.eglext import _tokens as t
from compositor.eglext._workshop import Workshop
from compositor.wire.display import Display
from compositor.wire.library import lib
from compositor.wire.listener import Listener

# Each layout as the bind extension shipped it, and as its 2012 draft named it.
_DRAFT_COMPONENTS = {
    t.EGL_TEXTURE_RGB: t.EGL_WAYLAND_BUFFER_RGB_WL,
    t.EGL_TEXTURE_RGBA: t.EGL_WAYLAND_BUFFER_RGBA_WL,
    t.EGL_TEXTURE_Y_U_V_WL: t.EGL_WAYLAND_BUFFER_Y_U_V_WL,
    t.EGL_TEXTURE_Y_UV_WL: t.EGL_WAYLAND_BUFFER_Y_UV_WL,
    t.EGL_TEXTURE_Y_XUXV_WL: t.EGL_WAYLAND_BUFFER_Y_XUXV_WL,
}


class DisplayError(EglError, SetupError):
    """The caller's display cannot be used."""


class _Binding(NamedTuple):
    """A Wayland display that is bound, and the listener that unbinds it when it is destroyed."""

    display: Display
    listener: Listener


class DisplayState:
    """All that we keep for one EGLDisplay."""

    def __init__(self, display: int) -> None:
        self.driver = Driver.borrow(display, None)
        self.workshop = Workshop(self.driver)
        self.egl = Egl(self.driver)
        # Images outlive a change of providers, so those that made them are kept.
        self._by_choice: dict[tuple[BindChoice, ImportMethod], Egl] = {("auto", "auto"): self.egl}
        self._bound: _Binding | None = None

    def choose(self, bind: BindChoice, method: ImportMethod) -> None:
        if bind not in ("auto", "native", "builtin") or method not in get_args(ImportMethod):
            raise ValueError(f"there is no such provider: {bind!r} with {method!r}")
        if self._bound:
            raise ValueError("unbind the Wayland display before changing providers")
        if (bind, method) not in self._by_choice:
            self._by_choice[bind, method] = Egl(self.driver, bind, method)
        self.egl = self._by_choice[bind, method]

    def bind(self, handle: object) -> bool:
        display = Display.of_host(handle)
        if self._bound or not (self.egl.binder and self.egl.binder.bind(display)):
            return False
        listener = Listener(lib.wl_display_add_destroy_listener, display.pointer, self.unbind)
        self._bound = _Binding(display, listener)
        return True

    def unbind(self, pointer: int) -> bool:
        binding = self._bound
        if binding is None or binding.display.pointer != pointer:
            return False
        self._bound = None
        binding.listener.remove()
        return self.egl.binder is not None and self.egl.binder.unbind(binding.display)

    def query(self, resource: int, attribute: int) -> int | None:
        if not resource or self.egl.binder is None:
            return None
        if attribute == t.EGL_WAYLAND_BUFFER_COMPONENTS_WL:
            # No driver speaks the draft's vocabulary, so its answer is translated.
            layout = self.egl.binder.query(resource, t.EGL_TEXTURE_FORMAT)
            return None if layout is None else _DRAFT_COMPONENTS.get(layout)
        return self.egl.binder.query(resource, attribute)

    def allocate(self, name: str, width: int, height: int) -> NativeBuffer:
        try:
            format = parse_format(name)
        except ValueError as error:
            raise EglError(Error.BAD_PARAMETER, str(error)) from None
        return native_buffer.allocate(self.egl.allocator, format, width, height)


_states: dict[int, DisplayState] = {}


def of(dpy: object) -> DisplayState:
    """The state of a caller's EGLDisplay, which is made when the display is first seen."""
    display = pointer_value(dpy or 0)
    if not display:
        cause = f"; {glx.ADVICE}" if glx.is_current() else ""
        raise DisplayError(Error.BAD_DISPLAY, f"the display is EGL_NO_DISPLAY{cause}")
    if display not in _states:
        if not is_display(display):
            raise DisplayError(Error.BAD_DISPLAY, f"{display:#x} is not an EGLDisplay")
        _states[display] = DisplayState(display)
    if not _states[display].driver.has_context:
        message = "the display has been through eglTerminate, which ended our context on it"
        raise DisplayError(Error.NOT_INITIALIZED, message)
    return _states[display]


def current() -> Egl:
    """The providers of this thread's current display, or with none, those that need no driver."""
    display = current_display()
    return of(display).egl if display else Egl(None)
