"""How a surface's coordinates fall on its buffer: viewport, then scale, transform and y-invert."""

import math
from functools import lru_cache
from typing import NamedTuple

from compositor.buffers.box import Box

Rectangle = tuple[float, float, float, float]


class Affine(NamedTuple):
    """(x, y) becomes (xx·x + xy·y + dx, yx·x + yy·y + dy)."""

    xx: float = 1
    xy: float = 0
    dx: float = 0
    yx: float = 0
    yy: float = 1
    dy: float = 0

    def then(self, after: "Affine") -> "Affine":
        """The one map that does this one, and then `after`."""
        return Affine(
            xx=after.xx * self.xx + after.xy * self.yx,
            xy=after.xx * self.xy + after.xy * self.yy,
            dx=after.xx * self.dx + after.xy * self.dy + after.dx,
            yx=after.yx * self.xx + after.yy * self.yx,
            yy=after.yx * self.xy + after.yy * self.yy,
            dy=after.yx * self.dx + after.yy * self.dy + after.dy,
        )

    def inverse(self) -> "Affine":
        xx, xy, dx, yx, yy, dy = self
        det = xx * yy - xy * yx
        linear = Affine(xx=yy / det, xy=-xy / det, yx=-yx / det, yy=xx / det)
        return Affine(dx=-dx, dy=-dy).then(linear)

    def apply(self, rectangle: Rectangle) -> Rectangle:
        """Where the corners (x1, y1, x2, y2) land. It holds for turns by right angles only."""
        xx, xy, dx, yx, yy, dy = self
        x1, y1, x2, y2 = rectangle
        ax = xx * x1 + xy * y1 + dx
        ay = yx * x1 + yy * y1 + dy
        bx = xx * x2 + xy * y2 + dx
        by = yx * x2 + yy * y2 + dy
        return min(ax, bx), min(ay, by), max(ax, bx), max(ay, by)

    def cover(self, rectangle: Rectangle) -> Box:
        """The pixels that the rectangle's image touches."""
        x1, y1, x2, y2 = self.apply(rectangle)
        return math.floor(x1), math.floor(y1), math.ceil(x2), math.ceil(y2)

    def snapped(self) -> "Affine":
        """Without the rounding error that would make a whole number look like a fraction."""
        return Affine(*(round(n) if abs(n - round(n)) < 1e-9 else n for n in self))

    @property
    def keeps_pixels(self) -> bool:
        """Whether each pixel lands exactly on one, so that nothing is to be interpolated."""
        xx, xy, dx, yx, yy, dy = self
        return abs(xx + xy) == abs(yx + yy) == 1 and dx % 1 == dy % 1 == 0

    @property
    def is_shift(self) -> bool:
        """Whether it only moves things, and by whole pixels."""
        return self.xx == self.yy == 1 and self.dx % 1 == self.dy % 1 == 0


# By wl_output.transform: the buffer's x and y in terms of the surface's. A minus counts from the
# far edge. The buffer holds the surface flipped (from 4 on), then turned anticlockwise.
_TURNS = (
    (1, 0, 0, 1),
    (0, 1, -1, 0),
    (-1, 0, 0, -1),
    (0, -1, 1, 0),
    (-1, 0, 0, 1),
    (0, 1, 1, 0),
    (1, 0, 0, -1),
    (0, -1, -1, 0),
)


class Viewport(NamedTuple):
    """What a client sets on a surface to place a buffer on it."""

    scale: int = 1
    transform: int = 0
    source: Rectangle | None = None  # x, y, width and height.
    destination: tuple[int, int] | None = None

    def uncropped_size(self, buffer_width: int, buffer_height: int) -> tuple[int, int]:
        """The surface's size, if it had no source and no destination."""
        width = buffer_width // self.scale
        height = buffer_height // self.scale
        is_on_its_side = self.transform & 1
        return (height, width) if is_on_its_side else (width, height)


class Mapping(NamedTuple):
    """A surface's size, and the way from its coordinates to its buffer's pixels."""

    width: int
    height: int
    to_buffer: Affine
    buffer: Box  # All of the buffer's pixels.
    crop: Box  # The buffer's pixels that are shown.


@lru_cache(maxsize=256)
def map_buffer(width: int, height: int, y_inverted: bool, viewport: Viewport) -> Mapping:
    """How a buffer of this size lies on a surface that has this viewport."""
    whole = 0, 0, *viewport.uncropped_size(width, height)
    x, y, source_width, source_height = viewport.source or whole
    surface_width, surface_height = viewport.destination or (int(source_width), int(source_height))
    stretch_x = source_width / surface_width
    stretch_y = source_height / surface_height
    cropping = Affine(xx=stretch_x, dx=x, yy=stretch_y, dy=y)
    to_buffer = cropping.then(_scale_and_turn(viewport, width, height))
    if y_inverted:
        to_buffer = to_buffer.then(Affine(yy=-1, dy=height))
    shown = to_buffer.apply((0, 0, surface_width, surface_height))
    # Sources come in 256ths of a pixel: anything finer is rounding error.
    x1, y1, x2, y2 = (round(edge * 256) / 256 for edge in shown)
    return Mapping(
        width=surface_width,
        height=surface_height,
        to_buffer=to_buffer,
        buffer=(0, 0, width, height),
        crop=Affine().cover((x1, y1, x2, y2)),
    )


def _scale_and_turn(viewport: Viewport, width: int, height: int) -> Affine:
    xx, xy, yx, yy = (viewport.scale * term for term in _TURNS[viewport.transform])
    dx = width if xx + xy < 0 else 0
    dy = height if yx + yy < 0 else 0
    return Affine(xx, xy, dx, yx, yy, dy)


class Place(NamedTuple):
    """A mapping on the output. `x` and `y` are logical; the rest is in the output's pixels."""

    x: int
    y: int
    mapping: Mapping
    box: Box | None  # None when it is off the output.
    to_buffer: Affine
    to_output: Affine
    shift: tuple[int, int] | None  # To the buffer, if that is all there is to it.
