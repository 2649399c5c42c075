"""Does the work of one client's virtual keyboards, in the order that it was asked for.

A keymap is first tried in another process, and that client's keys wait for it. No one else does.
Its own events are kept back for a moment too, so that its keys have been typed by the time its
roundtrip returns. If it leaves sooner, its trial is killed and its keys are never typed.
"""

import os
import subprocess
import sys
import time
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

from compositor.buffers.memory import sealed_file
from compositor.wire.client import Client
from compositor.wire.server import Server

_TRIAL = Path(__file__).with_name("keymap_trial.py")
_COMPLAINT_BYTES = 256  # How much of a trial's log is read, to find why it failed.
_NICENESS = 10  # Many slow trials together must still leave the compositor a core.
_SPACING_SECONDS = 0.015  # The least time between the starts of two trials.
_KEEPING_BACK_SECONDS = 2  # The longest that a client's events wait. Most trials take 0.02.


class Tried(NamedTuple):
    """What came of a trial."""

    keymap: bytes  # Written out in full. It is empty if the trial has failed.
    reason: str  # Why it has failed.


class _Trial:
    """One run of keymap_trial.py. Its `fd` becomes readable when that has ended."""

    def __init__(self, text: bytes) -> None:
        # We keep the first files until `finish`. The others are only for the process to inherit.
        with ExitStack() as files, ExitStack() as inherited:
            self._output = files.enter_context(os.fdopen(os.memfd_create("keymap"), "rb"))
            self._log = files.enter_context(os.fdopen(os.memfd_create("keymap-log"), "rb"))
            source = inherited.enter_context(os.fdopen(sealed_file(text, "keymap"), "rb"))
            # Nothing is written to this pipe. It hangs up when the process ends.
            self.fd, held_open = os.pipe()
            files.callback(os.close, self.fd)
            inherited.callback(os.close, held_open)
            self._process = subprocess.Popen(
                [sys.executable, "-I", "-S", _TRIAL],
                stdin=source,
                stdout=self._output,
                stderr=self._log,
                pass_fds=[held_open],
            )
            self._files = files.pop_all()
        with suppress(OSError):  # We may be nicer than this ourselves.
            os.setpriority(os.PRIO_PROCESS, self._process.pid, _NICENESS)

    def kill(self) -> None:
        self._process.kill()

    def finish(self) -> Tried:
        """Call once `fd` is readable, or it has been killed."""
        with self._files:
            status = self._process.wait()
            self._output.seek(0)
            if status == 0:
                return Tried(self._output.read(), reason="")
            if status < 0:  # A signal ended it.
                return Tried(b"", "it takes too long, or crashes libxkbcommon")
            complaint = os.pread(self._log.fileno(), _COMPLAINT_BYTES, 0).decode(errors="replace")
            first_line = complaint.partition("\n")[0]
            return Tried(b"", first_line.removeprefix("xkbcommon: ERROR: "))


class Typist:
    """The queue of one client.

    What is queued still runs after the client has left, so that its keyboards are unplugged.
    """

    def __init__(self, typists: "Typists", client: Client) -> None:
        self._typists = typists
        self._server = typists.server
        self._client = client
        self._waiting: deque[Callable[[], object]] = deque()
        self._is_held_up = False  # A trial is running, or is about to.
        self._trial: _Trial | None = None
        client.on_gone.append(self._give_up)

    def do(self, work: Callable[[], object]) -> None:
        """Does the work at once, or else after the trial."""
        self._waiting.append(work)
        self._go_on()

    def try_keymap(self, text: bytes, done: Callable[[Tried], None]) -> None:
        """Holds up all later work until the trial is over, and `done` has been told of it."""
        self._is_held_up = True
        self._server.keep_events_back(self._client, _KEEPING_BACK_SECONDS)
        start = partial(self._client.guard, self._start_trial, text, done)
        self._typists.start_in_turn(self._client, start)

    def _start_trial(self, text: bytes, done: Callable[[Tried], None]) -> None:
        trial = _Trial(text)
        self._trial = trial

        def finish() -> None:
            stop_watching()
            tried = trial.finish()
            self._server.let_events_go(self._client)
            if self._client.connected:
                self._client.guard(done, tried)
            self._resume()

        try:
            stop_watching = self._server.watch(trial.fd, finish)
        except MemoryError:  # We have no fd left to watch it with.
            trial.kill()
            trial.finish()
            raise

    def _go_on(self) -> None:
        while self._waiting and not self._is_held_up:
            self._client.guard(self._waiting.popleft())

    def _resume(self) -> None:
        self._trial = None
        self._is_held_up = False
        self._go_on()

    def _give_up(self) -> None:
        if self._trial:
            self._trial.kill()
        self._resume()


class Typists:
    """The typist of each client that has made a virtual keyboard, and the turns of their trials."""

    def __init__(self, server: Server) -> None:
        self.server = server
        self._by_client: dict[Client, Typist] = {}
        # What starts each trial that is waiting for its turn, oldest first.
        self._line: dict[Client, Callable[[], None]] = {}
        self._has_timer = False  # Whether a call of `_start_next` is to come.

    def of(self, client: Client) -> Typist:
        if client not in self._by_client:
            self._by_client[client] = Typist(self, client)
            client.on_gone.append(partial(self._forget, client))
        return self._by_client[client]

    def start_in_turn(self, client: Client, start: Callable[[], None]) -> None:
        """To start a process holds up the compositor for milliseconds, so trials take turns."""
        self._line[client] = start
        if not self._has_timer:
            self._set_timer(0)

    def _set_timer(self, seconds: float) -> None:
        self._has_timer = True
        self.server.call_at(time.monotonic() + seconds, self._start_next)

    def _start_next(self) -> None:
        self._has_timer = False
        if self._line:
            self._set_timer(_SPACING_SECONDS)
            first = next(iter(self._line))
            start = self._line.pop(first)
            start()

    def _forget(self, client: Client) -> None:
        del self._by_client[client]
        self._line.pop(client, None)
