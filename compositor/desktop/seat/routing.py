"""Decides which surface gets input, and remembers which clients have lately had some."""

import time
from collections import deque
from collections.abc import Callable
from typing import Protocol

from compositor.desktop.surfaces.wl_surface import Surfaces, WlSurfaceResource
from compositor.wire.client import Client


class Grab(Protocol):
    """Takes a pressed pointer or finger away from clients until it is lifted."""

    def motion(self, x: float, y: float) -> None: ...
    def end(self, cancelled: bool) -> None: ...


class Routing:
    def __init__(self, surfaces: Surfaces) -> None:
        self.scene, self._surfaces = surfaces.scene, surfaces
        self.on_press: Callable[[WlSurfaceResource | None], None] = lambda _: None
        self.confined_to: Client | None = None  # While its popup has a grab.
        self._recent: deque[tuple[int, int]] = deque(maxlen=64)

    @staticmethod
    def now() -> int:
        return time.monotonic_ns() // 1_000_000 & 0xFFFFFFFF

    def input_serial(self, client: Client) -> int:
        """A serial for something that the user did, which the client may later quote."""
        serial = client.next_serial()
        self._recent.append((client.number, serial))
        return serial

    def gave_input(self, client: Client, serial: int) -> bool:
        return (client.number, serial) in self._recent

    def surface_at(self, x: float, y: float) -> WlSurfaceResource | None:
        node = self.scene.surface_at(x, y)
        surface = self._surfaces[node] if node else None
        return surface if surface and self.confined_to in (None, surface.client) else None

    def to_local(
        self, surface: WlSurfaceResource, x: float, y: float
    ) -> tuple[float, float] | None:
        """None if the surface is no longer shown."""
        placement = self.scene.layout().get(surface.node)
        return (x - placement.place.x, y - placement.place.y) if placement else None
