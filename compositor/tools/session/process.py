"""A headless `wlplanes run` in the background, with its control socket and its trace."""

import argparse
import json
import os
import socket
import subprocess
import sys
import sysconfig
import tempfile
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from compositor.base.settings import PREFER_WAYLAND, device_environment
from compositor.tools.session.history import History

_PATIENCE_SECONDS = 120
_OURS = "--trace", "--backend", "--socket", "--"


def _device_among(options: Sequence[str]) -> str | None:
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--device", nargs="?")
    device: str | None = parser.parse_known_args(options)[0].device
    return device


class CompositorProcess:
    def __init__(self, options: Sequence[str]) -> None:
        for option in options:
            if option.partition("=")[0] in _OURS:
                raise ValueError(f"{option} cannot be chosen here; the trace is in `events`")
            if option.startswith("--") and " " in option.partition("=")[0]:
                raise ValueError(f"write {option!r} as two options, or with =")
        self.history = History()
        self._count = 0
        self.news = threading.Condition()  # Notified of each record, and of the end.
        self.ended = False
        # pytest's own temporary paths can be too long for a socket.
        self._directory = tempfile.TemporaryDirectory(
            prefix="wlplanes-", ignore_cleanup_errors=True
        )
        self._log = Path(self._directory.name, "log")
        inherited = {k: v for k, v in os.environ.items() if k not in ("DISPLAY", "WAYLAND_SOCKET")}
        # So that `wlplanes` and the programs under test are found without activating anything.
        path = os.pathsep.join([os.environ.get("PATH", os.defpath), sysconfig.get_path("scripts")])
        self.env = PREFER_WAYLAND | inherited | device_environment(_device_among(options))
        self.env |= {
            "PATH": path,
            "XDG_RUNTIME_DIR": self._directory.name,
            "WAYLAND_DISPLAY": "wayland-0",
        }

        self._control, theirs = socket.socketpair()
        self._control.settimeout(_PATIENCE_SECONDS)
        self._replies = self._control.makefile("rb")
        trace, trace_end = os.pipe()
        command = [sys.executable, "-P", "-m", "compositor", "run", *options, "--backend=headless"]
        command += [
            "--socket=wayland-0",
            f"--trace=/dev/fd/{trace_end}",
            f"--control-fd={theirs.fileno()}",
        ]
        with theirs, self._log.open("wb") as log:
            self._process = subprocess.Popen(
                command,
                env=self.env,
                stdin=subprocess.DEVNULL,
                stderr=log,
                pass_fds=(trace_end, theirs.fileno()),
            )
        self.pid = self._process.pid
        os.close(trace_end)
        self._reader = threading.Thread(target=self._read_trace, args=(trace,), daemon=True)
        self._reader.start()
        try:
            self.sync()
        except RuntimeError:
            self.close()
            raise

    def call(self, *request: object) -> Any:
        message = json.dumps(request).encode() + b"\n"
        try:
            self._control.sendall(message)
            line = self._replies.readline()
        except (OSError, ValueError):  # The second is for a closed file.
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
            count: int = self.call("sync")
            with self.news:
                self.news.wait_for(lambda: self._count >= count or self.ended)
        return self.history

    def log(self) -> str:
        return self._log.read_text(errors="replace") if self._log.exists() else ""

    def close(self) -> str:
        """Returns its log."""
        self._replies.close()
        self._control.close()
        try:
            self._process.wait(_PATIENCE_SECONDS)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
        self._reader.join()
        log = self.log()
        self._directory.cleanup()
        return log

    def _read_trace(self, fd: int) -> None:
        with os.fdopen(fd, "rb") as trace:
            for line in trace:
                with self.news:
                    if line.endswith(b"\n"):
                        self.history.add(line)
                        self._count += 1
                    self.news.notify_all()
        with self.news:
            self.ended = True
            self.news.notify_all()
