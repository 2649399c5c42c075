"""A surface's textures: one for each image of the buffer that it shows.

A client draws into several buffers in turn, but a surface keeps one set of textures. A zero-copy
buffer's images are attached to them at each commit. A copied buffer is uploaded into them, and
since they still hold the buffer before, only the *damage* is: the part that the client says has
changed. The buffer itself is then no longer needed, and can go back to its client.
"""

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
    """A texture for each image, with all that a shader must know to read them.

    With no planes, there is nothing to show.
    """

    layout: Layout = Layout.RGB
    planes: list[Texture] = field(default_factory=list)
    width: int = 0
    height: int = 0
    colour: Colour = field(default_factory=Colour)
    subsampling: tuple[int, int] = (1, 1)  # The columns and rows that share a chroma sample.
    depth: int = 8  # The bits in a sample.
    sampled_one: float = 255  # The YUV code that a sampler reads as 1.
    images: Images | None = None  # Where they came from. That buffer may since have gone.

    def update(self, images: Images, damage: list[Box], colour: Colour) -> list[Box]:
        """Shows these images. Returns what has changed, which is all of a new kind of buffer."""
        if self.images is None or self.images.kind != images.kind:
            self._start_again(images)
            damage = [(0, 0, images.width, images.height)]
        self.images = images
        self.colour = colour
        if images.transfer == "copy":
            self.upload(images, damage)
        else:
            self._attach_images(images, colour)
        return damage

    def upload(self, images: Images, damage: list[Box]) -> None:
        """Copies the damaged part of each image into its texture."""
        if images.failure or images.format is None:
            self.planes[0].upload(images.planes[0], (0, 0, 1, 1))  # A placeholder is one pixel.
            return
        views = images.format.views
        for view, image, texture in zip(views, images.planes, self.planes, strict=False):
            for box in damage:
                # Damage is in the buffer's pixels, and a chroma plane has fewer texels than that.
                texture.upload(image, subsample(box, view.hsub, view.vsub))

    def clear(self) -> None:
        while self.planes:
            self.planes.pop().delete()
        self.images = None

    def make_planes(self, images: Images) -> None:
        """Makes a texture for each image."""
        # An image that the driver converts as it is sampled needs a kind of texture of its own.
        is_external = images.layout is Layout.EXTERNAL
        target = gl.GL_TEXTURE_EXTERNAL_OES if is_external else gl.GL_TEXTURE_2D
        for image in images.planes:
            texture = Texture(target)
            self.planes.append(texture)  # First, so that `clear` finds it even if `take` fails.
            texture.take(image)

    def _attach_images(self, images: Images, colour: Colour) -> None:
        planes = images.planes
        if images.in_colour:
            # Only these three are built into an image.
            hints = Colour(matrix=colour.matrix, range=colour.range, siting=colour.siting)
            try:
                planes = [images.in_colour(hints)]
            except EglError as error:
                raise BufferReadError(str(error)) from None
        # Even for a buffer seen before: attaching is how a driver learns that its pixels are new.
        for texture, image in zip(self.planes, planes, strict=True):
            texture.take(image)

    def _start_again(self, images: Images) -> None:
        self.clear()
        self.layout = images.layout
        self.width, self.height = images.width, images.height
        self.make_planes(images)
        if images.format:
            self.subsampling = images.format.subsampling
            self.depth = images.format.depth
            self.sampled_one = images.format.sampled_one
        else:
            self.subsampling = self._measure_subsampling()
            self.depth = 8
            self.sampled_one = 255

    def _measure_subsampling(self) -> tuple[int, int]:
        """A driver's own bind names the layout but not the format, so chroma's size must tell."""
        if len(self.planes) == 1:
            return 1, 1
        # The texture that was made last holds chroma, and it is still bound.
        chroma_width = _of_bound_texture(gl.GL_TEXTURE_WIDTH)
        chroma_height = _of_bound_texture(gl.GL_TEXTURE_HEIGHT)
        if not chroma_width:
            return 2, 2  # GL does not say, so this is the commonest, as in NV12.
        return round(self.width / chroma_width), round(self.height / chroma_height)


def _of_bound_texture(parameter: int) -> int:
    return gl.ask(gl.glGetTexLevelParameteriv, gl.GL_TEXTURE_2D, 0, parameter)
