"""A GL context of our own on the caller's display, where copies are made.

Where the driver cannot sample a buffer itself, the caller still gets a real EGLImage: a *stand-in*,
made from a texture of ours, into which the buffer's pixels are drawn. So a copy behaves as any
other image does: in any kind of context, behind a framebuffer, and through an external sampler.
"""

from collections.abc import Sequence
from contextlib import ExitStack

from compositor.buffers.colour import Colour
from compositor.buffers.formats import Format, Layout
from compositor.buffers.texels import TEXELS, Texel
from compositor.egl import gl
from compositor.egl import tokens as t
from compositor.egl.driver import Driver
from compositor.egl.image import Image, memory_images
from compositor.egl.storage import STORAGE, Storage
from compositor.egl.texture import Texture
from compositor.path.painter import Painter
from compositor.path.textures import Textures
from compositor.wire.events import Events

_RGBA8 = Storage(gl.GL_RGBA8, gl.GL_RGBA, gl.GL_UNSIGNED_BYTE, 4)
_RGBA16 = STORAGE["ABGR16161616"]
_FRAMEBUFFER_SRGB_EXT = 0x8DB9


class Workshop:
    """Makes stand-ins and paints them, in our own context."""

    def __init__(self, driver: Driver) -> None:
        self.driver = driver
        self._painter = Painter(Events())
        with driver.current():
            gl.glPixelStorei(gl.GL_PACK_ALIGNMENT, 1)
            gl.glPixelStorei(gl.GL_UNPACK_ALIGNMENT, 1)
            # Either of these would change the values that are copied.
            gl.glDisable(gl.GL_DITHER)
            if "GL_EXT_sRGB_write_control" in driver.gl_extensions:
                gl.glDisable(_FRAMEBUFFER_SRGB_EXT)

    def stand_in(self, image: Image) -> Image:
        """A new real EGLImage with room for the image's picture, which is still to be painted."""
        geometry = image.geometry
        assert geometry
        driver = self.driver
        storage = _storage_for(geometry.format, image.swizzle)
        if storage.extension and storage.extension not in driver.gl_extensions:
            storage = _RGBA8  # A GL with no 16-bit textures can still sample 10-bit words.
        with driver.current(), ExitStack() as temporaries:
            texture = Texture.blank(geometry.width, geometry.height, storage)
            temporaries.callback(texture.delete)  # The EGLImage keeps its memory.
            handle = driver.create_image(driver.context, t.GL_TEXTURE_2D_KHR, texture.name, {})
        return Image(None, driver=driver, handle=handle)

    def paint(self, image: Image) -> None:
        """Fills the viewport with the image, and waits for that. Our context must be current."""
        geometry = image.geometry
        assert geometry
        format = geometry.format
        source = Textures(
            layout=format.layout if format.is_yuv else Layout.RGBA,
            width=geometry.width,
            height=geometry.height,
            colour=image.hints or Colour(),
            subsampling=format.subsampling,
            depth=format.depth,
            sampled_one=format.sampled_one,
        )
        with ExitStack() as temporaries:
            temporaries.callback(source.clear)
            for plane in _planes_of(image, temporaries):
                texture = Texture()
                source.planes.append(texture)
                _fill(texture, plane)
            self._painter.draw_whole(source, top_row_first=True)
            gl.glFinish()


def _storage_for(format: Format, swizzle: str) -> Storage:
    """The format's own precision, with its channels in GL's order."""
    texel = format.views[0].texel
    if format.is_yuv:
        return _RGBA8 if format.depth == 8 else _RGBA16
    if _overflows_alpha(TEXELS[texel], swizzle):
        return _RGBA16
    if texel == "ARGB8888":
        return _RGBA8 if format.has_alpha else STORAGE["BGR888"]
    return STORAGE[texel]


def _overflows_alpha(texel: Texel, swizzle: str) -> bool:
    """Whether the swizzle puts a wider field in alpha's place, as it does with XVYU2101010's V."""
    field = swizzle[-1]
    if "a" not in texel.fields or field not in texel.fields:
        return False
    return texel.bits_of(field) > texel.bits_of("a")


def _planes_of(image: Image, temporaries: ExitStack) -> Sequence[Image]:
    """The images that the layout's shader samples."""
    assert image.geometry
    if not image.geometry.format.is_yuv:
        return [image]
    if image.parts:
        return image.parts
    planes = memory_images(image.geometry, image.memories)
    for plane in planes:
        temporaries.callback(plane.drop)
    return planes


def _fill(texture: Texture, plane: Image) -> None:
    texture.take(plane)
    if not plane.handle:
        texture.upload(plane, (0, 0, *texture.size))
    if plane.swizzle.endswith("1"):
        # `take` leaves the padding to the RGB shader, which would also clamp floats.
        gl.glTexParameteri(texture.target, gl.GL_TEXTURE_SWIZZLE_A, gl.GL_ONE)
