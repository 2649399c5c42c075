"""Keeps textures that show a client's buffer.

A zero-copy buffer has its own textures, made once, which are its memory. A copied buffer is
uploaded into textures that belong to the surface, so that the next buffer need only bring what has
changed, and this one can be released at once.
"""

import ctypes
from collections.abc import Sequence

from compositor.base.errors import BufferReadError
from compositor.buffers.box import Box, subsample
from compositor.buffers.colour import Colour
from compositor.buffers.formats import Layout
from compositor.egl import gl
from compositor.egl.texture import Texture
from compositor.egl.tokens import EglError
from compositor.path.importer import Imported
from compositor.path.painter import Source


class SharedTextures:
    """The textures of a zero-copy buffer."""

    def __init__(self, imported: Imported) -> None:
        self._imported = imported
        self._by_hints: dict[Colour | None, list[Texture]] = {}

    def get(self, colour: Colour) -> list[Texture]:
        imported = self._imported
        hints = Colour(*colour[:3]) if imported.with_hints and imported.is_yuv else None
        if hints not in self._by_hints:
            images = imported.images
            if hints and imported.with_hints:
                try:
                    images = [imported.with_hints(hints)]
                except EglError as error:
                    raise BufferReadError(str(error)) from None
                imported.images += images
            external = imported.layout is Layout.EXTERNAL
            target = gl.GL_TEXTURE_EXTERNAL_OES if external else gl.GL_TEXTURE_2D
            textures = self._by_hints[hints] = []
            textures.extend(Texture.for_image(image, target) for image in images)
        return self._by_hints[hints]

    def delete(self) -> None:
        while self._by_hints:
            for texture in self._by_hints.popitem()[1]:
                texture.delete()


class Picture:
    """What one surface shows."""

    def __init__(self, label: int = 0) -> None:
        self.label = label  # The surface's id, for the trace.
        self.source: Source | None = None
        self.imported: Imported | None = None  # Describes the source; its images may be gone.
        self._uploaded: list[Texture] = []

    def share(
        self, imported: Imported, textures: SharedTextures, damage: list[Box], colour: Colour
    ) -> list[Box]:
        """Shows a zero-copy buffer. Returns what has changed."""
        if self.imported is None or imported.kind != self.imported.kind:
            damage = [(0, 0, imported.width, imported.height)]
        self.clear()
        self._show(imported, textures.get(colour), colour)
        return damage

    def stop_sharing(self) -> None:
        """A zero-copy buffer's textures end with it."""
        if not self._uploaded:
            self.source = None

    def upload(self, imported: Imported, damage: list[Box], colour: Colour) -> list[Box]:
        """Copies in what `damage` covers, or all of a new kind of buffer. Returns which."""
        if not (self._uploaded and self.imported) or imported.kind != self.imported.kind:
            self.clear()
            self._uploaded.extend(Texture.for_image(image) for image in imported.images)
            damage = [(0, 0, imported.width, imported.height)]
        if imported.failure or imported.format is None:
            self._uploaded[0].upload(imported.images[0], (0, 0, 1, 1))
        elif len(self._uploaded) == 1:
            for box in damage:
                self._uploaded[0].upload(imported.images[0], box)
        else:
            views = imported.format.views
            for view, image, texture in zip(views, imported.images, self._uploaded, strict=True):
                for box in damage:
                    texture.upload(image, subsample(box, view.hsub, view.vsub))
        if self.source is None or self.source.colour != colour:
            self._show(imported, self._uploaded, colour)
        self.imported = imported
        return damage

    def recolour(self, colour: Colour) -> None:
        if self.source:
            self.source = self.source._replace(colour=colour)

    def clear(self) -> None:
        while self._uploaded:
            self._uploaded.pop().delete()
        self.source = self.imported = None

    def _show(self, imported: Imported, textures: Sequence[Texture], colour: Colour) -> None:
        format, size = imported.format, (imported.width, imported.height)
        if format:
            sampling = format.subsampling, format.depth
        else:
            sampling = _measure_subsampling(textures, size), 8
        self.imported = imported
        self.source = Source(imported.layout, textures, *size, colour, *sampling)


def _measure_subsampling(textures: Sequence[Texture], size: tuple[int, int]) -> tuple[int, int]:
    """A driver's own bind names the layout but not the format, so the chroma's size must tell."""
    if len(textures) == 1:
        return 1, 1
    textures[1].bind()
    ratios, side = [], (ctypes.c_int * 1)()
    for whole, parameter in zip(size, (gl.GL_TEXTURE_WIDTH, gl.GL_TEXTURE_HEIGHT), strict=True):
        gl.glGetTexLevelParameteriv(gl.GL_TEXTURE_2D, 0, parameter, side)
        ratios.append(round(whole / side[0]) if side[0] else 2)
    return ratios[0], ratios[1]
