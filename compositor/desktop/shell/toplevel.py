"""xdg_toplevel: a floating window. It opens on top at (0, 0), at whatever size it likes."""

import struct
from collections.abc import Iterator
from fnmatch import fnmatchcase
from functools import partial

from pywayland.protocol.xdg_shell import XdgToplevel

from compositor.desktop.shell.drag import LEFT, TOP, Move, Resize
from compositor.desktop.shell.window_base import WindowBase, WindowKind
from compositor.wire import events
from compositor.wire.resource import NewId, Resource

State, Error = XdgToplevel.state, XdgToplevel.error
_FILLING = frozenset((State.maximized, State.fullscreen))


class Toplevel(WindowKind, interface=XdgToplevel, version=4):
    def __init__(self, new: NewId, base: WindowBase) -> None:
        super().__init__(new, base)
        self.title = self.app_id = ""
        self.parent: Toplevel | None = None
        self.children: list[Toplevel] = []
        self.min_size = self.max_size = (0, 0)
        self.floating_size = 0, 0  # Zero leaves it to the client.
        self.pinned: tuple[int, int, int] | None = None
        self._wanted: set[int] = set()
        self._shown: set[int] = set()
        self._floating_at = 0, 0
        self._apply_frame_habit()

    @property
    def fills_output(self) -> bool:
        return bool(self._wanted & _FILLING)

    def set_title(self, title: str) -> None:
        self.title = title
        self._renamed()

    def set_app_id(self, app_id: str) -> None:
        self.app_id = app_id
        self._renamed()

    def set_parent(self, candidate: Resource | None) -> None:
        parent = candidate if isinstance(candidate, Toplevel) else None  # It may be inert.
        if parent and parent in self.family():
            raise self.error(Error.invalid_parent, "a window cannot be its own ancestor")
        self.link_to(parent if parent and parent.mapped else None)
        if self.parent and self.mapped:
            self.desktop.restack(self.parent)

    def set_min_size(self, width: int, height: int) -> None:
        self.min_size = self._size_limit(width, height)

    def set_max_size(self, width: int, height: int) -> None:
        self.max_size = self._size_limit(width, height)

    def set_maximized(self) -> None:
        self.want(State.maximized, True)

    def unset_maximized(self) -> None:
        self.want(State.maximized, False)

    def set_fullscreen(self, _output: object) -> None:
        self.want(State.fullscreen, True)

    def unset_fullscreen(self) -> None:
        self.want(State.fullscreen, False)

    def set_minimized(self) -> None:
        """Declined, as the protocol allows: with no panel there would be no way back."""

    def show_window_menu(self, *_: object) -> None:
        """Declined, as the protocol allows."""

    def move(self, _seat: object, serial: int) -> None:
        if self.mapped and not self.fills_output:
            self.desktop.seat.start_grab(self.client, serial, partial(Move, self))

    def resize(self, _seat: object, serial: int, edges: int) -> None:
        if edges not in XdgToplevel.resize_edge.__members__.values():
            raise self.error(Error.invalid_resize_edge, f"{edges} is not an edge or a corner")
        if self.mapped and not self.fills_output:
            self.desktop.seat.start_grab(self.client, serial, partial(Resize, self, edges))

    def link_to(self, parent: "Toplevel | None") -> None:
        if self.parent:
            self.parent.children.remove(self)
        self.parent = parent
        if parent:
            parent.children.append(self)

    def family(self) -> Iterator["Toplevel"]:
        """This window and all its dialogs."""
        waiting = [self]
        while waiting:
            yield waiting[-1]
            waiting += waiting.pop().children

    def want(self, state: int, on: bool) -> None:
        if state in _FILLING and self.mapped and not self._shown & _FILLING:
            self.floating_size = self.window.size()
        self._wanted = self._wanted | {state} if on else self._wanted - {state}
        if self.base.configured:
            self.configure()

    def configure(self) -> None:
        states = self._wanted | ({State.activated} if self.desktop.active is self else set())
        size = self.desktop.scene.logical_size if self.fills_output else self.floating_size
        self.send("configure", *size, struct.pack(f"{len(states)}I", *sorted(states)))
        self.base.finish_configure(partial(self._take_states, states))

    def check(self) -> None:
        if 0 < self.max_size[0] < self.min_size[0] or 0 < self.max_size[1] < self.min_size[1]:
            message = f"the minimum size {self.min_size} is over the maximum {self.max_size}"
            raise self.error(Error.invalid_size, message)

    def map(self) -> None:
        if (active := self.desktop.active) and active.client is not self.client:
            # It loses the focus now, and is offered the clipboard when it gets it back.
            selection = self.desktop.seat.data_devices.selection
            own = (
                selection.announcement_bytes if selection and selection.client is self.client else 0
            )
            self.client.disturb(512 + own)
        self.mapped = True
        self.desktop.show(self)
        self._announce()

    def unmap(self) -> None:
        self.desktop.hide(self)
        self.link_to(None)
        self._forget_state()
        self._announce()

    def settle(self) -> None:
        window = self.window
        if window.hides_others:
            size, (width, height) = window.size(), self.desktop.scene.logical_size
            self.place(max(0, (width - size[0]) // 2), max(0, (height - size[1]) // 2))
        elif self._shown & _FILLING:
            self.place(0, 0)
        elif self.pinned:
            self.keep_far_edges(window.size())
            if State.resizing not in self._shown | self._wanted:
                self.pinned = None

    def keep_far_edges(self, size: tuple[int, int]) -> None:
        """While the left or top edge is dragged, the opposite one stays where it was."""
        if self.pinned:
            edges, right, bottom = self.pinned
            x = right - size[0] if edges & LEFT else self.window.x
            self.place(x, bottom - size[1] if edges & TOP else self.window.y)

    def place(self, x: int, y: int) -> None:
        if (x, y) != (self.window.x, self.window.y):
            self.window.x, self.window.y = x, y
            self.desktop.scene.changed()
            for popup in self.popups:
                popup.parent_moved()

    def on_destroy(self) -> None:
        super().on_destroy()
        self.link_to(None)

    def _forget_state(self) -> None:
        self.floating_size = self.min_size = self.max_size = 0, 0
        self.pinned = None
        self._wanted, self._shown = set(), set()
        self.window.hides_others = False

    def _take_states(self, states: set[int]) -> None:
        filled, self._shown = self._shown & _FILLING, states
        if states & _FILLING and not filled:
            self._floating_at = self.window.x, self.window.y
        elif filled and not states & _FILLING:
            self.place(*self._floating_at)
        if not (states | self._wanted) & {*_FILLING, State.resizing}:
            self.floating_size = 0, 0
        if self.window.hides_others != (State.fullscreen in states):
            self.window.hides_others = State.fullscreen in states
            self.desktop.scene.changed()

    def _size_limit(self, width: int, height: int) -> tuple[int, int]:
        if width < 0 or height < 0:
            raise self.error(Error.invalid_size, f"the size limit {width}x{height} is negative")
        return width, height

    def _renamed(self) -> None:
        self._apply_frame_habit()
        if self.mapped:
            self._announce()

    def _apply_frame_habit(self) -> None:
        context = self.desktop.context
        if (pattern := context.settings.withhold_frames) is not None:
            matches = any(fnmatchcase(name, pattern) for name in (self.app_id, self.title))
            self.base.surface.withholds_frames = matches

    def _announce(self) -> None:
        bus, surface = self.desktop.context.events, self.base.surface
        if bus.listeners:
            bus.emit(
                events.Window(self.client.number, surface.id, self.title, self.app_id, self.mapped)
            )
