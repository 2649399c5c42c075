"""One launch of the audited client: the fixture's controls, and the judging of what follows."""

import os
import re
import signal
import subprocess
import time
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any

from compositor.base.text import printable
from compositor.tools.audit import processes
from compositor.tools.audit.debugger import Debugger
from compositor.tools.audit.growth import (
    BUFFERS,
    MEMORY,
    NAMELESS,
    OBJECTS,
    OPEN_FILES,
    Growth,
    Usage,
)
from compositor.tools.audit.interruption import stop_if_signalled
from compositor.tools.audit.outcome import Sighting, Verdict
from compositor.tools.audit.pictures import Picture, Reference
from compositor.tools.session.history import Evidence
from compositor.tools.session.pings import poll
from compositor.tools.session.session import Session, parts_of
from compositor.tools.session.values import Window, WindowKey, key_among

# A wait gives up when the client has slept for the first of these, or after the second in any case.
_ASLEEP_SECONDS = 2
_BUSY_SECONDS = 15
# The same two limits, for a client that has yet to show its first window.
_STARTING_ASLEEP_SECONDS = 5
_STARTING_BUSY_SECONDS = 40
_LOOK_SECONDS = 0.05  # How often a wait looks whether the client is alive, and whether it works.
_QUIET_SECONDS = 0.1  # A client that has drawn nothing for so long has finished for now.
_SETTLING_SECONDS = 1  # One that goes on drawing is not waited for longer than this.

_CRASH_SIGNALS = signal.SIGSEGV, signal.SIGABRT, signal.SIGBUS, signal.SIGFPE, signal.SIGILL
_SHELL_SIGNAL_BASE = 128  # A shell exits with this plus the signal that ended its command.
# What Python and Go print when an error is not caught. They go on to print the stack.
_UNCAUGHT = re.compile(r"Traceback \(most recent call last\)|^panic: ", re.MULTILINE)
_RUST_PANIC = re.compile(r"thread '.*'.* panicked at|`RUST_BACKTRACE=full` for a verbose")

# How much of the end of the client's output is shown.
_OUTPUT_BYTES = 8192
_OUTPUT_LINES = 12
_LINE_CHARACTERS = 300


class EndedError(Exception):
    """The client has ended without crashing. Whether it may is for the scenario to say."""


class Trial:
    """One launch of the client, in a session of its own.

    A scenario steers through `session`, but configures windows and the output through the trial,
    whose waits notice a client that has crashed or hung.
    """

    def __init__(
        self,
        options: Sequence[str],
        env: Mapping[str, str] | None,
        known_leaks: Collection[str],
        reference: Reference,
    ) -> None:
        """`options` are the compositor's, and `env` is added to the client's environment."""
        self._env = env
        self.session = Session(*options)
        parts = parts_of(self.session)
        self._compositor = parts.compositor
        self._programs = parts.programs
        self._controls = parts.controls
        self._program: subprocess.Popen[Any] | None = None
        self._closed = False
        self._known_leaks = known_leaks
        self.reference = reference
        self.debugger: Debugger | None = None  # Set this to have the client started under gdb.

        self.shown_at: float | None = None  # When its first window was drawn, by time.monotonic.
        self.hung = 0  # The id of the process that has stopped answering, if one has.
        self.crashed = False  # Whether it has crashed in a way of which gdb could tell more.
        self.was_resized = False
        self.sightings: dict[str, Sighting] = {}  # By code.
        self.growth: Growth | None = None  # Only while rounds go on, or if they end in a verdict.

        # A scenario sets these, and the auditor reads them.
        self.step = "starting"  # What is being done to the client. A failure names it.
        self.may_end = False  # Whether a clean exit is a fair answer to the script.
        self.may_leave = False  # Whether any exit is, since the client has been told to go.
        self.must_draw = True  # Whether the client must still draw when the script has ended.
        self.remark = ""  # This is shown with the result, if there is nothing else to say.

    def start(self, command: Sequence[str]) -> bool:
        """Launches the client, waits for a window to be drawn, and says whether one was."""
        stop_if_signalled()  # A signal may have come since the last trial's last wait.
        stdin = subprocess.DEVNULL
        if self.debugger:
            command = self.debugger.command
            stdin = self.debugger.stdin
        output = self._programs.output.pipe()
        try:
            self._program = self.session.launch(
                *command, env=self._env, stdin=stdin, stdout=output, stderr=output
            )
        finally:
            os.close(output)
        history = self._compositor.history
        shown = self.expect(
            lambda: history.drawn, asleep=_STARTING_ASLEEP_SECONDS, busy=_STARTING_BUSY_SECONDS
        )
        if shown:
            self.shown_at = time.monotonic()
        return shown

    def close(self) -> None:
        """Unlike a session's own, this prints no log."""
        if not self._closed:
            self._closed = True
            self._programs.end()
            self._compositor.close()

    # Looking

    @property
    def window(self) -> Window:
        """The lowest open window that is no popup. It is waited for: a splash screen may go."""
        found: list[Window] = []

        def any_open() -> bool:
            found.extend(window for window in self.session.windows if window.kind != "popup")
            return bool(found)

        if self.expect(any_open):
            return found[0]
        if self.may_leave and not self.must_draw:
            raise Verdict("passed", "it closes its window")
        raise Verdict("failed", "its window has gone, and it never draws again")

    @property
    def has_one_size(self) -> bool:
        """Whether its window has said that its minimum size is also its maximum."""
        return bool(self._compositor.call("is_fixed", *self._key(self.window)))

    @property
    def buffers_committed(self) -> int:
        return int(self._compositor.call("buffers_committed"))

    @property
    def status(self) -> int | None:
        """The client's exit status, or minus the signal that ended it. None until it has ended."""
        return self._program.poll() if self._program else None

    @property
    def evidence(self) -> list[Evidence]:
        return self._compositor.history.evidence

    def messages(self, code: str = "") -> list[str]:
        """The protocol's messages that came with a finding, or else the client's last few."""
        of_finding = self._compositor.sync().messages.get(code)
        return of_finding or list(self._compositor.call("last_messages"))

    @property
    def cut_short(self) -> str:
        """Why wlplanes dropped the client through no fault of the client's. Usually empty."""
        return self._compositor.sync().cut_short

    @property
    def pids(self) -> list[int]:
        """Those of the client's processes that have not ended, however it has forked."""
        return self._programs.family.members()

    @property
    def is_busy(self) -> bool:
        """Whether the client is working, or the compositor is on its behalf."""
        return processes.busy([*self.pids, self._compositor.pid])

    @property
    def device(self) -> str:
        """Which kind the compositor has: "none", "virtual" or "real"."""
        return str(self._compositor.call("device"))

    @property
    def unreached(self) -> list[str]:
        """A line about each of its programs that is not on the virtual device."""
        return list(self._compositor.call("unreached"))

    @property
    def has_sent_dmabufs(self) -> bool:
        return any(each.path in ("dmabuf", "wl_drm") for each in self.session.imports)

    @property
    def uses_explicit_sync(self) -> bool:
        return "wp_linux_drm_syncobj_surface_v1" in self._compositor.call("objects")

    def offers(self, interface: str) -> bool:
        return interface in self._compositor.call("globals")

    def output(self) -> list[str]:
        """The last lines that the client has printed, without the blank ones."""
        text = self._programs.output.text(_OUTPUT_BYTES)
        lines = [line for line in text.splitlines() if line.strip()]
        return [printable(line)[:_LINE_CHARACTERS] for line in lines[-_OUTPUT_LINES:]]

    # Pictures

    def look(self) -> Picture:
        """Raises ValueError if no window is open."""
        return Picture.of(self._compositor.call("look"))

    @property
    def clear_share(self) -> float:
        """How much of its window is fully transparent, from 0 to 1."""
        return float(self._compositor.call("clear_share"))

    def start_watching(self) -> None:
        self._compositor.call("watch")

    def stop_watching(self) -> list[Picture]:
        """The picture as the watch began, and each since then that had other sizes."""
        return [Picture.of(look) for look in self._compositor.call("end_watch")]

    def looks_for(self, code: str) -> bool:
        """Whether that sign is not ignored, and has not been seen yet."""
        return code not in self.reference.settled and code not in self.sightings

    def sight(self, code: str, message: str, pictures: Mapping[str, Picture]) -> None:
        """Notes one of the signs in `codes.py`. Each picture is given by its caption."""
        self.sightings[code] = Sighting(message, pictures, self.messages())

    # Steering

    def keep_only_globals(self, names: Collection[str]) -> None:
        self._compositor.call("keep_globals", list(names))

    def configure(
        self, window: Window, size: tuple[int, int] | None, states: Iterable[str] = ()
    ) -> None:
        """Configures a window, and gives the client time to follow."""
        self.was_resized |= size is not None
        self._controls.configure(self._key(window), size, states)
        self._let_client_follow()

    def set_output(self, size: tuple[int, int], scale: float, transform: int) -> None:
        """Changes the output, and gives the client time to follow."""
        self._controls.set_output(size, scale, transform)
        self._let_client_draw()

    def configure_at_once(self, size: tuple[int, int], *states: str) -> None:
        """Does not wait for the client, as when an edge is dragged."""
        self._compositor.call("configure", *self._key(self.window), size, states)

    def set_scale_at_once(self, scale: float) -> None:
        self._controls.set_output(size=None, scale=scale, transform=None)

    def set_hidden(self, hidden: bool) -> None:
        """This does not wait for the client, which may itself be waiting for a frame callback."""
        self._compositor.call("hide_all", hidden)
        states = ["suspended"] if hidden else []
        self._compositor.call("configure", *self._key(self.window), None, states)

    def pointer_leaves(self) -> None:
        self._compositor.call("leave")

    def resend_feedback(self) -> None:
        self._compositor.call("resend_feedback")

    def pad_format_table(self) -> None:
        self._compositor.call("pad_format_table")

    def release_only_by_points(self) -> None:
        self._compositor.call("release_only_by_points")

    # Waiting and judging

    def pause(self, seconds: float) -> None:
        """Leaves the client alone for a while. Raises if it ends meanwhile."""
        until = time.monotonic() + seconds
        self.expect(lambda: time.monotonic() >= until, asleep=seconds + 1, busy=seconds + 1)

    def expect(
        self,
        done: Callable[[], object],
        asleep: float = _ASLEEP_SECONDS,
        busy: float = _BUSY_SECONDS,
    ) -> bool:
        """Waits until `done` is true, and says whether it came true. Raises if the client ends.

        It gives up when the client has slept for `asleep` seconds on end, and after `busy` seconds
        in any case. So a client that is slow gets more time than one that is stuck.
        """
        began = time.monotonic()
        last_busy = began
        while not poll(done, time.monotonic() + _LOOK_SECONDS):
            self.require_alive()
            now = time.monotonic()
            if self.is_busy:
                last_busy = now
            if now - last_busy > asleep or now - began > busy:
                return bool(done())
        return True

    def answers(self, asleep: float = _ASLEEP_SECONDS) -> bool:
        """Whether the client answers a ping."""
        self._compositor.call("ping")
        return self.expect(lambda: not self._compositor.call("silent"), asleep)

    def require_answer(self) -> None:
        """Raises if the client has hung or ended."""
        if not self.answers():
            silent = self._compositor.call("silent")
            self.hung = next((pid for _client, pid in silent), 0)
            raise Verdict("failed", "it has stopped answering pings, so a desktop calls it hung")
        if not self.session.windows:  # It may be on its way out.
            self.expect(lambda: self.session.windows)
        self.require_alive()

    def require_alive(self) -> None:
        """Raises a Verdict if the client has crashed, and EndedError if it has ended otherwise."""
        stop_if_signalled()
        status = self.status
        if status is None:
            return
        if number := _fatal_signal(status):
            self.crashed = number in _CRASH_SIGNALS
            raise Verdict("failed", f"it crashed: {signal.strsignal(number)} (signal {number})")
        output = "\n".join(self.output()) if status else ""
        is_rust_panic = _RUST_PANIC.search(output) is not None
        if is_rust_panic or _UNCAUGHT.search(output):
            self.crashed = is_rust_panic  # The others have printed their own stack.
            raise Verdict("failed", f"it crashed with an uncaught error, and status {status}")
        if status != 0 or not self.pids:  # A launcher may leave the work to its child.
            raise EndedError

    def let_client_settle(self) -> None:
        """Waits until it has answered a ping, and then has drawn nothing for a moment."""
        self.require_answer()
        deadline = time.monotonic() + _SETTLING_SECONDS
        before = None
        while before != self.buffers_committed and time.monotonic() < deadline:
            before = self.buffers_committed
            self.pause(_QUIET_SECONDS)

    def rounds(self) -> Iterator[None]:
        """Goes round twice, and on for as long as the client uses more each time."""
        yield
        self._let_client_draw()
        growth = Growth(self._usage(), self._known_leaks)
        self.growth = growth
        while growth.growing:
            yield
            self._let_client_draw()
            growth.add(self._usage())
            if growth.leaks:
                raise Verdict("failed", *growth.describe(growth.leaks))
        self.growth = None

    def _usage(self) -> Usage:
        """How much the client has of each thing that it could leak."""
        objects = Counter(self._compositor.call("objects"))
        pids = self.pids
        return {
            BUFFERS: Counter({NAMELESS: objects["wl_buffer"]}),
            OPEN_FILES: processes.open_files(pids),
            MEMORY: Counter({NAMELESS: processes.kibibytes(pids)}),
            OBJECTS: objects,
        }

    def _key(self, window: Window) -> WindowKey:
        return key_among(window, self.session.windows)

    def _let_client_follow(self) -> None:
        """The client must answer a ping, but it may keep its size and commit nothing."""
        self.require_answer()
        self.expect(lambda: self._compositor.call("answered"), asleep=0.1, busy=1)

    def _let_client_draw(self) -> None:
        """Much that a client does is put off until its next frame, though it need not draw one."""
        self.require_answer()
        before = self.buffers_committed
        self.expect(lambda: self.buffers_committed > before, asleep=_LOOK_SECONDS / 2, busy=0.3)


def _fatal_signal(status: int) -> int | None:
    """The signal that ended the client, or that crashed a command of the client's shell."""
    if status < 0:
        return -status
    if status - _SHELL_SIGNAL_BASE in _CRASH_SIGNALS:
        return status - _SHELL_SIGNAL_BASE
    return None
