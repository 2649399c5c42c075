"""Draws a surface's textures with the shader for their layout.

The shader runs once for each pixel of the target. It finds the matching place in the buffer,
samples each plane there and, for YUV, multiplies by a colour matrix. This file picks the shader,
and gives it those numbers. It is the reference: the fast paths must make the same pixels.
"""

from collections.abc import Iterable, Sequence

from compositor.buffers.box import Box, subsample
from compositor.buffers.colour import Alpha, chroma_origin, yuv_to_rgb
from compositor.buffers.formats import Layout
from compositor.buffers.mapping import Affine
from compositor.egl import gl
from compositor.egl.programs import Program, Programs
from compositor.egl.texture import Texture
from compositor.path.textures import Textures
from compositor.wire import events

SHADER_FILES = {
    Layout.RGB: ("rgb.glsl", "surface.frag"),
    Layout.RGBA: ("rgba.glsl", "surface.frag"),
    Layout.EXTERNAL: ("external.glsl", "surface.frag"),
    Layout.Y_UV: ("yuv.glsl", "y_uv.glsl", "surface.frag"),
    Layout.Y_U_V: ("yuv.glsl", "y_u_v.glsl", "surface.frag"),
    Layout.Y_XUXV: ("yuv.glsl", "y_xuxv.glsl", "surface.frag"),
}


class Painter:
    """Draws with the shaders. Aim it at a target first, and then draw there."""

    def __init__(self, bus: events.Events) -> None:
        self.programs = Programs(bus)
        # GL draws in *clip space*, which runs from -1 to 1 across the viewport. These are the
        # scales in x and y, and then the offsets, that take the target's pixels there.
        self._to_clip = (1.0, 1.0, 0.0, 0.0)

    def aim(self, target: Texture) -> None:
        """Draws into a texture of ours from now on. Its first row is the top one."""
        target.draw_into()
        gl.glViewport(0, 0, *target.size)
        self.aim_at_viewport(*target.size, top_row_first=True)

    def aim_at_viewport(self, width: int, height: int, top_row_first: bool) -> None:
        """Stretches so many pixels over whatever viewport is set."""
        up = 1 if top_row_first else -1
        self._to_clip = 2 / width, 2 * up / height, -1, -up

    def draw(
        self,
        source: Textures,
        to_buffer: Affine,
        crop: Box,
        boxes: Iterable[Box],
        *,
        blend: bool,
        smooth: bool | None = None,
    ) -> None:
        """Fills `boxes` of the target. `to_buffer` takes its pixels to the buffer's.

        `crop` is the part of the buffer that may be sampled. `smooth` blends the nearest texels,
        which by default is done unless the pixels map one to one.
        """
        if smooth is None:
            smooth = not to_buffer.keeps_pixels
        # Only a smooth filter reaches past the edge of the crop, so only it must be held back.
        is_cropped = smooth and crop != (0, 0, source.width, source.height)
        # Colour must be premultiplied before it is filtered, so GL cannot filter any other kind.
        filters_by_hand = smooth and source.colour.alpha is not Alpha.PREMULTIPLIED
        program = self._use_shader(source, is_cropped, filters_by_hand)
        _set_to_uv(program, source, to_buffer)
        if is_cropped:
            _set_crop(program, source, crop)
        if filters_by_hand:
            program.set("size", source.width, source.height, 0)
        if len(source.planes) > 1:
            _set_yuv(program, source, crop)
        if blend:
            gl.glEnable(gl.GL_BLEND)
            # The shader's colour is already multiplied by its alpha, so it is added as it is.
            gl.glBlendFunc(gl.GL_ONE, gl.GL_ONE_MINUS_SRC_ALPHA)
        else:
            gl.glDisable(gl.GL_BLEND)
        self.fill(program, source.planes, boxes, smooth and not filters_by_hand)

    def draw_whole(
        self, source: Textures, top_row_first: bool, blend: bool = False, smooth: bool = False
    ) -> None:
        """Stretches all of a buffer over the viewport."""
        box = 0, 0, source.width, source.height
        self.aim_at_viewport(source.width, source.height, top_row_first)
        self.draw(source, Affine(), box, [box], blend=blend, smooth=smooth)

    def fill(
        self, program: Program, textures: Sequence[Texture], boxes: Iterable[Box], smooth: bool
    ) -> None:
        """Runs the program over each box of the target, with a texture on each unit."""
        for unit in reversed(range(len(textures))):  # Backwards, so that unit 0 is left active.
            gl.glActiveTexture(gl.GL_TEXTURE0 + unit)
            textures[unit].bind(smooth)
        program.set("to_clip", *self._to_clip)
        for box in boxes:
            program.set("box", *box)
            # Two triangles make the box. The vertex shader works out their four corners.
            gl.glDrawArrays(gl.GL_TRIANGLE_STRIP, 0, 4)

    def _use_shader(self, source: Textures, is_cropped: bool, filters_by_hand: bool) -> Program:
        """The layout picks the shader. Its defines switch on the steps that few buffers need."""
        defines = []
        if is_cropped:
            defines.append("CROPPED")
        if filters_by_hand:
            defines.append("FILTER_BY_HAND")
        if source.colour.alpha is not Alpha.PREMULTIPLIED:
            defines.append(f"ALPHA_{source.colour.alpha.name}")
        return self.programs.use(source.layout.name, SHADER_FILES[source.layout], tuple(defines))


def _set_to_uv(program: Program, source: Textures, to_buffer: Affine) -> None:
    """A sampler counts from 0 to 1 across a texture, so the map is divided by the buffer's size."""
    width, height = source.width, source.height
    xx, xy, dx, yx, yy, dy = to_buffer
    program.set("to_uv[0]", xx / width, xy / width, dx / width)
    program.set("to_uv[1]", yx / height, yy / height, dy / height)


def _set_crop(program: Program, source: Textures, crop: Box) -> None:
    """Sampling stops at the centres of the outermost pixels, where no neighbour is blended in."""
    x1, y1, x2, y2 = crop
    centres = x1 + 0.5, y1 + 0.5, x2 - 0.5, y2 - 0.5
    pixels_to_uv = Affine(xx=1 / source.width, yy=1 / source.height)
    program.set("crop", *pixels_to_uv.apply(centres))


def _set_yuv(program: Program, source: Textures, crop: Box) -> None:
    """Gives yuv.glsl the colour matrix, and tells it where the chroma samples lie."""
    colour = source.colour
    matrix = yuv_to_rgb(colour.matrix, colour.range, source.depth, source.sampled_one)
    for index, row in enumerate(matrix):
        program.set(f"matrix[{index}]", *row)
    hsub, vsub = source.subsampling
    x, y = chroma_origin(source.subsampling, colour.siting)
    program.set("to_chroma", source.width / hsub, source.height / vsub, -x / hsub, -y / vsub)
    program.set("chroma_crop", *chroma_crop(source, crop))


def chroma_crop(source: Textures, crop: Box) -> tuple[int, int, int, int]:
    """The column and row of the first chroma sample that belongs to the crop, and of the last."""
    x1, y1, x2, y2 = subsample(crop, *source.subsampling)
    return x1, y1, x2 - 1, y2 - 1
