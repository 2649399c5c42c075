"""A headless `wlplanes run` in the background, with its control socket and its trace.

Requests go over the socket, and `compositor/tools/control.py` answers each with a line of JSON.
The trace comes down a pipe, and a thread reads it into the history.
"""

import argparse
import json
import os
import socket
import subprocess
import sys
import sysconfig
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

from compositor.base.errors import SetupError
from compositor.base.settings import PREFER_WAYLAND
from compositor.drm.environment import with_device
from compositor.tools.checks.codes import CODES
from compositor.tools.session.history import History
from compositor.tools.session.values import Finding

_PATIENCE_SECONDS = 120  # How long the compositor may take to reply, or to exit.
# The options that a session cannot have, each with what serves in its place.
_RESERVED_OPTIONS = {
    "--trace": "the trace is in `events`",
    "--backend": "a session is headless",
    "--socket": "the socket is in `env`",
    "--": "start a client with `launch`",
    # These change only the compositor's status, which no test sees.
    "--expect": "assert on `imports`",
    "--strict": "assert that `findings` is empty",
}
_SOCKET_NAME = "wayland-0"


class StartError(RuntimeError):
    """The compositor has ended as soon as it began, as it does for a wrong option."""

    def __init__(self, message: str, status: int) -> None:
        super().__init__(message)
        self.status = status


class CompositorProcess:
    """One running compositor. Hold `news` while walking through anything in its `history`."""

    def __init__(self, options: Sequence[str], keeps_log: bool) -> None:
        """Unless it `keeps_log`, the compositor prints straight to our standard error."""
        _check_options(options)
        self._keeps_log = keeps_log
        self.env = _environment(_device_among(options))
        self._make_files()
        self.news = threading.Condition()  # It is notified of each record, and of the trace's end.
        self.ended = False
        self._records_read = 0
        self._trouble = ""  # Why the trace is no longer followed, if it is not.

        self._control, their_control = socket.socketpair()
        self._control.settimeout(_PATIENCE_SECONDS)
        self._replies = self._control.makefile("rb")
        self._awaits_reply = False  # Between two calls, it is true if the first was interrupted.
        trace, their_trace = os.pipe()
        with their_control:
            self._process = self._spawn(options, their_control.fileno(), their_trace)
        os.close(their_trace)
        self.pid = self._process.pid

        self._reader = threading.Thread(target=self._read_trace, args=(trace,), daemon=True)
        self._reader.start()
        try:
            self.sync()
        except RuntimeError as error:
            self.close()
            raise StartError(str(error), self._process.returncode) from None

    def call(self, *request: object) -> Any:
        """Sends a request's name and arguments, and returns its result.

        Raises ValueError if the request is refused, and RuntimeError if the compositor has stopped.
        """
        if self._trouble:
            raise RuntimeError(self._trouble)
        message = _as_line(request)
        try:
            line = self._exchange(message)
        except (OSError, ValueError):  # A file that has been closed raises ValueError.
            line = b""
        if not line:
            raise RuntimeError(f"wlplanes has stopped:\n{self.log()}")
        reply = json.loads(line)
        if "error" in reply:
            raise ValueError(reply["error"])
        return reply["result"]

    def sync(self) -> History:
        """Waits for all that has happened to be in the history."""
        if not self._replies.closed:
            records_written: int = self.call("sync")
            with self.news:
                has_all = self.news.wait_for(
                    lambda: self._records_read >= records_written or self.ended, _PATIENCE_SECONDS
                )
            if self._trouble or not has_all:
                raise RuntimeError(self._trouble or "the trace of wlplanes has stopped coming")
        return self.history

    @contextmanager
    def synced_history(self) -> Iterator[History]:
        """As `sync`, and nothing is added to the history until the block ends."""
        history = self.sync()
        with self.news:
            yield history

    def suspicions(self) -> list[Finding]:
        """What `--check` would add to the history's findings if the run ended now."""
        if self._replies.closed:
            return []
        return [
            Finding(code, CODES[code].severity, message, CODES[code].fix)
            for code, message in self.call("suspicions")
        ]

    def problems(self) -> list[str]:
        """A line for each protocol error, failed import, and finding that is an error."""
        suspected = [f"{finding.code}: {finding.message}" for finding in self.suspicions()]
        return [*self.sync().problems, *suspected]

    def log(self) -> str:
        """What the compositor has printed to its standard error."""
        return self._log.read_text(errors="replace") if self._log.exists() else ""

    def close(self) -> str:
        """Ends the compositor, and returns its log."""
        # The compositor exits when its control socket closes.
        self._replies.close()
        self._control.close()
        try:
            self._process.wait(_PATIENCE_SECONDS)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
        self._reader.join(_PATIENCE_SECONDS)
        log = self.log()
        self._directory.cleanup()
        return log

    def begin_history_again(self) -> None:
        """Forgets all but the windows that are open."""
        with self.synced_history() as history:
            self.history = history.successor()

    def outlive_us(self) -> None:
        """Lets go of a compositor that must serve this very process until that has ended."""
        with suppress(RuntimeError):
            self.call("go_silent")
        # Python would close the socket as it exits, before a toolkit's own last steps. This copy
        # belongs to no object, so only the kernel closes it.
        os.dup(self._control.fileno())
        self._directory.cleanup()

    def _exchange(self, message: bytes) -> bytes:
        """Sends one line, and returns the line that answers it."""
        if self._awaits_reply:
            self._skip_stale_reply()
        self._awaits_reply = True
        self._control.sendall(message)
        line = self._replies.readline()
        self._awaits_reply = False
        return line

    def _skip_stale_reply(self) -> None:
        """Ctrl-C or a test's timeout can end a call at any point, so its reply may yet come."""
        token = os.urandom(16).hex()
        self._control.sendall(_as_line(["echo", token]))
        for line in self._replies:
            if token.encode() in line:
                return

    def _make_files(self) -> None:
        try:
            self.history = History()
            # pytest's own temporary paths can be too long for a socket.
            self._directory = tempfile.TemporaryDirectory(
                prefix="wlplanes-", ignore_cleanup_errors=True
            )
            self.env["XDG_RUNTIME_DIR"] = self._directory.name
            self._log = Path(self._directory.name, "log")
            if self._keeps_log:
                self._log.touch()
        except OSError as error:
            raise StartError(f"cannot make a temporary file: {error.strerror}", 1) from None

    def _spawn(
        self, options: Sequence[str], control_fd: int, trace_fd: int
    ) -> "subprocess.Popen[bytes]":
        # Without -P, a package named `compositor` in the user's own folder would be run.
        wlplanes = [sys.executable, "-P", "-m", "compositor"]
        our_options = [
            "--backend=headless",
            f"--socket={_SOCKET_NAME}",
            f"--trace=/dev/fd/{trace_fd}",
            f"--control-fd={control_fd}",
        ]
        log_file = self._log.open("wb") if self._keeps_log else nullcontext()
        with log_file as log:
            return subprocess.Popen(
                [*wlplanes, "run", *options, *our_options],
                env=self.env,
                stdin=subprocess.DEVNULL,
                stderr=log,
                pass_fds=(trace_fd, control_fd),
                start_new_session=True,  # Ctrl-C is for us. We end the compositor in our own time.
            )

    def _read_trace(self, fd: int) -> None:
        """It reads to the end whatever happens, since a full pipe would stop the compositor."""
        with os.fdopen(fd, "rb") as trace:
            for line in trace:
                with self.news:
                    # A compositor that dies may leave half a line.
                    if line.endswith(b"\n") and not self.ended:
                        self._take(line)
                    self.news.notify_all()
        with self.news:
            self.ended = True
            self.news.notify_all()

    def _take(self, line: bytes) -> None:
        try:
            self.history.add(line)
            self._records_read += 1
        except Exception as error:  # Whatever it is, it must not end the thread unnoticed.
            cause = getattr(error, "strerror", None) or repr(error)
            self._trouble = f"cannot keep the trace in {tempfile.gettempdir()}: {cause}"
            self.ended = True


def _as_line(request: Sequence[object]) -> bytes:
    return json.dumps(request).encode() + b"\n"


def _check_options(options: Sequence[str]) -> None:
    for option in options:
        flag = option.partition("=")[0]
        if flag in _RESERVED_OPTIONS:
            raise ValueError(f"{option} cannot be chosen here; {_RESERVED_OPTIONS[flag]}")
        if flag.startswith("--") and " " in flag:
            raise ValueError(f"write {option!r} as two options, or with =")


def _device_among(options: Sequence[str]) -> str | None:
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--device", nargs="?")
    known, _others = parser.parse_known_args(options)
    device: str | None = known.device
    return device


def _environment(device: str | None) -> dict[str, str]:
    """The environment of the compositor and its clients. It leads them to no other display."""
    inherited = dict(os.environ)
    inherited.pop("DISPLAY", None)
    inherited.pop("WAYLAND_SOCKET", None)
    # This finds `wlplanes` and the programs under test in a virtualenv that is not activated.
    path = os.pathsep.join([os.environ.get("PATH", os.defpath), sysconfig.get_path("scripts")])
    ours = {"PATH": path, "WAYLAND_DISPLAY": _SOCKET_NAME}
    try:
        return with_device(PREFER_WAYLAND | inherited | ours, device)
    except SetupError as error:
        raise StartError(str(error), error.status) from None
