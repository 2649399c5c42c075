"""glEGLImageTargetTexture2DOES, for a real EGLImage or for one that must be copied."""

from contextlib import ExitStack

from compositor.buffers.colour import Colour
from compositor.egl import gl
from compositor.egl.image import Image, memory_images
from compositor.egl.storage import CHANNELS
from compositor.egl.texture import Texture
from compositor.eglext._displays import DisplayState
from compositor.path.host_state import borrow_pixel_transfer
from compositor.path.textures import Textures

_EGL_GL_TEXTURE_2D = 0x30B1
_BINDINGS = {
    gl.GL_TEXTURE_2D: gl.GL_TEXTURE_BINDING_2D,
    gl.GL_TEXTURE_EXTERNAL_OES: gl.GL_TEXTURE_BINDING_EXTERNAL_OES,
}


class _CallersTexture(Texture):
    def __init__(self, target: int) -> None:
        self.name, self.target = gl.integers(_BINDINGS[target])[0], target

    def swizzle(self, channels: str) -> None:
        """Always set, as the texture may have had another image before."""
        for index, channel in enumerate(channels if self.target == gl.GL_TEXTURE_2D else ""):
            gl.glTexParameteri(self.target, gl.GL_TEXTURE_SWIZZLE_R + index, CHANNELS[channel])


def give_to_bound_texture(target: int, image: Image, state: DisplayState) -> None:
    if target not in _BINDINGS:
        raise ValueError(f"{target:#x} is neither GL_TEXTURE_2D nor GL_TEXTURE_EXTERNAL_OES")
    with ExitStack() as after:
        if image.geometry and (image.geometry.format.is_yuv or target != gl.GL_TEXTURE_2D):
            image = _converted(image, state)
            after.callback(image.drop)
        borrow_pixel_transfer(after)
        _fill(_CallersTexture(target), image)


def _fill(texture: Texture, image: Image) -> None:
    texture.take(image)
    if not image.handle:
        texture.upload(image, (0, 0, *texture.size))


def _converted(image: Image, state: DisplayState) -> Image:
    """An external sampler needs a real EGLImage of RGB, so one is drawn in our own context."""
    assert image.geometry
    format, size = image.geometry.format, (image.geometry.width, image.geometry.height)
    colour = image.hints or Colour()
    source = Textures(format.layout, [], *size, colour, format.subsampling, format.depth)
    with state.driver.current(), ExitStack() as after:
        borrow_pixel_transfer(after)
        after.callback(source.clear)
        planes = memory_images(image.geometry, image.memories) if format.is_yuv else [image.share()]
        for plane in planes:
            after.callback(plane.drop)
        for plane in planes:
            source.planes.append(Texture())
            _fill(source.planes[-1], plane)
        after.callback((result := Texture.blank(*size)).delete)
        state.painter.aim(result)
        state.painter.draw_whole(source, top_row_first=True)
        gl.glFinish()
        driver = state.driver
        handle = driver.create_image(driver.context, _EGL_GL_TEXTURE_2D, result.name, {})
        return Image(None, driver=driver, handle=handle)
