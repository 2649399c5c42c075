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
    """A wl_buffer that we serve, whichever protocol made it."""

    def __init__(
        self,
        new: NewId,
        path: str,
        geometry: Geometry,
        memories: Sequence[Memory],
        y_inverted: bool = False,
        advertised: bool = True,
    ) -> None:
        super().__init__(new._replace(version=1))
        self.buffer = Buffer(
            client=self.client.number,
            id=self.id,
            resource=self.pointer,
            on_release=partial(_release, self.client.events),
            path=path,
            geometry=geometry,
            memories=memories,
            y_inverted=y_inverted,
            advertised=advertised,
        )
        self.client.events.emit(events.Create(self.buffer))

    def on_destroy(self) -> None:
        _end(self.client.events, self.buffer)


class DriversWlBuffer:
    """A wl_buffer that the driver's own wl_drm made, and that we can only watch."""

    def __init__(self, client: Client, resource: int, on_end: Callable[[int], object]) -> None:
        self._events = client.events
        self._on_end = on_end
        self.buffer = Buffer(
            client=client.number,
            id=lib.wl_resource_get_id(resource),
            resource=resource,
            on_release=partial(_release, client.events),
            path="wl_drm",
        )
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
    if buffer.sends_release:
        lib.wl_resource_post_event_array(buffer.resource, _RELEASE_OPCODE, b"")


def _end(bus: events.Events, buffer: Buffer) -> None:
    buffer.resource = 0
    bus.emit(events.Destroy(buffer))
    buffer.drop()
