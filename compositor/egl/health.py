"""Whether a GL context still works.

A GPU that hangs is reset by the kernel, and every texture is lost. GL reports that only when asked.
virgl does not even then: once its host has refused a command, later ones silently do nothing.
"""

import ctypes
import itertools

from compositor.egl import gl
from compositor.egl.driver import Driver, entry_point
from compositor.egl.texture import Texture

_GUILTY_CONTEXT_RESET = 0x8253
_INNOCENT_CONTEXT_RESET = 0x8254
_RESETS = {
    _GUILTY_CONTEXT_RESET: "something that wlplanes drew hung it",
    _INNOCENT_CONTEXT_RESET: "another program hung it",
}
# Each try draws another shade, so that a pixel left over from the last try cannot pass for it.
_shades = itertools.cycle(range(1, 256))


def draws() -> bool:
    """Whether the current context can fill one pixel."""
    shade = next(_shades)
    texture = Texture.blank(1, 1)
    texture.draw_into()
    level = shade / 255
    gl.glClearBufferfv(gl.GL_COLOR, 0, (ctypes.c_float * 4)(level, level, level, level))
    pixel = texture.read((0, 0, 1, 1), gl.GL_RGBA)
    texture.delete()
    return pixel[0] == shade


def why_lost(driver: Driver) -> str | None:
    """None while all is well. Call it between frames, with the context current."""
    if driver.is_software:
        return None
    if "GL_EXT_robustness" in driver.gl_extensions:
        reset_status = entry_point("glGetGraphicsResetStatusEXT", "unsigned", "void")
        if status := reset_status():
            cause = _RESETS.get(status, "the driver does not say why")
            return f"the GL context is lost: the GPU was reset ({cause})"
    if driver.is_virgl and not draws():
        return "the GL context is lost: virgl's host refused a command, probably to sample a buffer"
    return None
