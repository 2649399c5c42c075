"""virtual-keyboard: lets any client type, as `wtype` does, with a keymap of its own.

The keymap is first tried in another process. That is nearly always over at once; if not, keys wait
for it in order, and everything else goes on.
"""

import os
import select
import subprocess
import sys
import time
from collections import deque
from collections.abc import Callable
from functools import partial
from pathlib import Path

from pywayland.protocol.wayland import WlKeyboard

from compositor.base import limits
from compositor.base.errors import BufferReadError
from compositor.buffers.memory import Memory, sealed_file
from compositor.desktop.seat.keyboard import Device, Keyboard
from compositor.desktop.seat.keymap import Modifiers
from compositor.wire.client import Client
from compositor.wire.protocols import VirtualKeyboard, VirtualKeyboardManager
from compositor.wire.resource import NewId, Resource
from compositor.wire.server import Server

Error = VirtualKeyboard.error
_TRIAL = Path(__file__).with_name("keymap_trial.py")
# All else waits a moment for a trial, so that a roundtrip means "typed". But not for more seconds
# than this, nor for more than this share of the time.
_PATIENCE, _SHARE = 0.5, 0.25
# In bytes of events. A keymap counts for more, as whoever gets it must compile it.
_EVENT, _KEYMAP = 32, 4096
_WAITING = "keymaps waiting to be compiled"


class Typing:
    """The work of all virtual keyboards, done in the order that it was asked for."""

    def __init__(self, server: Server, keyboard: Keyboard) -> None:
        self.keyboard, self._server = keyboard, server
        self._waiting: deque[tuple[Client, Callable[[], object]]] = deque()
        self._busy = False
        self._rested_at = 0.0  # When patience will be whole again.

    def do(self, client: Client, work: Callable[[], object]) -> None:
        self._waiting.append((client, work))
        self._go_on()

    def try_keymap(self, text: bytes, done: Callable[[bytes, str], None]) -> None:
        """Calls back with the keymap written out in full, or with nothing and the reason."""
        log = os.fdopen(os.memfd_create("keymap-log"), "rb")
        with os.fdopen(sealed_file(text), "rb") as source:
            command = sys.executable, "-I", "-S", _TRIAL
            trial = subprocess.Popen(command, stdin=source, stdout=subprocess.PIPE, stderr=log)
        assert trial.stdout

        def finish() -> None:
            with log:
                output, _ = trial.communicate()
                complaint = os.pread(log.fileno(), 256, 0).decode(errors="replace")
            reason = complaint.partition("\n")[0].removeprefix("xkbcommon: ERROR: ")
            if trial.returncode < 0:
                reason = "it takes too long, or crashes libxkbcommon"
            done(b"" if trial.returncode else output, reason)

        def finish_late() -> None:
            stop_watching()
            self._busy = False
            finish()
            self._go_on()

        if self._wait_a_moment(trial.stdout.fileno()):
            finish()
        else:
            stop_watching = self._server.watch(trial.stdout.fileno(), finish_late)
            self._busy = True

    def _wait_a_moment(self, fd: int) -> bool:
        poll, began = select.poll(), time.monotonic()
        poll.register(fd, select.POLLIN)
        tired = max(0, self._rested_at - began)
        ready = poll.poll(max(0, _PATIENCE - tired * _SHARE) * 1000)
        self._rested_at = began + tired + (time.monotonic() - began) / _SHARE
        return bool(ready)

    def _go_on(self) -> None:
        while self._waiting and not self._busy:
            client, work = self._waiting.popleft()
            client.guard(work)


class KeyboardManager(Resource, interface=VirtualKeyboardManager):
    def __init__(self, new: NewId, typing: Typing) -> None:
        super().__init__(new)
        self._typing = typing

    def create_virtual_keyboard(self, _seat: object, new: NewId) -> None:
        self.client.charge("virtual devices", 1, limits.VIRTUAL_DEVICES)
        VirtualKeyboardResource(new, self._typing)


class VirtualKeyboardResource(Resource, interface=VirtualKeyboard):
    def __init__(self, new: NewId, typing: Typing) -> None:
        super().__init__(new)
        self._typing, self._keyboard = typing, typing.keyboard
        self._device: Device | None = None
        self._sent_keymap = False

    def keymap(self, format: int, fd: int, size: int) -> None:
        if format != WlKeyboard.keymap_format.xkb_v1:
            raise self.error(Error.invalid_keymap_format, f"keymap format {format} is not xkb_v1")
        if size > limits.KEYMAP_BYTES:
            raise self.client.over_limit(f"a keymap of more than {limits.KEYMAP_BYTES} bytes")
        try:
            Memory(fd).drop()  # Refuses a pipe, which would never end.
        except BufferReadError as error:
            raise self.error(Error.no_keymap, f"the keymap cannot be read: {error}") from None
        text = os.pread(fd, size, 0)
        self.client.disturb(_KEYMAP)
        self.client.charge(_WAITING, 1, limits.VIRTUAL_DEVICES)
        self._sent_keymap = True
        self._typing.do(self.client, partial(self._try, text))

    def key(self, _time: int, code: int, state: int) -> None:
        self._type(partial(self._key, code, bool(state)))

    def modifiers(self, *state: int) -> None:
        self._type(lambda device: self._keyboard.modifiers_from(device, Modifiers(*state)))

    def on_destroy(self) -> None:
        self.client.refund("virtual devices", 1)
        if self._sent_keymap:
            self._typing.do(self.client, self._unplug)

    def _type(self, action: Callable[[Device], None]) -> None:
        if not self._sent_keymap:
            raise self.error(Error.no_keymap, "a virtual keyboard needs a keymap before it types")
        self.client.disturb(_EVENT)

        def act() -> None:
            if self._device and not self.client.failed:
                if self._keyboard.device is not self._device:
                    self.client.disturb(_KEYMAP // 4)
                action(self._device)

        self._typing.do(self.client, act)

    def _key(self, code: int, pressed: bool, device: Device) -> None:
        if pressed and len(device.pressed) >= limits.HELD:
            raise self.client.over_limit(f"more than {limits.HELD} keys held")
        self._keyboard.key_from(device, code, pressed)

    def _try(self, text: bytes) -> None:
        self.client.refund(_WAITING, 1)
        self._unplug()
        if not self.client.failed:
            self._typing.try_keymap(text, partial(self.client.guard, self._plug))

    def _plug(self, text: bytes, reason: str) -> None:
        if not text:
            raise self.error(Error.no_keymap, f"the keymap does not compile: {reason or 'empty'}")
        if len(text) > limits.KEYMAP_BYTES:
            raise self.client.over_limit(f"a keymap of more than {limits.KEYMAP_BYTES} bytes")
        self._device = Device(lambda: text)

    def _unplug(self) -> None:
        if device := self._device:
            self._device = None
            self._keyboard.unplug(device)
