"""wl_callback. One is made for every frame and takes no requests, so it is spared a Resource."""

from collections.abc import Iterable

from pywayland.protocol.wayland import WlCallback

from compositor.wire import events, signature
from compositor.wire.client import Client
from compositor.wire.library import lib
from compositor.wire.resource import NewId, definition_of

# The client, the wl_resource, and the id of its surface. The wl_resource lives until we finish it
# or the client disconnects. This is a bare tuple because that is the quickest to make.
Callback = tuple[Client, int, int]

_DEFINITION = definition_of(WlCallback)
_DONE_OPCODE = 0


def create_callback(new: NewId, surface: int) -> Callback:
    pointer = lib.wl_resource_create(new.client.pointer, _DEFINITION, 1, new.id)
    if not pointer:
        raise MemoryError
    return new.client, pointer, surface


def finish_callbacks(callbacks: Iterable[Callback], data: int | None) -> None:
    """Sends `done` unless `data` is None, and destroys them."""
    arguments = signature.ONE_NUMBER.pack(data or 0)
    for client, pointer, surface in callbacks:
        if not client.connected:
            continue
        if data is not None:
            if client.events.listeners:
                client.events.emit(events.Callback(client.number, surface))
            lib.wl_resource_post_event_array(pointer, _DONE_OPCODE, arguments)
        lib.wl_resource_destroy(pointer)
