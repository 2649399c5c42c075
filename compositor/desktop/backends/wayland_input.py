"""Forwards a parent compositor's keyboard, pointer and touch to our seat, and our cursor to it."""

import os
from typing import Any

from pywayland.protocol.wayland import WlSeat, WlShm

from compositor.buffers.memory import Memory
from compositor.desktop.backends.base import ARROW, CursorImage
from compositor.desktop.backends.wayland_buffers import shm_buffer
from compositor.desktop.seat.keymap import Keymap, Modifiers
from compositor.desktop.seat.seat import Seat
from compositor.wire.connection import Connection, listen


class ParentSeat:
    def __init__(
        self, parent: Connection, compositor: Any, shm: Any, seat: Seat, scale: float
    ) -> None:
        self._seat, self._shm, self._scale = seat, shm, scale
        self._devices: dict[int, Any] = {}
        self._clicks = 0
        self._enter_serial: int | None = None
        self._cursor, self._cursor_buffer = ARROW, None
        self._cursor_surface = parent.keep(compositor.create_surface())
        if WlSeat.name in parent.globals:
            self._wl_seat = parent.bind(WlSeat, 5, capabilities=self._on_capabilities)

    def set_cursor(self, image: CursorImage) -> None:
        self._cursor = image
        pointer = self._devices.get(WlSeat.capability.pointer)
        if pointer is None or self._enter_serial is None:
            return
        memory = Memory.holding(image.pixels)
        buffer = shm_buffer(self._shm, memory, image.width, image.height, WlShm.format.argb8888)
        memory.drop()
        pointer.set_cursor(self._enter_serial, self._cursor_surface, *image.hotspot)
        self._cursor_surface.attach(buffer, 0, 0)
        self._cursor_surface.damage(0, 0, image.width, image.height)
        self._cursor_surface.commit()
        if self._cursor_buffer:
            self._cursor_buffer.destroy()
        self._cursor_buffer = buffer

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
            elif not capabilities & bit:
                self._devices.pop(bit, None)

    def _pointer(self) -> Any:
        pointer = self._seat.pointer

        def enter(serial: int, _surface: object, x: float, y: float) -> None:
            self._enter_serial = serial
            self.set_cursor(self._cursor)
            pointer.move(x / self._scale, y / self._scale)

        def axis(_time: int, axis: int, distance: float) -> None:
            pointer.scroll(axis, distance, self._clicks)
            self._clicks = 0

        return listen(
            self._wl_seat.get_pointer(),
            enter=enter,
            leave=lambda *_: pointer.leave(),
            motion=lambda _time, x, y: pointer.move(x / self._scale, y / self._scale),
            button=lambda _serial, _time, button, state: pointer.button(button, bool(state)),
            axis=axis,
            axis_discrete=lambda _axis, clicks: setattr(self, "_clicks", clicks),
            axis_stop=lambda _time, axis: pointer.scroll(axis, 0, 0),
        )

    def _keyboard(self) -> Any:
        keyboard = self._seat.keyboard

        def keymap(format: int, fd: int, size: int) -> None:
            text = os.pread(fd, size, 0).rstrip(b"\0")
            os.close(fd)
            if format:
                keyboard.use_keymap(Keymap.from_text(text))

        return listen(
            self._wl_seat.get_keyboard(),
            keymap=keymap,
            leave=lambda *_: keyboard.release_all(),
            key=lambda _serial, _time, code, state: keyboard.key(code, bool(state)),
            modifiers=lambda _serial, *state: keyboard.modifiers(Modifiers(*state)),
            repeat_info=keyboard.use_repeat,
        )

    def _touch(self) -> Any:
        touch, scale = self._seat.touch, self._scale
        return listen(
            self._wl_seat.get_touch(),
            down=lambda _serial, _time, _surface, id, x, y: touch.down(id, x / scale, y / scale),
            motion=lambda _time, id, x, y: touch.move(id, x / scale, y / scale),
            up=lambda _serial, _time, id: touch.up(id),
            cancel=touch.cancel,
        )
