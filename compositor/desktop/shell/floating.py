"""A floating window's place, size, states and dialogs. Its requests are in `toplevel`."""

import struct
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

from pywayland.protocol.xdg_shell import XdgToplevel

from compositor.base.profiles import NO_CAPABILITIES
from compositor.desktop.shell.window_base import WindowBase, XdgKind
from compositor.wire.resource import NewId

# The protocol's bit for each edge that can be dragged.
TOP = 1
BOTTOM = 2
LEFT = 4
RIGHT = 8

State = XdgToplevel.state
_FILLING = frozenset((State.maximized, State.fullscreen))
_TILED = frozenset(range(State.tiled_left, State.tiled_bottom + 1))
# For each version of xdg_toplevel, the number of the last state that it has.
_LAST_STATE = {1: 4, 2: 8, 3: 8, 4: 8, 5: 8, 6: 9, 7: 13}


class Pin(NamedTuple):
    """Where a window's right and bottom edges were on the output when a resize began."""

    dragged_edges: int
    right: int
    bottom: int


class Floating(XdgKind):
    """A toplevel as the desktop sees it.

    A state such as maximised is first *wanted*, and is sent in a configure. It is *shown* once the
    client has acknowledged that and committed.
    """

    kind_name = "toplevel"

    def __init__(self, new: NewId, base: WindowBase) -> None:
        super().__init__(new, base)
        self.activated = False
        self.suspended_as_covered = False
        self.parent: Floating | None = None
        self.children: list[Floating] = []
        self.min_size = 0, 0  # Zero is no limit.
        self.max_size = 0, 0
        self.floating_size = 0, 0  # Zero leaves it to the client.
        self.pinned: Pin | None = None
        self._wanted: set[int] = set()
        self._shown: set[int] = set()
        self._floating_at = 0, 0  # Where it goes back to when it stops filling the output.
        self._imposed_size: tuple[int, int] | None = None

    @property
    def fills_output(self) -> bool:
        return bool(self._wanted & _FILLING)

    def link_to(self, parent: "Floating | None") -> None:
        """Makes it a dialog of `parent`, or of no window."""
        if self.parent:
            self.parent.children.remove(self)
        self.parent = parent
        if parent:
            parent.children.append(self)

    def family(self) -> Iterator["Floating"]:
        """This window and all its dialogs."""
        waiting = [self]
        while waiting:
            member = waiting.pop()
            yield member
            waiting += member.children

    def want(self, state: int, on: bool) -> None:
        """Asks the client to take on a state, or to leave it."""
        if state in _FILLING:
            self._imposed_size = None
        if on:
            self._want(self._wanted | {state})
        else:
            self._want(self._wanted - {state})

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
        states = self._wanted.copy()
        if self.activated:
            states.add(State.activated)
        is_suspended = self.window.minimised or self.suspended_as_covered
        if is_suspended and _LAST_STATE[self.version] >= State.suspended:
            states.add(State.suspended)
        size = self._imposed_size or self._filling_size() or self.floating_size
        if not self.base.configured:
            self._tell_capabilities()
        if self.client.profile.tells_bounds:
            self.send("configure_bounds", *self._work_size())
        self.send("configure", *size, _as_array(sorted(states)))
        self.base.finish_configure(partial(self._take_states, states))

    def _tell_capabilities(self) -> None:
        binds_blindly = self.version == self.max_version and self.base.surface.version == 1
        if not (binds_blindly and self.client.is_allowed(NO_CAPABILITIES)):
            names = self.client.profile.capabilities
            capabilities = [XdgToplevel.wm_capabilities[name] for name in names]
            self.send("wm_capabilities", _as_array(capabilities))

    def settle(self) -> None:
        window = self.window
        if window.hides_others:
            width, height = window.size()
            output_width, output_height = self.scene.logical_size
            self.place(max(0, (output_width - width) // 2), max(0, (output_height - height) // 2))
        elif self._shown & _FILLING:
            left, top, _, _ = self.scene.work_area
            self.place(left, top)
        elif self.pinned:
            self.keep_far_edges(window.size())
            if State.resizing not in self._shown | self._wanted:
                self.pinned = None

    def keep_far_edges(self, size: tuple[int, int]) -> None:
        """While the left or top edge is dragged, the opposite one stays where it was."""
        if self.pinned:
            width, height = size
            x, y = self.window.corner()
            if self.pinned.dragged_edges & LEFT:
                x = self.pinned.right - width
            if self.pinned.dragged_edges & TOP:
                y = self.pinned.bottom - height
            self.place(x, y)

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
        """Called when it is unmapped, after which the protocol has it start afresh."""
        self.min_size = 0, 0
        self.max_size = 0, 0
        self.floating_size = 0, 0
        self.pinned = None
        self._imposed_size = None
        self._wanted = set()
        self._shown = set()
        self.window.hides_others = False
        self.window.minimised = False
        self.suspended_as_covered = False

    def _filling_size(self) -> tuple[int, int] | None:
        if State.fullscreen in self._wanted:
            return self.scene.logical_size
        if State.maximized in self._wanted:
            return self._work_size()
        return None

    def _work_size(self) -> tuple[int, int]:
        left, top, right, bottom = self.scene.work_area
        return right - left, bottom - top

    def _take_states(self, states: set[int]) -> None:
        """Called when the client has answered the configure that had these states."""
        was_filling = self._shown & _FILLING
        is_filling = states & _FILLING
        self._shown = states
        if is_filling and not was_filling:
            self._floating_at = self.window.corner()
        elif was_filling and not is_filling:
            self.return_to(*self._floating_at)

        we_choose_its_size = (states | self._wanted) & {*_FILLING, State.resizing}
        if not we_choose_its_size:
            self.floating_size = 0, 0

        is_fullscreen = State.fullscreen in states
        if self.window.hides_others != is_fullscreen:
            self.window.hides_others = is_fullscreen
            self.scene.changed()


def _as_array(numbers: Sequence[int]) -> bytes:
    return struct.pack(f"{len(numbers)}I", *numbers)
