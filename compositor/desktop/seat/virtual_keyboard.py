"""virtual-keyboard: lets any client type, as `wtype` does, with a keymap of its own."""

import os
from collections.abc import Callable
from functools import partial

from pywayland.protocol.wayland import WlKeyboard

from compositor.base import limits
from compositor.base.errors import BufferReadError
from compositor.buffers.memory import Memory
from compositor.desktop.seat.keyboard import Device, Keyboard
from compositor.desktop.seat.keymap import Modifiers
from compositor.desktop.seat.seat import VIRTUAL_DEVICES
from compositor.desktop.seat.typist import Tried, Typist, Typists
from compositor.wire.protocols import VirtualKeyboard, VirtualKeyboardManager
from compositor.wire.resource import NewId, Resource

Error = VirtualKeyboard.error

# What a client is charged, in bytes of events for other clients. A keymap counts for more than its
# event, as whoever gets it must compile it.
_EVENT_BYTES = 32
_KEYMAP_BYTES = 4096
_SWITCH_BYTES = 1024  # For typing after another device did, which sends the keymap again.
_WAITING = "keymaps waiting to be compiled"  # The name under which a client is charged for them.


class KeyboardManager(Resource, interface=VirtualKeyboardManager):
    """The global from which a client gets virtual keyboards."""

    def __init__(self, new: NewId, keyboard: Keyboard, typists: Typists) -> None:
        super().__init__(new)
        self._keyboard = keyboard
        self._typists = typists

    def create_virtual_keyboard(self, _seat: object, new: NewId) -> None:
        VirtualKeyboardResource(new, self._keyboard, self._typists.of(self.client))


class VirtualKeyboardResource(Resource, interface=VirtualKeyboard):
    """One client's virtual keyboard. It checks each request, and leaves the work to a `Typist`."""

    quota = VIRTUAL_DEVICES

    def __init__(self, new: NewId, keyboard: Keyboard, typist: Typist) -> None:
        super().__init__(new)
        self._keyboard = keyboard
        self._typist = typist
        self._device: Device | None = None  # None until its keymap has passed the trial.
        self._sent_keymap = False

    def keymap(self, format: int, fd: int, size: int) -> None:
        if format != WlKeyboard.keymap_format.xkb_v1:
            raise self.error(Error.invalid_keymap_format, f"keymap format {format} is not xkb_v1")
        self._check_size(size)
        try:
            Memory(fd).drop()  # Refuses a pipe, which would never end.
        except BufferReadError as error:
            raise self.error(Error.no_keymap, f"the keymap cannot be read: {error}") from None
        text = os.pread(fd, size, 0)
        self.client.disturb(_KEYMAP_BYTES)
        self.client.charge(_WAITING, 1, limits.VIRTUAL_DEVICES)
        self._sent_keymap = True
        self._typist.do(partial(self._try, text))

    def key(self, _time: int, code: int, state: int) -> None:
        self._type(partial(self._key, code, bool(state)))

    def modifiers(self, depressed: int, latched: int, locked: int, group: int) -> None:
        modifiers = Modifiers(depressed=depressed, latched=latched, locked=locked, group=group)
        self._type(partial(self._keyboard.modifiers_from, modifiers=modifiers))

    def on_destroy(self) -> None:
        if self._sent_keymap:
            self._typist.do(self._unplug)

    def _check_size(self, keymap_bytes: int) -> None:
        if keymap_bytes > limits.KEYMAP_BYTES:
            raise self.client.over_limit(f"a keymap of more than {limits.KEYMAP_BYTES} bytes")

    def _type(self, action: Callable[[Device], None]) -> None:
        if not self._sent_keymap:
            raise self.error(Error.no_keymap, "a virtual keyboard needs a keymap before it types")
        self.client.disturb(_EVENT_BYTES)
        self._typist.do(partial(self._act, action))

    @property
    def _is_served(self) -> bool:
        return self.client.connected and not self.client.failed

    def _act(self, action: Callable[[Device], None]) -> None:
        if self._device and self._is_served:
            keyboard = self._keyboard
            switch_bytes = 0 if keyboard.device is self._device else _SWITCH_BYTES
            self.client.disturb(switch_bytes)
            self.client.burden(keyboard.focused_client, switch_bytes)
            action(self._device)

    def _key(self, code: int, pressed: bool, device: Device) -> None:
        if pressed and len(device.pressed) >= limits.HELD:
            raise self.client.over_limit(f"more than {limits.HELD} keys held")
        self._keyboard.key_from(device, code, pressed)

    def _try(self, text: bytes) -> None:
        self.client.refund(_WAITING, 1)
        self._unplug()
        if self._is_served:
            self._typist.try_keymap(text, self._plug)

    def _plug(self, tried: Tried) -> None:
        text, reason = tried
        if not text:
            raise self.error(Error.no_keymap, f"the keymap does not compile: {reason or 'empty'}")
        self._check_size(len(text))
        self._device = Device(lambda: text)

    def _unplug(self) -> None:
        if device := self._device:
            self._device = None
            self._keyboard.unplug(device)
