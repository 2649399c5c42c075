"""Shortcuts for a software renderer, where every fragment is dear."""

from collections.abc import Sequence

from compositor.buffers.box import Box
from compositor.egl.texture import Texture
from compositor.render.painter import Painter
from compositor.render.picture import Picture
from compositor.scene.scene import Placement


class FastPaths:
    def __init__(self, painter: Painter) -> None:
        pass

    def draw(
        self,
        picture: Picture,
        placement: Placement,
        boxes: list[Box],
        canvas: Texture,
        size: tuple[int, int],
    ) -> tuple[Sequence[str], list[Box]]:
        return (), boxes

    def close(self) -> None:
        pass
