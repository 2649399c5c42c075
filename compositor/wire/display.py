"""A `wl_display`, ours or a host's, and the globals we put on it."""

import itertools
import logging
from collections.abc import Callable, Mapping

from pywayland.protocol_core import Interface

from compositor.base.libraries import ffi
from compositor.base.text import printable
from compositor.wire import events
from compositor.wire.client import Client
from compositor.wire.library import lib, require_one_copy
from compositor.wire.resource import RESOURCES, NewId, Resource, create_inert, definition_of

_BINDERS: dict[int, "Global"] = {}
_keys = itertools.count(1)


class Global:
    def __init__(
        self,
        display: "Display",
        interface: type[Interface],
        version: int,
        bind: Callable[[NewId], object],
    ) -> None:
        self.display, self.interface, self.version = display, interface, version
        self.bind: Callable[[NewId], object] | None = bind
        key = next(_keys)
        _BINDERS[key] = self
        self._pointer = lib.wl_global_create(
            display.pointer, definition_of(interface), version, key, _bind
        )

    def remove(self) -> None:
        """Withdraws the global. It stays bindable, for a client that has not heard yet."""
        if self.bind:
            self.bind = None
            lib.wl_global_remove(self._pointer)


@ffi.callback("void(uintptr_t, uintptr_t, uint32_t, uint32_t)")  # type: ignore[untyped-decorator]
def _bind(client_pointer: int, key: int, version: int, id: int) -> None:
    offered = _BINDERS[key]
    new = NewId(offered.display.client(client_pointer), version, id)
    if offered.bind:
        new.client.guard(offered.bind, new)
    else:
        create_inert(offered.interface, new)


class Display:
    log = logging.getLogger("wlplanes")

    def __init__(
        self, pointer: int, bus: events.Events, max_versions: Mapping[str, int] | None = None
    ) -> None:
        require_one_copy()
        self.pointer, self.events = pointer, bus
        self.clients: dict[int, Client] = {}
        self.globals: list[Global] = []
        self.interfaces: set[str] = set()  # Of the globals, hidden ones too.
        self._max_versions = max_versions or {}

    def client(self, pointer: int) -> Client:
        if pointer not in self.clients:
            self.clients[pointer] = Client(self, pointer)
        return self.clients[pointer]

    def offer(
        self, kind: type[Resource], *arguments: object, version: int | None = None
    ) -> Global | None:
        """Adds a global whose every bind constructs `kind(new_id, *arguments)`."""
        self.interfaces.add(kind.interface.name)
        version = version or kind.max_version
        version = min(version, self._max_versions.get(kind.interface.name, version))
        if version == 0:
            return None
        self.globals.append(Global(self, kind.interface, version, lambda n: kind(n, *arguments)))
        return self.globals[-1]

    def next_serial(self) -> int:
        return int(lib.wl_display_next_serial(self.pointer))

    def report(self, client: Client, error: events.Error) -> None:
        """Tells of a protocol error that `client` has just been sent."""
        self.log.warning(
            "client %d (pid %d): %s@%d: %s: %s",
            client.number,
            client.pid,
            error.interface,
            error.object,
            error.name,
            printable(error.message),
        )
        self.events.emit(error)

    def report_failed_import(self, client: int, reason: str) -> None:
        self.log.warning("client %d: import failed: %s", client, reason)
        self.events.emit(events.ImportFailed(client, reason))

    def withdraw(self) -> None:
        """Takes back our globals and frees what their objects own. Clients stay connected."""
        for offered in self.globals:
            offered.remove()
        for resource in list(RESOURCES.values()):
            if resource.client.display is self:
                resource.make_inert()
