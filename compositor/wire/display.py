"""A `wl_display`, ours or a host's, and the globals we put on it."""

import itertools
from collections.abc import Callable, Mapping

from pywayland.protocol_core import Interface

from compositor.base.libraries import ffi, pointer_value
from compositor.wire import events
from compositor.wire.client import Client, log
from compositor.wire.library import lib
from compositor.wire.one_copy import require_one_copy
from compositor.wire.resource import RESOURCES, NewId, Resource, create_inert, definition_of

Binder = Callable[[NewId], object]

_BINDERS: dict[int, "Global"] = {}
_keys = itertools.count(1)


class Global:
    def __init__(
        self, display: "Display", interface: type[Interface], version: int, bind: Binder
    ) -> None:
        self.display, self.interface, self.version = display, interface, version
        self.bind: Binder | None = bind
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
    log = log

    def __init__(
        self, pointer: int, bus: events.Events, max_versions: Mapping[str, int] | None = None
    ) -> None:
        require_one_copy()
        self.pointer, self.events = pointer, bus
        self.clients: dict[int, Client] = {}
        self.globals: list[Global] = []
        self.interfaces: set[str] = set()  # Of the globals, hidden ones too.
        self._max_versions = max_versions or {}

    @classmethod
    def of_host(cls, handle: object) -> "Display":
        if not (pointer := pointer_value(handle)):
            raise ValueError("display is a null pointer")
        return Display(pointer, events.Events())

    def client(self, pointer: int) -> Client:
        if pointer not in self.clients:
            self.clients[pointer] = Client(pointer, self.events, self._failed, self.clients.pop)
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

    def serves(self, resource: Resource) -> bool:
        """Whether this is a live object of one of our globals. A host's display has others."""
        return not resource.inert and self.clients.get(resource.client.pointer) is resource.client

    def withdraw(self) -> None:
        """Takes back our globals and frees what their objects own. Clients stay connected."""
        for offered in self.globals:
            offered.remove()
        for resource in list(RESOURCES.values()):
            if self.serves(resource):
                resource.make_inert()

    def _failed(self, client: Client) -> None:
        """A client has been sent an error. A host drops such clients in its own way."""
