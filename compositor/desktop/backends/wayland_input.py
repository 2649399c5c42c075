"""Forwards a parent compositor's keyboard, pointer and touch to our seat."""

import os
from collections.abc import Callable
from typing import Any

from pywayland.protocol.wayland import WlSeat
from pywayland.protocol.xdg_shell import XdgToplevel

from compositor.desktop.backends.wayland_cursor import ParentCursor
from compositor.desktop.backends.wayland_window import ParentWindow
from compositor.desktop.seat.keymap import Keymap, Modifiers
from compositor.desktop.seat.seat import Seat
from compositor.wire.connection import listen

_LEFT, _RIGHT = 0x110, 0x111
_CONTROL_AND_ALT = 0b1100  # Every XKB keymap has Control and Mod1 in these places.


class ParentSeat:
    def __init__(
        self,
        wl_seat: Any,
        window: ParentWindow,
        cursor: ParentCursor,
        seat: Seat,
        set_focused: Callable[[bool], None],
    ) -> None:
        self._wl_seat = listen(wl_seat, capabilities=self._on_capabilities)
        self._window, self._cursor, self._seat = window, cursor, seat
        self._scene, self._set_focused = seat.routing.scene, set_focused
        self.serial: int | None = None  # Of the last thing that the user did in our window.
        self._devices: dict[int, Any] = {}
        self._clicks = self._held_modifiers = 0

    def _to_output(self, x: float, y: float) -> tuple[float, float]:
        """From the parent's logical units to ours."""
        ratio = self._window.scale.value / self._scene.scale
        return x * ratio, y * ratio

    def _on_capabilities(self, capabilities: int) -> None:
        able = WlSeat.capability
        makers = {
            able.pointer: self._pointer,
            able.keyboard: self._keyboard,
            able.touch: self._touch,
        }
        for bit, make in makers.items():
            if capabilities & bit and bit not in self._devices:
                self._devices[bit] = make()
            elif not capabilities & bit and self._devices.pop(bit, None):
                if bit == able.pointer:
                    self._on_pointer_leave()
                elif bit == able.keyboard:  # Its `leave` said nothing about our window.
                    self._set_focused(self._window.activated)

    def _pointer(self) -> Any:
        pointer = self._seat.pointer

        def enter(serial: int, _surface: object, x: float, y: float) -> None:
            self._cursor.enter(self._devices[WlSeat.capability.pointer], serial)
            pointer.move(*self._to_output(x, y))

        def axis(_time: int, axis: int, distance: float) -> None:
            pointer.scroll(axis, distance, self._clicks)
            self._clicks = 0

        return listen(
            self._wl_seat.get_pointer(),
            enter=enter,
            leave=self._on_pointer_leave,
            motion=lambda _time, x, y: pointer.move(*self._to_output(x, y)),
            button=self._on_button,
            axis=axis,
            axis_discrete=lambda _axis, clicks: setattr(self, "_clicks", clicks),
            axis_stop=lambda _time, axis: pointer.scroll(axis, 0, 0),
        )

    def _on_pointer_leave(self, *_: object) -> None:
        self._cursor.leave()
        self._seat.pointer.leave()

    def _on_button(self, serial: int, _time: int, button: int, pressed: int) -> None:
        self.serial, pointer = serial, self._seat.pointer
        if not (pressed and button in (_LEFT, _RIGHT) and pointer.position):
            pointer.button(button, bool(pressed))
        elif self._held_modifiers & _CONTROL_AND_ALT == _CONTROL_AND_ALT:
            self._drag_window(serial, button, *pointer.position)
        elif self._window.has_title_bar or pointer.focus or not self._is_bare(*pointer.position):
            pointer.button(button, True)
        else:
            self._drag_window(serial, button, *pointer.position)

    def _is_bare(self, x: float, y: float) -> bool:
        """Whether a press here would mean nothing. With a menu open, it closes that."""
        return not (self._seat.routing.confined_to or self._scene.surface_at(x, y))

    def _drag_window(self, serial: int, button: int, x: float, y: float) -> None:
        """Does the work of a title bar, or of the nearest corner."""
        if button == _LEFT:
            self._window.toplevel.move(self._wl_seat, serial)
            return
        edge, (width, height) = XdgToplevel.resize_edge, self._scene.logical_size
        across = edge.left if x < width / 2 else edge.right
        down = edge.top if y < height / 2 else edge.bottom
        self._window.toplevel.resize(self._wl_seat, serial, across | down)

    def _keyboard(self) -> Any:
        keyboard = self._seat.keyboard

        def keymap(format: int, fd: int, size: int) -> None:
            text = os.pread(fd, size, 0).rstrip(b"\0")
            os.close(fd)
            if format:
                keyboard.use_keymap(Keymap.from_text(text))

        def enter(serial: int, *_: object) -> None:
            self.serial = serial
            self._set_focused(True)

        def leave(*_: object) -> None:
            self._held_modifiers = 0
            keyboard.release_all()
            self._set_focused(False)

        def key(serial: int, _time: int, code: int, state: int) -> None:
            self.serial = serial
            keyboard.key(code, bool(state))

        def modifiers(_serial: int, *state: int) -> None:
            self._held_modifiers = state[0]
            keyboard.modifiers(Modifiers(*state))

        return listen(
            self._wl_seat.get_keyboard(),
            keymap=keymap,
            enter=enter,
            leave=leave,
            key=key,
            modifiers=modifiers,
            repeat_info=keyboard.use_repeat,
        )

    def _touch(self) -> Any:
        touch = self._seat.touch

        def down(serial: int, _time: int, _surface: object, id: int, x: float, y: float) -> None:
            self.serial = serial
            touch.down(id, *self._to_output(x, y))

        return listen(
            self._wl_seat.get_touch(),
            down=down,
            motion=lambda _time, id, x, y: touch.move(id, *self._to_output(x, y)),
            up=lambda _serial, _time, id: touch.up(id),
            cancel=touch.cancel,
        )
