"""wl_callback. One is made for every frame and takes no requests, so it is spared a Resource."""

import struct
from collections.abc import Iterable

from pywayland.protocol.wayland import WlCallback

from compositor.wire.client import Client
from compositor.wire.library import lib
from compositor.wire.resource import NewId, definition_of

Callback = tuple[Client, int]  # Only we and its client's disconnection can end it.

_DEFINITION, _DONE = definition_of(WlCallback), 0


def create_callback(new: NewId) -> Callback:
    pointer = lib.wl_resource_create(new.client.pointer, _DEFINITION, 1, new.id)
    if not pointer:
        raise MemoryError
    return new.client, pointer


def finish_callbacks(callbacks: Iterable[Callback], data: int | None) -> None:
    """Sends `done` unless `data` is None, and destroys them."""
    arguments = struct.pack("I4x", data or 0)
    for client, pointer in callbacks:
        if client.connected:
            if data is not None:
                if client.hold_back and client.hold_back(pointer):
                    continue
                lib.wl_resource_post_event_array(pointer, _DONE, arguments)
            lib.wl_resource_destroy(pointer)
