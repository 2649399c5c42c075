"""How OpenGL ES stores each kind of texel, and which of them a driver can take.

Every format is uploaded as one of these few kinds, and a *swizzle* then tells the sampler which
stored channel is red, green, blue and alpha. That is why 70 formats need only five shaders.
"""

import ctypes
from typing import NamedTuple

from compositor.buffers.formats import Format
from compositor.egl import gl
from compositor.egl.driver import Driver


class Storage(NamedTuple):
    internal_format: int
    format: int
    type: int
    bytes: int
    extension: str | None = None
    rotate_left: int = 0  # OpenGL ES lacks two bit orders; rotating each word gives one it has.


_BYTE, _SHORT, _NORM16 = gl.GL_UNSIGNED_BYTE, gl.GL_UNSIGNED_SHORT, "GL_EXT_texture_norm16"
_RGB5_A1 = Storage(gl.GL_RGB5_A1, gl.GL_RGBA, gl.GL_UNSIGNED_SHORT_5_5_5_1, 2)
_RGB10_A2 = Storage(gl.GL_RGB10_A2, gl.GL_RGBA, gl.GL_UNSIGNED_INT_2_10_10_10_REV, 4)
STORAGE = {
    "R8": Storage(gl.GL_R8, gl.GL_RED, _BYTE, 1),
    "GR88": Storage(gl.GL_RG8, gl.GL_RG, _BYTE, 2),
    "R16": Storage(gl.GL_R16_EXT, gl.GL_RED, _SHORT, 2, _NORM16),
    "GR1616": Storage(gl.GL_RG16_EXT, gl.GL_RG, _SHORT, 4, _NORM16),
    "RGB565": Storage(gl.GL_RGB565, gl.GL_RGB, gl.GL_UNSIGNED_SHORT_5_6_5, 2),
    "RGBA4444": Storage(gl.GL_RGBA4, gl.GL_RGBA, gl.GL_UNSIGNED_SHORT_4_4_4_4, 2),
    "RGBA5551": _RGB5_A1,
    "ARGB1555": _RGB5_A1._replace(rotate_left=1),
    "BGR888": Storage(gl.GL_RGB8, gl.GL_RGB, _BYTE, 3),
    "ARGB8888": Storage(gl.GL_BGRA_EXT, gl.GL_BGRA_EXT, _BYTE, 4),
    "ABGR2101010": _RGB10_A2,
    "RGBA1010102": _RGB10_A2._replace(rotate_left=30),
    "ABGR16161616": Storage(gl.GL_RGBA16_EXT, gl.GL_RGBA, _SHORT, 8, _NORM16),
    "ABGR16161616F": Storage(gl.GL_RGBA16F, gl.GL_RGBA, gl.GL_HALF_FLOAT, 8),
}
BGRA = STORAGE["ARGB8888"]
# RGBA1010102, rotated, reads as ABGR2101010 with red and blue changed over.
AFTER_ROTATION = {"RGBA1010102": str.maketrans("rb", "br")}
CHANNELS = {"r": gl.GL_RED, "g": gl.GL_GREEN, "b": gl.GL_BLUE, "a": gl.GL_ALPHA, "0": 0, "1": 1}


def can_upload(format: Format, driver: Driver) -> bool:
    needed = {STORAGE[view.texel].extension for view in format.views}
    return needed - {None} <= driver.gl_extensions


def rotated(address: int, stride: int, columns: int, rows: int, storage: Storage) -> bytes:
    import numpy as np

    raw = (ctypes.c_char * (stride * (rows - 1) + columns * storage.bytes)).from_address(address)
    strides = stride, storage.bytes
    words = np.ndarray((rows, columns), f"<u{storage.bytes}", memoryview(raw), 0, strides)
    turned = words << storage.rotate_left | words >> (8 * storage.bytes - storage.rotate_left)
    return bytes(turned.tobytes())
