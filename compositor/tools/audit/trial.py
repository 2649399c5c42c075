"""One launch of the audited client: the fixture's controls, and the judging of what follows."""

import os
import re
import signal
import subprocess
import tempfile
import time
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

from compositor.base.text import printable
from compositor.tools.audit import processes
from compositor.tools.audit.outcome import Verdict
from compositor.tools.session.pings import poll
from compositor.tools.session.session import Session, parts_of
from compositor.tools.session.values import Window, WindowKey, key_among

# A client that is asleep has had its chance sooner than one that is working.
_ASLEEP_SECONDS, _BUSY_SECONDS = 2, 15
_STARTING_ASLEEP_SECONDS, _STARTING_SECONDS = 5, 40
_LOOK_SECONDS = 0.05
_LEAKING_ROUNDS, _LEAKING_SECONDS = 10, 4
_LEAST_GROWTH = {"KiB of memory": 512}  # In a round. For what is counted, it is 1.
_CRASH_SIGNALS = signal.SIGSEGV, signal.SIGABRT, signal.SIGBUS, signal.SIGFPE, signal.SIGILL
_UNCAUGHT = re.compile(r"Traceback \(most recent call last\)|thread '.*'.* panicked at|^panic: ")
_OUTPUT_LINES, _OUTPUT_BYTES = 12, 8192


class EndedError(Exception):
    """The client has ended without crashing. Whether it may is for the scenario to say."""


class Trial:
    """One launch of the client, in a session of its own.

    A scenario steers through `session`, but configures windows and the output through the trial,
    whose waits notice a client that has crashed or hung.
    """

    def __init__(self, options: Sequence[str]) -> None:
        self.session = Session(*options)
        parts = parts_of(self.session)
        self._compositor = parts.compositor
        self._programs = parts.programs
        self._controls = parts.controls
        self._closed = False
        self._output = tempfile.TemporaryFile()  # noqa: SIM115
        self._program: subprocess.Popen[Any] | None = None
        self.step = "starting"
        self.shown_at: float | None = None
        self.may_end = False  # Whether a clean exit is a fair answer to the last step.
        self.must_draw = True  # Whether it must still do so when the script has ended.
        self.hung = False
        self.remark = ""

    def start(self, command: Sequence[str]) -> bool:
        """Waits for a window to be drawn, and says whether one was."""
        self._program = self.session.launch(
            *command, stdin=subprocess.DEVNULL, stdout=self._output, stderr=subprocess.STDOUT
        )
        history = self._compositor.history
        if not self.expect(lambda: history.drawn, _STARTING_ASLEEP_SECONDS, _STARTING_SECONDS):
            return False
        self.shown_at = time.monotonic()
        return True

    @property
    def window(self) -> Window:
        """The first that is open. A splash screen may come and go."""
        found: list[Window] = []

        def any_open() -> bool:
            found.extend(window for window in self.session.windows if window.kind != "popup")
            return bool(found)

        if not self.expect(any_open):
            raise Verdict("failed", "its window has gone, and it never draws again")
        return found[0]

    @property
    def has_one_size(self) -> bool:
        return bool(self._compositor.call("is_fixed", *self._key(self.window)))

    @property
    def buffers_committed(self) -> int:
        return int(self._compositor.call("usage")[0])

    @property
    def status(self) -> int | None:
        return self._program.poll() if self._program else None

    @property
    def evidence(self) -> list[tuple[str, Mapping[str, str]]]:
        return self._compositor.history.evidence

    def output(self) -> list[str]:
        fd = self._output.fileno()  # Its position is the client's too, so it must not move.
        start = max(0, os.fstat(fd).st_size - _OUTPUT_BYTES)
        lines = os.pread(fd, _OUTPUT_BYTES, start).decode(errors="replace").splitlines()
        return [printable(line)[:300] for line in lines if line.strip()][-_OUTPUT_LINES:]

    def keep_only_globals(self, names: Collection[str]) -> None:
        self._compositor.call("keep_globals", list(names))

    def configure(
        self, window: Window, size: tuple[int, int] | None, states: Iterable[str] = ()
    ) -> None:
        """Configures a window, and gives the client time to follow."""
        self._controls.configure(self._key(window), size, states)
        self._let_client_follow()

    def set_output(self, scale: float, transform: int) -> None:
        """Changes the output, and gives the client time to follow."""
        self._controls.set_output(size=None, scale=scale, transform=transform)
        self._let_client_follow()

    def resize_at_once(self, size: tuple[int, int]) -> None:
        """Without waiting for the client, as when an edge is dragged."""
        self._compositor.call("configure", *self._key(self.window), size, ["resizing"])

    def suspend(self, suspended: bool) -> None:
        """Without waiting for the client, which may be waiting for a frame callback."""
        self._compositor.call("configure", *self._key(self.window), None, ["suspended"] * suspended)

    def pointer_leaves(self) -> None:
        self._compositor.call("leave")

    def pause(self, seconds: float) -> None:
        until = time.monotonic() + seconds
        self.expect(lambda: time.monotonic() >= until, seconds + 1, seconds + 1)

    def expect(
        self,
        done: Callable[[], object],
        asleep: float = _ASLEEP_SECONDS,
        busy: float = _BUSY_SECONDS,
    ) -> bool:
        """Waits for the client, and says whether it did it. Raises if it ends meanwhile."""
        began = last_busy = time.monotonic()
        while not poll(done, time.monotonic() + _LOOK_SECONDS):
            self.require_alive()
            now = time.monotonic()
            last_busy = now if processes.busy(self._compositor.pid) else last_busy
            if now - last_busy > asleep or now - began > busy:
                return bool(done())
        return True

    def answers(self, asleep: float = _ASLEEP_SECONDS) -> bool:
        self._compositor.call("ping")
        return self.expect(lambda: not self._compositor.call("silent"), asleep)

    def require_answer(self) -> None:
        if not self.answers():
            self.hung = True
            raise Verdict("failed", "it has stopped answering pings, so a desktop calls it hung")
        if not self.session.windows:  # It may be on its way out.
            self.expect(lambda: self.session.windows)
        self.require_alive()

    def require_alive(self) -> None:
        status = self.status
        if status is None:
            return
        if status < 0 or status - 128 in _CRASH_SIGNALS:  # A shell adds 128.
            number = -status if status < 0 else status - 128
            raise Verdict("failed", f"it crashed: {signal.strsignal(number)} (signal {number})")
        if status and any(map(_UNCAUGHT.search, self.output())):
            raise Verdict("failed", f"it crashed with an uncaught error, and status {status}")
        if status or not processes.alive():  # A launcher may leave the work to its child.
            raise EndedError

    def rounds(self) -> Iterator[None]:
        """Goes round twice, and on for as long as the client uses more each time."""
        samples: list[dict[str, int]] = []
        began = time.monotonic()
        while len(samples) < 2 or (growing := _growing(samples)):
            if len(samples) >= _LEAKING_ROUNDS and time.monotonic() - began > _LEAKING_SECONDS:
                first, last = samples[0][growing], samples[-1][growing]
                rounds = f"in each of {len(samples)} rounds, from {first} to {last}"
                raise Verdict("failed", f"its {growing} grew {rounds}")
            yield
            self.require_answer()
            _, buffers, objects = self._compositor.call("usage")
            samples.append({"buffers": buffers, **processes.usage(), "objects": objects})

    def close(self) -> None:
        if not self._closed:
            self._closed = True
            self._programs.end()
            processes.end()
            self._compositor.close()
            self._output.close()

    def _key(self, window: Window) -> WindowKey:
        return key_among(window, self.session.windows)

    def _let_client_follow(self) -> None:
        """A client may keep its size and say nothing, so this is no demand."""
        if self._program:
            self.require_answer()
            self.expect(lambda: self._compositor.call("answered"), asleep=0.1, busy=1)


def _growing(samples: list[dict[str, int]]) -> str:
    for what in samples[0]:
        least = _LEAST_GROWTH.get(what, 1)
        if all(after[what] - before[what] >= least for before, after in pairwise(samples)):
            return what
    return ""
