"""Sees every message on a display: each request before it is served, each event as it is sent.

That includes what libwayland serves by itself, so this is also how we hear of the protocol errors
that it posts. A display that nobody listens to has no tap, and pays nothing.
"""

import fcntl
import struct
import termios
from collections.abc import Callable
from typing import Any, NamedTuple

from pywayland.protocol.wayland import WlDisplay

from compositor.base.libraries import ffi, text_at
from compositor.base.text import printable
from compositor.wire import events, signature
from compositor.wire.client import Client, log
from compositor.wire.display import Display
from compositor.wire.library import lib

# struct wl_protocol_logger_message: the resource, opcode, wl_message, and count of the arguments.
_LOGGED = struct.Struct("PiPiP")
_CORE = "wl_display", "wl_registry", "wl_callback"  # Their errors are wl_display's.


class Definition(NamedTuple):
    interface: str
    name: str
    kinds: str  # One letter an argument, as in libwayland's signatures.
    creates: str | None  # The interface of its new object, unless an argument names that.
    layout: struct.Struct


class Message(NamedTuple):
    client: Client
    is_event: bool
    object: int
    definition: Definition
    # An object is its id or 0, a string its bytes or None, and an fd is only lent.
    arguments: list[Any]


class Tap:
    """Lasts as long as its display."""

    def __init__(self, display: Display) -> None:
        self._display = display
        self.listeners: list[Callable[[Message], None]] = []
        self._definitions: dict[int, Definition] = {}
        self._logger = ffi.callback("void(uintptr_t, int, char *)", self._on_message)
        lib.wl_display_add_protocol_logger(display.pointer, self._logger, 0)
        _TAPS.append(self)

    def _on_message(self, _: int, is_event: int, raw: Any) -> None:
        resource, _, message, _, values = _LOGGED.unpack(ffi.buffer(raw, _LOGGED.size))
        definition = self._definitions.get(message) or self._define(resource, message)
        is_error = definition[:2] == ("wl_display", "error")
        if not (is_error or self.listeners):
            return
        client = self._display.clients.get(lib.wl_resource_get_client(resource))
        if client is None or client.failed:
            return  # Its objects are being destroyed, or the error is ours and has been told.
        slots = definition.layout.unpack(
            ffi.buffer(ffi.cast("char *", values), definition.layout.size)
        )
        if is_error:
            self._report(client, *slots)
            return
        arguments = [
            _DECODERS[kind](slot) if kind in _DECODERS else slot
            for kind, slot in zip(definition.kinds, slots, strict=True)
        ]
        object = lib.wl_resource_get_id(resource)
        for listener in self.listeners:
            client.guard(listener, Message(client, bool(is_event), object, definition, arguments))

    def _define(self, resource: int, message: int) -> Definition:
        name, letters, types = ffi.cast("char **", message)[0:3]  # A struct wl_message.
        kinds = "".join(filter(str.isalpha, text_at(letters)))
        # A wl_interface begins with its name.
        created = ffi.cast("char ***", types)[kinds.index("n")] if "n" in kinds else None
        definition = self._definitions[message] = Definition(
            text_at(lib.wl_resource_get_class(resource)),
            text_at(name),
            kinds,
            text_at(created[0]) if created else None,
            signature.layout(kinds),
        )
        return definition

    def _report(self, client: Client, target: int, code: int, text: int) -> None:
        client.failed = True
        interface = text_at(lib.wl_resource_get_class(target))
        names = {error.value: error.name for error in WlDisplay.error if interface in _CORE}
        id, name = lib.wl_resource_get_id(target), names.get(code, f"error {code}")
        who, message = f"client {client.number} (pid {client.pid})", text_at(text)
        log.warning("%s: %s@%d: %s: %s", who, interface, id, name, printable(message))
        client.events.emit(events.Error(client.number, interface, id, code, name, message))


_TAPS: list[Tap] = []  # libwayland holds their callbacks.
_DECODERS: dict[str, Callable[[int], object]] = {
    **signature.DECODERS,
    "o": lambda pointer: lib.wl_resource_get_id(pointer) if pointer else 0,
    "s": lambda pointer: ffi.string(ffi.cast("char *", pointer)) if pointer else None,
}


def post(client: Client, object: int, opcode: int, number: int) -> None:
    """Sends an event whose one argument is a number, whoever serves that object."""
    if client.connected and (resource := lib.wl_client_get_object(client.pointer, object)):
        lib.wl_resource_post_event_array(resource, opcode, struct.pack("I4x", number))


def has_read_everything(client: Client) -> bool:
    """Whether the client has taken all that was flushed to it out of its socket."""
    return not any(fcntl.ioctl(lib.wl_client_get_fd(client.pointer), termios.TIOCOUTQ, bytes(4)))
