"""Makes room for EGL beside GLX, the older way to have a GL context on X11.

pygame and GLFW use GLX unless they are told otherwise. A thread can have only one context current,
of either kind, and neither library lets go of the other's.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from compositor.base.libraries import load_if_loaded

ADVICE = (
    "the current context is GLX's, not EGL's: for pygame or SDL 2 set SDL_VIDEO_X11_FORCE_EGL=1, "
    "and for GLFW set the window hint CONTEXT_CREATION_API to EGL_CONTEXT_API"
)

_DECLARATIONS = """
    uintptr_t glXGetCurrentContext(void);
    uintptr_t glXGetCurrentDisplay(void);
    uintptr_t glXGetCurrentDrawable(void);
    uintptr_t glXGetCurrentReadDrawable(void);
    int glXMakeContextCurrent(uintptr_t, uintptr_t, uintptr_t, uintptr_t);
"""


def _library() -> Any:
    """None in a program that has no use for GLX."""
    return load_if_loaded("libGLX.so.0", _DECLARATIONS)


def is_current() -> bool:
    glx = _library()
    return glx is not None and bool(glx.glXGetCurrentContext())


@contextmanager
def set_aside() -> Iterator[None]:
    """Inside, no GLX context is current. Afterwards, the one that was is so again."""
    if not is_current():
        yield
        return
    glx = _library()
    display = glx.glXGetCurrentDisplay()
    context = glx.glXGetCurrentContext()
    drawable = glx.glXGetCurrentDrawable()
    read_drawable = glx.glXGetCurrentReadDrawable()
    glx.glXMakeContextCurrent(display, 0, 0, 0)
    try:
        yield
    finally:
        glx.glXMakeContextCurrent(display, drawable, read_drawable, context)
