"""Where a popup goes: xdg_positioner's rules, one axis at a time."""

from typing import NamedTuple

from compositor.buffers.box import Box

SLIDE_X, SLIDE_Y, FLIP_X, FLIP_Y, RESIZE_X, RESIZE_Y = 1, 2, 4, 8, 16, 32

# By the protocol's anchor and gravity numbers: -1 is left or up, 1 right or down.
DIRECTIONS = ((0, 0), (0, -1), (0, 1), (-1, 0), (1, 0), (-1, -1), (-1, 1), (1, -1), (1, 1))


class Rules(NamedTuple):
    size: tuple[int, int] | None = None
    anchor_box: Box | None = None
    anchor: int = 0
    gravity: int = 0
    adjustment: int = 0
    offset: tuple[int, int] = (0, 0)
    reactive: bool = False

    def place(self, bounds: Box) -> tuple[int, int, int, int]:
        """The popup's x, y, width and height, relative to its parent as `bounds` is."""
        (x, width), (y, height) = (self._along(axis, *bounds[axis::2]) for axis in (0, 1))
        return x, y, width, height

    def _along(self, axis: int, low: int, high: int) -> tuple[int, int]:
        assert self.size
        assert self.anchor_box
        size, (near, far) = self.size[axis], self.anchor_box[axis::2]

        def start(sign: int) -> int:
            anchor, gravity = (sign * DIRECTIONS[d][axis] for d in (self.anchor, self.gravity))
            point = near + (far - near) * (anchor + 1) // 2
            return point + self.offset[axis] - size * (1 - gravity) // 2

        def fits(position: int) -> bool:
            return low <= position <= high - size

        position = start(1)
        if not fits(position) and self.adjustment & FLIP_X << axis and fits(start(-1)):
            position = start(-1)
        if not fits(position) and self.adjustment & SLIDE_X << axis:
            # A popup larger than the bounds slides only until it covers them.
            first, last = sorted((low, high - size))
            position = max(first, min(last, position))
        if not fits(position) and self.adjustment & RESIZE_X << axis:
            clipped = min(position + size, high) - max(position, low)
            if clipped > 0:
                return max(position, low), clipped
        return position, size
