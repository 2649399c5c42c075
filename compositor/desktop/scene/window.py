"""A tree of surfaces with a place on the output: a toplevel, a popup, a bar, a dragged icon."""

from collections.abc import Iterator

from compositor.buffers.box import Box, bounding, intersect
from compositor.desktop.scene.region import INT32_MAX
from compositor.desktop.scene.surface import Surface


class Window:
    """A surface and its subsurfaces, placed by the corner of their *frame*.

    The frame is the part that a user would call the window, without its shadow.
    """

    def __init__(self, surface: Surface, parent: "Window | None" = None) -> None:
        self.surface = surface
        self.parent = parent
        self.x, self.y = 0, 0  # Of the frame's corner, from the parent's or else the output's.
        self.declared_frame: Box | None = None  # The frame, if its client has said where it is.
        # With no declared frame, whether it takes in subsurfaces to the left and above.
        self.framed_by_subsurfaces = False
        self._placed_overhang = 0, 0  # What `_overhang` was when the window was last moved.
        self.popups: list[Window] = []
        self.hides_others = False  # It is fullscreen, so nothing under it shows.
        self.minimised = False  # It is still mapped, but does not show.

    def frame(self) -> Box:
        """The frame's box, in the surface's coordinates."""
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
        _, _, right, bottom = whole
        wanted = self.declared_frame or (0, 0, right, bottom)
        return intersect(whole, wanted) or whole

    def size(self) -> tuple[int, int]:
        x1, y1, x2, y2 = self.frame()
        return min(x2 - x1, INT32_MAX), min(y2 - y1, INT32_MAX)

    def move_to(self, x: int, y: int) -> bool:
        """Moves the frame's corner, and says whether that is a change."""
        overhang = self._overhang()
        is_change = (x, y) != (self.x, self.y) or overhang != self._placed_overhang
        self.x, self.y = x, y
        self._placed_overhang = overhang
        return is_change

    def corner(self) -> tuple[int, int]:
        """Where the frame's top left corner is on the output."""
        if self.parent:
            x, y = self.parent.corner()
            return x + self.x, y + self.y
        # When a subsurface comes to stick out, the corner moves out and the main surface stays.
        left, top = self._overhang()
        was_left, was_top = self._placed_overhang
        x = self.x + left - was_left
        y = self.y + top - was_top
        # At the output's very edge there is no room for that, so the main surface is pushed in.
        if self.x <= 0:
            x = max(x, self.x)
        if self.y <= 0:
            y = max(y, self.y)
        return x, y

    def root(self) -> "Window":
        return self.parent.root() if self.parent else self

    def shown(self) -> Iterator[tuple["Window", Surface, int, int]]:
        """This window with each of its surfaces and that one's x and y, bottom to top."""
        x, y = self.corner()
        left, top = self.frame()[:2] if self.declared_frame else self._overhang()
        for surface, surface_x, surface_y in self.surface.shown(x - left, y - top):
            yield self, surface, surface_x, surface_y

    def with_popups(self) -> Iterator["Window"]:
        yield self
        for popup in self.popups:
            yield from popup.with_popups()

    def _overhang(self) -> tuple[int, int]:
        """How far subsurfaces move the frame's corner from the main surface's. Left is negative."""
        has_subsurfaces = len(self.surface.stack) > 1
        if self.declared_frame or not self.framed_by_subsurfaces or not has_subsurfaces:
            return 0, 0
        return self.frame()[:2]
