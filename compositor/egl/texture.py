"""GL textures, and the two ways that an image gets into one.

A shader samples only textures. A real EGLImage is *attached* to one, which then is the client's
memory: zero-copy. Any other image is *uploaded*: its texels are copied into the texture.
"""

import ctypes
from collections.abc import Iterable
from contextlib import ExitStack
from typing import ClassVar

from compositor.base.errors import BufferReadError
from compositor.buffers.box import Box
from compositor.egl import gl
from compositor.egl.driver import entry_point
from compositor.egl.image import Image
from compositor.egl.storage import AFTER_ROTATION, BGRA, CHANNELS, STORAGE, Storage, rotated


class Texture:
    live: ClassVar[int] = 0
    storage: Storage | None = None
    size = 0, 0  # Unknown for a driver's image.
    swizzled = False
    _filter = _framebuffer = 0

    def __init__(self, target: int = gl.GL_TEXTURE_2D) -> None:
        Texture.live += 1
        self.name, self.target = gl.generate(gl.glGenTextures), target
        self.bind()
        for wrap in gl.GL_TEXTURE_WRAP_S, gl.GL_TEXTURE_WRAP_T:
            gl.glTexParameteri(target, wrap, gl.GL_CLAMP_TO_EDGE)

    @classmethod
    def blank(cls, width: int, height: int, storage: Storage = BGRA) -> "Texture":
        with ExitStack() as undo:
            undo.callback((texture := cls()).delete)
            texture.make_room(width, height, storage)
            undo.pop_all()
        return texture

    def make_room(self, width: int, height: int, storage: Storage) -> None:
        self.storage, self.size = storage, (width, height)
        shape = storage.internal_format, width, height, 0, storage.format, storage.type
        if not gl.succeeds(gl.glTexImage2D, gl.GL_TEXTURE_2D, 0, *shape, None):
            raise BufferReadError(f"the driver has no room for a {width}x{height} texture")

    def take(self, image: Image) -> None:
        """Attaches a real EGLImage, or makes room to `upload` any other."""
        gl.glBindTexture(self.target, self.name)
        swizzle = image.swizzle
        if image.handle:
            attach = entry_point("glEGLImageTargetTexture2DOES", "void", "unsigned, uintptr_t")
            if not gl.succeeds(attach, self.target, image.handle):
                raise BufferReadError("the driver cannot sample the EGLImage it made")
        else:
            assert image.geometry
            texel = image.geometry.format.views[0].texel
            self.make_room(image.geometry.width, image.geometry.height, STORAGE[texel])
            swizzle = swizzle.translate(AFTER_ROTATION.get(texel, {}))
        self.swizzle(swizzle)

    def swizzle(self, channels: str) -> None:
        # The RGB shader ignores alpha, and llvmpipe is quicker with no swizzle at all.
        self.swizzled = channels not in ("rgba", "rgb1")
        for index, channel in enumerate(channels if self.swizzled else ""):
            gl.glTexParameteri(self.target, gl.GL_TEXTURE_SWIZZLE_R + index, CHANNELS[channel])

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
                self.store(band, rotated(address, step, columns, rows, storage))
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
