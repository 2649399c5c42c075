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
        # With no declared frame, a subsurface that sticks out must not push its window about.
        return intersect(whole, self.declared_frame or (0, 0, whole[2], whole[3])) or whole

    def size(self) -> tuple[int, int]:
        x1, y1, x2, y2 = self.frame()
        return min(x2 - x1, _INT32_MAX), min(y2 - y1, _INT32_MAX)

    def corner(self) -> tuple[int, int]:
        x, y = self.parent.corner() if self.parent else (0, 0)
        return x + self.x, y + self.y

    def root(self) -> "Window":
        return self.parent.root() if self.parent else self

    def shown(self) -> Iterator[tuple["Window", Surface, int, int]]:
        """Bottom to top, with positions on the output."""
        x, y = self.corner()
        left, top = self.frame()[:2] if self.declared_frame else (0, 0)
        for entry in self.surface.shown(x - left, y - top):
            yield self, *entry

    def with_popups(self) -> Iterator["Window"]:
        yield self
        for popup in self.popups:
            yield from popup.with_popups()
