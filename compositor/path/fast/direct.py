"""Uploads an unobscured window straight into the canvas, which halves the bytes that are moved.

While that lasts, the canvas has the only true copy of the picture. It is copied back to the
surface's texture before anything could be drawn over it: whenever the layout changes.
"""

from compositor.buffers.box import Box
from compositor.buffers.colour import Colour
from compositor.egl import gl
from compositor.egl.texture import Texture
from compositor.path.fast.wide import WidePicture
from compositor.path.importer import Imported


def copy(source: Texture, target: Texture, dx: int, dy: int, boxes: list[Box]) -> None:
    """Fills `boxes` of the target from the pixels that are (dx, dy) further on in the source."""
    for x1, y1, x2, y2 in boxes:
        origin = source.name, source.target, 0, x1 + dx, y1 + dy, 0
        gl.glCopyImageSubData(
            *origin, target.name, target.target, 0, x1, y1, 0, x2 - x1, y2 - y1, 1
        )


class DirectPicture(WidePicture):
    home: tuple[Texture, int, int] | None = None  # The canvas, and where on it the picture is.

    def upload(self, imported: Imported, damage: list[Box], colour: Colour) -> list[Box]:
        if not (self.home and self.imported and imported.kind == self.imported.kind):
            return super().upload(imported, damage, colour)
        canvas, x, y = self.home
        for box in damage:
            canvas.upload(imported.images[0], box, x, y)
        self.imported = imported
        return damage

    def leave_canvas(self) -> None:
        if self.home and self.source:
            (canvas, x, y), texture = self.home, self.source.textures[0]
            copy(canvas, texture, x, y, [(0, 0, *texture.size)])
        self.home = None

    def clear(self) -> None:
        super().clear()
        self.home = None
