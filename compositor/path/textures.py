"""A surface's textures: one for each image of the buffer that it shows.

A client draws into several buffers in turn, but a surface keeps one set of textures. A zero-copy
buffer's images are attached to them at each commit. A copied buffer is uploaded into them, and
since they still hold the buffer before, only the *damage* is: the part that the client says has
changed. The buffer itself is then no longer needed, and can go back to its client.
"""

import ctypes
from dataclasses import dataclass, field

from compositor.base.errors import BufferReadError
from compositor.buffers.box import Box, subsample
from compositor.buffers.colour import Colour
from compositor.buffers.formats import Layout
from compositor.egl import gl
from compositor.egl.image import Images
from compositor.egl.texture import Texture
from compositor.egl.tokens import EglError


@dataclass(eq=False)
class Textures:
    """With all that a shader must know to read them. No planes means nothing to show."""

    layout: Layout = Layout.RGB
    planes: list[Texture] = field(default_factory=list)
    width: int = 0
    height: int = 0
    colour: Colour = field(default_factory=Colour)
    subsampling: tuple[int, int] = (1, 1)  # The columns and rows that share a chroma sample.
    depth: int = 8
    images: Images | None = None  # Where they came from. That buffer may since have gone.

    def update(self, images: Images, damage: list[Box], colour: Colour) -> list[Box]:
        """Shows these images. Returns what has changed, which is all of a new kind of buffer."""
        if self.images is None or self.images.kind != images.kind:
            self._start_again(images)
            damage = [(0, 0, images.width, images.height)]
        self.images, self.colour = images, colour
        if images.transfer == "copy":
            self.upload(images, damage)
            return damage
        try:
            planes = [images.in_colour(Colour(*colour[:3]))] if images.in_colour else images.planes
        except EglError as error:
            raise BufferReadError(str(error)) from None
        # Even for a buffer seen before: attaching is how a driver learns that its pixels are new.
        for texture, image in zip(self.planes, planes, strict=True):
            texture.take(image)
        return damage

    def upload(self, images: Images, damage: list[Box]) -> None:
        if images.failure or images.format is None:
            self.planes[0].upload(images.planes[0], (0, 0, 1, 1))
            return
        for view, image, texture in zip(images.format.views, images.planes, self.planes):  # noqa: B905
            for box in damage:
                texture.upload(image, subsample(box, view.hsub, view.vsub))

    def clear(self) -> None:
        while self.planes:
            self.planes.pop().delete()
        self.images = None

    def make_planes(self, images: Images) -> None:
        external = images.layout is Layout.EXTERNAL
        for image in images.planes:
            self.planes.append(
                Texture(gl.GL_TEXTURE_EXTERNAL_OES if external else gl.GL_TEXTURE_2D)
            )
            self.planes[-1].take(image)

    def _start_again(self, images: Images) -> None:
        self.clear()
        self.layout, self.width, self.height = images.layout, images.width, images.height
        self.make_planes(images)
        if images.format:
            self.subsampling, self.depth = images.format.subsampling, images.format.depth
        else:
            self.subsampling, self.depth = self._measure_subsampling(), 8

    def _measure_subsampling(self) -> tuple[int, int]:
        """A driver's own bind names the layout but not the format, so chroma's size must tell."""
        if len(self.planes) == 1:
            return 1, 1
        sides = (ctypes.c_int * 1)(), (ctypes.c_int * 1)()
        for side, name in zip(sides, (gl.GL_TEXTURE_WIDTH, gl.GL_TEXTURE_HEIGHT), strict=True):
            gl.glGetTexLevelParameteriv(gl.GL_TEXTURE_2D, 0, name, side)
        (width,), (height,) = sides
        return (round(self.width / width), round(self.height / height)) if width else (2, 2)
