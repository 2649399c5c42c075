"""The stack of windows on the one output: what shows where, and what must be drawn again.

The layout is worked out only when a shape, a position or the order has changed. Comparing it with
the one last drawn gives the damage of every such change, so none has to report its own.

Windows are placed in *logical* units. The output's scale turns those into its pixels.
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

SCALE_STEPS = 120  # wp_fractional_scale_v1 says a scale as a whole number of 120ths.

# Past so many boxes, a region costs more to keep than it saves.
_INTRICATE = 128


class Placement(NamedTuple):
    """Where one surface is on the output, and which of the output's pixels it shows in."""

    window: Window
    place: Place
    opaque: Region  # The visible part that hides what is under it.
    blended: Region  # The rest of the visible part.
    alone: bool  # If true, nothing else is drawn in its opaque part.


class _Layers(NamedTuple):
    """The windows of the layer surfaces, each list from bottom to top."""

    below: list[Window]
    above: list[Window]
    over_fullscreen: list[Window]  # Those of `above` that a fullscreen window does not hide.


class _Coverage:
    """What the surfaces so far have done to the output, as a layout goes from the top down."""

    def __init__(self, output: Box) -> None:
        self.uncovered = Region([output])  # Where the next surface down can show.
        self._overdrawn: Box | None = None  # Around all that is drawn more than once.

    def add(self, box: Box, opaque: Region, blended: Region) -> bool:
        """Adds the next surface down. Says whether nothing else is drawn in its opaque part."""
        hides = False
        if opaque:
            rest = self.uncovered - opaque
            # If the rest is too intricate to keep, what lies under this surface is drawn anyway.
            hides = len(rest) <= _INTRICATE
            if hides:
                self.uncovered = rest
        draws_over_others = blended or (opaque and not hides)
        if draws_over_others:
            self._overdrawn = bounding([self._overdrawn or box, box])
        return hides and not (self._overdrawn and intersect(self._overdrawn, box))


class Scene:
    """The output, and every window on it.

    Its pixels are always upright. Only what leaves by screencopy is turned by `transform`.
    """

    def __init__(self, size: tuple[int, int], scale: float) -> None:
        self.windows: list[Window] = []  # Bottom to top.
        self._layers = _Layers(below=[], above=[], over_fullscreen=[])
        self.icon: Window | None = None  # Above all, and never the target of input.
        self.generation = 0  # Counts the changes that call for a new layout.
        self.background = EMPTY  # What the last layout left uncovered.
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
        steps = round(self.scale * SCALE_STEPS)
        width = self.width * SCALE_STEPS // steps
        height = self.height * SCALE_STEPS // steps
        return max(1, width), max(1, height)

    def changed(self) -> None:
        """Call when a shape, a position or the order has changed."""
        self._layout = None
        self.generation += 1

    def set_output(self, mode: tuple[int, int], scale: float, transform: int) -> None:
        """`mode` is the output's size in pixels, before `transform` turns it."""
        self.mode = mode
        self.transform = transform
        self.scale = round(scale * SCALE_STEPS) / SCALE_STEPS
        is_on_its_side = transform & 1
        self.width, self.height = mode[::-1] if is_on_its_side else mode
        self.work_area: Box = 0, 0, *self.logical_size  # What bars leave for windows.
        self._damage: list[Box] = [self.box]
        self._drawn: dict[Surface, Placement] = {}
        self.changed()

    def set_layers(
        self, below: list[Window], above: list[Window], over_fullscreen: list[Window]
    ) -> None:
        """Sets what shows under and over `windows`, each bottom to top."""
        if (below, above, over_fullscreen) != self._layers:
            self._layers = _Layers(below, above, over_fullscreen)
            self.changed()

    def layout(self) -> dict[Surface, Placement]:
        """Every surface in the stack, even one that is covered, from top to bottom."""
        if self._layout is None:
            self._layout = self._lay_out()
        return self._layout

    def visible(self) -> dict[Surface, Placement]:
        """The surfaces of which some part shows, bottom to top."""
        if self._layout is None:
            self.layout()
        return self._visible

    def covered_windows(self) -> set[Window]:
        """The toplevels of which no part shows, not even a subsurface, since one fills the output.

        A smaller window hides another only because of where we put them, so that does not count.
        """
        windows = [window for window in self.windows if not window.minimised]
        if not any(self._is_filled_by(window) for window in windows):
            return set()
        in_sight = {placement.window for placement in self.visible().values()}
        return set(windows) - in_sight

    def surface_at(self, x: float, y: float) -> Surface | None:
        """The topmost surface that takes input at a logical position."""
        for surface, placement in self.layout().items():
            place = placement.place
            local_x, local_y = math.floor(x - place.x), math.floor(y - place.y)
            inside = 0 <= local_x < place.mapping.width and 0 <= local_y < place.mapping.height
            if not inside or placement.window is self.icon:
                continue
            region = surface.shape.input
            if region is None or region.contains(local_x, local_y):
                return surface
        return None

    def damage(self, surface: Surface, boxes: Iterable[Box], reach: int) -> None:
        """Notes new pixels in a buffer, each of which shows up to `reach` pixels away."""
        placement = self.visible().get(surface)
        if placement is None:
            return
        place = placement.place
        if place.box is None:
            return
        if place.shift is None and not place.to_buffer.keeps_pixels:
            reach += 1  # Interpolation mixes each pixel with those next to it.
        for x1, y1, x2, y2 in boxes:
            if place.shift:
                dx, dy = place.shift
                touched = x1 - reach - dx, y1 - reach - dy, x2 + reach - dx, y2 + reach - dy
            else:
                touched = place.to_output.cover((x1 - reach, y1 - reach, x2 + reach, y2 + reach))
            if clipped := intersect(touched, place.box):
                self._damage.append(clipped)

    def take_damage(self) -> Damage:
        """What has changed since the last call."""
        layout = self.layout()
        boxes = self._damage
        if layout is not self._drawn:
            boxes += _differences(self._drawn, layout)
            self._drawn = layout
        self._damage = []
        return Damage(boxes)

    def _is_filled_by(self, window: Window) -> bool:
        left, top, right, bottom = self.work_area
        width, height = window.size()
        return window.hides_others or (width >= right - left and height >= bottom - top)

    def _stack(self) -> list[Window]:
        """The windows that may show, with their popups, from bottom to top."""
        layers = self._layers
        windows = [window for window in self.windows if not window.minimised]
        fullscreen = [index for index, window in enumerate(windows) if window.hides_others]
        if fullscreen:
            stack = []
            upper = windows[fullscreen[-1] :] + layers.over_fullscreen
        else:
            stack = layers.below.copy()
            # The menus of a bar that is under the windows must still be seen.
            menus = [popup for window in layers.below for popup in window.popups]
            upper = windows + menus + layers.above
        if self.icon:
            upper.append(self.icon)
        for window in upper:
            stack += window.with_popups()
        return stack

    def _lay_out(self) -> dict[Surface, Placement]:
        """Goes from the top down, so that each surface gets what those above it have left."""
        output = self.box
        coverage = _Coverage(output)
        layout = {}
        shown = [entry for window in self._stack() for entry in window.shown()]
        for window, surface, x, y in reversed(shown):
            place = _place(x, y, surface.shape.mapping, self.scale, output)
            if place.box:
                showing = coverage.uncovered & Region([place.box])
                opaque, blended = self._split_by_opacity(showing, surface, place)
                alone = coverage.add(place.box, opaque, blended)
                layout[surface] = Placement(window, place, opaque, blended, alone)
            else:
                layout[surface] = Placement(window, place, opaque=EMPTY, blended=EMPTY, alone=False)
        self.background = coverage.uncovered
        self._visible = _visible_in(layout)
        return layout

    def _split_by_opacity(
        self, showing: Region, surface: Surface, place: Place
    ) -> tuple[Region, Region]:
        """Splits the pixels that a surface shows in: the opaque ones, then the blended ones."""
        if surface.shape.opaque is None or not showing:
            return showing, EMPTY
        opaque = showing & self._on_output(surface.shape.opaque, place)
        blended = showing - opaque
        if len(opaque) + len(blended) > _INTRICATE:
            return EMPTY, showing
        return opaque, blended

    def _on_output(self, region: Region, place: Place) -> Region:
        """The pixels that lie wholly inside a region of the surface."""
        to_output = _from_surface(place.x, place.y, place.mapping, self.scale)
        boxes: list[Box] = []
        for part in region.boxes():
            # An error in the last digits must not cost a whole row of pixels.
            x1, y1, x2, y2 = (round(edge, 6) for edge in to_output.apply(part))
            inner = math.ceil(x1), math.ceil(y1), math.floor(x2), math.floor(y2)
            if clipped := intersect(inner, self.box):
                boxes.append(clipped)
        return Region(boxes)


def _visible_in(layout: dict[Surface, Placement]) -> dict[Surface, Placement]:
    """The surfaces of which some part shows, bottom to top."""
    return {
        surface: placement
        for surface, placement in reversed(layout.items())
        if placement.opaque or placement.blended
    }


def in_pixels(length: int, scale: float) -> int:
    """A logical length in pixels, rounded as wp_fractional_scale_v1 has a client round it."""
    steps = round(scale * SCALE_STEPS)
    return (length * steps + SCALE_STEPS // 2) // SCALE_STEPS


def _from_surface(x: int, y: int, mapping: Mapping, scale: float) -> Affine:
    """Takes the coordinates of a surface at (x, y) to the output's pixels.

    The surface's edges fall between pixels, so that a buffer of the right size is not blurred.
    """
    across = in_pixels(mapping.width, scale) / mapping.width
    down = in_pixels(mapping.height, scale) / mapping.height
    return Affine(xx=across, yy=down, dx=in_pixels(x, scale), dy=in_pixels(y, scale))


@lru_cache(maxsize=4096)
def _place(x: int, y: int, mapping: Mapping, scale: float, output: Box) -> Place:
    left, top = in_pixels(x, scale), in_pixels(y, scale)
    width, height = in_pixels(mapping.width, scale), in_pixels(mapping.height, scale)
    box = intersect((left, top, left + width, top + height), output)
    to_surface = _from_surface(x, y, mapping, scale).inverse()
    to_buffer = to_surface.then(mapping.to_buffer).snapped()
    shift = (int(to_buffer.dx), int(to_buffer.dy)) if to_buffer.is_shift else None
    return Place(
        x=x,
        y=y,
        mapping=mapping,
        box=box,
        to_buffer=to_buffer,
        to_output=to_buffer.inverse(),
        shift=shift,
    )


def _differences(before: dict[Surface, Placement], after: dict[Surface, Placement]) -> list[Box]:
    """The boxes of the output that must be drawn again to get from one layout to the next."""
    rearranged = _rearranged(before, after)
    boxes: list[Box] = []
    for surface in rearranged:
        for layout in before, after:
            placement = layout.get(surface)
            if placement and placement.place.box:
                boxes.append(placement.place.box)
    # A surface that has stayed where it was may still have changed which part of it is opaque.
    for surface in after.keys() - rearranged:
        was_opaque = before[surface].opaque
        is_opaque = after[surface].opaque
        if was_opaque != is_opaque:
            in_only_one = (was_opaque | is_opaque) - (was_opaque & is_opaque)
            boxes += in_only_one.boxes()
    return boxes


def _rearranged(before: dict[Surface, Placement], after: dict[Surface, Placement]) -> set[Surface]:
    """The surfaces that have come or gone, or have another place or another turn in the order."""
    rearranged = before.keys() ^ after.keys()
    old_order = [surface for surface in before if surface in after]
    new_order = [surface for surface in after if surface in before]
    for was_here, surface in zip(old_order, new_order, strict=True):
        if was_here is not surface or before[surface].place != after[surface].place:
            rearranged.add(surface)
    return rearranged
