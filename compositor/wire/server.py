"""A display of our own: its socket, its connections and the loop that serves them."""

import ctypes
import heapq
import itertools
import math
import os
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from compositor.base import limits
from compositor.base.errors import SetupError
from compositor.base.libraries import ffi
from compositor.base.profiles import PLAIN, Profile
from compositor.base.text import printable
from compositor.wire import events
from compositor.wire.client import Client
from compositor.wire.display import Display
from compositor.wire.door import Door
from compositor.wire.library import lib
from compositor.wire.listener import Listener
from compositor.wire.socket_file import open_socket

_READABLE = 1
_WRITABLE = 2
_FDS_A_DISPATCH = 32  # How many ready fds one call of wl_event_loop_dispatch serves.
_CONNECTIONS_SHARE = 0.75  # Of the process's fds. The rest are left for the clients' files.
_SOCKET_PATH_MAX = 107  # Bytes that a Unix socket's address has room for.
_SOCKET_NAMES = 1000  # How many of wlplanes-0, wlplanes-1 and so on are tried.
_LONGEST_SLEEP = 3600  # Seconds. libwayland takes a timeout as an int of milliseconds.
_LOG_LINE_BYTES = 512

_WATCHES: dict[int, Callable[[], None]] = {}  # By the key that libwayland passes to `_on_ready`.
_keys = itertools.count(1)
# libwayland's log is our only sign that a socket has overflowed, so each line makes `flush` look.
_has_logged = threading.Event()


@ffi.callback("int(int, uint32_t, uintptr_t)")  # type: ignore[untyped-decorator]
def _on_ready(_fd: int, _mask: int, key: int) -> int:
    if key in _WATCHES:
        _WATCHES[key]()
    return 0


@ffi.callback("void(uintptr_t, uintptr_t)")  # type: ignore[untyped-decorator]
def _on_log(template: int, arguments: int) -> None:
    """Logs a message of libwayland's, which comes as a printf template and a va_list."""
    text = ctypes.create_string_buffer(_LOG_LINE_BYTES)
    ctypes.CDLL(None).vsnprintf(
        text, ctypes.c_size_t(len(text)), ctypes.c_void_p(template), ctypes.c_void_p(arguments)
    )
    message = text.value.decode(errors="replace").rstrip()
    Display.log.info("libwayland: %s", printable(message))  # It can quote what a client sent.
    _has_logged.set()


def _require_usable(path: Path) -> None:
    if len(bytes(path)) > _SOCKET_PATH_MAX:
        raise SetupError(f"the socket path {path} is over {_SOCKET_PATH_MAX} bytes long")
    if not os.access(path.parent, os.W_OK):
        raise SetupError(f"cannot make a socket in {path.parent}: no such writable folder")


class Server(Display):
    """A display that we own, with an event loop that also runs timers and watches files."""

    def __init__(
        self,
        bus: events.Events,
        profile: Profile = PLAIN,
        max_versions: Mapping[str, int] | None = None,
    ) -> None:
        super().__init__(lib.wl_display_create(), bus, profile, max_versions)
        lib.wl_log_set_handler_server(_on_log)
        self._loop = lib.wl_display_get_event_loop(self.pointer)
        # A heap of (deadline, key, callback). The key keeps equal deadlines in their order.
        self._timers: list[tuple[float, int, Callable[[], object]]] = []
        self._to_drop: list[Client] = []  # Those that have been sent an error.
        self._kept_back: dict[Client, float] = {}  # Until when each one's events are not sent.
        self.ever_connected = False
        self.on_new_client: list[Callable[[Client], None]] = []
        self._sockets = ExitStack()
        self._filter = ffi.callback("_Bool(uintptr_t, uintptr_t, uintptr_t)", self._count_look)
        lib.wl_display_set_global_filter(self.pointer, self._filter, 0)
        self._on_connect = Listener(
            lib.wl_display_add_client_created_listener, self.pointer, self._admit
        )

    def listen(self, name: str | None) -> str:
        """Opens the socket called `name`, or else the first free wlplanes-N."""
        numbered = (f"wlplanes-{number}" for number in range(_SOCKET_NAMES))
        candidates = [name] if name else numbered
        for candidate in candidates:
            path = Path(os.environ["XDG_RUNTIME_DIR"], candidate)
            _require_usable(path)
            try:
                fd = open_socket(path, self._sockets)
            except OSError as error:
                if name:
                    raise SetupError(f"cannot make the socket {path}: {error.strerror}") from None
                continue  # That name's lock may be another user's.
            if fd is not None:
                door = Door(fd, self._take_connection)
                self._sockets.callback(door.close)
                self._sockets.callback(self.watch(fd, door.answer))
                return candidate
        raise SetupError(f"the socket {path} is in use by another compositor")

    def adopt(self, fd: int) -> Client:
        """Serves a connection that is already open, taking over `fd`."""
        pointer = lib.wl_client_create(self.pointer, fd)
        if not pointer:
            os.close(fd)
            raise ValueError("cannot serve this connection: it is no socket, or we have no fd left")
        return self.client(pointer)

    def watch(
        self, fd: int, callback: Callable[[], None], writing: bool = False
    ) -> Callable[[], None]:
        """Calls back while `fd` is ready or hung up. Returns the function that stops that."""
        key = next(_keys)
        mask = _WRITABLE if writing else _READABLE
        source = lib.wl_event_loop_add_fd(self._loop, fd, mask, _on_ready, key)
        if not source:
            raise MemoryError
        _WATCHES[key] = callback

        def stop() -> None:
            if _WATCHES.pop(key, None):
                lib.wl_event_source_remove(source)

        return stop

    def call_at(self, deadline: float, callback: Callable[[], object]) -> None:
        """Calls back once, when `time.monotonic()` has reached the deadline."""
        heapq.heappush(self._timers, (deadline, next(_keys), callback))

    def wake_at(self, deadline: float) -> None:
        """Keeps `dispatch` from sleeping past the deadline."""
        self.call_at(deadline, lambda: None)

    def wake(self) -> None:
        """Makes the next `dispatch` return without sleeping."""
        self.wake_at(0)

    def dispatch(self) -> None:
        """Sleeps until there is a request, an event or a timer due, and handles what there is."""
        timeout = -1  # In milliseconds. -1 is for ever.
        if self._timers:
            deadline, _, _ = self._timers[0]
            wait = min(deadline - time.monotonic(), _LONGEST_SLEEP)
            timeout = max(0, math.ceil(wait * 1000))
        lib.wl_event_loop_dispatch(self._loop, timeout)
        # One call serves only so many clients, and all should be heard before the next frame.
        for _ in range(len(self.clients) // _FDS_A_DISPATCH):
            lib.wl_event_loop_dispatch(self._loop, 0)
        self._run_due_timers()

    def _run_due_timers(self) -> None:
        now = time.monotonic()
        while self._timers and self._timers[0][0] <= now:
            _, _, callback = heapq.heappop(self._timers)
            callback()

    def keep_events_back(self, client: Client, seconds: float) -> None:
        """Sends it nothing for at most so long, which makes its roundtrip wait."""
        self._kept_back[client] = time.monotonic() + seconds
        self.wake_at(self._kept_back[client])

    def let_events_go(self, client: Client) -> None:
        """Ends `keep_events_back` early."""
        self._kept_back.pop(client, None)

    def flush(self) -> None:
        """Sends the events that are queued for every client."""
        if _has_logged.is_set():
            self._drop_the_overflowing()
        # A client that failed outside its own request would otherwise linger.
        while self._to_drop:
            self._to_drop.pop().disconnect()
        if self._kept_back:
            now = time.monotonic()
            self._kept_back = {client: end for client, end in self._kept_back.items() if end > now}
        if not self._kept_back:
            # Only this call arranges to send the rest later, where a socket has no room for it all.
            lib.wl_display_flush_clients(self.pointer)
            return
        for client in self.clients.values():
            if client not in self._kept_back:
                lib.wl_client_flush(client.pointer)

    def disconnect_all(self) -> None:
        self.flush()
        for client in list(self.clients.values()):
            client.disconnect()

    def close(self) -> None:
        self.disconnect_all()
        self._on_connect.remove()
        self._sockets.close()
        lib.wl_display_destroy(self.pointer)

    def _failed(self, client: Client) -> None:
        self._to_drop.append(client)

    def _count_look(self, pointer: int, *_: int) -> bool:
        """A filter of globals that hides none, and charges the client for each one that it sees.

        libwayland serves wl_registry itself, so only here can we notice a flood of registries.
        """
        client = self.client(pointer)
        client.guard(client.charge, "globals listed or bound", 1, limits.GLOBAL_LOOKS)
        return True

    def _take_connection(self, fd: int) -> bool:
        return bool(lib.wl_client_create(self.pointer, fd))

    def _admit(self, pointer: int) -> None:
        """libwayland calls this for each new client. One that we have no room for gets an error."""
        client = self.client(pointer)
        self.ever_connected = True
        client.backlog.enlarge()
        client.on_gone.append(partial(self._tell_if_dropped, client))
        # A new fd has the lowest number that is free, so that says how many are in use.
        fds_in_use = lib.wl_client_get_fd(pointer)
        is_short_of_fds = fds_in_use > _CONNECTIONS_SHARE * limits.process_files()
        if len(self.clients) > limits.CLIENTS or is_short_of_fds:
            others = len(self.clients) - 1
            client.post(client.over_limit(f"there are already {others} clients"))
            return
        for listener in self.on_new_client:
            listener(client)

    def _drop_the_overflowing(self) -> None:
        """Drops each client whose socket is full.

        libwayland has begun to lose its events, but would not drop it until its next request.
        """
        _has_logged.clear()
        for client in list(self.clients.values()):
            if client.backlog.is_full and not client.failed:
                self.log.error(
                    "%s is dropped: it has stopped reading, and its socket is full", client
                )
                client.disconnect()

    def _tell_if_dropped(self, client: Client) -> None:
        """Logs a client's going, if libwayland has dropped it and nothing has said so yet."""
        if client.failed or client.is_dismissed or client.backlog.has_hung_up:
            return
        why = "its socket is full" if client.backlog.is_full else "--verbose would say why"
        self.log.error("%s is dropped by libwayland, which has refused a message; %s", client, why)
