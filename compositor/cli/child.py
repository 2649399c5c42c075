"""The client that `wlplanes run` starts."""

import os
import resource
import signal
import time
from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

from compositor.base.errors import cannot_run
from compositor.base.family import Family, adopt_orphans
from compositor.base.settings import PREFER_WAYLAND
from compositor.base.statuses import status_of_signal
from compositor.wire.server import Server

if TYPE_CHECKING:
    from compositor.tools.tail import Tail

_STDOUT = 1
_STDERR = 2
# What a client leaves behind has this long to end by itself. It may be a `tee` with a last line.
_STRAGGLING_SECONDS = 0.5
_GRACE_SECONDS = 2  # Between SIGTERM and SIGKILL.
_LOOK_SECONDS = 0.02  # No signal tells us of a daemon's end, so we look this often.


class Child:
    """A program that is started on our socket, and ended together with all that it starts."""

    def __init__(
        self,
        command: Sequence[str],
        environment: Mapping[str, str],
        file_limit: tuple[int, int],
        tail: "Tail | None",
    ) -> None:
        """If there is a `tail`, what the program prints goes through it."""
        self._name = command[0]
        self._family = Family()
        adopt_orphans()
        environment = {**PREFER_WAYLAND, **environment}
        environment.pop("WAYLAND_SOCKET", None)
        # Our own limit is raised, and programs that use select() break on a high one.
        restore_limit = partial(resource.setrlimit, resource.RLIMIT_NOFILE, file_limit)
        pipes = _pipes_through(tail) if tail else {}
        try:
            self._process = self._family.start(command, restore_limit, env=environment, **pipes)
        except OSError as error:
            raise cannot_run(self._name, error) from None
        finally:
            for fd in set(pipes.values()):
                os.close(fd)

    @property
    def status(self) -> int | None:
        """Its exit status, as a shell would give it. None while it runs."""
        code = self._process.poll()
        if code is not None and code < 0:
            return status_of_signal(-code)
        return code

    def reap_orphans(self) -> None:
        self._family.reap()

    def ended_by_signal(self) -> str | None:
        """A line that names the signal which has ended it, if one has."""
        code = self._process.poll()
        if code is None or code >= 0:
            return None
        number = -code  # This is how Popen tells of a signal.
        names = {known.value: known.name for known in signal.Signals}
        name = names.get(number, f"signal {number}")
        return f"{self._name} was ended by {name} ({signal.strsignal(number)})"

    def never_connected(self) -> str:
        """What to tell someone who has been waiting for its window."""
        message = f"{self._name} ended without having connected"
        if os.environ.get("DISPLAY"):
            message += "; it may have used DISPLAY, or a copy of itself that was already running"
        return message

    def end(self, server: Server) -> None:
        """Goes on serving meanwhile, since a client may need answers in order to quit."""
        if self.status is not None:
            self._serve_until_all_have_ended(server, _STRAGGLING_SECONDS)
        any_are_left = self._family.send(signal.SIGTERM)
        if any_are_left:
            self._serve_until_all_have_ended(server, _GRACE_SECONDS)
        self._family.kill()
        self._process.poll()  # This takes its status, so that it leaves no zombie.

    def _serve_until_all_have_ended(self, server: Server, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while self._family.members() and time.monotonic() < deadline:
            next_look = time.monotonic() + _LOOK_SECONDS
            server.wake_at(next_look)
            while time.monotonic() < next_look:
                server.flush()
                server.dispatch()


def _pipes_through(tail: "Tail") -> dict[str, int]:
    """Popen's `stdout` and `stderr`, for a program whose output is both kept and passed on."""
    stdout = tail.pipe(onward=_STDOUT)
    if os.path.sameopenfile(_STDOUT, _STDERR):
        return {"stdout": stdout, "stderr": stdout}  # One pipe keeps their lines in order.
    return {"stdout": stdout, "stderr": tail.pipe(onward=_STDERR)}
