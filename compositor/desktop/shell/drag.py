"""Moving and resizing a window by dragging, which its client starts from a press."""

from pywayland.protocol.xdg_shell import XdgToplevel

from compositor.desktop.scene.region import INT32_MAX
from compositor.desktop.shell.floating import BOTTOM, LEFT, RIGHT, TOP, Floating, Pin


class Move:
    """A drag that carries a window, by the point at which it was pressed."""

    def __init__(self, toplevel: Floating, x: float, y: float) -> None:
        self._toplevel = toplevel
        left, top = toplevel.window.corner()
        self._held_at = x - left, y - top

    def motion(self, x: float, y: float) -> None:
        if self._toplevel.mapped:
            self._toplevel.place(round(x - self._held_at[0]), round(y - self._held_at[1]))

    def end(self, cancelled: bool) -> None:
        pass


class Resize:
    """A drag of a window's edge or corner. Each motion asks its client for a new size."""

    def __init__(self, toplevel: Floating, edges: int, x: float, y: float) -> None:
        self._toplevel = toplevel
        self._edges = edges
        self._start = x, y
        self._start_size = toplevel.window.size()
        toplevel.floating_size = self._start_size
        left, top = toplevel.window.corner()
        width, height = self._start_size
        toplevel.pinned = Pin(dragged_edges=edges, right=left + width, bottom=top + height)
        toplevel.want(XdgToplevel.state.resizing, True)

    def motion(self, x: float, y: float) -> None:
        size = self._along(0, x, LEFT, RIGHT), self._along(1, y, TOP, BOTTOM)
        if self._toplevel.mapped and size != self._toplevel.floating_size:
            self._toplevel.floating_size = size
            self._toplevel.configure()

    def end(self, cancelled: bool) -> None:
        if self._toplevel.mapped:
            self._toplevel.keep_far_edges(self._toplevel.floating_size)
            self._toplevel.want(XdgToplevel.state.resizing, False)

    def _along(self, axis: int, position: float, near: int, far: int) -> int:
        """The window's new length on one axis, whose two edges have the bits `near` and `far`."""
        moved = round(position - self._start[axis])
        wanted = self._start_size[axis]
        if self._edges & far:
            wanted += moved
        if self._edges & near:
            wanted -= moved
        least = self._toplevel.min_size[axis]
        most = self._toplevel.max_size[axis] or INT32_MAX
        return max(1, least, min(wanted, most))
