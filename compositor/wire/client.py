"""One connection, and what it has been allowed to use."""

import itertools
import logging
import time
from collections.abc import Callable
from enum import IntEnum
from pathlib import Path
from typing import ClassVar, TypeVar

from pywayland.protocol.wayland import WlDisplay

from compositor.base import limits
from compositor.base.errors import BufferReadError, SetupError
from compositor.base.libraries import ffi
from compositor.base.profiles import Allowance, Profile
from compositor.base.shared import SharedFile
from compositor.base.text import printable
from compositor.wire import events
from compositor.wire.backlog import Backlog
from compositor.wire.library import lib
from compositor.wire.listener import Listener

log = logging.getLogger("wlplanes")

_File = TypeVar("_File", bound=SharedFile)

_DISPLAY_ID = 1  # The id of every client's wl_display.
_ERROR_BYTES = 127  # As much of an error's message as libwayland keeps.
_LEAST_WRITE_BYTES = 768  # What even the shortest write takes of a socket's room.

# Two of the things that a client is charged for, as its error calls them.
_DISTURBANCE = "bytes a second of events for other clients"
_OPEN_FILES = "open files"


class ProtocolError(Exception):
    """Raised in a request, it is sent to that client, which is then dropped."""

    def __init__(
        self,
        target: int,
        interface: str,
        code: IntEnum,
        message: str,
        cause: events.ErrorCause = "client",
    ) -> None:
        super().__init__(message)
        self.target = target  # The wl_resource at fault, or 0 for the wl_display.
        self.interface = interface
        self.code = code
        self.cause = cause


class Client:
    """A connected program, with an account of what it uses and a way to send it an error."""

    _numbers: ClassVar = itertools.count(1)

    def __init__(
        self,
        pointer: int,
        bus: events.Events,
        profile: Profile,
        on_failure: Callable[["Client"], object],
    ) -> None:
        self.pointer = pointer
        self.events = bus
        self.profile = profile
        self._on_failure = on_failure
        # These are called as it leaves, the last one first, before its objects are destroyed.
        self.on_gone: list[Callable[[], object]] = []
        self.backlog = Backlog(lib.wl_client_get_fd(pointer))
        self._display = lib.wl_client_get_display(pointer)
        self.number = next(self._numbers)
        self.connected = True
        self.failed = False  # Whether it has been sent an error.
        self.is_dismissed = False  # Whether it is we who have closed its connection.
        self.next_commit = 1  # The serial that its next wl_surface.commit will get.
        self._used: dict[str, int] = {}  # How much of each thing it has been charged for.
        self._disturbing_since = 0  # The second of the monotonic clock that `disturb` is counting.
        self._listener = Listener(lib.wl_client_add_destroy_listener, pointer, self._gone)
        pid = ffi.new("int *")
        lib.wl_client_get_credentials(pointer, pid, ffi.NULL, ffi.NULL)
        self.pid: int = pid[0]
        bus.emit(events.Connect(self.number, self.pid))

    def __str__(self) -> str:
        return f"client {self.number} (pid {self.pid})"

    @property
    def program(self) -> str:
        """The name of its process, or nothing if that cannot be seen."""
        try:
            return Path(f"/proc/{self.pid}/comm").read_text(errors="replace").strip()
        except OSError:
            return ""

    def is_allowed(self, allowance: Allowance) -> bool:
        """Whether the profile has this allowance, and has it for this client's program."""
        if allowance not in self.profile.allowances:
            return False
        return allowance.program is None or allowance.program == self.program

    @property
    def is_behind(self) -> bool:
        """Whether it has left so much unread that it should be sent only what it must have."""
        return self.connected and self.backlog.is_behind

    def next_serial(self) -> int:
        return int(lib.wl_display_next_serial(self._display))

    def charge(self, what: str, amount: int, limit: int) -> None:
        """Adds to the client's use of `what`, or raises ProtocolError if that passes the limit."""
        if not self.may_use(what, amount, limit):
            raise self.over_limit(f"more than {limit} {what}")

    def may_use(self, what: str, amount: int, limit: int) -> bool:
        """As `charge`, for something that it can do without. Says whether it was charged."""
        used = self._used.get(what, 0) + amount
        if used > limit:
            return False
        self._used[what] = used
        return True

    def refund(self, what: str, amount: int) -> None:
        self._used[what] = self._used.get(what, 0) - amount

    def disturb(self, event_bytes: int = 256) -> None:
        """Accounts for events that another client gets, whose socket must not be flooded."""
        second = int(time.monotonic())
        if second != self._disturbing_since:
            self._disturbing_since = second
            self._used[_DISTURBANCE] = 0
        self.charge(_DISTURBANCE, event_bytes, limits.DISTURBANCE)

    def burden(self, other: "Client | None", event_bytes: int = 0) -> None:
        """Charges this client for events that it causes for `other`, while that is not reading."""
        if other is None or other is self:
            return
        caused_by = other.backlog.caused_by
        if not other.is_behind:
            caused_by.clear()
            return
        caused_by[self.number] += event_bytes + _LEAST_WRITE_BYTES
        if caused_by[self.number] > limits.BURDEN:
            raise self.over_limit(f"too many events for client {other.number}, which reads none")

    def may_be_sent_a_file(self) -> bool:
        """Counts one. A client that has left too many unread is sent an error instead."""
        if not self.failed and not self.backlog.add_file():
            self.post(self.over_limit(f"more than {limits.most_unread_files()} files left unread"))
        return not self.failed

    def keep(self, file: _File) -> _File:
        """Puts an open file on this client's account, until it is freed."""
        try:
            self.charge(_OPEN_FILES, 1, limits.most_open_files())
        except ProtocolError:
            file.drop()
            raise
        file.on_free.append(lambda: self.refund(_OPEN_FILES, 1))
        return file

    def over_limit(self, message: str) -> ProtocolError:
        message = f"over the limit for one client: {message}"
        return _on_display(WlDisplay.error.no_memory, message, cause="limit")

    def guard(self, work: Callable[..., object], *arguments: object) -> None:
        """Runs work done for this client, so that whatever goes wrong costs only this client."""
        try:
            work(*arguments)
        except Exception as failure:
            self.fail(failure)

    def fail(self, failure: Exception) -> None:
        """Sends the protocol error that fits an exception."""
        implementation = WlDisplay.error.implementation
        if isinstance(failure, ProtocolError):
            self.post(failure)
        elif isinstance(failure, BufferReadError):
            self.post(_on_display(implementation, str(failure), cause="client"))
        elif isinstance(failure, MemoryError):
            message = "the compositor is out of memory"
            self.post(_on_display(WlDisplay.error.no_memory, message, cause="wlplanes"))
        elif isinstance(failure, SetupError):
            self.post(_on_display(implementation, str(failure), cause="wlplanes"))
        else:
            log.error("internal error; dropping client %d", self.number, exc_info=failure)
            self.post(_on_display(implementation, f"internal error: {failure!r}", cause="wlplanes"))

    def post(self, error: ProtocolError) -> None:
        """Sends an error, and tells the log and the listeners. Only a client's first is sent."""
        if self.failed or not self.connected:
            return
        self.failed = True
        target = error.target or lib.wl_client_get_object(self.pointer, _DISPLAY_ID)
        message = str(error)
        lib.wl_resource_post_error(target, error.code, b"%s", ffi.new("char[]", _cut(message)))
        self.report(
            events.Error(
                client=self.number,
                interface=error.interface,
                object=lib.wl_resource_get_id(target),
                code=error.code.value,
                name=error.code.name,
                message=message,
                cause=error.cause,
            )
        )
        self._on_failure(self)

    def report(self, error: events.Error) -> None:
        """Tells the log and the listeners of an error that this client has been sent."""
        message = printable(error.message)
        log.error("%s: %s@%d: %s: %s", self, error.interface, error.object, error.name, message)
        self.events.emit(error)

    def disconnect(self) -> None:
        """Never call this from one of this client's own requests."""
        if self.connected:
            self.is_dismissed = True
            lib.wl_client_destroy(self.pointer)

    def _gone(self, _: int) -> None:
        self.connected = False
        self._listener.remove()
        while self.on_gone:
            callback = self.on_gone.pop()
            callback()
        self.events.emit(events.Disconnect(self.number))


def _on_display(code: IntEnum, message: str, cause: events.ErrorCause) -> ProtocolError:
    """An error on the connection as a whole."""
    return ProtocolError(0, "wl_display", code, message, cause)


def _cut(message: str) -> bytes:
    """As much as libwayland keeps. It would cut inside a character, which is not valid UTF-8."""
    start = message.encode(errors="replace")[:_ERROR_BYTES]
    return start.decode(errors="ignore").encode()


def report_failed_import(bus: events.Events, client: int, reason: str) -> None:
    log.error("client %d: import failed: %s", client, reason)
    bus.emit(events.ImportFailed(client, reason))
