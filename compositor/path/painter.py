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
    def __init__(self, bus: events.Events) -> None:
        self.programs = Programs(bus)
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
        """Fills `boxes` of the target. `to_buffer` takes its pixels to the buffer's."""
        width, height, colour = source.width, source.height, source.colour
        smooth = not to_buffer.keeps_pixels if smooth is None else smooth
        defines = ["CROPPED"] if smooth and crop != (0, 0, width, height) else []
        if colour.alpha is not Alpha.PREMULTIPLIED:
            defines.append(f"ALPHA_{colour.alpha.name}")
        program = self.programs.use(source.layout.name, SHADER_FILES[source.layout], (*defines,))

        xx, xy, dx, yx, yy, dy = to_buffer
        program.set("to_uv[0]", xx / width, xy / width, dx / width)
        program.set("to_uv[1]", yx / height, yy / height, dy / height)
        if "CROPPED" in defines:
            x1, y1, x2, y2 = crop
            centres = x1 + 0.5, y1 + 0.5, x2 - 0.5, y2 - 0.5
            program.set("crop", *Affine(1 / width, 0, 0, 0, 1 / height).apply(centres))
        if len(source.planes) > 1:
            _set_yuv(program, source, crop)
        if blend:
            gl.glEnable(gl.GL_BLEND)
            gl.glBlendFunc(gl.GL_ONE, gl.GL_ONE_MINUS_SRC_ALPHA)
        else:
            gl.glDisable(gl.GL_BLEND)
        self.fill(program, source.planes, boxes, smooth)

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
        for unit in reversed(range(len(textures))):
            gl.glActiveTexture(gl.GL_TEXTURE0 + unit)
            textures[unit].bind(smooth)
        program.set("to_clip", *self._to_clip)
        for box in boxes:
            program.set("box", *box)
            gl.glDrawArrays(gl.GL_TRIANGLE_STRIP, 0, 4)


def _set_yuv(program: Program, source: Textures, crop: Box) -> None:
    colour, (hsub, vsub) = source.colour, source.subsampling
    for index, row in enumerate(yuv_to_rgb(colour.matrix, colour.range, source.depth)):
        program.set(f"matrix[{index}]", *row)
    x, y = chroma_origin(source.subsampling, colour.siting)
    program.set("to_chroma", source.width / hsub, source.height / vsub, -x / hsub, -y / vsub)
    set_chroma_crop(program, source, crop)


def set_chroma_crop(program: Program, source: Textures, crop: Box) -> None:
    x1, y1, x2, y2 = subsample(crop, *source.subsampling)
    program.set("chroma_crop", x1, y1, x2 - 1, y2 - 1)
