"""A tree of surfaces with a place on the output: a toplevel, a popup, a bar, a dragged icon."""

from collections.abc import Iterator

from compositor.buffers.box import Box, bounding, intersect
from compositor.desktop.scene.surface import Surface

_INT32_MAX = (1 << 31) - 1


class Window:
    def __init__(self, surface: Surface, parent: "Window | None" = None) -> None:
        self.surface, self.parent = surface, parent
        self.x = self.y = 0  # Of the frame's corner, from the parent's or else the output's.
        self.declared_frame: Box | None = None  # The part that is window and not shadow.
        self.framed_by_subsurfaces = False  # With no declared frame, whether they count.
        self._placed_overhang = 0, 0
        self.popups: list[Window] = []
        self.hides_others = False

    def frame(self) -> Box:
        """In the surface's coordinates."""
        boxes = [
            (x, y, x + surface.shape.mapping.width, y + surface.shape.mapping.height)
            for surface, x, y in self.surface.shown(0, 0)
            if surface.shape.mapping
        ]
        if not boxes:
            return 0, 0, 0, 0
        whole = bounding(boxes)
        if self.framed_by_subsurfaces and not self.declared_frame:
            return whole
        return intersect(whole, self.declared_frame or (0, 0, whole[2], whole[3])) or whole

    def size(self) -> tuple[int, int]:
        x1, y1, x2, y2 = self.frame()
        return min(x2 - x1, _INT32_MAX), min(y2 - y1, _INT32_MAX)

    def move_to(self, x: int, y: int) -> bool:
        """Says whether that is a change."""
        before = self.x, self.y, self._placed_overhang
        self.x, self.y, self._placed_overhang = x, y, self._overhang()
        return before != (x, y, self._placed_overhang)

    def corner(self) -> tuple[int, int]:
        if self.parent:
            x, y = self.parent.corner()
            return x + self.x, y + self.y
        # A subsurface that comes to stick out pushes its window only from the output's very edge.
        (left, top), (was_left, was_top) = self._overhang(), self._placed_overhang
        x, y = self.x + left - was_left, self.y + top - was_top
        return (x if self.x > 0 else max(x, self.x)), (y if self.y > 0 else max(y, self.y))

    def root(self) -> "Window":
        return self.parent.root() if self.parent else self

    def shown(self) -> Iterator[tuple["Window", Surface, int, int]]:
        """Bottom to top, with positions on the output."""
        x, y = self.corner()
        left, top = self.frame()[:2] if self.declared_frame else self._overhang()
        for entry in self.surface.shown(x - left, y - top):
            yield self, *entry

    def with_popups(self) -> Iterator["Window"]:
        yield self
        for popup in self.popups:
            yield from popup.with_popups()

    def _overhang(self) -> tuple[int, int]:
        if self.declared_frame or not self.framed_by_subsurfaces or len(self.surface.stack) < 2:
            return 0, 0
        return self.frame()[:2]
