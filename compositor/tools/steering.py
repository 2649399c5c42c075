"""The control socket's requests that change a client's world: input, windows, output and habits."""

from dataclasses import replace
from typing import Any

from compositor.buffers.box import Box, area, bounding
from compositor.desktop.core import Core
from compositor.desktop.shell.floating import Floating, State
from compositor.desktop.shell.window_base import WindowKind
from compositor.desktop.shell.wm_base import WmBase
from compositor.wire import events
from compositor.wire.resource import RESOURCES
from compositor.wire.wl_buffer import WlBuffer

_CARET_PIXELS = 32 * 64  # At scale 1.


class Input:
    def __init__(self, core: Core) -> None:
        self._seat = core.seat
        self._held: dict[str, list[int]] = {}

    def do_move(self, x: float, y: float, relative: bool = False) -> None:
        origin = self._seat.pointer.position if relative else None
        self._seat.pointer.move(*((origin[0] + x, origin[1] + y) if origin else (x, y)))

    def do_leave(self) -> None:
        self._seat.pointer.leave()

    def do_button(self, button: int, pressed: bool) -> None:
        self._seat.pointer.button(button, bool(pressed))

    def do_scroll(self, axis: int, clicks: int) -> None:
        self._seat.pointer.scroll(axis, 10 * clicks, clicks)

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
        """With whatever modifier it needs. One that another key also needs stays down."""
        keyboard = self._seat.keyboard
        codes = keyboard.keys_for(key) if pressed else self._held.pop(key, [])[::-1]
        still_held = {code for others in self._held.values() for code in others}
        for code in codes:
            if code not in still_held:
                keyboard.type_key(code, pressed)
        if pressed:
            self._held[key] = codes

    def do_keys(self, *keys: str) -> None:
        """Holds these down in turn, then lets go."""
        for key in keys:
            self._seat.keyboard.keys_for(key)  # So that a wrong name leaves nothing pressed.
        fresh = [key for key in keys if key not in self._held]
        for key in fresh:
            self.do_key(key, True)
        for key in reversed(fresh):
            self.do_key(key, False)


class World:
    """A window is named by its client's number and its surface's id."""

    def __init__(self, core: Core) -> None:
        self._core, self._desktop = core, core.desktop
        self._changes = self._buffers_committed = 0
        self._carets: dict[tuple[int, int], Box] = {}

    def do_windows(self) -> list[dict[str, object]]:
        return [
            {"client": w.client.number, "surface": w.base.surface.id, "pid": w.client.pid}
            | {"kind": w.kind_name, "title": w.title, "app_id": w.app_id}
            for w in self._desktop.open_windows()
        ]

    def do_geometry(self, client: int, surface: int) -> tuple[int, ...]:
        window = self._find(client, surface).window
        return *window.corner(), *window.size()

    def do_place(self, client: int, surface: int, x: int, y: int) -> None:
        for window in self._desktop.open_windows():
            if _key(window) == (client, surface):
                window.place(x, y)

    def do_configure(
        self, client: int, surface: int, size: list[int] | None, states: list[str]
    ) -> None:
        for name in set(states) - State.__members__.keys():
            raise ValueError(
                f"there is no state {name!r}; there are {', '.join(State.__members__)}"
            )
        wanted = (size[0], size[1]) if size else None
        self._find(client, surface).impose(wanted, {getattr(State, name) for name in states})

    def do_is_fixed(self, client: int, surface: int) -> bool:
        """Whether the window has said that it has only one size."""
        window = self._find(client, surface)
        return isinstance(window, Floating) and window.min_size == window.max_size != (0, 0)

    def do_answered(self) -> bool:
        """Whether every window has acknowledged its last configure, and committed since."""
        return all(window.base.answered for window in self._desktop.open_windows())

    def do_focus(self, client: int | None = None, surface: int = 0) -> None:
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
        return [(w.client.number, w.client.pid) for w in _pingable() if w.awaited_pong is not None]

    def do_changes(self) -> int:
        """A count that stands still while clients draw nothing but a blinking caret."""
        return self._changes

    def do_usage(self) -> tuple[int, int, int]:
        """How many buffers have been committed, and how many buffers and objects are alive."""
        buffers = sum(isinstance(resource, WlBuffer) for resource in RESOURCES.values())
        # An old wl_output has no request that destroys it, so those pile up through no fault.
        objects = sum("output" not in resource.interface.name for resource in RESOURCES.values())
        return self._buffers_committed, buffers, objects

    def do_keep_globals(self, names: list[str]) -> None:
        for offered in self._core.server.globals:
            if offered.interface.name not in names:
                offered.remove()

    def do_output(self, size: list[int] | None, scale: float | None, transform: int | None) -> None:
        self._core.set_output((size[0], size[1]) if size else None, scale, transform)

    def do_plug(self, plugged: bool) -> None:
        self._core.plug_output(plugged)

    def do_habits(self, changes: dict[str, Any]) -> None:
        vars(self._core.habits).update(vars(replace(self._core.habits, **changes)))
        self._core.surfaces.callbacks.reconsider()

    def on_event(self, event: events.Event) -> None:
        if isinstance(event, events.Commit) and event.buffer:
            self._buffers_committed += 1
        if isinstance(event, events.SurfaceDestroy):
            self._carets.pop((event.client, event.surface), None)
            self._changes += 1
        elif isinstance(event, events.Commit) and event.removes_content:
            self._changes += 1
        elif isinstance(event, events.Commit) and event.damage:
            box, key = bounding(event.damage), (event.client, event.surface)
            small = area(box) <= _CARET_PIXELS * self._core.scene.whole_scale**2
            self._changes += not (small and self._carets.get(key) == box)
            self._carets[key] = box

    def _find(self, client: int, surface: int) -> WindowKind:
        for window in self._desktop.open_windows():
            if _key(window) == (client, surface):
                return window
        raise ValueError("that window is no longer open")


def _key(window: WindowKind) -> tuple[int, int]:
    return window.client.number, window.base.surface.id


def _pingable() -> list[WmBase]:
    return [r for r in RESOURCES.values() if isinstance(r, WmBase) and r.windows]
