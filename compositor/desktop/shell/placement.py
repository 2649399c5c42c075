"""Where windows go when a person has to find them. Headless, each stays where it is put."""

from collections.abc import Iterable

from compositor.buffers.box import Box
from compositor.desktop.scene.window import Window

Point = tuple[int, int]

_STEP, _STEPS = 32, 8
_HANDLE = 48  # So much of a window is enough to take hold of.


def inside(corner: Point, size: Point, area: Box) -> Point:
    """The nearest place that shows all of a window, or else its top left."""
    x, y = (max(area[i], min(corner[i], area[i + 2] - size[i])) for i in (0, 1))
    return x, y


def in_reach(corner: Point, size: Point, area: Box) -> Point:
    """The nearest place that shows some of a window."""
    x, y = (
        max(area[i] - max(0, size[i] - _HANDLE), min(corner[i], area[i + 2] - _HANDLE))
        for i in (0, 1)
    )
    return x, y


def centred_on(parent: Window, size: Point, area: Box) -> Point:
    (x, y), (width, height) = parent.corner(), parent.size()
    return inside((x + (width - size[0]) // 2, y + (height - size[1]) // 2), size, area)


def cascaded(others: Iterable[Window], size: Point, area: Box) -> Point:
    """The first of the steps down from the top left corner that has fewest windows on it."""
    taken = [other.corner() for other in others]
    steps = (inside((area[0] + n * _STEP, area[1] + n * _STEP), size, area) for n in range(_STEPS))
    return min(steps, key=taken.count)
