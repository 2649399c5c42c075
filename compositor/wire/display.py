"""A `wl_display`, ours or a host's, and the globals we put on it."""

import itertools
from collections.abc import Callable, Mapping
from functools import partial

from pywayland.protocol_core import Interface

from compositor.base.libraries import ffi, pointer_value
from compositor.base.profiles import PLAIN, Profile
from compositor.wire import events
from compositor.wire.client import Client, log
from compositor.wire.library import lib
from compositor.wire.one_copy import require_one_copy
from compositor.wire.resource import RESOURCES, NewId, Resource, create_inert, definition_of

Binder = Callable[[NewId], object]

_GLOBALS: dict[int, "Global"] = {}  # By the key that libwayland passes back to `_bind`.
_keys = itertools.count(1)


class Global:
    """An interface that the display announces to its clients, and that they may bind."""

    def __init__(
        self, display: "Display", interface: type[Interface], version: int, bind: Binder
    ) -> None:
        self.display = display
        self.interface = interface
        self.version = version
        self.bind: Binder | None = bind  # None once it is removed.
        key = next(_keys)
        _GLOBALS[key] = self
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
    offered = _GLOBALS[key]
    new = NewId(offered.display.client(client_pointer), version, id)
    if offered.bind:
        new.client.guard(offered.bind, new)
    else:
        create_inert(offered.interface, new)


class Display:
    """A wl_display, with the clients that we have met on it and the globals that we offer."""

    log = log

    def __init__(
        self,
        pointer: int,
        bus: events.Events,
        profile: Profile = PLAIN,
        max_versions: Mapping[str, int] | None = None,
    ) -> None:
        require_one_copy()
        self.pointer = pointer
        self.events = bus
        self.profile = profile
        self.clients: dict[int, Client] = {}
        self.globals: list[Global] = []
        self.interfaces: set[str] = set()  # Of the globals, hidden ones too.
        self._max_versions = max_versions or {}

    @classmethod
    def of_host(cls, handle: object) -> "Display":
        """Wraps a display that another compositor owns and runs."""
        pointer = pointer_value(handle)
        if not pointer:
            raise ValueError("display is a null pointer")
        return Display(pointer, events.Events())

    def client(self, pointer: int) -> Client:
        """The Client for a wl_client, which is made when we first meet it."""
        if pointer not in self.clients:
            client = Client(pointer, self.events, self.profile, on_failure=self._failed)
            client.on_gone.append(partial(self.clients.pop, pointer))
            self.clients[pointer] = client
        return self.clients[pointer]

    def offer(
        self, kind: type[Resource], *arguments: object, version: int | None = None
    ) -> Global | None:
        """Adds a global whose every bind constructs `kind(new_id, *arguments)`.

        Returns None, and adds nothing, if the profile or the user hides the interface.
        """
        name = kind.interface.name
        self.interfaces.add(name)
        version = self.profile.version_of(name, version or kind.max_version)
        version = min(version, self._max_versions.get(name, version))
        if version == 0:
            return None
        offered = Global(self, kind.interface, version, lambda new: kind(new, *arguments))
        self.globals.append(offered)
        return offered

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
