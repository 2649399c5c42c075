"""Picks a shortcut for the opaque part of a surface, where there is one.

copy: unscaled XRGB8888 is already what the canvas holds.
direct: if nothing overlaps it, and it was all redrawn, its next buffers go straight to the canvas.
wide: common YUV is converted sixteen pixels to a fragment.
blit: scaled XRGB8888 is drawn by a shader so bare that llvmpipe has special code for it.
"""

from functools import partial
from typing import Self

from compositor.base import settings
from compositor.base.errors import BufferReadError
from compositor.buffers.box import Box, area, bounding, intersect
from compositor.buffers.colour import Alpha
from compositor.buffers.formats import Layout
from compositor.buffers.mapping import Affine, Place
from compositor.egl.driver import Driver
from compositor.egl.image import Images
from compositor.egl.storage import BGRA
from compositor.egl.texture import Texture
from compositor.path.fast.direct import Home, copy
from compositor.path.fast.wide import WideConverter, WidePlanes
from compositor.path.painter import Painter
from compositor.path.textures import Textures

_WORTH_WIDENING = 128 * 128  # Pixels. Below this, waiting for the extra pass costs more.
_MOST_SHRINKING = 4  # Converting the whole source is waste if few of its pixels are sampled.

Outcome = tuple[tuple[str, ...], list[Box]]  # The shortcuts taken, and what is left to draw.


class FastTextures(Textures):
    """A surface's textures, with what each shortcut keeps beside them."""

    def __init__(self, least_pixels: int) -> None:
        super().__init__()
        self.wide = WidePlanes(least_pixels)
        self.home: Home | None = None

    def upload(self, images: Images, damage: list[Box]) -> None:
        if self.home:
            self.home.upload(images.planes[0], damage)
        else:
            super().upload(images, damage)
            self.wide.upload(images, damage)

    def clear(self) -> None:
        super().clear()
        self.wide.clear()
        self.home = None


class FastPaths:
    def __init__(self, driver: Driver, painter: Painter, forced: bool) -> None:
        self._painter = painter
        self._can_copy = driver.version >= "OpenGL ES 3.2"
        self._least = 0 if forced else _WORTH_WIDENING
        self._wide = WideConverter(painter)
        self._alone: set[Textures] = set()
        self._direct: set[FastTextures] = set()
        self._scratch: Texture | None = None

    @classmethod
    def choose(cls, wanted: settings.FastPaths, driver: Driver, painter: Painter) -> Self | None:
        if wanted == "on" or (wanted == "auto" and driver.is_software):
            return cls(driver, painter, forced=wanted == "on")
        return None

    def new_textures(self) -> Textures:
        return FastTextures(self._least)

    def layout_changed(self, alone: set[Textures]) -> None:
        """Call before drawing a new layout, with the surfaces that nothing else overlaps."""
        while self._direct:
            source = self._direct.pop()
            if source.home:
                source.home.copy_back(source.planes[0])
            source.home = None
        self._alone = alone

    def draw(self, source: Textures, place: Place, boxes: list[Box], canvas: Texture) -> Outcome:
        assert isinstance(source, FastTextures)
        if source.home:
            return ("direct",), []
        texture = source.planes[0]
        if source.wide.planes:
            if sum(map(area, boxes)) >= self._least:
                return self._draw_yuv(source, place, boxes, canvas)
        elif (
            texture.storage is BGRA
            and not texture.swizzled
            and texture.size == (source.width, source.height)  # Unlike a placeholder.
            and source.colour.alpha is Alpha.PREMULTIPLIED
            and len(source.planes) == 1
        ):
            if place.shift and self._can_copy:
                copy(texture, canvas, *place.shift, boxes)
                if source in self._alone and boxes == [place.box]:
                    self._go_direct(source, place, canvas)
                return ("copy",), []
            self._blit(source, place, boxes, canvas)
            return ("blit",), []
        return (), boxes

    def close(self) -> None:
        self._wide.close()
        if self._scratch:
            self._scratch.delete()

    def _go_direct(self, source: FastTextures, place: Place, canvas: Texture) -> None:
        """All of it was just redrawn, as it probably will be next time."""
        assert place.box
        whole = area(place.box) == source.width * source.height
        if whole and source.layout is Layout.RGB:
            source.home = Home(canvas, *place.box[:2])
            self._direct.add(source)

    def _draw_yuv(
        self, source: FastTextures, place: Place, boxes: list[Box], canvas: Texture
    ) -> Outcome:
        crop, convert = place.mapping.crop, partial(self._wide.convert, source, source.wide.planes)
        if place.shift:
            left = [convert(crop, box, canvas, place.shift) for box in boxes]
            return ("wide",), [box for box in left if box]

        x1, y1, x2, y2 = place.to_buffer.cover(bounding(boxes))
        needed = intersect((x1 - 1, y1 - 1, x2 + 1, y2 + 1), crop)
        if needed is None or (
            self._least and area(needed) > _MOST_SHRINKING * sum(map(area, boxes))
        ):
            return (), boxes
        try:
            converted = self._scratch_of((source.width, source.height))
        except BufferReadError:
            return (), boxes
        if left_over := convert(crop, needed, converted, (0, 0)):
            self._painter.aim(converted)
            self._painter.draw(source, Affine(), crop, [left_over], blend=False)
        self._blit(Textures(Layout.RGB, [converted], *converted.size), place, boxes, canvas)
        return ("wide", "blit"), []

    def _blit(self, source: Textures, place: Place, boxes: list[Box], canvas: Texture) -> None:
        # The canvas's alpha means nothing, so the RGBA shader will do.
        bare = Textures(Layout.RGBA, source.planes, source.width, source.height)
        self._painter.aim(canvas)
        self._painter.draw(bare, place.to_buffer, place.mapping.crop, boxes, blend=False)

    def _scratch_of(self, size: tuple[int, int]) -> Texture:
        if self._scratch is None or self._scratch.size != size:
            texture = Texture.blank(*size)
            if self._scratch:
                self._scratch.delete()
            self._scratch = texture
        return self._scratch
