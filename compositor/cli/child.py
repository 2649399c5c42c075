"""The client that `wlplanes run` starts."""

import os
import resource
import signal
import subprocess
from collections.abc import Sequence
from contextlib import suppress
from functools import partial

from compositor.base.errors import SetupError
from compositor.base.family import with_descendants
from compositor.base.settings import PREFER_WAYLAND


class Child:
    def __init__(self, command: Sequence[str], socket: str, file_limit: tuple[int, int]) -> None:
        environment = {**PREFER_WAYLAND, **os.environ, "WAYLAND_DISPLAY": socket}
        environment.pop("WAYLAND_SOCKET", None)
        # Our own limit is raised, and programs that use select() break on a high one.
        restore_limit = partial(resource.setrlimit, resource.RLIMIT_NOFILE, file_limit)
        try:
            self._process = subprocess.Popen(command, env=environment, preexec_fn=restore_limit)
        except FileNotFoundError:
            raise SetupError(f"cannot run {command[0]}: no such program", status=127) from None
        except OSError as error:
            raise SetupError(f"cannot run {command[0]}: {error.strerror}", status=126) from None
        self._name = command[0]
        self._family: list[int] = []

    @property
    def status(self) -> int | None:
        """As a shell gives it. None while it runs."""
        code = self._process.poll()
        return 128 - code if code is not None and code < 0 else code

    def never_connected(self) -> str:
        """What to tell someone who has been waiting for its window."""
        hint = "; it may have used DISPLAY, or a copy of itself that was already running"
        said = f"{self._name} ended without having connected"
        return said + hint if os.environ.get("DISPLAY") else said

    def terminate(self) -> None:
        """Its children too: it stays in our process group, so that it keeps the terminal."""
        if self.status is None:
            for pid in with_descendants(self._process.pid):
                with suppress(OSError):
                    self._family.append(os.pidfd_open(pid))
            self._signal(signal.SIGTERM)

    def kill(self) -> None:
        self._signal(signal.SIGKILL)
        self._process.kill()
        self._process.wait()

    def _signal(self, number: int) -> None:
        for pidfd in self._family:
            with suppress(OSError):
                signal.pidfd_send_signal(pidfd, number)
