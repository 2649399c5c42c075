"""Rectangles as (x1, y1, x2, y2), the far edges excluded."""

import math
from collections.abc import Iterable

Box = tuple[int, int, int, int]

_MANY = 64  # With more boxes of damage than this, one around them all is quicker.


def intersect(a: Box, b: Box) -> Box | None:
    """None if they share no pixel."""
    x1, y1, x2, y2 = a
    left, top, right, bottom = b
    if left <= x1 < x2 <= right and top <= y1 < y2 <= bottom:
        return a  # It lies inside `b`, which is common and quick to see.
    x1, y1, x2, y2 = max(x1, left), max(y1, top), min(x2, right), min(y2, bottom)
    return (x1, y1, x2, y2) if x1 < x2 and y1 < y2 else None


def bounding(boxes: Iterable[Box]) -> Box:
    """The smallest box around them all."""
    x1s, y1s, x2s, y2s = zip(*boxes, strict=True)
    return min(x1s), min(y1s), max(x2s), max(y2s)


def subsample(box: Box, hsub: int, vsub: int) -> Box:
    """The samples of a subsampled plane that hold any part of `box`."""
    x1, y1, x2, y2 = box
    return x1 // hsub, y1 // vsub, math.ceil(x2 / hsub), math.ceil(y2 / vsub)


def area(box: Box) -> int:
    x1, y1, x2, y2 = box
    return (x2 - x1) * (y2 - y1)


def limit_damage(boxes: list[Box]) -> list[Box]:
    """Many boxes, or boxes that overlap a lot, cost more than the one around them all."""
    if len(boxes) > 1:
        around = bounding(boxes)
        if len(boxes) > _MANY or sum(map(area, boxes)) >= area(around):
            return [around]
    return boxes


def clip_damage(boxes: list[Box], bounds: Box) -> list[Box]:
    """The parts of the boxes that are inside `bounds`."""
    if len(boxes) == 1:
        clipped = intersect(boxes[0], bounds)
        return [clipped] if clipped else []
    return limit_damage([clipped for box in boxes if (clipped := intersect(box, bounds))])
