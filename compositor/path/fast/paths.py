"""Composites in our own memory, and leaves to the plain shaders only what has no shortcut.

copy: unscaled XRGB8888 is already what the canvas holds.
direct: if nothing overlaps it, and it was all redrawn, its next buffers go straight to the canvas.
blend: pixman lays ARGB8888 over the canvas.
blit: pixman scales or turns either.
wide: a shader converts common YUV, sixteen pixels to a fragment.
"""

from typing import NamedTuple, Self

from compositor.base import settings
from compositor.buffers.box import Box, area, bounding, intersect
from compositor.buffers.colour import Alpha
from compositor.buffers.formats import Layout
from compositor.buffers.mapping import Place
from compositor.egl.driver import Driver
from compositor.egl.texture import Texture
from compositor.path.fast.kept import KeptTextures
from compositor.path.fast.mirror import Canvas
from compositor.path.fast.rows import Rows
from compositor.path.fast.wide import WideConverter
from compositor.path.painter import Painter
from compositor.path.textures import Textures

_MOST_SHRINKING = 4  # Converting the whole source is waste if few of its pixels are sampled.
_LONGEST_STEP = 256  # In the source, for one pixel of the canvas. Far more overflows pixman.


class Outcome(NamedTuple):
    """How a surface was drawn."""

    shortcuts: tuple[str, ...]
    shader_ran: bool


class FastPaths:
    """Draws each surface by the first shortcut that suits it, or else with the plain shaders."""

    def __init__(self, driver: Driver, painter: Painter, forced: bool) -> None:
        self._painter = painter
        self._forced = forced  # A shortcut is then taken even where it would not pay.
        self._wide = WideConverter(driver, painter, forced)
        self._alone: set[Textures] = set()
        self._direct: set[KeptTextures] = set()
        self._scratch = Rows(0, 0)  # YUV is converted here before it is scaled.
        self._scratch_size = 0, 0

    @classmethod
    def choose(cls, wanted: settings.FastPaths, driver: Driver, painter: Painter) -> Self | None:
        """None where the plain shaders are quicker, as on a GPU."""
        if wanted == "on" or (wanted == "auto" and driver.is_software):
            return cls(driver, painter, forced=wanted == "on")
        return None

    def new_textures(self) -> Textures:
        return KeptTextures(self._wide)

    def new_canvas(self, width: int, height: int) -> Texture:
        self._canvas = Canvas.of_size(width, height)
        return self._canvas

    def layout_changed(self, alone: set[Textures]) -> None:
        """Call before drawing a new layout, with the surfaces that nothing else overlaps."""
        while self._direct:
            self._direct.pop().leave_canvas()
        self._alone = alone

    def clear(self, boxes: list[Box]) -> None:
        self._canvas.stale = True
        self._canvas.rows.clear(boxes)

    def draw(
        self, source: Textures, place: Place, opaque: list[Box], blended: list[Box]
    ) -> Outcome:
        """Draws these boxes of the canvas, of which only the `blended` show what is under them."""
        assert isinstance(source, KeptTextures)
        self._canvas.stale = True
        if source.on_canvas:
            return Outcome(("direct",), shader_ran=False)
        if source.wide:
            if shortcuts := self._draw_yuv(source, place, opaque):
                return Outcome(shortcuts, shader_ran=True)
        elif source.kept and source.colour.alpha is Alpha.PREMULTIPLIED and _suits_pixman(place):
            return Outcome(self._draw_rgb(source, place, opaque, blended), shader_ran=False)
        self._draw_plainly(source, place, opaque, blended)
        return Outcome((), shader_ran=True)

    def close(self) -> None:
        self._wide.close()

    def _draw_rgb(
        self, source: KeptTextures, place: Place, opaque: list[Box], blended: list[Box]
    ) -> tuple[str, ...]:
        canvas = self._canvas.rows
        (rows,) = source.kept
        if blended:
            canvas.composite(rows, place, blended, blend=True)
        if not place.shift:
            canvas.composite(rows, place, opaque, blend=False)
            return ("blit", "blend") if blended else ("blit",)
        canvas.copy(rows, place.shift, opaque)
        # If all of it was just redrawn, it probably will be next time.
        whole = len(opaque) == 1 and area(opaque[0]) == source.width * source.height
        if whole and source in self._alone and source.layout is Layout.RGB:
            source.move_to_canvas(canvas.at(*opaque[0][:2]))
            self._direct.add(source)
        if not blended:
            return ("copy",) if opaque else ()
        return ("copy", "blend") if opaque else ("blend",)

    def _draw_yuv(self, source: KeptTextures, place: Place, boxes: list[Box]) -> tuple[str, ...]:
        """Returns no shortcut if the plain shader should draw it."""
        assert source.wide
        canvas = self._canvas.rows
        crop = place.mapping.crop
        if place.shift:
            dx, dy = place.shift
            for x1, y1, x2, y2 in boxes:
                box = x1 + dx, y1 + dy, x2 + dx, y2 + dy
                self._wide.convert(source, source.wide, crop, box, canvas.at(-dx, -dy))
            return ("wide",)

        x1, y1, x2, y2 = place.to_buffer.cover(bounding(boxes))
        # Filtering reads one pixel further on each side.
        needed = intersect((x1 - 1, y1 - 1, x2 + 1, y2 + 1), crop)
        if needed is None or not _suits_pixman(place):
            return ()
        if not self._forced and area(needed) > _MOST_SHRINKING * sum(map(area, boxes)):
            return ()
        if self._scratch_size != (source.width, source.height):
            self._scratch = Rows.allocate(4 * source.width, source.height)
            self._scratch_size = source.width, source.height
        self._wide.convert(source, source.wide, crop, needed, self._scratch)
        canvas.composite(self._scratch, place, boxes, blend=False)
        return "wide", "blit"

    def _draw_plainly(
        self, source: Textures, place: Place, opaque: list[Box], blended: list[Box]
    ) -> None:
        self._canvas.send(blended)
        self._painter.aim(self._canvas)
        for boxes, blend in (opaque, False), (blended, True):
            if boxes:
                self._painter.draw(source, place.to_buffer, place.mapping.crop, boxes, blend=blend)
        self._canvas.fetch(opaque + blended)


def _suits_pixman(place: Place) -> bool:
    xx, xy, _, yx, yy, _ = place.to_buffer
    return abs(xx + xy) <= _LONGEST_STEP and abs(yx + yy) <= _LONGEST_STEP
