"""Picks a shortcut for the opaque part of a surface, where there is one.

copy: unscaled XRGB8888 is already what the canvas holds.
wide: common YUV is converted sixteen pixels to a fragment.
blit: scaled XRGB8888 is drawn by a shader so bare that llvmpipe has special code for it.
"""

from collections.abc import Callable
from typing import Self

from compositor import gl, settings
from compositor.buffers.box import Box, area, bounding, intersect
from compositor.buffers.colour import Alpha
from compositor.buffers.formats import Layout
from compositor.egl.driver import Driver
from compositor.egl.texture import BGRA, Texture
from compositor.render.fast.wide import WideConverter, WidePicture
from compositor.render.painter import Painter, Source
from compositor.render.picture import Picture
from compositor.scene.mapping import Affine
from compositor.scene.scene import Placement

_WORTH_WIDENING = 128 * 128  # Pixels. Below this, waiting for the extra pass costs more.
_MOST_SHRINKING = 4  # Converting the whole source is waste if few of its pixels are sampled.

Aim = Callable[[], Texture]  # Makes the canvas the target again, and returns it.
Outcome = tuple[tuple[str, ...], list[Box]]  # The shortcuts taken, and what is left to draw.


class FastPaths:
    def __init__(self, driver: Driver, painter: Painter, forced: bool) -> None:
        self._painter = painter
        self._can_copy = driver.version >= "OpenGL ES 3.2"
        self._least = 0 if forced else _WORTH_WIDENING
        self._wide = WideConverter(painter)
        self._scratch: tuple[tuple[int, int], Texture] | None = None

    @classmethod
    def choose(cls, wanted: settings.FastPaths, driver: Driver, painter: Painter) -> Self | None:
        if wanted == "on" or (wanted == "auto" and driver.is_software):
            return cls(driver, painter, forced=wanted == "on")
        return None

    def new_picture(self, label: int) -> Picture:
        return WidePicture(label, self._least)

    def draw(self, picture: Picture, placement: Placement, boxes: list[Box], aim: Aim) -> Outcome:
        source, to_buffer = picture.source, placement.to_buffer
        assert source
        texture = source.textures[0]
        if isinstance(picture, WidePicture) and picture.planes:
            if sum(map(area, boxes)) >= self._least:
                return self._draw_yuv(picture, placement, boxes, aim)
        elif _is_canvas_format(picture, source):
            if to_buffer.is_shift and self._can_copy:
                _copy(texture, aim(), int(to_buffer.dx), int(to_buffer.dy), boxes)
                return ("copy",), []
            self._blit(source, placement, boxes)
            return ("blit",), []
        return (), boxes

    def close(self) -> None:
        self._wide.close()
        if self._scratch:
            self._scratch[1].delete()

    def _draw_yuv(
        self, picture: WidePicture, placement: Placement, boxes: list[Box], aim: Aim
    ) -> Outcome:
        source, to_buffer, crop = picture.source, placement.to_buffer, placement.mapping.crop
        assert source
        if to_buffer.is_shift:
            canvas, shift = aim(), (int(to_buffer.dx), int(to_buffer.dy))
            left = [self._wide.convert(picture, crop, box, canvas, shift) for box in boxes]
            aim()
            return ("wide",), [box for box in left if box]

        x1, y1, x2, y2 = to_buffer.cover(bounding(boxes))
        needed = intersect((x1 - 1, y1 - 1, x2 + 1, y2 + 1), crop)
        if needed is None or (
            self._least and area(needed) > _MOST_SHRINKING * sum(map(area, boxes))
        ):
            return (), boxes
        size = source.width, source.height
        converted = self._scratch_of(size)
        if left_over := self._wide.convert(picture, crop, needed, converted, (0, 0)):
            converted.draw_into()
            self._painter.aim(*size)
            self._painter.draw(source, Affine(), crop, [left_over], blend=False)
        aim()
        self._blit(Source(Layout.RGB, [converted], *size), placement, boxes)
        return ("wide", "blit"), []

    def _blit(self, source: Source, placement: Placement, boxes: list[Box]) -> None:
        # The canvas's alpha means nothing, so the RGBA shader will do.
        bare = source._replace(layout=Layout.RGBA)
        self._painter.draw(bare, placement.to_buffer, placement.mapping.crop, boxes, blend=False)

    def _scratch_of(self, size: tuple[int, int]) -> Texture:
        if self._scratch is None or self._scratch[0] != size:
            texture = Texture.blank(*size)
            if self._scratch:
                self._scratch[1].delete()
            self._scratch = size, texture
        return self._scratch[1]


def _is_canvas_format(picture: Picture, source: Source) -> bool:
    texture = source.textures[0]
    return (
        len(source.textures) == 1
        and texture.storage is BGRA
        and not texture.swizzled
        and source.colour.alpha is Alpha.PREMULTIPLIED
        and not (picture.imported and picture.imported.failure)
    )


def _copy(texture: Texture, canvas: Texture, dx: int, dy: int, boxes: list[Box]) -> None:
    for x1, y1, x2, y2 in boxes:
        origin = texture.name, gl.GL_TEXTURE_2D, 0, x1 + dx, y1 + dy, 0
        gl.glCopyImageSubData(
            *origin, canvas.name, gl.GL_TEXTURE_2D, 0, x1, y1, 0, x2 - x1, y2 - y1, 1
        )
