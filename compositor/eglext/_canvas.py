"""A real EGLImage behind a framebuffer of our own, so that we can read it and draw into it."""

from typing import Any, NamedTuple, Self

import numpy as np

from compositor.buffers import samples
from compositor.buffers.formats import BY_NAME, Format
from compositor.buffers.samples import Array
from compositor.egl import gl
from compositor.egl.image import Image
from compositor.egl.native_buffer import FORMAT_OF_SIZES
from compositor.egl.tokens import EglError, Error
from compositor.eglext._attach import TO_RENDERBUFFER, GlError, attach
from compositor.eglext._workshop import Workshop

# By the bits of red, green, blue and alpha.
_NORMALISED_FORMATS = FORMAT_OF_SIZES | {
    (8, 0, 0, 0): BY_NAME["R8"],
    (8, 8, 0, 0): BY_NAME["GR88"],
    (16, 0, 0, 0): BY_NAME["R16"],
    (16, 16, 0, 0): BY_NAME["GR1616"],
}
_FLOAT_FORMATS = {
    (16, 16, 16, 16): BY_NAME["ABGR16161616F"],
    (16, 16, 16, 0): BY_NAME["XBGR16161616F"],
}


class _Reading(NamedTuple):
    """How OpenGL ES lets a framebuffer be read, and what NumPy needs to hold each pixel of that."""

    format: int
    type: int
    number: Any  # NumPy's type for each number.
    numbers: int  # How many of them make a pixel.


class Canvas:
    """An image that we can read and draw into. It shares `image`.

    Raises EglError unless GL can draw into the image and a DRM format can hold it.
    """

    def __init__(self, workshop: Workshop, image: Image) -> None:
        self.workshop = workshop
        self.image = image.share()
        with workshop.driver.current():
            self._renderbuffer = gl.generate(gl.glGenRenderbuffers)
            self._framebuffer = gl.generate(gl.glGenFramebuffers)
            try:
                self._attach()
                self.width = _of_renderbuffer(gl.GL_RENDERBUFFER_WIDTH)
                self.height = _of_renderbuffer(gl.GL_RENDERBUFFER_HEIGHT)
                self.format = _attached_format()
                self.is_srgb = _is_srgb()
                self._reading = _reading_of(self.format)
            except EglError:
                self.close()
                raise

    @classmethod
    def blank(cls, workshop: Workshop, image: Image) -> Self:
        """The canvas of a new stand-in for the image."""
        stand_in = workshop.stand_in(image)
        try:
            return cls(workshop, stand_in)
        finally:
            stand_in.drop()

    def read(self) -> Array:
        """Rows of pixels, each as one value. Only `pack` knows what is in them."""
        reading = self._reading
        pixels = np.empty((self.height, self.width, reading.numbers), reading.number)
        with self.workshop.driver.current():
            gl.glBindFramebuffer(gl.GL_FRAMEBUFFER, self._framebuffer)
            area = 0, 0, self.width, self.height
            address = pixels.ctypes.data
            if not gl.succeeds(gl.glReadPixels, *area, reading.format, reading.type, address):
                raise _unreadable()
        return as_pixels(pixels.data, self.width, self.height)

    def pack(self, pixels: Array, format: Format) -> bytes:
        """A list of pixels that `read` gave, as the bytes of `format`."""
        one_row = pixels.view(self._reading.number).reshape(1, len(pixels), -1)
        channels = {}
        for name in format.channels:
            codes, largest = self._channel(one_row, name)
            channels[name] = codes * np.float32(samples.full_scale(format, name) / largest)
        (packed,) = samples.pack(format, channels)
        return packed

    def paint(self, source: Image) -> None:
        with self.workshop.driver.current():
            gl.glBindFramebuffer(gl.GL_FRAMEBUFFER, self._framebuffer)
            gl.glViewport(0, 0, self.width, self.height)
            self.workshop.paint(source)

    def close(self) -> None:
        if self.workshop.driver.has_context:
            with self.workshop.driver.current():
                gl.delete(gl.glDeleteFramebuffers, self._framebuffer)
                gl.delete(gl.glDeleteRenderbuffers, self._renderbuffer)
        self.image.drop()

    def _channel(self, pixels: Array, name: str) -> tuple[Array, int]:
        """One channel of pixels as GL gave them, and the value that stands for all of it."""
        index = "RGBA".index(name)
        if self._reading.type == gl.GL_FLOAT:
            return pixels[..., index].view(np.float32), 1
        if self._reading.type == gl.GL_UNSIGNED_INT_2_10_10_10_REV:
            # From its lowest bit up, the word has ten bits each of R, G and B, and two of A.
            largest = 3 if name == "A" else 1023
            codes = (pixels[..., 0] >> (10 * index)) & largest
            return codes, largest
        return pixels[..., index], np.iinfo(self._reading.number).max

    def _attach(self) -> None:
        gl.glBindRenderbuffer(gl.GL_RENDERBUFFER, self._renderbuffer)
        try:
            attach(TO_RENDERBUFFER, gl.GL_RENDERBUFFER, self.image.handle)
        except GlError:
            raise _unreadable() from None
        gl.glBindFramebuffer(gl.GL_FRAMEBUFFER, self._framebuffer)
        gl.glFramebufferRenderbuffer(
            gl.GL_FRAMEBUFFER, gl.GL_COLOR_ATTACHMENT0, gl.GL_RENDERBUFFER, self._renderbuffer
        )
        if gl.glCheckFramebufferStatus(gl.GL_FRAMEBUFFER) != gl.GL_FRAMEBUFFER_COMPLETE:
            raise _unreadable()


def as_pixels(content: bytes | memoryview, width: int, height: int) -> Array:
    """Rows in which each pixel is one value. NumPy compares and moves those many times faster."""
    size = memoryview(content).nbytes // (width * height)
    kind = f"u{size}" if size in (1, 2, 4, 8) else f"V{size}"
    return np.frombuffer(content, kind).reshape(height, width)


def _unreadable() -> EglError:
    return EglError(Error.BAD_MATCH, "GL cannot read this image back as colour, so as to copy it")


def _reading_of(format: Format) -> _Reading:
    """For the bound framebuffer. Floats are kept as their bits, so that a NaN equals itself."""
    if format.is_float:
        return _Reading(gl.GL_RGBA, gl.GL_FLOAT, number=np.uint32, numbers=4)
    bits = format.channels["R"].bits
    if bits == 16:
        # Mesa reads an image of one such channel only in the format that it names.
        (preferred,) = gl.integers(gl.GL_IMPLEMENTATION_COLOR_READ_FORMAT)
        numbers = {gl.GL_RED: 1, gl.GL_RG: 2}.get(preferred, 4)
        layout = preferred if numbers < 4 else gl.GL_RGBA
        return _Reading(layout, gl.GL_UNSIGNED_SHORT, number=np.uint16, numbers=numbers)
    if bits == 10:
        return _Reading(gl.GL_RGBA, gl.GL_UNSIGNED_INT_2_10_10_10_REV, number=np.uint32, numbers=1)
    return _Reading(gl.GL_RGBA, gl.GL_UNSIGNED_BYTE, number=np.uint8, numbers=4)


def _of_renderbuffer(parameter: int) -> int:
    return gl.ask(gl.glGetRenderbufferParameteriv, gl.GL_RENDERBUFFER, parameter)


def _of_attachment(parameter: int) -> int:
    place = gl.GL_FRAMEBUFFER, gl.GL_COLOR_ATTACHMENT0
    return gl.ask(gl.glGetFramebufferAttachmentParameteriv, *place, parameter)


def _is_srgb() -> bool:
    """Whether a sampler decodes what the bound framebuffer stores."""
    return bool(_of_attachment(gl.GL_FRAMEBUFFER_ATTACHMENT_COLOR_ENCODING) == gl.GL_SRGB)


def _attached_format() -> Format:
    """The DRM format with the channels of the bound framebuffer."""
    red = _of_renderbuffer(gl.GL_RENDERBUFFER_RED_SIZE)
    green = _of_renderbuffer(gl.GL_RENDERBUFFER_GREEN_SIZE)
    blue = _of_renderbuffer(gl.GL_RENDERBUFFER_BLUE_SIZE)
    alpha = _of_renderbuffer(gl.GL_RENDERBUFFER_ALPHA_SIZE)
    kind = _of_attachment(gl.GL_FRAMEBUFFER_ATTACHMENT_COMPONENT_TYPE)
    by_kind = {gl.GL_UNSIGNED_NORMALIZED: _NORMALISED_FORMATS, gl.GL_FLOAT: _FLOAT_FORMATS}
    format = by_kind.get(kind, {}).get((red, green, blue, alpha))
    if format is None:
        message = f"no format has channels of this type with {red}, {green}, {blue}, {alpha} bits"
        raise EglError(Error.BAD_MATCH, message)
    return format
