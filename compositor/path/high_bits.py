"""Copies of planes whose samples are in the low bits, with the samples moved to the high ones.

Our own shaders need no copy, because their matrix allows for where a sample lies. A plugin's host
may pick a shader of its own by the layout alone, and that would read such planes far too dark.
"""

from compositor.buffers.formats import Format
from compositor.egl import gl
from compositor.egl.storage import STORAGE
from compositor.egl.texture import Texture
from compositor.path.painter import Painter
from compositor.path.textures import Textures


class HighBits:
    """A texture for each image of one buffer, which samples as the buffer's layout says."""

    def __init__(self, painter: Painter, format: Format) -> None:
        self._painter = painter
        self._format = format
        self.planes: list[Texture] = []

    def update(self, source: Textures) -> None:
        """Copies all of `source`, which holds the buffer as it is stored."""
        # After a failure, only the textures that are still missing are made.
        for view in self._format.views[len(self.planes) :]:
            width, height = view.size(source.width, source.height)
            self.planes.append(Texture.blank(width, height, STORAGE[view.texel]))

        program = self._painter.programs.use("high_bits", ["high_bits.frag"], defines=())
        program.set("gain", 1 << self._format.bits_above, 0, 0)
        gl.glDisable(gl.GL_BLEND)
        for stored, copy in zip(source.planes, self.planes, strict=True):
            self._painter.aim(copy)
            self._painter.fill(program, [stored], [(0, 0, *copy.size)], smooth=False)

    def clear(self) -> None:
        while self.planes:
            self.planes.pop().delete()
