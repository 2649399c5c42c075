"""Where a popup goes: xdg_positioner's rules, one axis at a time.

The *anchor* picks a point on a box of the parent, and the *gravity* says which way the popup hangs
from that point. A popup that would not fit may be flipped, slid or resized, which is tried in that
order. Axis 0 runs across and axis 1 runs down.
"""

from typing import NamedTuple

from compositor.buffers.box import Box

# The protocol's bits for each adjustment, by axis.
_SLIDE = 1, 2
_FLIP = 4, 8
_RESIZE = 16, 32

# By the protocol's anchor and gravity numbers: -1 is left or up, 1 right or down.
DIRECTIONS = ((0, 0), (0, -1), (0, 1), (-1, 0), (1, 0), (-1, -1), (-1, 1), (1, -1), (1, 1))


class Rules(NamedTuple):
    """What a client has set on an xdg_positioner."""

    size: tuple[int, int] | None = None
    anchor_box: Box | None = None
    anchor: int = 0
    gravity: int = 0
    adjustment: int = 0  # The bits of the adjustments that it allows.
    offset: tuple[int, int] = (0, 0)
    reactive: bool = False  # Whether the popup is placed again when its parent moves.

    def place(self, bounds: Box) -> tuple[int, int, int, int]:
        """The popup's x, y, width and height, relative to its parent as `bounds` is."""
        left, top, right, bottom = bounds
        x, width = self._along(0, left, right)
        y, height = self._along(1, top, bottom)
        return x, y, width, height

    def _along(self, axis: int, low: int, high: int) -> tuple[int, int]:
        """Its start and its length on one axis, where the bounds run from `low` to `high`."""
        assert self.size
        size = self.size[axis]

        def fits(position: int) -> bool:
            return low <= position <= high - size

        position = self._start(axis, size, flipped=False)
        if not fits(position) and self.adjustment & _FLIP[axis]:
            other_side = self._start(axis, size, flipped=True)
            if fits(other_side):
                position = other_side
        if not fits(position) and self.adjustment & _SLIDE[axis]:
            # A popup larger than the bounds slides only until it covers them.
            first, last = sorted((low, high - size))
            position = max(first, min(last, position))
        if not fits(position) and self.adjustment & _RESIZE[axis]:
            clipped = min(position + size, high) - max(position, low)
            if clipped > 0:
                return max(position, low), clipped
        return position, size

    def _start(self, axis: int, size: int, flipped: bool) -> int:
        """Where the popup begins on one axis, whether or not it fits there."""
        assert self.anchor_box
        anchor = DIRECTIONS[self.anchor][axis]
        gravity = DIRECTIONS[self.gravity][axis]
        if flipped:
            anchor = -anchor
            gravity = -gravity
        near = self.anchor_box[axis]
        far = self.anchor_box[axis + 2]
        # An anchor of -1, 0 or 1 is at the box's near edge, in its middle or at its far edge.
        point = near + (far - near) * (anchor + 1) // 2
        # A gravity of -1, 0 or 1 puts all, half or none of the popup before that point.
        before_point = size * (1 - gravity) // 2
        return point + self.offset[axis] - before_point
