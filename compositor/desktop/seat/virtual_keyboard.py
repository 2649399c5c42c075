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
from typing import NamedTuple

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
_COMPLAINT_BYTES = 256  # How much of a trial's log is read, to find why it failed.

# The whole compositor waits a moment for a trial, so that a client's keys have been typed by the
# time its roundtrip returns. These limit that waiting.
_PATIENCE_SECONDS = 0.5  # The longest single wait.
_WAITING_SHARE = 0.25  # The share of all time that may go on waiting, in the long run.

# What a client is charged, in bytes of events for other clients. A keymap counts for more than its
# event, as whoever gets it must compile it.
_EVENT_BYTES = 32
_KEYMAP_BYTES = 4096
_SWITCH_BYTES = 1024  # For typing after another device did, which sends the keymap again.
_WAITING = "keymaps waiting to be compiled"  # The name under which a client is charged for them.


class _Trial:
    """One run of keymap_trial.py. Its `fd` becomes readable when it has an answer or has ended."""

    def __init__(self, text: bytes) -> None:
        self._log = os.fdopen(os.memfd_create("keymap-log"), "rb")
        with os.fdopen(sealed_file(text, "keymap"), "rb") as source:
            command = sys.executable, "-I", "-S", _TRIAL
            self._process = subprocess.Popen(
                command, stdin=source, stdout=subprocess.PIPE, stderr=self._log
            )
        assert self._process.stdout
        self.fd = self._process.stdout.fileno()

    def finish(self, done: Callable[[bytes, str], None]) -> None:
        with self._log:
            output, _ = self._process.communicate()
            complaint = os.pread(self._log.fileno(), _COMPLAINT_BYTES, 0).decode(errors="replace")
        first_line = complaint.partition("\n")[0]
        reason = first_line.removeprefix("xkbcommon: ERROR: ")
        status = self._process.returncode
        if status < 0:  # A signal ended it.
            reason = "it takes too long, or crashes libxkbcommon"
        done(output if status == 0 else b"", reason)


class _Job(NamedTuple):
    """Work that waits its turn, and the client that is to blame if it fails."""

    client: Client
    work: Callable[[], object]


class Typing:
    """The work of all virtual keyboards, done in the order that it was asked for."""

    def __init__(self, server: Server, keyboard: Keyboard) -> None:
        self.keyboard = keyboard
        self._server = server
        self._waiting: deque[_Job] = deque()
        self._busy = False  # A slow trial is running, and the jobs wait for it.
        # The time, in monotonic seconds, from which `_wait_a_moment` may again wait its longest.
        self._rested_at = 0.0

    def do(self, client: Client, work: Callable[[], object]) -> None:
        """Does the work at once, or else after the slow trial that is running."""
        self._waiting.append(_Job(client, work))
        self._go_on()

    def try_keymap(self, text: bytes, done: Callable[[bytes, str], None]) -> None:
        """Calls back with the keymap written out in full, or with nothing and the reason."""
        trial = _Trial(text)
        if self._wait_a_moment(trial.fd):
            trial.finish(done)
            return

        def finish_late() -> None:
            stop_watching()
            self._busy = False
            trial.finish(done)
            self._go_on()

        stop_watching = self._server.watch(trial.fd, finish_late)
        self._busy = True

    def _wait_a_moment(self, fd: int) -> bool:
        """Says whether `fd` became readable.

        Each wait has to be made up for by a longer rest, and rest still owed shortens the next.
        """
        began = time.monotonic()
        rest_owed = max(0, self._rested_at - began)
        seconds = max(0, _PATIENCE_SECONDS - rest_owed * _WAITING_SHARE)
        poll = select.poll()
        poll.register(fd, select.POLLIN)
        ready = poll.poll(seconds * 1000)
        waited = time.monotonic() - began
        self._rested_at = began + rest_owed + waited / _WAITING_SHARE
        return bool(ready)

    def _go_on(self) -> None:
        while self._waiting and not self._busy:
            job = self._waiting.popleft()
            job.client.guard(job.work)


class KeyboardManager(Resource, interface=VirtualKeyboardManager):
    """The global from which a client gets virtual keyboards."""

    def __init__(self, new: NewId, typing: Typing) -> None:
        super().__init__(new)
        self._typing = typing

    def create_virtual_keyboard(self, _seat: object, new: NewId) -> None:
        self.client.charge("virtual devices", 1, limits.VIRTUAL_DEVICES)
        VirtualKeyboardResource(new, self._typing)


class VirtualKeyboardResource(Resource, interface=VirtualKeyboard):
    """One client's virtual keyboard. It checks each request, and leaves the work to `Typing`."""

    def __init__(self, new: NewId, typing: Typing) -> None:
        super().__init__(new)
        self._typing = typing
        self._keyboard = typing.keyboard
        self._device: Device | None = None  # None until its keymap has passed the trial.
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
        self.client.disturb(_KEYMAP_BYTES)
        self.client.charge(_WAITING, 1, limits.VIRTUAL_DEVICES)
        self._sent_keymap = True
        self._typing.do(self.client, partial(self._try, text))

    def key(self, _time: int, code: int, state: int) -> None:
        self._type(partial(self._key, code, bool(state)))

    def modifiers(self, depressed: int, latched: int, locked: int, group: int) -> None:
        modifiers = Modifiers(depressed=depressed, latched=latched, locked=locked, group=group)
        self._type(partial(self._keyboard.modifiers_from, modifiers=modifiers))

    def on_destroy(self) -> None:
        self.client.refund("virtual devices", 1)
        if self._sent_keymap:
            self._typing.do(self.client, self._unplug)

    def _type(self, action: Callable[[Device], None]) -> None:
        if not self._sent_keymap:
            raise self.error(Error.no_keymap, "a virtual keyboard needs a keymap before it types")
        self.client.disturb(_EVENT_BYTES)

        def act() -> None:
            if self._device and not self.client.failed:
                if self._keyboard.device is not self._device:
                    self.client.disturb(_SWITCH_BYTES)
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
