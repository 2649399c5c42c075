"""Uploads an unobscured window straight into the canvas, which halves the bytes that are moved.

While that lasts, the canvas has the only true copy of the picture. It is copied back to the
surface's texture before anything could be drawn over it: whenever the layout changes.
"""

from typing import NamedTuple

from compositor.buffers.box import Box
from compositor.egl import gl
from compositor.egl.image import Image
from compositor.egl.texture import Texture


def copy(source: Texture, target: Texture, dx: int, dy: int, boxes: list[Box]) -> None:
    """Fills `boxes` of the target from the pixels that are (dx, dy) further on in the source."""
    for x1, y1, x2, y2 in boxes:
        origin = source.name, source.target, 0, x1 + dx, y1 + dy, 0
        gl.glCopyImageSubData(
            *origin, target.name, target.target, 0, x1, y1, 0, x2 - x1, y2 - y1, 1
        )


class Home(NamedTuple):
    """Where on the canvas a picture lives."""

    canvas: Texture
    x: int
    y: int

    def upload(self, image: Image, damage: list[Box]) -> None:
        for box in damage:
            self.canvas.upload(image, box, self.x, self.y)

    def copy_back(self, texture: Texture) -> None:
        copy(self.canvas, texture, self.x, self.y, [(0, 0, *texture.size)])
