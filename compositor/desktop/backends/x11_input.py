"""Forwards an X11 window's keyboard (with its layout), pointer and touch to our seat."""

import struct
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import xcffib
from xcffib import xinput, xproto

from compositor.base.libraries import ffi, load
from compositor.desktop.backends.x11_requests import has_extension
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


class _WheelClick(NamedTuple):
    """One click of a wheel, which X11 reports as the press of a button."""

    axis: int  # As wl_pointer has it: 0 is vertical, and 1 is horizontal.
    clicks: int  # -1 is up or left, and 1 is down or right.


# The kernel's code for each of X11's buttons.
_BUTTONS = {
    1: 0x110,  # Left.
    2: 0x112,  # Middle.
    3: 0x111,  # Right.
    8: 0x113,  # Side.
    9: 0x114,  # Extra.
}
_WHEELS = {
    4: _WheelClick(axis=0, clicks=-1),
    5: _WheelClick(axis=0, clicks=1),
    6: _WheelClick(axis=1, clicks=-1),
    7: _WheelClick(axis=1, clicks=1),
}
_CLICK_DISTANCE = 10  # How far one click of a wheel scrolls, in logical units.
_HELD_BUTTONS = xproto.KeyButMask.Button1 | xproto.KeyButMask.Button2 | xproto.KeyButMask.Button3
_GRAB_MODES = xproto.NotifyMode.Grab, xproto.NotifyMode.Ungrab
_HAS_FOCUS = 1  # A bit of EnterNotify's `same_screen_focus`.

# These are constants of the XKB extension.
_XKB_CORE_KEYBOARD = 0x100
_XKB_DETECTABLE_AUTO_REPEAT = 1
_XKB_REPEAT_KEYS = 1
_XKB_STATE_NOTIFY = 2
_XKB_CONTROLS_NOTIFY = 3
_XKB_EVENTS = 0b1111  # A new keyboard, and changes of the map, the state and the controls.
_XKB_ALL_MAP_PARTS = 0xFF

# These are constants of XInput 2, whose events all come as the core protocol's generic event.
_GENERIC_EVENT = 35
_ALL_MASTER_DEVICES = 1
_TOUCH_BEGIN = 18
_TOUCH_UPDATE = 19
_TOUCH_END = 20
_STEPS_PER_PIXEL = 1 << 16  # Its positions are in 16.16 fixed point.

# These pick the fields that we need from raw events and replies. Each x is a byte that is skipped.
_XKB_EVENT = struct.Struct("xB8x4B")  # Its kind and, for a new state, the fields of `Modifiers`.
_STATE_REPLY = struct.Struct("9x4B")  # The fields of `Modifiers`.
_CONTROLS_REPLY = struct.Struct("20x2H32xI")  # The repeat's delay and interval, and what is on.
_TOUCH_EVENT = struct.Struct("8xH6xi24x2i")  # Its kind, the finger's id, x and y.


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
    """Turns the input events of our X11 window into calls on the seat."""

    def __init__(
        self, connection: Any, window: int, seat: Seat, set_focused: Callable[[bool], None]
    ) -> None:
        self._seat = seat
        self._scene = seat.routing.scene
        self._set_focused = set_focused
        self._xcb = int(xcffib.ffi.cast("uintptr_t", connection._conn))
        self._keymap_text = b""
        self._xkb_event = self._follow_keyboard()
        _ask_for_touches(connection, window)

    def handle_raw(self, raw: Any) -> bool:
        """Handles an XKB or a touch event, and says whether it was one."""
        if raw.response_type == self._xkb_event:
            self._on_xkb_event(raw)
            return True
        if raw.response_type == _GENERIC_EVENT:
            self._on_touch(raw)
            return True
        return False

    def handle(self, event: Any) -> None:
        """Handles an event of the core protocol, if it is one of input."""
        match event:
            case xproto.KeyPressEvent() | xproto.KeyReleaseEvent():
                pressed = isinstance(event, xproto.KeyPressEvent)
                self._seat.keyboard.key(event.detail - XKB_OFFSET, pressed)
            case xproto.FocusInEvent():
                self._on_focus_in(event)
            case xproto.FocusOutEvent():
                self._on_focus_out(event)
            case xproto.MotionNotifyEvent() | xproto.EnterNotifyEvent():
                self._on_motion(event)
            case xproto.LeaveNotifyEvent() if not event.state & _HELD_BUTTONS:
                self._seat.pointer.leave()
            case xproto.ButtonPressEvent() | xproto.ButtonReleaseEvent():
                pressed = isinstance(event, xproto.ButtonPressEvent)
                self._on_button(event.detail, pressed)

    def _on_xkb_event(self, raw: Any) -> None:
        data = xcffib.ffi.buffer(raw, _XKB_EVENT.size)
        kind, depressed, latched, locked, group = _XKB_EVENT.unpack(data)
        if kind == _XKB_STATE_NOTIFY:
            state = Modifiers(depressed=depressed, latched=latched, locked=locked, group=group)
            self._seat.keyboard.modifiers(state)
        elif kind == _XKB_CONTROLS_NOTIFY:
            self._load_repeat()
        else:
            self._load_keymap()

    def _on_touch(self, raw: Any) -> None:
        data = xcffib.ffi.buffer(raw, _TOUCH_EVENT.size)
        kind, id, x, y = _TOUCH_EVENT.unpack(data)
        steps_per_unit = _STEPS_PER_PIXEL * self._scene.scale
        if kind == _TOUCH_BEGIN:
            self._seat.touch.down(id, x / steps_per_unit, y / steps_per_unit)
        elif kind == _TOUCH_END:
            self._seat.touch.up(id)
        else:
            self._seat.touch.move(id, x / steps_per_unit, y / steps_per_unit)

    def _on_focus_in(self, event: Any) -> None:
        if self._xkb_event:
            self._load_modifiers()
        if event.mode not in _GRAB_MODES:
            self._set_focused(True)

    def _on_focus_out(self, event: Any) -> None:
        self._seat.keyboard.release_all()
        # A window manager grabs the keyboard for each of its shortcuts. That is no loss of focus.
        if event.mode not in _GRAB_MODES:
            self._set_focused(False)

    def _on_motion(self, event: Any) -> None:
        # With no window manager, keys go where the pointer is, and no FocusIn says so.
        if isinstance(event, xproto.EnterNotifyEvent) and event.same_screen_focus & _HAS_FOCUS:
            self._set_focused(True)
        scale = self._scene.scale
        self._seat.pointer.move(event.event_x / scale, event.event_y / scale)

    def _on_button(self, button: int, pressed: bool) -> None:
        if button in _BUTTONS:
            self._seat.pointer.button(_BUTTONS[button], pressed)
        elif button in _WHEELS and pressed:
            axis, clicks = _WHEELS[button]
            self._seat.pointer.scroll(axis, clicks * _CLICK_DISTANCE, clicks)

    def _follow_keyboard(self) -> int | None:
        """Loads the keyboard's settings, and asks to hear of changes.

        Returns the type that XKB's events have, or None if the server lacks XKB.
        """
        xkb = _xkb_x11()
        first_event = ffi.new("uint8_t *")
        null = ffi.NULL
        # This asks for version 1.0, with no flags.
        if not xkb.xkb_x11_setup_xkb_extension(self._xcb, 1, 0, 0, null, null, first_event, null):
            return None
        xkb.xcb_xkb_select_events(
            self._xcb,
            _XKB_CORE_KEYBOARD,
            _XKB_EVENTS,  # The events that this call is about,
            0,  # those of them to turn off,
            _XKB_EVENTS,  # and those to turn on in full.
            _XKB_ALL_MAP_PARTS,  # The parts of the map that this call is about,
            _XKB_ALL_MAP_PARTS,  # and those of them to hear of.
            null,
        )
        # Wayland clients repeat keys themselves, so X must not send releases for its own repeats.
        repeat = _XKB_DETECTABLE_AUTO_REPEAT
        xkb.xcb_xkb_per_client_flags(self._xcb, _XKB_CORE_KEYBOARD, repeat, repeat, 0, 0, 0)
        self._load_keymap()
        self._load_modifiers()
        self._load_repeat()
        return int(first_event[0])

    def _ask(self, request: Any, fields: struct.Struct) -> tuple[int, ...]:
        """Makes a request about the keyboard. Returns the reply's fields, or () if none comes."""
        xkb = _xkb_x11()
        sequence = request(self._xcb, _XKB_CORE_KEYBOARD)
        reply = xkb.xcb_wait_for_reply(self._xcb, sequence, ffi.NULL)
        if not reply:
            return ()
        with ffi.gc(reply, xkb.free):
            return fields.unpack(ffi.buffer(reply, fields.size))

    def _load_modifiers(self) -> None:
        """Events tell only of changes, and a lock may be on already."""
        if reply := self._ask(_xkb_x11().xcb_xkb_get_state, _STATE_REPLY):
            depressed, latched, locked, group = reply
            state = Modifiers(depressed=depressed, latched=latched, locked=locked, group=group)
            self._seat.keyboard.modifiers(state)

    def _load_repeat(self) -> None:
        if reply := self._ask(_xkb_x11().xcb_xkb_get_controls, _CONTROLS_REPLY):
            delay, interval, enabled = reply  # The first two are in milliseconds.
            rate = 0  # In times a second. 0 tells clients not to repeat.
            if enabled & _XKB_REPEAT_KEYS:
                rate = max(1, round(1000 / max(1, interval)))
            self._seat.keyboard.use_repeat(rate, delay)

    def _load_keymap(self) -> None:
        xkb = _xkb_x11()
        device = xkb.xkb_x11_get_core_keyboard_device_id(self._xcb)
        pointer = xkb.xkb_x11_keymap_new_from_device(xkb_context(), self._xcb, device, 0)
        if not pointer:
            return
        keymap = Keymap(pointer)
        text = keymap.text()
        if text != self._keymap_text:
            self._keymap_text = text
            self._seat.keyboard.use_keymap(keymap)


def _ask_for_touches(connection: Any, window: int) -> None:
    """Does nothing unless the server has XInput 2.2, which brought touch."""
    if not has_extension(connection, "XInputExtension"):
        return
    inputs = connection(xinput.key)
    if inputs.XIQueryVersion(2, 2).reply().minor_version < 2:
        return
    touches = 1 << _TOUCH_BEGIN | 1 << _TOUCH_UPDATE | 1 << _TOUCH_END
    mask = xinput.EventMask.synthetic(_ALL_MASTER_DEVICES, 1, [touches])
    inputs.XISelectEventsChecked(window, 1, [mask]).check()
