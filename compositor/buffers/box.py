"""Rectangles as (x1, y1, x2, y2), the far edges excluded."""

from collections.abc import Iterable

Box = tuple[int, int, int, int]

_MANY = 64


def intersect(a: Box, b: Box) -> Box | None:
    (x1, y1, x2, y2), (left, top, right, bottom) = a, b
    if left <= x1 < x2 <= right and top <= y1 < y2 <= bottom:
        return a
    x1, y1, x2, y2 = max(x1, left), max(y1, top), min(x2, right), min(y2, bottom)
    return (x1, y1, x2, y2) if x1 < x2 and y1 < y2 else None


def bounding(boxes: Iterable[Box]) -> Box:
    x1s, y1s, x2s, y2s = zip(*boxes, strict=True)
    return min(x1s), min(y1s), max(x2s), max(y2s)


def subsample(box: Box, hsub: int, vsub: int) -> Box:
    """The samples of a subsampled plane that hold any part of `box`."""
    return box[0] // hsub, box[1] // vsub, -(-box[2] // hsub), -(-box[3] // vsub)


def area(box: Box) -> int:
    return (box[2] - box[0]) * (box[3] - box[1])


def limit_damage(boxes: list[Box]) -> list[Box]:
    """Many boxes, or boxes that overlap a lot, cost more than the one around them all."""
    if len(boxes) > 1:
        around = bounding(boxes)
        if len(boxes) > _MANY or sum(map(area, boxes)) >= area(around):
            return [around]
    return boxes


def clip_damage(boxes: list[Box], bounds: Box) -> list[Box]:
    if len(boxes) == 1:
        clipped = intersect(boxes[0], bounds)
        return [clipped] if clipped else []
    return limit_damage([clipped for box in boxes if (clipped := intersect(box, bounds))])
