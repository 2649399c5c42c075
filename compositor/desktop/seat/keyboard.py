"""wl_keyboard. Clients get the keymap and raw keys; the desktop decides who has focus.

Clients see one keyboard, but several devices may type on it: the seat's own, and virtual ones. Each
has its keymap and modifiers, and a client is sent those of whichever typed last.
"""

import os
import struct
from collections.abc import Callable
from typing import NamedTuple

from pywayland.protocol.wayland import WlKeyboard

from compositor.buffers.memory import sealed_file
from compositor.desktop.seat.keymap import Keymap, Modifiers
from compositor.desktop.seat.routing import Routing
from compositor.desktop.surfaces.wl_surface import WlSurfaceResource
from compositor.wire.client import Client
from compositor.wire.resource import NewId
from compositor.wire.roster import Listed, Roster

_REPEAT_RATE = 25  # How often a held key repeats, in times a second.
_REPEAT_DELAY = 600  # How long a key is held before it repeats, in milliseconds.


class KeymapFile(NamedTuple):
    """A keymap's text, in a sealed file that every client can be sent."""

    fd: int
    size: int


class Device:
    """One thing that types, with its own keymap, held keys and modifiers."""

    def __init__(self, keymap_text: Callable[[], bytes]) -> None:
        self.pressed: set[int] = set()
        self.modifiers = Modifiers()
        self._keymap_text = keymap_text
        self._file: KeymapFile | None = None

    def keymap_file(self) -> KeymapFile:
        """Returns the very same object for as long as the keymap is the same."""
        if self._file is None:
            text = self._keymap_text() + b"\0"
            self._file = KeymapFile(fd=sealed_file(text, "keymap"), size=len(text))
        return self._file

    def close(self) -> None:
        if self._file:
            os.close(self._file.fd)
        self._file = None


class Keyboard:
    """The one keyboard that clients see. It sends the keys of every device to the focus."""

    def __init__(self, routing: Routing) -> None:
        self._routing = routing
        self.resources: Roster[KeyboardResource] = Roster()
        self.focus: WlSurfaceResource | None = None
        # These are called when the focus goes to another client, before that client is told.
        self.on_new_client: list[Callable[[Client], None]] = []
        # This is asked about each press, and returns True to keep the key from clients.
        self.shortcut: Callable[[int, Modifiers], bool] = lambda _code, _modifiers: False
        self._own = Device(lambda: self.keymap.text())
        self.device = self._own  # The one that typed last.
        self._keymap: Keymap | None = None
        self._repeat_rate = _REPEAT_RATE
        self._repeat_delay = _REPEAT_DELAY
        # The keys that are down as far as clients know, in the order that they were pressed.
        self._down: dict[int, None] = {}

    @property
    def keymap(self) -> Keymap:
        # Compiling one takes a while, and many clients never ask.
        if self._keymap is None:
            self._keymap = Keymap.default()
        return self._keymap

    @property
    def focused_client(self) -> Client | None:
        return self.focus.client if self.focus else None

    def use_keymap(self, keymap: Keymap) -> None:
        self.close()
        self._keymap = keymap
        for resource in self.resources.all():
            resource.use_keymap(self.device)
        self._send_modifiers()

    def use_repeat(self, rate: int, delay: int) -> None:
        self._repeat_rate = rate
        self._repeat_delay = delay
        for resource in self.resources.all():
            resource.send("repeat_info", rate, delay)

    def key(self, code: int, pressed: bool) -> None:
        """Presses or releases a key, by its evdev code. The caller also calls `modifiers`."""
        own = self._own
        if pressed and code not in own.pressed and self.shortcut(code, own.modifiers):
            own.pressed.add(code)  # `key_from` then sees no change, and tells no client.
        self.key_from(own, code, pressed)

    def key_from(self, device: Device, code: int, pressed: bool) -> None:
        was_pressed = code in device.pressed
        if pressed == was_pressed:
            return
        if pressed:
            device.pressed.add(code)
            self._turn_to(device)
        else:
            device.pressed.remove(code)
        is_down_for_clients = code in self._down
        if device is self.device and pressed != is_down_for_clients:
            self._send_key(code, pressed)

    def type_key(self, code: int, pressed: bool) -> None:
        """As `key`, but works out the modifiers too, for a caller that cannot report them."""
        was_pressed = code in self._own.pressed
        if pressed != was_pressed:
            self.key(code, pressed)
            self.modifiers(self.keymap.press(code, pressed))

    def keys_for(self, key: str) -> list[int]:
        """As Keymap.chord, but a character that the keymap lacks is first put into it."""
        try:
            return self.keymap.chord(key)
        except ValueError:
            if len(key) != 1:
                raise
        self.use_keymap(self.keymap.with_character(key))
        for code in self._own.pressed:
            self.keymap.press(code, True)
        return self.keymap.chord(key)

    def modifiers(self, modifiers: Modifiers) -> None:
        """Sets the modifiers of the seat's own device."""
        self.modifiers_from(self._own, modifiers)

    def modifiers_from(self, device: Device, modifiers: Modifiers) -> None:
        if modifiers != device.modifiers:
            self._turn_to(device)
            device.modifiers = modifiers
            self._send_modifiers()

    def release_all(self) -> None:
        for code in list(self._own.pressed):
            self.key(code, False)
        self.modifiers(self._own.modifiers._replace(depressed=0))

    def unplug(self, device: Device) -> None:
        """Lets go of all that a virtual keyboard holds.

        Clients keep its keymap until the next key, because programs under Xwayland look a key up
        some time after it arrives.
        """
        if device is self.device:
            self._let_go()
            self.device = self._own
            if device.modifiers != self._own.modifiers:
                self._send_modifiers()
        device.close()

    def focus_on(self, surface: WlSurfaceResource | None) -> None:
        previous = self.focus
        self.focus = surface
        if previous is surface:
            return
        if previous and previous.alive:
            serial = previous.client.next_serial()
            self.resources.send(previous.client, "leave", serial, previous)
        if surface:
            if previous is None or previous.client is not surface.client:
                for listener in self.on_new_client:
                    listener(surface.client)
            for resource in self.resources.of(surface.client):
                self._enter(resource)

    def greet(self, resource: "KeyboardResource") -> None:
        """Tells a new wl_keyboard how things stand."""
        resource.use_keymap(self.device)
        resource.send("repeat_info", self._repeat_rate, self._repeat_delay)
        self._enter(resource)

    def close(self) -> None:
        self._own.close()
        self._keymap = None

    def _turn_to(self, device: Device) -> None:
        """Readies the focused client for this device's keys."""
        is_another_device = device is not self.device
        if is_another_device:
            self._let_go()
            self.device = device
        sent_a_keymap = False
        if self.focus:
            for resource in self.resources.of(self.focus.client):
                if resource.use_keymap(device):
                    sent_a_keymap = True
        # A client's modifiers start afresh with a new keymap.
        if sent_a_keymap or is_another_device:
            self._send_modifiers()

    def _let_go(self) -> None:
        for code in list(self._down):
            self._send_key(code, False)

    def _send_key(self, code: int, pressed: bool) -> None:
        if pressed:
            self._down[code] = None
        else:
            del self._down[code]
        if self.focus:
            client = self.focus.client
            serial = self._routing.input_serial(client)
            self.resources.send(client, "key", serial, self._routing.now(), code, pressed)

    def _enter(self, resource: "KeyboardResource") -> None:
        if self.focus and self.focus.alive and self.focus.client is resource.client:
            serial = self._routing.input_serial(resource.client)
            keys = struct.pack(f"{len(self._down)}I", *self._down)
            resource.use_keymap(self.device)
            resource.send("enter", serial, self.focus, keys)
            resource.send("modifiers", serial, *self.device.modifiers)

    def _send_modifiers(self) -> None:
        if self.focus:
            serial = self.focus.client.next_serial()
            self.resources.send(self.focus.client, "modifiers", serial, *self.device.modifiers)


class KeyboardResource(Listed, interface=WlKeyboard, version=11):
    """One client's wl_keyboard. It remembers which keymap it was last sent."""

    def __init__(self, new: NewId, keyboard: Keyboard) -> None:
        super().__init__(new, keyboard.resources)
        self._keymap_file: KeymapFile | None = None
        keyboard.greet(self)

    def use_keymap(self, device: Device) -> bool:
        """Sends the device's keymap unless the client has it, and says whether it was sent."""
        file = device.keymap_file()
        # Equality would not do, as a new keymap may get the fd and the size of a closed one.
        if file is self._keymap_file:
            return False
        self._keymap_file = file
        self.send("keymap", WlKeyboard.keymap_format.xkb_v1, file.fd, file.size)
        return True
