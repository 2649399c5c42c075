"""How OpenGL ES stores each kind of texel, and which of them a driver can take.

Every format is uploaded as one of these few kinds, and a *swizzle* then tells the sampler which
stored channel is red, green, blue and alpha. That is why all the formats need only five shaders.
"""

import ctypes
from typing import NamedTuple

from compositor.buffers.formats import Format
from compositor.egl import gl
from compositor.egl.driver import Driver


class Storage(NamedTuple):
    """One kind of texel, as glTexImage2D must be told of it."""

    internal_format: int  # How the texture keeps a texel.
    format: int  # The channels of a texel that is uploaded.
    type: int  # The kind of number that holds them.
    bytes: int  # The size of one texel.
    extension: str | None = None  # What a driver needs beyond OpenGL ES 3.
    # In bits. OpenGL ES lacks two bit orders; rotating each word gives one that it has.
    rotate_left: int = 0


_BYTE = gl.GL_UNSIGNED_BYTE
_SHORT = gl.GL_UNSIGNED_SHORT
_NORM16 = "GL_EXT_texture_norm16"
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
# GL's constant for each letter of a swizzle.
CHANNELS = {"r": gl.GL_RED, "g": gl.GL_GREEN, "b": gl.GL_BLUE, "a": gl.GL_ALPHA, "0": 0, "1": 1}


def can_upload(format: Format, driver: Driver) -> bool:
    for view in format.views:
        extension = STORAGE[view.texel].extension
        if extension and extension not in driver.gl_extensions:
            return False
    return True


def rotated(address: int, stride: int, columns: int, rows: int, storage: Storage) -> bytes:
    """A copy of these rows with no padding, and with the bits of each texel rotated."""
    import numpy as np  # It is slow to load, and few formats need it.

    length = stride * (rows - 1) + columns * storage.bytes
    raw = (ctypes.c_char * length).from_address(address)
    words = np.ndarray(
        shape=(rows, columns),
        dtype=f"<u{storage.bytes}",
        buffer=memoryview(raw),
        strides=(stride, storage.bytes),
    )
    word_bits = 8 * storage.bytes
    turned = (words << storage.rotate_left) | (words >> (word_bits - storage.rotate_left))
    return bytes(turned.tobytes())
