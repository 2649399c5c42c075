"""Forwards a parent compositor's keyboard, pointer and touch to our seat."""

import os
from collections.abc import Callable
from typing import Any

from pywayland.protocol.wayland import WlKeyboard, WlSeat
from pywayland.protocol.xdg_shell import XdgToplevel

from compositor.desktop.backends.wayland_cursor import ParentCursor
from compositor.desktop.backends.wayland_window import ParentWindow
from compositor.desktop.seat.keymap import Keymap, Modifiers
from compositor.desktop.seat.seat import Seat
from compositor.wire.connection import listen

# These are the kernel's codes for a mouse's buttons.
_LEFT = 0x110
_RIGHT = 0x111
_CONTROL_AND_ALT = 0b1100  # Every XKB keymap has Control and Mod1 in these places.


class ParentSeat:
    """Listens to the parent's wl_seat, and to each device for as long as that seat has it."""

    def __init__(
        self,
        wl_seat: Any,
        window: ParentWindow,
        cursor: ParentCursor,
        seat: Seat,
        set_focused: Callable[[bool], None],
    ) -> None:
        self._wl_seat = listen(wl_seat, capabilities=self._on_capabilities)
        self._window = window
        self._cursor = cursor
        self._seat = seat
        self._scene = seat.routing.scene
        self._set_focused = set_focused
        self.serial: int | None = None  # Of the last thing that the user did in our window.
        self._devices: dict[int, Any] = {}  # The parent's, by their capability bits.
        self._clicks = 0  # The wheel's clicks that belong to the next `axis` event.
        self._held_modifiers = 0

    def _to_output(self, x: float, y: float) -> tuple[float, float]:
        """From the parent's logical units to ours."""
        ratio = self._window.scale.value / self._scene.scale
        return x * ratio, y * ratio

    def _on_capabilities(self, capabilities: int) -> None:
        getters = {
            WlSeat.capability.pointer: self._get_pointer,
            WlSeat.capability.keyboard: self._get_keyboard,
            WlSeat.capability.touch: self._get_touch,
        }
        for bit, get_device in getters.items():
            is_offered = capabilities & bit
            if is_offered and bit not in self._devices:
                self._devices[bit] = get_device()
            elif not is_offered and bit in self._devices:
                self._forget_device(bit)

    def _forget_device(self, bit: int) -> None:
        del self._devices[bit]
        if bit == WlSeat.capability.pointer:
            self._on_pointer_leave()
        elif bit == WlSeat.capability.keyboard:
            # The keyboard's `leave` meant only that it was going, so the window's state decides.
            self._set_focused(self._window.activated)

    def _get_pointer(self) -> Any:
        pointer = self._seat.pointer

        def enter(serial: int, _surface: object, x: float, y: float) -> None:
            self._cursor.enter(self._devices[WlSeat.capability.pointer], serial)
            pointer.move(*self._to_output(x, y))

        def motion(_time: int, x: float, y: float) -> None:
            pointer.move(*self._to_output(x, y))

        def axis_discrete(_axis: int, clicks: int) -> None:
            self._clicks = clicks

        def axis(_time: int, axis: int, distance: float) -> None:
            pointer.scroll(axis, distance, self._clicks)
            self._clicks = 0

        def axis_stop(_time: int, axis: int) -> None:
            pointer.scroll(axis, distance=0, clicks=0)

        return listen(
            self._wl_seat.get_pointer(),
            enter=enter,
            leave=self._on_pointer_leave,
            motion=motion,
            button=self._on_button,
            axis=axis,
            axis_discrete=axis_discrete,
            axis_stop=axis_stop,
        )

    def _on_pointer_leave(self, *_: object) -> None:
        self._cursor.leave()
        self._seat.pointer.leave()

    def _on_button(self, serial: int, _time: int, button: int, pressed: int) -> None:
        self.serial = serial
        pointer = self._seat.pointer
        can_drag = pressed and button in (_LEFT, _RIGHT)
        if can_drag and pointer.position and self._is_for_our_window(*pointer.position):
            self._drag_window(serial, button, *pointer.position)
        else:
            pointer.button(button, bool(pressed))

    def _is_for_our_window(self, x: float, y: float) -> bool:
        """Whether a press here moves or resizes our own window, and so reaches no client."""
        if self._held_modifiers & _CONTROL_AND_ALT == _CONTROL_AND_ALT:
            return True
        if self._window.has_title_bar or self._seat.pointer.focus:
            return False
        if self._seat.routing.confined_to:
            return False  # A menu is open, and the press closes it.
        return not self._scene.surface_at(x, y)

    def _drag_window(self, serial: int, button: int, x: float, y: float) -> None:
        """The left button moves our window, and the right one resizes it by the nearest corner."""
        if button == _LEFT:
            self._window.toplevel.move(self._wl_seat, serial)
            return
        edge = XdgToplevel.resize_edge
        width, height = self._scene.logical_size
        across = edge.left if x < width / 2 else edge.right
        down = edge.top if y < height / 2 else edge.bottom
        self._window.toplevel.resize(self._wl_seat, serial, across | down)

    def _get_keyboard(self) -> Any:
        keyboard = self._seat.keyboard

        def keymap(format: int, fd: int, size: int) -> None:
            text = os.pread(fd, size, 0).rstrip(b"\0")
            os.close(fd)
            if format != WlKeyboard.keymap_format.no_keymap:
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

        def modifiers(_serial: int, depressed: int, latched: int, locked: int, group: int) -> None:
            self._held_modifiers = depressed
            state = Modifiers(depressed=depressed, latched=latched, locked=locked, group=group)
            keyboard.modifiers(state)

        return listen(
            self._wl_seat.get_keyboard(),
            keymap=keymap,
            enter=enter,
            leave=leave,
            key=key,
            modifiers=modifiers,
            repeat_info=keyboard.use_repeat,
        )

    def _get_touch(self) -> Any:
        touch = self._seat.touch

        def down(serial: int, _time: int, _surface: object, id: int, x: float, y: float) -> None:
            self.serial = serial
            touch.down(id, *self._to_output(x, y))

        def motion(_time: int, id: int, x: float, y: float) -> None:
            touch.move(id, *self._to_output(x, y))

        def up(_serial: int, _time: int, id: int) -> None:
            touch.up(id)

        return listen(
            self._wl_seat.get_touch(), down=down, motion=motion, up=up, cancel=touch.cancel
        )
