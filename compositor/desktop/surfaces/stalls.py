"""Keeps track of events that a client may be waiting for, and that no compositor would send.

There are two: a configure for a window that has not been committed, and a frame callback for a
surface that is not mapped. A correct client goes on without them. One that waits shows nothing, and
its author would be left to guess why. So after a while the log says what is outstanding.
"""

import time
from collections.abc import Iterator
from functools import partial
from typing import Literal, NamedTuple, Protocol
from weakref import WeakSet

from compositor.wire.client import Client
from compositor.wire.server import Server

Awaited = Literal["configure", "frame callback"]

LONG_SECONDS = 2  # A stall that has lasted for so long is mentioned.

_WHY_NOT_SENT = {"configure": "has not been committed", "frame callback": "is not mapped"}


class Stalled(Protocol):
    """What a stall needs of its surface."""

    id: int
    client: Client


class Stall(NamedTuple):
    """An event that one surface will not be sent until its client does something."""

    client: Client
    surface: int  # Its id.
    awaited: Awaited
    since: float  # In seconds, by time.monotonic.

    def __str__(self) -> str:
        why_not = _WHY_NOT_SENT[self.awaited]
        return f"a {self.awaited} for wl_surface@{self.surface}, which {why_not}"

    def has_lasted(self, seconds: float) -> bool:
        return time.monotonic() - self.since >= seconds


class Stalls:
    """The stalls that are going on."""

    def __init__(self, server: Server) -> None:
        self._server = server
        self._current: dict[tuple[Stalled, Awaited], Stall] = {}
        self._mentioned: WeakSet[Client] = WeakSet()

    def __iter__(self) -> Iterator[Stall]:
        """Gives the oldest first."""
        return iter(self._current.values())

    def begin(self, surface: Stalled, awaited: Awaited) -> None:
        key = surface, awaited
        if key not in self._current:
            stall = Stall(surface.client, surface.id, awaited, since=time.monotonic())
            self._current[key] = stall
            self._server.call_at(stall.since + LONG_SECONDS, partial(self._mention, surface, stall))

    def end(self, surface: Stalled, awaited: Awaited) -> None:
        self._current.pop((surface, awaited), None)

    def _mention(self, surface: Stalled, stall: Stall) -> None:
        """Logs a stall that is still going on, unless one of its client's has been logged."""
        client = stall.client
        if self._current.get((surface, stall.awaited)) is stall and client not in self._mentioned:
            self._mentioned.add(client)
            words = "client %d (pid %d) may be waiting in vain for %s"
            self._server.log.warning(words, client.number, client.pid, stall)
