"""The stack of windows on the one output: what shows where, and what must be drawn again.

The layout is worked out only when a shape, a position or the order has changed. Comparing it with
the one last drawn gives the damage of every such change, so none has to report its own.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

from compositor.buffers.box import Box, bounding, intersect
from compositor.scene.mapping import Affine, Mapping
from compositor.scene.region import EMPTY, Region
from compositor.scene.surface import Surface
from compositor.scene.window import Window

# Past so many boxes, a region costs more to keep than it saves.
_INTRICATE = 256


class Placement(NamedTuple):
    """One surface on the output. `x` and `y` are logical; the rest is in the output's pixels."""

    window: Window
    x: int
    y: int
    mapping: Mapping
    box: Box | None  # None when it is off the output.
    to_buffer: Affine
    to_output: Affine
    opaque: Region  # The visible part that hides what is under it.
    blended: Region  # The rest of the visible part.


class Scene:
    def __init__(self, width: int, height: int, scale: int) -> None:
        self.width, self.height, self.scale = width, height, scale
        self.windows: list[Window] = []  # Bottom to top.
        self.icon: Window | None = None  # Above all, and never the target of input.
        self.generation = 0
        self.background = EMPTY
        self._layout: dict[Surface, Placement] | None = None
        self._visible: list[Surface] = []
        self._drawn: dict[Surface, Placement] = {}
        self._damage: list[Box] = [self.box]

    @property
    def box(self) -> Box:
        return 0, 0, self.width, self.height

    @property
    def logical_size(self) -> tuple[int, int]:
        return max(1, self.width // self.scale), max(1, self.height // self.scale)

    def changed(self) -> None:
        self._layout = None
        self.generation += 1

    def resize(self, width: int, height: int) -> None:
        self.width, self.height = width, height
        self._damage.append(self.box)
        self.changed()

    def layout(self) -> dict[Surface, Placement]:
        """Top to bottom."""
        if self._layout is None:
            self._layout = self._lay_out()
        return self._layout

    def visible(self) -> list[Surface]:
        """The surfaces of which some part shows, top to bottom."""
        self.layout()
        return self._visible

    def surface_at(self, x: float, y: float) -> Surface | None:
        for surface, placement in self.layout().items():
            sx, sy = math.floor(x - placement.x), math.floor(y - placement.y)
            if not (0 <= sx < placement.mapping.width and 0 <= sy < placement.mapping.height):
                continue
            region = surface.shape.input
            if placement.window is not self.icon and (region is None or region.contains(sx, sy)):
                return surface
        return None

    def damage(self, surface: Surface, boxes: Iterable[Box], reach: int) -> None:
        """Notes new pixels in a buffer, each of which shows up to `reach` pixels away."""
        placement = self.layout().get(surface)
        if (
            placement is None
            or placement.box is None
            or not (placement.opaque or placement.blended)
        ):
            return
        if not placement.to_buffer.keeps_pixels:
            reach += 1
        for x1, y1, x2, y2 in boxes:
            touched = placement.to_output.cover((x1 - reach, y1 - reach, x2 + reach, y2 + reach))
            if clipped := intersect(touched, placement.box):
                self._damage.append(clipped)

    def take_damage(self) -> Region:
        """What has changed since the last call."""
        layout, boxes = self.layout(), self._damage
        if layout is not self._drawn:
            boxes += _differences(self._drawn, layout)
            self._drawn = layout
        self._damage = []
        damage = Region(boxes)
        if len(damage) > _INTRICATE:
            damage = Region([bounding(boxes)])
        return damage & Region([self.box])

    def _lay_out(self) -> dict[Surface, Placement]:
        lowest = max((i for i, window in enumerate(self.windows) if window.hides_others), default=0)
        windows = self.windows[lowest:] + ([self.icon] if self.icon else [])
        uncovered, layout = Region([self.box]), {}
        for window, surface, x, y in reversed([e for each in windows for e in each.shown()]):
            mapping, scale = surface.shape.mapping, self.scale
            assert mapping
            to_output = Affine(scale, 0, x * scale, 0, scale, y * scale)
            box = intersect(to_output.cover((0, 0, mapping.width, mapping.height)), self.box)
            opaque = blended = uncovered & Region([box]) if box else EMPTY
            if box and surface.shape.opaque is not None:
                hint = (
                    surface.shape.opaque.boxes() if len(surface.shape.opaque) < _INTRICATE else []
                )
                opaque &= Region(
                    [b for b in (intersect(to_output.cover(h), box) for h in hint) if b]
                )
            blended -= opaque
            if opaque and len(uncovered) < _INTRICATE:
                uncovered -= opaque
            to_buffer = to_output.inverse().then(mapping.to_buffer)
            layout[surface] = Placement(
                window, x, y, mapping, box, to_buffer, to_buffer.inverse(), opaque, blended
            )
        self.background = uncovered
        self._visible = [s for s, placed in layout.items() if placed.opaque or placed.blended]
        return layout


def _differences(before: dict[Surface, Placement], after: dict[Surface, Placement]) -> list[Box]:
    kept_before = [surface for surface in before if surface in after]
    kept_after = [surface for surface in after if surface in before]
    changed = before.keys() ^ after.keys()
    for was_here, surface in zip(kept_before, kept_after, strict=True):
        old, new = before[surface], after[surface]
        if was_here is not surface or old[1:5] != new[1:5]:
            changed.add(surface)
    boxes = [layout[s].box for s in changed for layout in (before, after) if s in layout]
    for surface in set(kept_after) - changed:
        was, now = before[surface].opaque, after[surface].opaque
        if was != now:
            boxes += ((was | now) - (was & now)).boxes()
    return [box for box in boxes if box]
