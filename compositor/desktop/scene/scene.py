"""The stack of windows on the one output: what shows where, and what must be drawn again.

The layout is worked out only when a shape, a position or the order has changed. Comparing it with
the one last drawn gives the damage of every such change, so none has to report its own.
"""

import math
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from compositor.buffers.box import Box, bounding, intersect
from compositor.buffers.mapping import Affine, Mapping, Place
from compositor.desktop.scene.damage import Damage
from compositor.desktop.scene.region import EMPTY, Region
from compositor.desktop.scene.surface import Surface
from compositor.desktop.scene.window import Window

# Past so many boxes, a region costs more to keep than it saves.
_INTRICATE = 128


class Placement(NamedTuple):
    window: Window
    place: Place
    opaque: Region  # The visible part that hides what is under it.
    blended: Region  # The rest of the visible part.
    alone: bool  # If true, nothing else is drawn in its opaque part.


class Scene:
    """Its pixels are always upright. Only what leaves by screencopy is turned by `transform`."""

    def __init__(self, size: tuple[int, int], scale: float) -> None:
        self.windows: list[Window] = []  # Bottom to top.
        self._layers: tuple[list[Window], ...] = [], [], []
        self.icon: Window | None = None  # Above all, and never the target of input.
        self.generation = 0
        self.background = EMPTY
        self._layout: dict[Surface, Placement] | None = None
        self._visible: dict[Surface, Placement] = {}
        self.set_output(size, scale, 0)

    @property
    def box(self) -> Box:
        return 0, 0, self.width, self.height

    @property
    def whole_scale(self) -> int:
        return math.ceil(self.scale)

    @property
    def logical_size(self) -> tuple[int, int]:
        steps = round(self.scale * 120)
        return max(1, self.width * 120 // steps), max(1, self.height * 120 // steps)

    def changed(self) -> None:
        self._layout = None
        self.generation += 1

    def set_output(self, mode: tuple[int, int], scale: float, transform: int) -> None:
        self.mode, self.transform = mode, transform
        self.scale = round(scale * 120) / 120  # All that the protocol can say.
        self.width, self.height = mode[::-1] if transform & 1 else mode
        self.work_area: Box = 0, 0, *self.logical_size  # What bars leave for windows.
        self._damage: list[Box] = [self.box]
        self._drawn: dict[Surface, Placement] = {}
        self.changed()

    def set_layers(
        self, below: list[Window], above: list[Window], over_fullscreen: list[Window]
    ) -> None:
        """What shows under and over `windows`, each bottom to top."""
        if (below, above, over_fullscreen) != self._layers:
            self._layers = below, above, over_fullscreen
            self.changed()

    def layout(self) -> dict[Surface, Placement]:
        """Top to bottom."""
        if self._layout is None:
            self._layout = self._lay_out()
        return self._layout

    def visible(self) -> dict[Surface, Placement]:
        """The surfaces of which some part shows, bottom to top."""
        if self._layout is None:
            self.layout()
        return self._visible

    def surface_at(self, x: float, y: float) -> Surface | None:
        for surface, (window, place, *_) in self.layout().items():
            sx, sy = math.floor(x - place.x), math.floor(y - place.y)
            inside = 0 <= sx < place.mapping.width and 0 <= sy < place.mapping.height
            region = surface.shape.input
            if inside and window is not self.icon and (region is None or region.contains(sx, sy)):
                return surface
        return None

    def damage(self, surface: Surface, boxes: Iterable[Box], reach: int) -> None:
        """Notes new pixels in a buffer, each of which shows up to `reach` pixels away."""
        placement = self.visible().get(surface)
        if placement is None or placement.place.box is None:
            return
        _, _, _, bounds, to_buffer, to_output, shift = placement.place
        if shift is None and not to_buffer.keeps_pixels:
            reach += 1
        for x1, y1, x2, y2 in boxes:
            if shift:
                dx, dy = shift
                touched = x1 - reach - dx, y1 - reach - dy, x2 + reach - dx, y2 + reach - dy
            else:
                touched = to_output.cover((x1 - reach, y1 - reach, x2 + reach, y2 + reach))
            if bounds and (clipped := intersect(touched, bounds)):
                self._damage.append(clipped)

    def take_damage(self) -> Damage:
        """What has changed since the last call."""
        layout, boxes = self.layout(), self._damage
        if layout is not self._drawn:
            boxes += _differences(self._drawn, layout)
            self._drawn = layout
        self._damage = []
        return Damage(boxes)

    def _stack(self) -> list[Window]:
        """Bottom to top, popups too."""
        below, above, over_fullscreen = self._layers
        if hiding := [i for i, window in enumerate(self.windows) if window.hides_others]:
            below, upper = [], self.windows[hiding[-1] :] + over_fullscreen
        else:
            # The menus of a bar that is under the windows must still be seen.
            upper = self.windows + [popup for each in below for popup in each.popups] + above
        upper += [self.icon] if self.icon else []
        return below + [window for each in upper for window in each.with_popups()]

    def _lay_out(self) -> dict[Surface, Placement]:
        uncovered, layout = Region([self.box]), {}
        overdrawn: Box | None = None  # Around all that is drawn more than once.
        for window, surface, x, y in reversed([e for each in self._stack() for e in each.shown()]):
            place = _place(x, y, surface.shape.mapping, self.scale, self.box)
            opaque = showing = uncovered & Region([place.box]) if place.box else EMPTY
            blended = EMPTY
            if surface.shape.opaque is not None and showing:
                opaque = showing & self._on_output(surface.shape.opaque, place)
                blended = showing - opaque
                if len(opaque) + len(blended) > _INTRICATE:
                    opaque, blended = EMPTY, showing
            hides = bool(opaque) and len(rest := uncovered - opaque) <= _INTRICATE
            if hides:
                uncovered = rest
            if place.box and (blended or (opaque and not hides)):
                overdrawn = bounding([overdrawn or place.box, place.box])
            alone = hides and not (overdrawn and place.box and intersect(overdrawn, place.box))
            layout[surface] = Placement(window, place, opaque, blended, alone)
        self.background = uncovered
        self._visible = {s: p for s, p in reversed(layout.items()) if p.opaque or p.blended}
        return layout

    def _on_output(self, region: Region, place: Place) -> Region:
        """The pixels that lie wholly inside a region of the surface."""
        to_output = _from_surface(place.x, place.y, place.mapping, self.scale)
        boxes: list[Box] = []
        for part in region.boxes():
            x1, y1, x2, y2 = (round(edge, 6) for edge in to_output.apply(part))
            inner = math.ceil(x1), math.ceil(y1), math.floor(x2), math.floor(y2)
            boxes += filter(None, [intersect(inner, self.box)])
        return Region(boxes)


def _pixels(length: int, scale: float) -> int:
    """Rounded as wp_fractional_scale_v1 has a client round its buffer's size."""
    return (length * round(scale * 120) + 60) // 120


def _from_surface(x: int, y: int, mapping: Mapping, scale: float) -> Affine:
    """Its edges fall between pixels, so that a buffer of the right size is not blurred."""
    across, down = (_pixels(side, scale) / side for side in mapping[:2])
    return Affine(across, 0, _pixels(x, scale), 0, down, _pixels(y, scale))


@lru_cache(maxsize=4096)
def _place(x: int, y: int, mapping: Mapping, scale: float, output: Box) -> Place:
    left, top, width, height = (_pixels(n, scale) for n in (x, y, *mapping[:2]))
    box = intersect((left, top, left + width, top + height), output)
    to_buffer = _from_surface(x, y, mapping, scale).inverse().then(mapping.to_buffer).snapped()
    shift = (int(to_buffer.dx), int(to_buffer.dy)) if to_buffer.is_shift else None
    return Place(x, y, mapping, box, to_buffer, to_buffer.inverse(), shift)


def _differences(before: dict[Surface, Placement], after: dict[Surface, Placement]) -> list[Box]:
    kept_before = [surface for surface in before if surface in after]
    kept_after = [surface for surface in after if surface in before]
    changed = before.keys() ^ after.keys()
    for was_here, surface in zip(kept_before, kept_after, strict=True):
        if was_here is not surface or before[surface].place != after[surface].place:
            changed.add(surface)
    boxes = [layout[s].place.box for s in changed for layout in (before, after) if s in layout]
    for surface in set(kept_after) - changed:
        was, now = before[surface].opaque, after[surface].opaque
        if was != now:
            boxes += ((was | now) - (was & now)).boxes()
    return [box for box in boxes if box]
