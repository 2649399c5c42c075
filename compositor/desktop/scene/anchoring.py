"""Where a bar, a launcher or a wallpaper goes: layer-shell's rules, one axis at a time.

Axis 0 runs across and axis 1 runs down. A *side* is an index into a Box, so `axis` is also the side
on which that axis begins, and `axis + 2` the side on which it ends.
"""

from typing import NamedTuple

from compositor.buffers.box import Box
from compositor.desktop.scene.region import INT32_MAX

# The protocol's bit for each edge, in a Box's order: left, top, right, bottom.
EDGES = 4, 1, 8, 2


class Anchoring(NamedTuple):
    """What a layer surface has asked for, about its size and its place."""

    size: tuple[int, int] = (0, 0)  # A length of 0 takes all the room that there is.
    anchor: int = 0  # The bits of the edges that it clings to.
    margins: Box = (0, 0, 0, 0)
    zone: int = 0  # The depth of its *exclusive zone*: the strip that others must keep out of.
    zone_edge: int = 0  # The bit of the edge that the zone is on. With 0, the anchors decide.

    def stretches(self, axis: int) -> bool:
        """Whether it is anchored at both ends of an axis."""
        return self._clings_to(axis) and self._clings_to(axis + 2)

    def place(self, bounds: Box) -> tuple[int, int, int, int]:
        """Its x, y, width and height."""
        left, top, right, bottom = bounds
        x, width = self._along(0, left, right)
        y, height = self._along(1, top, bottom)
        return x, y, width, height

    @property
    def reserved_side(self) -> int | None:
        """The side of a Box that its exclusive zone is on, if it has one."""
        if self.zone <= 0:
            return None
        if self.zone_edge:
            return EDGES.index(self.zone_edge)
        anchored = [side for side in range(4) if self._clings_to(side)]
        unopposed = [side for side in anchored if _opposite(side) not in anchored]
        return unopposed[0] if len(unopposed) == 1 else None

    def leave_of(self, bounds: Box) -> Box:
        """What its exclusive zone leaves for others, which is never nothing."""
        side = self.reserved_side
        if side is None:
            return bounds
        room = abs(bounds[side] - bounds[_opposite(side)])
        depth = max(0, min(self.zone + self.margins[side], room - 1))
        edges = list(bounds)
        is_left_or_top = side < 2
        edges[side] += depth if is_left_or_top else -depth
        left, top, right, bottom = edges
        return left, top, right, bottom

    def _clings_to(self, side: int) -> bool:
        return bool(self.anchor & EDGES[side])

    def _along(self, axis: int, low: int, high: int) -> tuple[int, int]:
        """Its start and its length on one axis, where the bounds run from `low` to `high`."""
        at_low = self._clings_to(axis)
        at_high = self._clings_to(axis + 2)
        if at_low:
            low += self.margins[axis]
        if at_high:
            high -= self.margins[axis + 2]
        size = self.size[axis] or max(1, min(high - low, INT32_MAX))
        if at_low == at_high:  # With both anchors or neither, it is centred.
            return low + (high - low - size) // 2, size
        if at_low:
            return low, size
        return high - size, size


def _opposite(side: int) -> int:
    return (side + 2) % 4
