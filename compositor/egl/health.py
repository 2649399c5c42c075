"""Whether a GL context still works.

A GPU that hangs is reset by the kernel, and every texture is lost. GL reports that only when asked.
virgl does not even then: once its host has refused a command, later ones silently do nothing.
"""

import ctypes
import itertools

from compositor.egl import gl
from compositor.egl.driver import Driver, entry_point
from compositor.egl.texture import Texture

_RESETS = {
    0x8253: "something that wlplanes drew hung it",
    0x8254: "another program hung it",
}
_shades = itertools.cycle(range(1, 256))  # So that memory left from the last try is no answer.


def draws() -> bool:
    """Whether the current context can fill one pixel."""
    shade, texture = next(_shades), Texture.blank(1, 1)
    texture.draw_into()
    gl.glClearBufferfv(gl.GL_COLOR, 0, (ctypes.c_float * 4)(*[shade / 255] * 4))
    pixel = texture.read((0, 0, 1, 1), gl.GL_RGBA)
    texture.delete()
    return pixel[0] == shade


def why_lost(driver: Driver) -> str | None:
    """None while all is well. Call it between frames, with the context current."""
    if driver.is_software:
        return None
    if "GL_EXT_robustness" in driver.gl_extensions and (
        status := entry_point("glGetGraphicsResetStatusEXT", "unsigned", "void")()
    ):
        cause = _RESETS.get(status, "the driver does not say why")
        return f"the GL context is lost: the GPU was reset ({cause})"
    if driver.is_virgl and not draws():
        return "the GL context is lost: virgl's host refused a command, probably to sample a buffer"
    return None
