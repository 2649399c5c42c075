"""Where a bar, a launcher or a wallpaper goes: layer-shell's rules, one axis at a time."""

from typing import NamedTuple

from compositor.buffers.box import Box

# The protocol's bit for each edge, in a Box's order: left, top, right, bottom.
EDGES = 4, 1, 8, 2
_INT32_MAX = (1 << 31) - 1


class Anchoring(NamedTuple):
    size: tuple[int, int] = (0, 0)
    anchor: int = 0
    margins: Box = (0, 0, 0, 0)
    zone: int = 0
    zone_edge: int = 0

    def stretches(self, axis: int) -> bool:
        return all(self.anchor & edge for edge in EDGES[axis::2])

    def place(self, bounds: Box) -> tuple[int, int, int, int]:
        """Its x, y, width and height."""
        (x, width), (y, height) = (self._along(axis, *bounds[axis::2]) for axis in (0, 1))
        return x, y, width, height

    @property
    def reserved_side(self) -> int | None:
        """The side of a Box that its exclusive zone is on, if it has one."""
        if self.zone <= 0:
            return None
        if self.zone_edge:
            return EDGES.index(self.zone_edge)
        held = [bool(self.anchor & edge) for edge in EDGES]
        unopposed = [side for side in range(4) if held[side] and not held[side - 2]]
        return unopposed[0] if len(unopposed) == 1 else None

    def leave_of(self, bounds: Box) -> Box:
        """What its exclusive zone leaves for others, which is never nothing."""
        if (side := self.reserved_side) is None:
            return bounds
        edges, room = list(bounds), abs(bounds[side] - bounds[side - 2])
        depth = max(0, min(self.zone + self.margins[side], room - 1))
        edges[side] += depth if side < 2 else -depth
        return edges[0], edges[1], edges[2], edges[3]

    def _along(self, axis: int, low: int, high: int) -> tuple[int, int]:
        near, far = (bool(self.anchor & edge) for edge in EDGES[axis::2])
        low, high = low + near * self.margins[axis], high - far * self.margins[axis + 2]
        size = self.size[axis] or max(1, min(high - low, _INT32_MAX))
        if near == far:
            return low + (high - low - size) // 2, size
        return low if near else high - size, size
