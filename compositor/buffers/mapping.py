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
        xx, xy, dx, yx, yy, dy = self
        first, second = (
            (a * xx + b * yx, a * xy + b * yy, a * dx + b * dy + c)
            for a, b, c in (after[:3], after[3:])
        )
        return Affine(*first, *second)

    def inverse(self) -> "Affine":
        xx, xy, dx, yx, yy, dy = self
        det = xx * yy - xy * yx
        linear = Affine(yy / det, -xy / det, 0, -yx / det, xx / det, 0)
        return Affine(dx=-dx, dy=-dy).then(linear)

    def apply(self, rectangle: Rectangle) -> Rectangle:
        xx, xy, dx, yx, yy, dy = self
        x1, y1, x2, y2 = rectangle
        ax, bx = xx * x1 + xy * y1 + dx, xx * x2 + xy * y2 + dx
        ay, by = yx * x1 + yy * y1 + dy, yx * x2 + yy * y2 + dy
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
        width, height = buffer_width // self.scale, buffer_height // self.scale
        return (height, width) if self.transform & 1 else (width, height)


class Mapping(NamedTuple):
    width: int
    height: int
    to_buffer: Affine
    buffer: Box
    crop: Box  # The buffer's pixels that are shown.


@lru_cache(maxsize=256)
def map_buffer(width: int, height: int, y_inverted: bool, viewport: Viewport) -> Mapping:
    whole = 0, 0, *viewport.uncropped_size(width, height)
    x, y, source_width, source_height = viewport.source or whole
    size = viewport.destination or (int(source_width), int(source_height))
    xx, xy, yx, yy = (viewport.scale * term for term in _TURNS[viewport.transform])
    to_buffer = Affine(source_width / size[0], 0, x, 0, source_height / size[1], y).then(
        Affine(xx, xy, width if xx + xy < 0 else 0, yx, yy, height if yx + yy < 0 else 0)
    )
    if y_inverted:
        to_buffer = to_buffer.then(Affine(yy=-1, dy=height))
    # Sources come in 256ths of a pixel: anything finer is rounding error.
    x1, y1, x2, y2 = (round(edge * 256) / 256 for edge in to_buffer.apply((0, 0, *size)))
    return Mapping(*size, to_buffer, (0, 0, width, height), Affine().cover((x1, y1, x2, y2)))


class Place(NamedTuple):
    """A mapping on the output. `x` and `y` are logical; the rest is in the output's pixels."""

    x: int
    y: int
    mapping: Mapping
    box: Box | None  # None when it is off the output.
    to_buffer: Affine
    to_output: Affine
    shift: tuple[int, int] | None  # To the buffer, if that is all there is to it.
