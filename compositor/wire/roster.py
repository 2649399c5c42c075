"""The live objects of one kind, by client, for events that go to all that a client has made."""

from collections.abc import Iterator, Sequence
from typing import Any, Generic, TypeVar

from compositor.base import limits
from compositor.wire.client import Client
from compositor.wire.resource import NewId, Resource

R = TypeVar("R", bound=Resource)


class Roster(Generic[R]):
    """The objects of one kind, such as wl_pointer, that each client has."""

    def __init__(self) -> None:
        self._by_client: dict[Client, list[R]] = {}

    def add(self, resource: R) -> None:
        self._by_client.setdefault(resource.client, []).append(resource)
        if len(self.of(resource.client)) > limits.DUPLICATES:
            name = resource.interface.name
            raise resource.client.over_limit(f"more than {limits.DUPLICATES} of {name}")

    def remove(self, resource: R) -> None:
        self._by_client[resource.client].remove(resource)
        if not self._by_client[resource.client]:
            del self._by_client[resource.client]

    def of(self, client: Client) -> Sequence[R]:
        return self._by_client.get(client, ())

    def all(self) -> Iterator[R]:
        for resources in self._by_client.values():
            yield from resources

    def send(self, client: Client, event: str, *arguments: object) -> None:
        """Sends an event to each of one client's objects."""
        for resource in self.of(client):
            resource.send(event, *arguments)


class Listed(Resource):
    """An object that is on a roster for as long as it lives."""

    def __init__(self, new: NewId, roster: Roster[Any]) -> None:
        super().__init__(new)
        self._roster = roster
        roster.add(self)

    def on_destroy(self) -> None:
        self._roster.remove(self)
