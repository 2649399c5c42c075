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

_READ_PIXEL_BYTES = 4  # A pixel that is read back has a byte for each of four channels.


class Texture:
    """One GL texture. It can also be drawn into, and read back."""

    live: ClassVar[int] = 0  # How many exist, so that tests can find a leak.
    storage: Storage | None = None  # None until it has texels of its own.
    size = 0, 0  # Unknown for a driver's image.
    swizzled = False
    _filter = 0  # The filter that GL was last told of.
    _framebuffer = 0  # Made when the texture is first drawn into or read.

    def __init__(self, target: int = gl.GL_TEXTURE_2D) -> None:
        Texture.live += 1
        self.name = gl.generate(gl.glGenTextures)  # GL's "names" are numbers.
        self.target = target
        self.bind()
        # By default a texture repeats, and a filter would blend each edge with the opposite one.
        for wrap in gl.GL_TEXTURE_WRAP_S, gl.GL_TEXTURE_WRAP_T:
            gl.glTexParameteri(target, wrap, gl.GL_CLAMP_TO_EDGE)

    @classmethod
    def blank(cls, width: int, height: int, storage: Storage = BGRA) -> "Texture":
        """A new texture with room for so many texels, which are not yet filled."""
        texture = cls()
        with ExitStack() as undo:
            undo.callback(texture.delete)
            texture.make_room(width, height, storage)
            undo.pop_all()
        return texture

    def make_room(self, width: int, height: int, storage: Storage) -> None:
        """Gives the texture memory of its own. It must be the one that is bound."""
        self.storage = storage
        self.size = width, height
        has_room = gl.succeeds(
            gl.glTexImage2D,
            gl.GL_TEXTURE_2D,
            0,  # The mipmap level: the picture at its full size.
            storage.internal_format,
            width,
            height,
            0,  # The border, which must be 0.
            storage.format,
            storage.type,
            None,  # No texels yet.
        )
        if not has_room:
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
            if texel in AFTER_ROTATION:
                swizzle = swizzle.translate(AFTER_ROTATION[texel])
        self.swizzle(swizzle)

    def swizzle(self, channels: str) -> None:
        """Tells GL which stored channel a shader reads as red, green, blue and alpha."""
        # The RGB shader ignores alpha, and llvmpipe is quicker with no swizzle at all.
        self.swizzled = channels not in ("rgba", "rgb1")
        if not self.swizzled:
            return
        for index, channel in enumerate(channels):
            # GL's constants for green, blue and alpha follow the one for red.
            gl.glTexParameteri(self.target, gl.GL_TEXTURE_SWIZZLE_R + index, CHANNELS[channel])

    def bind(self, smooth: bool = False) -> None:
        """Puts the texture on the active unit. If `smooth`, sampling blends the nearest texels."""
        gl.glBindTexture(self.target, self.name)
        wanted = gl.GL_LINEAR if smooth else gl.GL_NEAREST
        if wanted != self._filter:
            self._filter = wanted
            gl.glTexParameteri(self.target, gl.GL_TEXTURE_MIN_FILTER, wanted)
            gl.glTexParameteri(self.target, gl.GL_TEXTURE_MAG_FILTER, wanted)

    def upload(self, image: Image, box: Box, dx: int = 0, dy: int = 0) -> None:
        """Copies the texels in `box` from the image's memory, to (dx, dy) further on."""
        storage = self.storage
        assert storage
        assert image.geometry
        memory = image.memories[0]
        offset, stride = image.geometry.planes[0]
        x1, y1, x2, y2 = box
        # The first byte of the box in the file, and one past its last.
        start = offset + y1 * stride + x1 * storage.bytes
        end = offset + (y2 - 1) * stride + x2 * storage.bytes

        # GL counts a row's length in texels, so it cannot step by just any number of bytes.
        gl_can_read_it = stride % storage.bytes == 0 and not storage.rotate_left
        address = memory.direct_address(start, end)
        if address and gl_can_read_it:
            self.store((x1 + dx, y1 + dy, x2 + dx, y2 + dy), address, stride // storage.bytes)
            return

        # Otherwise the rows come in bands, from an address where it is safe for GL to read them.
        columns = x2 - x1
        bands = memory.bands(start, stride, columns * storage.bytes, y2 - y1, storage.bytes)
        for first, rows, address, step in bands:
            band = x1 + dx, y1 + dy + first, x2 + dx, y1 + dy + first + rows
            if storage.rotate_left:
                self.store(band, rotated(address, step, columns, rows, storage))
            else:
                self.store(band, address, step // storage.bytes)

    def store(self, box: Box, texels: int | bytes, row_length: int = 0) -> None:
        """Fills `box` from bytes or an address. GL_UNPACK_ALIGNMENT must be 1.

        `row_length` is the stride of the source, in texels. 0 means that its rows have no padding.
        """
        storage = self.storage
        assert storage
        x1, y1, x2, y2 = box
        gl.glBindTexture(self.target, self.name)
        gl.glPixelStorei(gl.GL_UNPACK_ROW_LENGTH, row_length)
        gl.glTexSubImage2D(
            self.target, 0, x1, y1, x2 - x1, y2 - y1, storage.format, storage.type, texels
        )

    def draw_into(self) -> None:
        """Makes this texture the target of drawing and the source of reading."""
        if self._framebuffer:
            gl.glBindFramebuffer(gl.GL_FRAMEBUFFER, self._framebuffer)
            return
        # GL draws only into a framebuffer, so the texture is attached to one.
        self._framebuffer = gl.generate(gl.glGenFramebuffers)
        gl.glBindFramebuffer(gl.GL_FRAMEBUFFER, self._framebuffer)
        attachment = gl.GL_COLOR_ATTACHMENT0
        gl.glFramebufferTexture2D(gl.GL_FRAMEBUFFER, attachment, gl.GL_TEXTURE_2D, self.name, 0)

    def read(self, box: Box, order: int = gl.GL_BGRA_EXT) -> bytes:
        """The pixels in `box`, four bytes each, in rows that have no padding."""
        x1, y1, x2, y2 = box
        pixels = bytearray(_READ_PIXEL_BYTES * (x2 - x1) * (y2 - y1))
        address = ctypes.addressof(ctypes.c_char.from_buffer(pixels))
        self.read_into(box, address, 0, order)
        return bytes(pixels)

    def read_in_place(self, boxes: Iterable[Box], address: int, width: int) -> None:
        """Updates these parts of a copy of the whole texture, which lies at `address`."""
        for box in boxes:
            x1, y1, _, _ = box
            self.read_into(box, address + _READ_PIXEL_BYTES * (y1 * width + x1), width)

    def read_into(
        self, box: Box, address: int, row_length: int, order: int = gl.GL_BGRA_EXT
    ) -> None:
        """Writes the pixels in `box` at `address`. `row_length` is as for `store`."""
        x1, y1, x2, y2 = box
        self.draw_into()
        gl.glPixelStorei(gl.GL_PACK_ROW_LENGTH, row_length)
        gl.glReadPixels(x1, y1, x2 - x1, y2 - y1, order, gl.GL_UNSIGNED_BYTE, address)

    def delete(self) -> None:
        Texture.live -= 1
        gl.delete(gl.glDeleteTextures, self.name)
        if self._framebuffer:
            gl.delete(gl.glDeleteFramebuffers, self._framebuffer)
