"""Moving and resizing a window by dragging, which its client starts from a press."""

from pywayland.protocol.xdg_shell import XdgToplevel

from compositor.desktop.shell.floating import BOTTOM, LEFT, RIGHT, TOP, Floating

_INT32_MAX = (1 << 31) - 1


class Move:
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
    def __init__(self, toplevel: Floating, edges: int, x: float, y: float) -> None:
        self._toplevel, self._edges, self._start = toplevel, edges, (x, y)
        window = toplevel.window
        self._size = toplevel.floating_size = window.size()
        left, top = window.corner()
        toplevel.pinned = edges, left + self._size[0], top + self._size[1]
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
        direction = bool(self._edges & far) - bool(self._edges & near)
        wanted = self._size[axis] + direction * round(position - self._start[axis])
        least, most = self._toplevel.min_size[axis], self._toplevel.max_size[axis] or _INT32_MAX
        return max(1, least, min(wanted, most))
