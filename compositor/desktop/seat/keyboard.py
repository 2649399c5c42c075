"""wl_keyboard. Clients get the keymap and raw keys; the desktop decides who has focus."""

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


class Keyboard:
    def __init__(self, routing: Routing) -> None:
        self._routing = routing
        self.resources: Roster[KeyboardResource] = Roster()
        self.focus: WlSurfaceResource | None = None
        self.on_new_client: list[Callable[[Client], None]] = []  # Before it is told of focus.
        self._keymap: Keymap | None = None
        self._file: tuple[int, int] | None = None
        self._repeat = 25, 600
        self._pressed: dict[int, None] = {}
        self._modifiers = Modifiers()

    @property
    def keymap(self) -> Keymap:
        # Compiling one takes a while, and many clients never ask.
        self._keymap = self._keymap or Keymap.default()
        return self._keymap

    def use_keymap(self, keymap: Keymap) -> None:
        self.close()
        self._keymap = keymap
        for resource in self.resources.all():
            self._describe(resource)
        self._send_modifiers()

    def use_repeat(self, rate: int, delay: int) -> None:
        self._repeat = rate, delay
        for resource in self.resources.all():
            resource.send("repeat_info", rate, delay)

    def key(self, code: int, pressed: bool) -> None:
        """A key by its evdev code. Whoever calls this also calls `modifiers`."""
        if pressed == (code in self._pressed):
            return
        if pressed:
            self._pressed[code] = None
        else:
            del self._pressed[code]
        if self.focus:
            client = self.focus.client
            self.resources.send(
                client,
                "key",
                self._routing.input_serial(client),
                self._routing.now(),
                code,
                pressed,
            )

    def type_key(self, code: int, pressed: bool) -> None:
        """A key with no parent behind it, so that we must follow the modifiers ourselves."""
        if pressed != (code in self._pressed):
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
        for code in self._pressed:
            self.keymap.press(code, True)
        return self.keymap.chord(key)

    def modifiers(self, modifiers: Modifiers) -> None:
        if modifiers != self._modifiers:
            self._modifiers = modifiers
            self._send_modifiers()

    def release_all(self) -> None:
        for code in list(self._pressed):
            self.key(code, False)
        self.modifiers(self._modifiers._replace(depressed=0))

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
        self._describe(resource)
        resource.send("repeat_info", *self._repeat)
        self._enter(resource)

    def close(self) -> None:
        if self._file:
            os.close(self._file[0])
        self._file = self._keymap = None

    def _describe(self, resource: "KeyboardResource") -> None:
        if self._file is None:
            text = self.keymap.text() + b"\0"
            self._file = sealed_file(text), len(text)
        resource.send("keymap", WlKeyboard.keymap_format.xkb_v1, *self._file)

    def _enter(self, resource: "KeyboardResource") -> None:
        if self.focus and self.focus.alive and self.focus.client is resource.client:
            serial = self._routing.input_serial(resource.client)
            keys = struct.pack(f"{len(self._pressed)}I", *self._pressed)
            resource.send("enter", serial, self.focus, keys)
            resource.send("modifiers", serial, *self._modifiers)

    def _send_modifiers(self) -> None:
        if self.focus:
            serial = self.focus.client.next_serial()
            self.resources.send(self.focus.client, "modifiers", serial, *self._modifiers)


class KeyboardResource(Listed, interface=WlKeyboard, version=11):
    def __init__(self, new: NewId, keyboard: Keyboard) -> None:
        super().__init__(new, keyboard.resources)
        keyboard.greet(self)
