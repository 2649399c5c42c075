"""Finds a client that has shown nothing because it waits for an event that never comes.

Under `--check` those events are withheld, as they are elsewhere, and `desktop/surfaces/stalls.py`
keeps track of them. Nothing on the wire says whether a client is waiting for one. But one that
shows a window was not, and so only one that never does is blamed.
"""

from collections import Counter
from typing import NamedTuple

from compositor.desktop.surfaces.stalls import Stalls
from compositor.wire.client import Client

_CODES = {"configure": "no-initial-commit", "frame callback": "frame-before-map"}

# A correct client passes through a stall as it opens a window, and its run may end just then.
PASSING_SECONDS = 0.5


class Suspicion(NamedTuple):
    """What a client that has shown nothing is accused of."""

    code: str
    message: str


class Waiting:
    """Knows which programs have shown a window, and judges the clients of the others.

    It goes by the process, since a program may have a second connection that never shows anything.
    """

    def __init__(self, stalls: Stalls) -> None:
        self._stalls = stalls
        self._connections: Counter[int] = Counter()  # By the process's id.
        self._showed: set[int] = set()  # Those of them that have shown a window.

    def connected(self, client: Client) -> None:
        self._connections[client.pid] += 1

    def showed_a_window(self, client: Client) -> None:
        self._showed.add(client.pid)

    def ended(self, client: Client) -> None:
        self._connections[client.pid] -= 1
        if not self._connections[client.pid]:
            del self._connections[client.pid]
            self._showed.discard(client.pid)

    def suspicion(self, client: Client, seconds: float) -> Suspicion | None:
        """Judges one client, by its oldest stall that has lasted for so many seconds."""
        if client.failed or client.pid in self._showed:
            return None
        for stall in self._stalls:
            if stall.client is client and stall.has_lasted(seconds):
                message = f"the client has shown nothing, and was left waiting for {stall}"
                return Suspicion(_CODES[stall.awaited], message)
        return None
