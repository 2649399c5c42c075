"""wl_buffer: ties a Buffer to the protocol object that its client knows it by."""

from collections.abc import Callable, Sequence
from functools import partial

from pywayland.protocol import wayland

from compositor.buffers.buffer import Buffer
from compositor.buffers.geometry import Geometry
from compositor.buffers.memory import Memory
from compositor.wire import events
from compositor.wire.client import Client
from compositor.wire.library import lib
from compositor.wire.listener import Listener
from compositor.wire.resource import NewId, Resource

_RELEASE_OPCODE = 0


class WlBuffer(Resource, interface=wayland.WlBuffer):
    """One that we made, by any protocol."""

    def __init__(
        self, new: NewId, path: str, geometry: Geometry, memories: Sequence[Memory], **how: bool
    ) -> None:
        super().__init__(new._replace(version=1))
        client, release = self.client, partial(_release, self.client.events)
        self.buffer = Buffer(
            client.number, self.id, self.pointer, release, path, geometry, memories, **how
        )
        client.events.emit(events.Create(self.buffer))

    def on_destroy(self) -> None:
        _end(self.client.events, self.buffer)


class DriversWlBuffer:
    """One that the driver's own wl_drm made, and that we can only watch."""

    def __init__(self, client: Client, resource: int, on_end: Callable[[int], object]) -> None:
        self._events, self._on_end = client.events, on_end
        id, release = lib.wl_resource_get_id(resource), partial(_release, client.events)
        self.buffer = Buffer(client.number, id, resource, release, "wl_drm")
        self._listener = Listener(lib.wl_resource_add_destroy_listener, resource, self.end)
        client.events.emit(events.Create(self.buffer))

    def end(self, resource: int) -> None:
        self._listener.remove()
        self._on_end(resource)
        _end(self._events, self.buffer)


def _release(bus: events.Events, buffer: Buffer) -> None:
    # Listeners look at the buffer before its client may write to it again.
    if bus.listeners:
        bus.emit(events.Release(buffer))
    lib.wl_resource_post_event_array(buffer.resource, _RELEASE_OPCODE, b"")


def _end(bus: events.Events, buffer: Buffer) -> None:
    buffer.resource = 0
    bus.emit(events.Destroy(buffer))
    buffer.drop()
