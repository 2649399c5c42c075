"""A floating window's place, size, states and dialogs. Its requests are in `toplevel`."""

import struct
from collections.abc import Iterator
from functools import partial

from pywayland.protocol.xdg_shell import XdgToplevel

from compositor.desktop.shell.window_base import WindowBase, XdgKind
from compositor.wire.resource import NewId

TOP, BOTTOM, LEFT, RIGHT = 1, 2, 4, 8
State = XdgToplevel.state
_FILLING = frozenset((State.maximized, State.fullscreen))
_TILED = frozenset(range(State.tiled_left, State.tiled_bottom + 1))
_LAST_STATE = {1: 4, 2: 8, 3: 8, 4: 8, 5: 8, 6: 9, 7: 13}  # That each version has.


class Floating(XdgKind):
    kind_name = "toplevel"

    def __init__(self, new: NewId, base: WindowBase) -> None:
        super().__init__(new, base)
        self.activated = False
        self.parent: Floating | None = None
        self.children: list[Floating] = []
        self.min_size = self.max_size = (0, 0)
        self.floating_size = 0, 0  # Zero leaves it to the client.
        self.pinned: tuple[int, int, int] | None = None
        self._wanted: set[int] = set()
        self._shown: set[int] = set()
        self._floating_at = 0, 0
        self._imposed_size: tuple[int, int] | None = None

    @property
    def fills_output(self) -> bool:
        return bool(self._wanted & _FILLING)

    def link_to(self, parent: "Floating | None") -> None:
        if self.parent:
            self.parent.children.remove(self)
        self.parent = parent
        if parent:
            parent.children.append(self)

    def family(self) -> Iterator["Floating"]:
        """This window and all its dialogs."""
        waiting = [self]
        while waiting:
            yield waiting[-1]
            waiting += waiting.pop().children

    def want(self, state: int, on: bool) -> None:
        if state in _FILLING:
            self._imposed_size = None
        self._want(self._wanted | {state} if on else self._wanted - {state})

    def impose(self, size: tuple[int, int] | None, states: set[int]) -> None:
        """A size lasts as long as a state that binds the window to it. Otherwise it is a hint."""
        binding = states & (_FILLING | _TILED)
        self._imposed_size = size if binding else None
        if size and not binding:
            self.floating_size = size
        self._want({state for state in states if state <= _LAST_STATE[self.version]})

    def request_close(self) -> None:
        self.send("close")

    def _want(self, states: set[int]) -> None:
        if states & _FILLING and self.mapped and not self._shown & _FILLING:
            self.floating_size = self.window.size()
        self._wanted = states
        if self.base.configured:
            self.configure()

    def configure(self) -> None:
        states = self._wanted | ({State.activated} if self.activated else set())
        size = self._imposed_size or self._filling_size() or self.floating_size
        # Weston 10's presentation demo takes whatever version is offered, and dies on this event.
        binds_blindly = self.version == self.max_version and self.base.surface.version == 1
        if not self.base.configured and not binds_blindly:
            able = XdgToplevel.wm_capabilities
            self.send("wm_capabilities", struct.pack("2I", able.maximize, able.fullscreen))
        self.send("configure", *size, struct.pack(f"{len(states)}I", *sorted(states)))
        self.base.finish_configure(partial(self._take_states, states))

    def settle(self) -> None:
        window = self.window
        if window.hides_others:
            size, (width, height) = window.size(), self.scene.logical_size
            self.place(max(0, (width - size[0]) // 2), max(0, (height - size[1]) // 2))
        elif self._shown & _FILLING:
            self.place(*self.scene.work_area[:2])
        elif self.pinned:
            self.keep_far_edges(window.size())
            if State.resizing not in self._shown | self._wanted:
                self.pinned = None

    def keep_far_edges(self, size: tuple[int, int]) -> None:
        """While the left or top edge is dragged, the opposite one stays where it was."""
        if self.pinned:
            edges, right, bottom = self.pinned
            x, y = self.window.corner()
            self.place(
                right - size[0] if edges & LEFT else x, bottom - size[1] if edges & TOP else y
            )

    def open_at(self, x: int, y: int) -> None:
        self._floating_at = x, y
        self.place(x, y)

    def return_to(self, x: int, y: int) -> None:
        """Called as it stops filling the output."""
        self.place(x, y)

    def on_destroy(self) -> None:
        super().on_destroy()
        self.link_to(None)

    def forget_state(self) -> None:
        self.floating_size = self.min_size = self.max_size = 0, 0
        self.pinned = self._imposed_size = None
        self._wanted, self._shown = set(), set()
        self.window.hides_others = False

    def _filling_size(self) -> tuple[int, int] | None:
        if State.fullscreen in self._wanted:
            return self.scene.logical_size
        left, top, right, bottom = self.scene.work_area
        return (right - left, bottom - top) if State.maximized in self._wanted else None

    def _take_states(self, states: set[int]) -> None:
        filled, self._shown = self._shown & _FILLING, states
        if states & _FILLING and not filled:
            self._floating_at = self.window.corner()
        elif filled and not states & _FILLING:
            self.return_to(*self._floating_at)
        if not (states | self._wanted) & {*_FILLING, State.resizing}:
            self.floating_size = 0, 0
        if self.window.hides_others != (State.fullscreen in states):
            self.window.hides_others = State.fullscreen in states
            self.scene.changed()
