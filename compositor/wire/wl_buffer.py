"""wl_buffer: a checked geometry and the files behind it, whichever protocol made it."""

import itertools
from collections.abc import Callable, Sequence

from pywayland.protocol.wayland import WlBuffer

from compositor.buffers.geometry import Geometry
from compositor.buffers.memory import Memory
from compositor.wire import events
from compositor.wire.resource import NewId, Resource

serials = itertools.count(1)


class Buffer(Resource, interface=WlBuffer):
    """Shares `memories`, one a plane, so they outlive the pool or parameters they came from."""

    def __init__(
        self,
        new: NewId,
        path: str,
        geometry: Geometry,
        memories: Sequence[Memory],
        *,
        y_inverted: bool = False,
        advertised: bool = True,
    ) -> None:
        super().__init__(new)
        self.geometry, self.memories = geometry, tuple(memory.share() for memory in memories)
        self.on_gone: list[Callable[[], None]] = []
        self.info = events.BufferInfo(
            self.client.number,
            self.id,
            next(serials),
            path,
            geometry,
            self.memories,
            y_inverted,
            advertised,
        )
        self._events = self.client.display.events
        if self._events.listeners:
            self._events.emit(events.Create(self.info))

    def on_destroy(self) -> None:
        if self._events.listeners:
            self._events.emit(events.Destroy(self.info))
        for callback in self.on_gone:
            callback()
        for memory in self.memories:
            memory.drop()
