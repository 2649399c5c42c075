"""Where windows go when a person has to find them. Headless, each stays where it is put."""

from collections.abc import Iterable

from compositor.buffers.box import Box
from compositor.desktop.scene.window import Window

Point = tuple[int, int]

_STEP = 32  # How far each step of a cascade is from the last, across and down, in logical units.
_STEPS = 8  # How many steps a cascade has.
_HANDLE = 48  # So many logical units of a window are enough to take hold of.


def inside(corner: Point, size: Point, area: Box) -> Point:
    """The nearest place that shows all of a window, or else its top left."""
    x, y = corner
    width, height = size
    left, top, right, bottom = area
    return _between(left, x, right - width), _between(top, y, bottom - height)


def in_reach(corner: Point, size: Point, area: Box) -> Point:
    """The nearest place that shows some of a window."""
    x, y = corner
    width, height = size
    left, top, right, bottom = area
    leftmost = left - max(0, width - _HANDLE)
    topmost = top - max(0, height - _HANDLE)
    return _between(leftmost, x, right - _HANDLE), _between(topmost, y, bottom - _HANDLE)


def centred_on(parent: Window, size: Point, area: Box) -> Point:
    """The place in the middle of `parent`, or the nearest to it that is inside the area."""
    width, height = size
    parent_x, parent_y = parent.corner()
    parent_width, parent_height = parent.size()
    x = parent_x + (parent_width - width) // 2
    y = parent_y + (parent_height - height) // 2
    return inside((x, y), size, area)


def cascaded(others: Iterable[Window], size: Point, area: Box) -> Point:
    """The first of the steps down from the top left corner that has fewest windows on it."""
    taken = [other.corner() for other in others]
    left, top, _, _ = area
    steps = [inside((left + n * _STEP, top + n * _STEP), size, area) for n in range(_STEPS)]
    return min(steps, key=taken.count)


def _between(low: int, value: int, high: int) -> int:
    """The nearest to `value` within these limits. If they cross, `low` wins."""
    return max(low, min(value, high))
