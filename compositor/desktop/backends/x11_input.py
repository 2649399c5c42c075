"""Forwards an X11 window's keyboard (with its layout), pointer and touch to our seat."""

import struct
from collections.abc import Callable
from functools import cache
from typing import Any

import xcffib
from xcffib import xinput, xproto

from compositor.base.libraries import ffi, load
from compositor.desktop.seat.keymap import XKB_OFFSET, Keymap, Modifiers, xkb_context
from compositor.desktop.seat.seat import Seat

_Mask = xproto.EventMask
EVENT_MASK = (
    _Mask.KeyPress
    | _Mask.KeyRelease
    | _Mask.ButtonPress
    | _Mask.ButtonRelease
    | _Mask.PointerMotion
    | _Mask.EnterWindow
    | _Mask.LeaveWindow
    | _Mask.FocusChange
)

_BUTTONS = {1: 0x110, 2: 0x112, 3: 0x111, 8: 0x113, 9: 0x114}
_WHEELS = {4: (0, -1), 5: (0, 1), 6: (1, -1), 7: (1, 1)}  # An axis, and clicks along it.
_CLICK_DISTANCE = 10
_HELD_BUTTONS = 0x700
_GRAB_MODES = xproto.NotifyMode.Grab, xproto.NotifyMode.Ungrab
_HAS_FOCUS = 1

_XKB_CORE_KEYBOARD, _XKB_DETECTABLE_AUTO_REPEAT = 0x100, 1
_XKB_STATE_NOTIFY, _XKB_CONTROLS_NOTIFY, _XKB_EVENTS, _XKB_ALL_MAP_PARTS = 2, 3, 0b1111, 0xFF
_XKB_REPEAT_KEYS = 1
_GENERIC_EVENT, _ALL_MASTER_DEVICES = 35, 1
_TOUCH_BEGIN, _TOUCH_UPDATE, _TOUCH_END = 18, 19, 20


@cache
def _xkb_x11() -> Any:
    return load(
        "libxkbcommon-x11.so.0",
        "libxkbcommon-x11-0",
        """
        int xkb_x11_setup_xkb_extension(uintptr_t, uint16_t, uint16_t, int, void *, void *,
                                        uint8_t *, void *);
        int32_t xkb_x11_get_core_keyboard_device_id(uintptr_t);
        uintptr_t xkb_x11_keymap_new_from_device(uintptr_t, uintptr_t, int32_t, int);
        unsigned xcb_xkb_select_events(uintptr_t, uint16_t, uint16_t, uint16_t, uint16_t, uint16_t,
                                       uint16_t, void *);
        unsigned xcb_xkb_per_client_flags(uintptr_t, uint16_t, uint32_t, uint32_t, uint32_t,
                                          uint32_t, uint32_t);
        unsigned xcb_xkb_get_state(uintptr_t, uint16_t);
        unsigned xcb_xkb_get_controls(uintptr_t, uint16_t);
        char *xcb_wait_for_reply(uintptr_t, unsigned, void *);
        void free(void *);
        """,
    )


class X11Input:
    def __init__(
        self, connection: Any, window: int, seat: Seat, set_focused: Callable[[bool], None]
    ) -> None:
        self._seat, self._scene, self._set_focused = seat, seat.routing.scene, set_focused
        self._xcb = int(xcffib.ffi.cast("uintptr_t", connection._conn))
        self._keymap_text = b""
        self._xkb_event = self._follow_keyboard()
        if connection.core.QueryExtension(15, "XInputExtension").reply().present:
            inputs = connection(xinput.key)
            if inputs.XIQueryVersion(2, 2).reply().minor_version >= 2:
                touches = 1 << _TOUCH_BEGIN | 1 << _TOUCH_UPDATE | 1 << _TOUCH_END
                mask = xinput.EventMask.synthetic(_ALL_MASTER_DEVICES, 1, [touches])
                inputs.XISelectEventsChecked(window, 1, [mask]).check()

    def handle_raw(self, raw: Any) -> bool:
        """Handles an XKB or a touch event, and says whether it was one."""
        if raw.response_type == self._xkb_event:
            kind, *state = struct.unpack_from("xB8x4B", xcffib.ffi.buffer(raw, 32))
            if kind == _XKB_STATE_NOTIFY:
                self._seat.keyboard.modifiers(Modifiers(*state))
            elif kind == _XKB_CONTROLS_NOTIFY:
                self._load_repeat()
            else:
                self._load_keymap()
        elif raw.response_type == _GENERIC_EVENT:
            kind, id, x, y = struct.unpack_from("8xH6xi24x2i", xcffib.ffi.buffer(raw, 52))
            touch, unit = self._seat.touch, 65536 * self._scene.scale
            if kind == _TOUCH_END:
                touch.up(id)
            else:
                (touch.down if kind == _TOUCH_BEGIN else touch.move)(id, x / unit, y / unit)
        else:
            return False
        return True

    def handle(self, event: Any) -> None:
        keyboard, pointer = self._seat.keyboard, self._seat.pointer
        match event:
            case xproto.KeyPressEvent() | xproto.KeyReleaseEvent():
                keyboard.key(event.detail - XKB_OFFSET, isinstance(event, xproto.KeyPressEvent))
            case xproto.FocusInEvent():
                if self._xkb_event:
                    self._load_modifiers()
                if event.mode not in _GRAB_MODES:
                    self._set_focused(True)
            case xproto.FocusOutEvent():
                keyboard.release_all()
                if event.mode not in _GRAB_MODES:  # Each of a window manager's keys makes a grab.
                    self._set_focused(False)
            case xproto.MotionNotifyEvent() | xproto.EnterNotifyEvent():
                # With no window manager, keys go where the pointer is, and no FocusIn says so.
                if getattr(event, "same_screen_focus", 0) & _HAS_FOCUS:
                    self._set_focused(True)
                pointer.move(event.event_x / self._scene.scale, event.event_y / self._scene.scale)
            case xproto.LeaveNotifyEvent() if not event.state & _HELD_BUTTONS:
                pointer.leave()
            case xproto.ButtonPressEvent() if event.detail in _WHEELS:
                axis, clicks = _WHEELS[event.detail]
                pointer.scroll(axis, clicks * _CLICK_DISTANCE, clicks)
            case xproto.ButtonPressEvent() | xproto.ButtonReleaseEvent() if (
                event.detail in _BUTTONS
            ):
                pointer.button(_BUTTONS[event.detail], isinstance(event, xproto.ButtonPressEvent))

    def _follow_keyboard(self) -> int | None:
        """Returns the number of XKB's events."""
        xkb, first_event, none = _xkb_x11(), ffi.new("uint8_t *"), ffi.NULL
        if not xkb.xkb_x11_setup_xkb_extension(self._xcb, 1, 0, 0, none, none, first_event, none):
            return None
        events, parts = _XKB_EVENTS, _XKB_ALL_MAP_PARTS
        xkb.xcb_xkb_select_events(
            self._xcb, _XKB_CORE_KEYBOARD, events, 0, events, parts, parts, none
        )
        # Wayland clients repeat keys themselves, so X must not send releases for its own repeats.
        repeat = _XKB_DETECTABLE_AUTO_REPEAT
        xkb.xcb_xkb_per_client_flags(self._xcb, _XKB_CORE_KEYBOARD, repeat, repeat, 0, 0, 0)
        self._load_keymap()
        self._load_modifiers()
        self._load_repeat()
        return int(first_event[0])

    def _ask(self, request: Any, layout: str) -> tuple[int, ...]:
        """Fields of the reply to a request about the keyboard, if there is one."""
        xkb = _xkb_x11()
        reply = xkb.xcb_wait_for_reply(self._xcb, request(self._xcb, _XKB_CORE_KEYBOARD), ffi.NULL)
        with ffi.gc(reply, xkb.free):
            return (
                struct.unpack(layout, ffi.buffer(reply, struct.calcsize(layout))) if reply else ()
            )

    def _load_modifiers(self) -> None:
        """Events tell only of changes, and a lock may be on already."""
        if state := self._ask(_xkb_x11().xcb_xkb_get_state, "9x4B"):
            self._seat.keyboard.modifiers(Modifiers(*state))

    def _load_repeat(self) -> None:
        if controls := self._ask(_xkb_x11().xcb_xkb_get_controls, "20x2H32xI"):
            delay, interval, enabled = controls
            rate = max(1, round(1000 / max(1, interval))) if enabled & _XKB_REPEAT_KEYS else 0
            self._seat.keyboard.use_repeat(rate, delay)

    def _load_keymap(self) -> None:
        device = _xkb_x11().xkb_x11_get_core_keyboard_device_id(self._xcb)
        if pointer := _xkb_x11().xkb_x11_keymap_new_from_device(
            xkb_context(), self._xcb, device, 0
        ):
            keymap = Keymap(pointer)
            if (text := keymap.text()) != self._keymap_text:
                self._keymap_text = text
                self._seat.keyboard.use_keymap(keymap)
