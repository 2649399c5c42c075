"""The control socket's requests that change a client's world: input, windows, output and habits."""

from collections import Counter
from dataclasses import asdict, replace
from typing import Any

from compositor.base.habits import Habits
from compositor.buffers.box import Box, area, bounding
from compositor.desktop.core import Core
from compositor.desktop.shell.floating import Floating, State
from compositor.desktop.shell.window_base import WindowKind
from compositor.desktop.shell.wm_base import WmBase
from compositor.path.linux_dmabuf import Feedback
from compositor.wire import events
from compositor.wire.resource import RESOURCES, Resource

_CARET_PIXELS = 32 * 64  # At scale 1. Damage with no more area than this may be a text caret.
_PIXELS_A_CLICK = 10  # How far one click of the wheel scrolls.


class Input:
    """The requests that work the pointer, the touch screen and the keyboard."""

    def __init__(self, core: Core) -> None:
        self._seat = core.seat
        self._held: dict[str, list[int]] = {}  # The key codes that each held key needed.

    def do_move(self, x: float, y: float, relative: bool = False) -> None:
        pointer = self._seat.pointer
        if relative and pointer.position:
            old_x, old_y = pointer.position
            x, y = old_x + x, old_y + y
        pointer.move(x, y)

    def do_leave(self) -> None:
        self._seat.pointer.leave()

    def do_button(self, button: int, pressed: bool) -> None:
        self._seat.pointer.button(button, bool(pressed))

    def do_scroll(self, axis: int, clicks: int) -> None:
        self._seat.pointer.scroll(axis, _PIXELS_A_CLICK * clicks, clicks)

    def do_touch(self, action: str, id: int, *position: float) -> None:
        touch = self._seat.touch
        if action == "down":
            touch.down(id, *position)
        elif action == "move":
            touch.move(id, *position)
        elif action == "up":
            touch.up(id, *position)
        else:
            raise ValueError(f"there is no touch action {action!r}; there are down, move, up")

    def do_key(self, key: str, pressed: bool) -> None:
        """Presses or releases a key, with any modifier that it needs.

        A modifier that another held key needs stays down.
        """
        keyboard = self._seat.keyboard
        if pressed:
            codes = keyboard.keys_for(key)
        else:
            codes = self._held.pop(key, [])
            codes = codes[::-1]  # The modifiers went down first, so they come up last.
        still_held: set[int] = set()
        for others in self._held.values():
            still_held.update(others)
        for code in codes:
            if code not in still_held:
                keyboard.type_key(code, pressed)
        if pressed:
            self._held[key] = codes

    def do_let_go_of_input(self) -> None:
        """Releases every key and button, and takes the pointer and any fingers off the output."""
        for key in list(self._held):
            self.do_key(key, False)
        self._seat.pointer.leave()
        self._seat.touch.cancel()

    def do_keys(self, *keys: str) -> None:
        """Holds these down in turn, then lets go."""
        for key in keys:
            self._seat.keyboard.keys_for(key)  # A wrong name raises before any key is pressed.
        fresh = [key for key in keys if key not in self._held]
        for key in fresh:
            self.do_key(key, True)
        for key in reversed(fresh):
            self.do_key(key, False)


class World:
    """The requests that ask about or change the windows, the output and the habits.

    A window is named by its client's number and its surface's id.
    """

    def __init__(self, core: Core) -> None:
        self._core = core
        self._desktop = core.desktop
        self._first_output = core.scene.mode, core.scene.scale, core.scene.transform
        self._first_habits = asdict(core.habits)
        self._changes = 0
        self._buffers_committed = 0
        # The box around each surface's latest damage, by its client and its id.
        self._last_damage: dict[tuple[int, int], Box] = {}
        self._drawn_since_feedback: set[tuple[int, int]] = set()  # Surfaces, known in that way.

    def do_windows(self) -> list[dict[str, object]]:
        return [
            {
                "client": window.client.number,
                "surface": window.base.surface.id,
                "pid": window.client.pid,
                "kind": window.kind_name,
                "title": window.title,
                "app_id": window.app_id,
            }
            for window in self._desktop.open_windows()
        ]

    def do_geometry(self, client: int, surface: int) -> tuple[int, ...]:
        """The window's x, y, width and height."""
        window = self._find(client, surface).window
        return *window.corner(), *window.size()

    def do_place(self, client: int, surface: int, x: int, y: int) -> None:
        for window in self._desktop.open_windows():
            if _key(window) == (client, surface):
                window.place(x, y)

    def do_configure(
        self, client: int, surface: int, size: list[int] | None, states: list[str]
    ) -> None:
        for name in states:
            if name not in State.__members__:
                known = ", ".join(State.__members__)
                raise ValueError(f"there is no state {name!r}; there are {known}")
        window = self._find(client, surface)
        window.impose(_as_size(size), {State.__members__[name] for name in states})

    def do_is_fixed(self, client: int, surface: int) -> bool:
        """Whether the window has said that it has only one size."""
        window = self._find(client, surface)
        if not isinstance(window, Floating):
            return False
        return window.min_size == window.max_size and window.max_size != (0, 0)

    def do_answered(self) -> bool:
        """Whether every window has acknowledged its last configure, and committed since."""
        return all(window.base.answered for window in self._desktop.open_windows())

    def do_focus(self, client: int | None = None, surface: int = 0) -> None:
        """Gives a toplevel the focus. With no client, no window has it."""
        window = None if client is None else self._find(client, surface)
        if not isinstance(window, Floating | None):
            raise ValueError(f"only a toplevel can be given the focus, not a {window.kind_name}")
        self._desktop.dismiss_grabbing()
        self._desktop.activate(window)

    def do_request_close(self, client: int, surface: int) -> None:
        self._find(client, surface).request_close()

    def do_ping(self) -> None:
        for wm_base in _pingable():
            wm_base.ping()

    def do_silent(self) -> list[tuple[int, int]]:
        """The number and pid of each client that has not answered its last ping."""
        silent = [wm_base.client for wm_base in _pingable() if wm_base.awaited_pong is not None]
        return [(client.number, client.pid) for client in silent]

    def do_changes(self) -> int:
        """A count that stands still while clients draw nothing but a blinking caret."""
        return self._changes

    def do_buffers_committed(self) -> int:
        return self._buffers_committed

    def do_objects(self) -> Counter[str]:
        """How many objects are alive that their clients could destroy, by interface."""
        return Counter(each.interface.name for each in RESOURCES.values() if _could_be_freed(each))

    def do_resend_feedback(self) -> None:
        """A surface's is sent only if it has been drawn since the last time.

        Mesa reads that one only when it draws, so its files would pile up as if they leaked.
        """

        def is_due(feedback: Feedback) -> bool:
            key = feedback.client.number, feedback.surface
            return feedback.surface is None or key in self._drawn_since_feedback

        if dmabuf := self._core.path.dmabuf:
            dmabuf.resend_feedback(is_due)
        self._drawn_since_feedback.clear()

    def do_pad_format_table(self) -> None:
        if dmabuf := self._core.path.dmabuf:
            dmabuf.pad_table()

    def do_release_only_by_points(self) -> None:
        """A commit with a release point then gets no wl_buffer.release, as the protocol allows."""
        self._core.explicit_sync.sends_release_too = False

    def do_keep_globals(self, names: list[str]) -> None:
        """Removes every global but these."""
        for offered in self._core.server.globals:
            if offered.interface.name not in names:
                offered.remove()

    def do_output(self, size: list[int] | None, scale: float | None, transform: int | None) -> None:
        self._core.set_output(_as_size(size), scale, transform)

    def do_plug(self, plugged: bool) -> None:
        self._core.plug_output(plugged)

    def do_hide_all(self, hidden: bool) -> None:
        """Withholds every frame callback, whatever the habits are, or stops doing so."""
        self._core.surfaces.callbacks.hides_all = hidden
        self._core.surfaces.callbacks.reconsider()

    def do_habits(self, changes: dict[str, Any]) -> None:
        """A value of None puts a habit back to what the profile has."""
        habits = self._core.habits
        usual = Habits(release=self._core.server.profile.release)
        wanted = {
            name: getattr(usual, name) if value is None else value
            for name, value in changes.items()
        }
        changed = replace(habits, **wanted)
        # Others hold this very object, so it is changed in place.
        vars(habits).update(vars(changed))
        self._core.surfaces.callbacks.reconsider()

    def do_restore(self) -> None:
        """Puts the output and the habits back to what the run began with."""
        self._core.set_output(*self._first_output)
        self._core.plug_output(True)
        self.do_habits(self._first_habits)

    def on_event(self, event: events.Event) -> None:
        """Keeps the counts that `do_changes` and `do_buffers_committed` give."""
        if isinstance(event, events.Commit):
            self._count_commit(event)
        elif isinstance(event, events.SurfaceDestroy):
            self._last_damage.pop((event.client, event.surface), None)
            self._drawn_since_feedback.discard((event.client, event.surface))
            self._changes += 1

    def _count_commit(self, commit: events.Commit) -> None:
        if commit.buffer:
            self._buffers_committed += 1
            self._drawn_since_feedback.add((commit.client, commit.surface))
        if commit.removes_content:
            self._changes += 1
        elif commit.damage:
            box = bounding(commit.damage)
            key = commit.client, commit.surface
            is_small = area(box) <= _CARET_PIXELS * self._core.scene.whole_scale**2
            is_caret = is_small and self._last_damage.get(key) == box
            if not is_caret:
                self._changes += 1
            self._last_damage[key] = box

    def _find(self, client: int, surface: int) -> WindowKind:
        for window in self._desktop.open_windows():
            if _key(window) == (client, surface):
                return window
        raise ValueError("that window is no longer open")


def _could_be_freed(resource: Resource) -> bool:
    """Whether its client is to blame if such objects pile up."""
    # An old wl_output has no request that destroys it, so many clients never destroy any.
    if "output" in resource.interface.name:
        return False
    # Nor has an old wl_shm, and Mesa's Vulkan binds one for each question that it asks.
    return any(
        request.name in ("destroy", "release") and (request.version or 1) <= resource.version
        for request in resource.interface.requests
    )


def _key(window: WindowKind) -> tuple[int, int]:
    return window.client.number, window.base.surface.id


def _as_size(size: list[int] | None) -> tuple[int, int] | None:
    """JSON has no tuples, so a size arrives as a list."""
    return (size[0], size[1]) if size else None


def _pingable() -> list[WmBase]:
    """Each xdg_wm_base that has a window."""
    wm_bases = [resource for resource in RESOURCES.values() if isinstance(resource, WmBase)]
    return [wm_base for wm_base in wm_bases if wm_base.windows]
