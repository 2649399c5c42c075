"""wl_callback. One is made for every frame and takes no requests, so it is spared a Resource."""

import struct
from collections.abc import Iterable

from pywayland.protocol.wayland import WlCallback

from compositor.wire.client import Client
from compositor.wire.library import lib
from compositor.wire.resource import NewId, definition_of

# The client and the wl_resource, which lives until we finish it or the client disconnects. It is a
# bare pair because that is the quickest to make.
Callback = tuple[Client, int]

_DEFINITION = definition_of(WlCallback)
_DONE_OPCODE = 0


def create_callback(new: NewId) -> Callback:
    pointer = lib.wl_resource_create(new.client.pointer, _DEFINITION, 1, new.id)
    if not pointer:
        raise MemoryError
    return new.client, pointer


def finish_callbacks(callbacks: Iterable[Callback], data: int | None) -> None:
    """Sends `done` unless `data` is None, and destroys them."""
    arguments = struct.pack("I4x", data or 0)  # One wl_argument.
    for client, pointer in callbacks:
        if not client.connected:
            continue
        if data is not None:
            if client.hold_back and client.hold_back(pointer):
                continue
            lib.wl_resource_post_event_array(pointer, _DONE_OPCODE, arguments)
        lib.wl_resource_destroy(pointer)
