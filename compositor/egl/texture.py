"""GL textures, and the two ways an image gets into one: attached, or uploaded."""

import ctypes
from collections.abc import Iterable
from typing import ClassVar, NamedTuple

from compositor.base.errors import BufferReadError
from compositor.buffers.box import Box
from compositor.buffers.formats import TEXEL_BYTES, Format
from compositor.egl import gl
from compositor.egl.driver import Driver, entry_point
from compositor.egl.image import Image


class Storage(NamedTuple):
    internal_format: int
    format: int
    type: int
    bytes: int
    extension: str | None = None
    rotate_left: int = 0  # OpenGL ES lacks two bit orders; rotating each word gives one it has.


def _storage_table() -> dict[str, Storage]:
    byte, short, rgba, norm16 = gl.GL_UNSIGNED_BYTE, gl.GL_UNSIGNED_SHORT, gl.GL_RGBA, _NORM16
    rgb5_a1 = gl.GL_RGB5_A1, rgba, gl.GL_UNSIGNED_SHORT_5_5_5_1, None
    rgb10_a2 = gl.GL_RGB10_A2, rgba, gl.GL_UNSIGNED_INT_2_10_10_10_REV, None
    rows: dict[str, tuple[int, int, int, str | None]] = {
        "R8": (gl.GL_R8, gl.GL_RED, byte, None),
        "GR88": (gl.GL_RG8, gl.GL_RG, byte, None),
        "R16": (gl.GL_R16_EXT, gl.GL_RED, short, norm16),
        "GR1616": (gl.GL_RG16_EXT, gl.GL_RG, short, norm16),
        "RGB565": (gl.GL_RGB565, gl.GL_RGB, gl.GL_UNSIGNED_SHORT_5_6_5, None),
        "RGBA4444": (gl.GL_RGBA4, rgba, gl.GL_UNSIGNED_SHORT_4_4_4_4, None),
        "RGBA5551": rgb5_a1,
        "ARGB1555": rgb5_a1,
        "BGR888": (gl.GL_RGB8, gl.GL_RGB, byte, None),
        "ARGB8888": (gl.GL_BGRA_EXT, gl.GL_BGRA_EXT, byte, None),
        "ABGR2101010": rgb10_a2,
        "RGBA1010102": rgb10_a2,
        "ABGR16161616": (gl.GL_RGBA16_EXT, rgba, short, norm16),
        "ABGR16161616F": (gl.GL_RGBA16F, rgba, gl.GL_HALF_FLOAT, None),
    }
    rotations = {"ARGB1555": 1, "RGBA1010102": 30}
    return {
        texel: Storage(*row[:3], TEXEL_BYTES[texel], row[3], rotations.get(texel, 0))
        for texel, row in rows.items()
    }


_NORM16 = "GL_EXT_texture_norm16"
STORAGE = _storage_table()
BGRA = STORAGE["ARGB8888"]
# RGBA1010102, rotated, reads as ABGR2101010 with red and blue changed over.
_AFTER_ROTATION = {"RGBA1010102": str.maketrans("rb", "br")}
_CHANNELS = {
    "r": gl.GL_RED,
    "g": gl.GL_GREEN,
    "b": gl.GL_BLUE,
    "a": gl.GL_ALPHA,
    "0": gl.GL_ZERO,
    "1": gl.GL_ONE,
}


def can_upload(format: Format, driver: Driver) -> bool:
    needed = {STORAGE[view.texel].extension for view in format.views}
    return needed - {None} <= driver.gl_extensions


def _rotated(address: int, stride: int, columns: int, rows: int, storage: Storage) -> bytes:
    import numpy as np

    raw = (ctypes.c_char * (stride * (rows - 1) + columns * storage.bytes)).from_address(address)
    strides = stride, storage.bytes
    words = np.ndarray((rows, columns), f"<u{storage.bytes}", memoryview(raw), 0, strides)
    rotated = words << storage.rotate_left | words >> (8 * storage.bytes - storage.rotate_left)
    return bytes(rotated.tobytes())


class Texture:
    live: ClassVar[int] = 0

    def __init__(self, target: int = gl.GL_TEXTURE_2D) -> None:
        Texture.live += 1
        self.name, self.target = gl.generate(gl.glGenTextures), target
        self.storage: Storage | None = None
        self.size = 0, 0  # Unknown for a driver's image.
        self.swizzled = False
        self._filter = 0
        self._framebuffer = 0
        self.bind()
        for wrap in gl.GL_TEXTURE_WRAP_S, gl.GL_TEXTURE_WRAP_T:
            gl.glTexParameteri(target, wrap, gl.GL_CLAMP_TO_EDGE)

    @classmethod
    def blank(cls, width: int, height: int, storage: Storage = BGRA) -> "Texture":
        texture = cls()
        texture.storage, texture.size = storage, (width, height)
        shape = storage.internal_format, width, height, 0, storage.format, storage.type
        if not gl.succeeds(gl.glTexImage2D, gl.GL_TEXTURE_2D, 0, *shape, None):
            texture.delete()
            raise BufferReadError(f"the driver has no room for a {width}x{height} texture")
        return texture

    @classmethod
    def for_image(cls, image: Image, target: int = gl.GL_TEXTURE_2D) -> "Texture":
        """Shares a real EGLImage's memory, or makes room for `upload`."""
        swizzle = image.swizzle
        if image.handle:
            texture = cls(target)
            attach = entry_point("glEGLImageTargetTexture2DOES", "void", "unsigned, uintptr_t")
            if not gl.succeeds(attach, target, image.handle):
                texture.delete()
                raise BufferReadError("the driver cannot sample the EGLImage it made")
        else:
            assert image.geometry
            texel = image.geometry.format.views[0].texel
            texture = cls.blank(image.geometry.width, image.geometry.height, STORAGE[texel])
            swizzle = swizzle.translate(_AFTER_ROTATION.get(texel, {}))
        # The RGB shader ignores alpha, and llvmpipe is quicker with no swizzle at all.
        texture.swizzled = swizzle not in ("rgba", "rgb1")
        if texture.swizzled:
            for index, channel in enumerate(swizzle):
                gl.glTexParameteri(target, gl.GL_TEXTURE_SWIZZLE_R + index, _CHANNELS[channel])
        return texture

    def bind(self, smooth: bool = False) -> None:
        gl.glBindTexture(self.target, self.name)
        wanted = gl.GL_LINEAR if smooth else gl.GL_NEAREST
        if wanted != self._filter:
            self._filter = wanted
            gl.glTexParameteri(self.target, gl.GL_TEXTURE_MIN_FILTER, wanted)
            gl.glTexParameteri(self.target, gl.GL_TEXTURE_MAG_FILTER, wanted)

    def upload(self, image: Image, box: Box, dx: int = 0, dy: int = 0) -> None:
        """Copies the texels in `box` from the image's memory, to (dx, dy) further on."""
        geometry, storage, (x1, y1, x2, y2) = image.geometry, self.storage, box
        assert geometry
        assert storage
        (offset, stride), memory = geometry.planes[0], image.memories[0]
        start, columns = offset + y1 * stride + x1 * storage.bytes, x2 - x1
        address = memory.direct_address(start, offset + (y2 - 1) * stride + x2 * storage.bytes)
        if address and not (stride % storage.bytes or storage.rotate_left):
            self.store((x1 + dx, y1 + dy, x2 + dx, y2 + dy), address, stride // storage.bytes)
            return
        for first, rows, address, step in memory.bands(
            start, stride, columns * storage.bytes, y2 - y1, storage.bytes
        ):
            band = x1 + dx, y1 + dy + first, x2 + dx, y1 + dy + first + rows
            if storage.rotate_left:
                self.store(band, _rotated(address, step, columns, rows, storage))
            else:
                self.store(band, address, step // storage.bytes)

    def store(self, box: Box, texels: int | bytes, row_length: int = 0) -> None:
        """Fills `box` from bytes or an address. GL_UNPACK_ALIGNMENT must be 1."""
        assert self.storage
        x1, y1, x2, y2 = box
        gl.glBindTexture(self.target, self.name)
        gl.glPixelStorei(gl.GL_UNPACK_ROW_LENGTH, row_length)
        shape = x1, y1, x2 - x1, y2 - y1, self.storage.format, self.storage.type
        gl.glTexSubImage2D(self.target, 0, *shape, texels)

    def draw_into(self) -> None:
        """Makes this texture the target of drawing and the source of reading."""
        if self._framebuffer:
            gl.glBindFramebuffer(gl.GL_FRAMEBUFFER, self._framebuffer)
            return
        self._framebuffer = gl.generate(gl.glGenFramebuffers)
        gl.glBindFramebuffer(gl.GL_FRAMEBUFFER, self._framebuffer)
        attachment = gl.GL_COLOR_ATTACHMENT0
        gl.glFramebufferTexture2D(gl.GL_FRAMEBUFFER, attachment, gl.GL_TEXTURE_2D, self.name, 0)

    def read(self, box: Box, order: int = gl.GL_BGRA_EXT) -> bytes:
        """Four bytes a pixel, unpadded."""
        pixels = bytearray(4 * (box[2] - box[0]) * (box[3] - box[1]))
        self.read_into(box, ctypes.addressof(ctypes.c_char.from_buffer(pixels)), 0, order)
        return bytes(pixels)

    def read_in_place(self, boxes: Iterable[Box], address: int, width: int) -> None:
        """Updates these parts of a copy of the whole texture."""
        for box in boxes:
            self.read_into(box, address + 4 * (box[1] * width + box[0]), width)

    def read_into(
        self, box: Box, address: int, row_length: int, order: int = gl.GL_BGRA_EXT
    ) -> None:
        x1, y1, x2, y2 = box
        self.draw_into()
        gl.glPixelStorei(gl.GL_PACK_ROW_LENGTH, row_length)
        gl.glReadPixels(x1, y1, x2 - x1, y2 - y1, order, gl.GL_UNSIGNED_BYTE, address)

    def delete(self) -> None:
        Texture.live -= 1
        gl.delete(gl.glDeleteTextures, self.name)
        if self._framebuffer:
            gl.delete(gl.glDeleteFramebuffers, self._framebuffer)
