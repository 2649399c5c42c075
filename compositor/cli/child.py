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
from compositor.base.statuses import CANNOT_RUN, NO_SUCH_PROGRAM, status_of_signal


class Child:
    """A program that is started on our socket, and ended together with its descendants."""

    def __init__(self, command: Sequence[str], socket: str, file_limit: tuple[int, int]) -> None:
        environment = {**PREFER_WAYLAND, **os.environ, "WAYLAND_DISPLAY": socket}
        environment.pop("WAYLAND_SOCKET", None)
        # Our own limit is raised, and programs that use select() break on a high one.
        restore_limit = partial(resource.setrlimit, resource.RLIMIT_NOFILE, file_limit)
        try:
            self._process = subprocess.Popen(command, env=environment, preexec_fn=restore_limit)
        except FileNotFoundError:
            raise SetupError(f"cannot run {command[0]}: no such program", NO_SUCH_PROGRAM) from None
        except OSError as error:
            raise SetupError(f"cannot run {command[0]}: {error.strerror}", CANNOT_RUN) from None
        self._name = command[0]
        self._family: list[int] = []  # A pidfd for each process that `terminate` found.

    @property
    def status(self) -> int | None:
        """Its exit status, as a shell would give it. None while it runs."""
        code = self._process.poll()
        if code is not None and code < 0:
            return status_of_signal(-code)
        return code

    def never_connected(self) -> str:
        """What to tell someone who has been waiting for its window."""
        message = f"{self._name} ended without having connected"
        if os.environ.get("DISPLAY"):
            message += "; it may have used DISPLAY, or a copy of itself that was already running"
        return message

    def terminate(self) -> None:
        """Sends SIGTERM to it and to its descendants.

        They are found one by one, because they share our process group so as to keep the terminal.
        """
        if self.status is None:
            for pid in with_descendants(self._process.pid):
                with suppress(OSError):
                    self._family.append(os.pidfd_open(pid))
            self._signal(signal.SIGTERM)

    def kill(self) -> None:
        """Kills it, and whatever `terminate` found, and waits for it to end."""
        self._signal(signal.SIGKILL)
        self._process.kill()
        self._process.wait()

    def _signal(self, number: int) -> None:
        for pidfd in self._family:
            with suppress(OSError):
                signal.pidfd_send_signal(pidfd, number)
