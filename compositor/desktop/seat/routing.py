"""Decides which surface gets input, and remembers which clients have lately had some."""

import time
from collections import deque
from collections.abc import Callable
from typing import Protocol

from compositor.desktop.surfaces.wl_surface import Surfaces, WlSurfaceResource
from compositor.wire.client import Client

_REMEMBERED_INPUTS = 64  # How many of the latest input serials a client can still quote.


class Grab(Protocol):
    """Takes a pressed pointer or finger away from clients until it is lifted."""

    def motion(self, x: float, y: float) -> None: ...
    def end(self, cancelled: bool) -> None: ...


class Routing:
    """What the keyboard, the pointer and touch share: the scene, the clock and the serials."""

    def __init__(self, surfaces: Surfaces) -> None:
        self.scene = surfaces.scene
        self.call_at = surfaces.server.call_at
        self._surfaces = surfaces
        # This is told what a button or a finger has pressed, before any client is.
        self.on_press: Callable[[WlSurfaceResource | None], None] = lambda _: None
        # While a client's popup has a grab, only that client's surfaces can be pointed at.
        self.confined_to: Client | None = None
        # Each entry is a client's number and a serial that the client was sent.
        self._recent: deque[tuple[int, int]] = deque(maxlen=_REMEMBERED_INPUTS)

    @staticmethod
    def now() -> int:
        """The time as input events carry it: milliseconds, cut to 32 bits."""
        return time.monotonic_ns() // 1_000_000 & 0xFFFFFFFF

    def input_serial(self, client: Client) -> int:
        """A serial for something that the user did, which the client may later quote."""
        serial = client.next_serial()
        self._recent.append((client.number, serial))
        return serial

    def gave_input(self, client: Client, serial: int) -> bool:
        """Whether this client was lately sent this serial for something that the user did."""
        return (client.number, serial) in self._recent

    def surface_at(self, x: float, y: float) -> WlSurfaceResource | None:
        """The surface that gets input at this point of the output."""
        node = self.scene.surface_at(x, y)
        if not node:
            return None
        surface = self._surfaces[node]
        if self.confined_to and surface.client is not self.confined_to:
            return None
        return surface

    def to_local(
        self, surface: WlSurfaceResource, x: float, y: float
    ) -> tuple[float, float] | None:
        """A point of the output in the surface's coordinates. None if the surface is not shown."""
        placement = self.scene.layout().get(surface.node)
        if not placement:
            return None
        return x - placement.place.x, y - placement.place.y
