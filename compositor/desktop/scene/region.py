"""Immutable sets of pixels, on pixman."""

from collections.abc import Sequence
from typing import Any

from compositor.base.libraries import ffi, load
from compositor.buffers.box import Box

_pixman = load(
    "libpixman-1.so.0",
    "libpixman-1-0",
    """
    int pixman_region32_init_rects(void *, const int32_t *, int);
    void pixman_region32_fini(void *);
    int pixman_region32_union(void *, void *, void *);
    int pixman_region32_intersect(void *, void *, void *);
    int pixman_region32_subtract(void *, void *, void *);
    int pixman_region32_equal(void *, void *);
    int pixman_region32_n_rects(void *);
    int pixman_region32_contains_point(void *, int, int, void *);
    int pixman_region32_contains_rectangle(void *, void *);
    int32_t *pixman_region32_rectangles(void *, void *);
    """,
)
INT32_MAX = (1 << 31) - 1  # The greatest length that an event can carry.
_REGION = ffi.typeof("uint64_t[3]")  # A box around it all, then a pointer.
# Two of pixman's answers to whether a region contains a rectangle. The third is "partly".
_OUTSIDE = 0
_INSIDE = 1
_FAR = 1 << 29  # The furthest coordinate. It leaves room to translate and scale within 32 bits.


def box_at(x: int, y: int, width: int, height: int) -> Box:
    """A rectangle from a client, which may be empty, inside out or absurdly far away."""
    x1, y1, x2, y2 = (max(-_FAR, min(_FAR, edge)) for edge in (x, y, x + width, y + height))
    return x1, y1, max(x1, x2), max(y1, y2)


class Region:
    """A set of pixels, kept as boxes that do not overlap. Its length is how many boxes it has."""

    __slots__ = ("_boxes", "_struct")

    def __init__(self, boxes: Sequence[Box] = ()) -> None:
        edges: list[int] = []
        for box in boxes:
            x1, y1, x2, y2 = box
            if x1 < x2 and y1 < y2:
                edges += box
        self._struct = ffi.new(_REGION)
        self._boxes: list[Box] | None = None
        _pixman.pixman_region32_init_rects(self._struct, edges, len(edges) // 4)

    def __del__(self, fini: Any = _pixman.pixman_region32_fini) -> None:
        # The function is kept as a default, since globals may be gone by the time Python exits.
        fini(self._struct)

    def _combine(self, operation: Any, other: "Region") -> "Region":
        result = Region()
        operation(result._struct, self._struct, other._struct)
        return result

    def __or__(self, other: "Region") -> "Region":
        return self._combine(_pixman.pixman_region32_union, other)

    def __and__(self, other: "Region") -> "Region":
        return self._combine(_pixman.pixman_region32_intersect, other)

    def __sub__(self, other: "Region") -> "Region":
        return self._combine(_pixman.pixman_region32_subtract, other)

    def __len__(self) -> int:
        return int(_pixman.pixman_region32_n_rects(self._struct))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Region):
            return False
        return bool(_pixman.pixman_region32_equal(self._struct, other._struct))

    def contains(self, x: int, y: int) -> bool:
        return bool(_pixman.pixman_region32_contains_point(self._struct, x, y, ffi.NULL))

    def boxes(self) -> list[Box]:
        if self._boxes is None:
            first = _pixman.pixman_region32_rectangles(self._struct, ffi.NULL)
            edges = iter(ffi.unpack(first, 4 * len(self)))
            # Each box takes the next four numbers from the one iterator.
            self._boxes = list(zip(edges, edges, edges, edges, strict=True))
        return self._boxes

    def boxes_within(self, other: "Region") -> list[Box]:
        """The boxes of the intersection, which is most often all of `other` or nothing."""
        # A region's struct begins with the box around it all, so it can stand for that rectangle.
        overlap = _pixman.pixman_region32_contains_rectangle(self._struct, other._struct)
        if overlap == _OUTSIDE:
            return []
        if overlap == _INSIDE:
            return other.boxes()
        return (self & other).boxes()


EMPTY = Region()
