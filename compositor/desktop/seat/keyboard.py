"""wl_keyboard. Clients get the keymap and raw keys; the desktop decides who has focus.

Clients see one keyboard, but several devices may type on it: the seat's own, and virtual ones. Each
has its keymap and modifiers, and a client is sent those of whichever typed last.
"""

import os
import struct
from collections.abc import Callable

from pywayland.protocol.wayland import WlKeyboard

from compositor.buffers.memory import sealed_file
from compositor.desktop.seat.keymap import Keymap, Modifiers
from compositor.desktop.seat.routing import Routing
from compositor.desktop.surfaces.wl_surface import WlSurfaceResource
from compositor.wire.client import Client
from compositor.wire.resource import NewId
from compositor.wire.roster import Listed, Roster


class Device:
    def __init__(self, keymap_text: Callable[[], bytes]) -> None:
        self.pressed: set[int] = set()
        self.modifiers = Modifiers()
        self._keymap_text = keymap_text
        self._file: tuple[int, int] | None = None

    def keymap_file(self) -> tuple[int, int]:
        """Its fd and size: the same tuple, for as long as it is the same keymap."""
        if self._file is None:
            text = self._keymap_text() + b"\0"
            self._file = sealed_file(text), len(text)
        return self._file

    def close(self) -> None:
        if self._file:
            os.close(self._file[0])
        self._file = None


class Keyboard:
    def __init__(self, routing: Routing) -> None:
        self._routing = routing
        self.resources: Roster[KeyboardResource] = Roster()
        self.focus: WlSurfaceResource | None = None
        self.on_new_client: list[Callable[[Client], None]] = []  # Before it is told of focus.
        self.shortcut: Callable[[int, Modifiers], bool] = lambda *_: False  # True keeps the key.
        self.device = self._own = Device(lambda: self.keymap.text())
        self._keymap: Keymap | None = None
        self._repeat = 25, 600
        self._down: dict[int, None] = {}  # As far as clients know.

    @property
    def keymap(self) -> Keymap:
        # Compiling one takes a while, and many clients never ask.
        self._keymap = self._keymap or Keymap.default()
        return self._keymap

    def use_keymap(self, keymap: Keymap) -> None:
        self.close()
        self._keymap = keymap
        for resource in self.resources.all():
            resource.use_keymap(self.device)
        self._send_modifiers()

    def use_repeat(self, rate: int, delay: int) -> None:
        self._repeat = rate, delay
        for resource in self.resources.all():
            resource.send("repeat_info", rate, delay)

    def key(self, code: int, pressed: bool) -> None:
        """A key by its evdev code. Whoever calls this also calls `modifiers`."""
        own = self._own
        if pressed and code not in own.pressed and self.shortcut(code, own.modifiers):
            own.pressed.add(code)
        self.key_from(own, code, pressed)

    def key_from(self, device: Device, code: int, pressed: bool) -> None:
        if pressed == (code in device.pressed):
            return
        device.pressed ^= {code}
        if pressed:
            self._turn_to(device)
        if device is self.device and pressed != (code in self._down):
            self._send_key(code, pressed)

    def type_key(self, code: int, pressed: bool) -> None:
        """A key with no parent behind it, so that we must follow the modifiers ourselves."""
        if pressed != (code in self._own.pressed):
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

        Clients keep its keymap until the next key, as Xwayland's look a key up only later.
        """
        if device is self.device:
            self._let_go()
            self.device = self._own
            if device.modifiers != self._own.modifiers:
                self._send_modifiers()
        device.close()

    def focus_on(self, surface: WlSurfaceResource | None) -> None:
        previous, self.focus = self.focus, surface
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
        resource.use_keymap(self.device)
        resource.send("repeat_info", *self._repeat)
        self._enter(resource)

    def close(self) -> None:
        self._own.close()
        self._keymap = None

    def _turn_to(self, device: Device) -> None:
        """Readies the focused client for this device's keys."""
        previous = self.device
        if device is not previous:
            self._let_go()
            self.device = device
        resources = self.resources.of(self.focus.client) if self.focus else ()
        # A client's modifiers start afresh with a new keymap.
        if sum(resource.use_keymap(device) for resource in resources) or device is not previous:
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
    def __init__(self, new: NewId, keyboard: Keyboard) -> None:
        super().__init__(new, keyboard.resources)
        self._keymap_file: object = None
        keyboard.greet(self)

    def use_keymap(self, device: Device) -> bool:
        """Says whether that is a change."""
        before, self._keymap_file = self._keymap_file, (file := device.keymap_file())
        if file is not before:
            self.send("keymap", WlKeyboard.keymap_format.xkb_v1, *file)
        return file is not before
