"""Sees every message on a display: each request before it is served, each event as it is sent.

That includes what libwayland serves by itself, so this is also how we hear of the protocol errors
that it posts. A display that nobody listens to has no tap, and pays nothing.
"""

import struct
from collections.abc import Callable
from typing import Any, NamedTuple

from pywayland.protocol.wayland import WlDisplay

from compositor.base.libraries import ffi, text_at
from compositor.wire import events, signature
from compositor.wire.client import Client
from compositor.wire.display import Display
from compositor.wire.library import lib

# struct wl_protocol_logger_message: the resource, opcode, wl_message, argument count and arguments.
_LOGGED = struct.Struct("PiPiP")
_CORE = "wl_display", "wl_registry", "wl_callback"  # Their errors are wl_display's.

_TAPS: list["Tap"] = []  # This keeps them alive, since libwayland goes on calling them.
_DECODERS: dict[str, Callable[[int], object]] = {
    **signature.DECODERS,
    "o": lambda pointer: lib.wl_resource_get_id(pointer) if pointer else 0,
    "s": lambda pointer: ffi.string(ffi.cast("char *", pointer)) if pointer else None,
}


class Definition(NamedTuple):
    """What the protocol says of one request or event."""

    interface: str
    name: str
    kinds: str  # One letter an argument, as in libwayland's signatures.
    creates: str | None  # The interface of its new object, unless an argument names that.
    layout: struct.Struct


class Message(NamedTuple):
    """One request or event, as it passes."""

    client: Client
    is_event: bool
    object: int
    definition: Definition
    # An object is its id or 0, a string its bytes or None, and an fd is only lent.
    arguments: list[Any]


class Tap:
    """Passes a display's messages to its listeners. It cannot be taken off the display again."""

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
        is_error = definition.name == "error" and definition.interface == "wl_display"
        if not (is_error or self.listeners):
            return
        client = self._display.clients.get(lib.wl_resource_get_client(resource))
        if client is None or client.failed:
            return  # Its objects are being destroyed, or we sent the error and have reported it.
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
        """Reads a struct wl_message, and keeps the result for the next message of its kind."""
        name, letters, types = ffi.cast("char **", message)[0:3]
        kinds = "".join(filter(str.isalpha, text_at(letters)))
        definition = Definition(
            interface=text_at(lib.wl_resource_get_class(resource)),
            name=text_at(name),
            kinds=kinds,
            creates=_created_interface(kinds, types),
            layout=signature.layout(kinds),
        )
        self._definitions[message] = definition
        return definition

    def _report(self, client: Client, target: int, code: int, text: int) -> None:
        """Reports an error that the client is being sent by libwayland, or by the driver."""
        client.failed = True
        interface = text_at(lib.wl_resource_get_class(target))
        client.report(
            events.Error(
                client=client.number,
                interface=interface,
                object=lib.wl_resource_get_id(target),
                code=code,
                name=_error_name(interface, code),
                message=text_at(text),
            )
        )


def _created_interface(kinds: str, types: Any) -> str | None:
    """The interface of a message's new object. `types` has a wl_interface for each argument."""
    if "n" not in kinds:
        return None
    interface = ffi.cast("char ***", types)[kinds.index("n")]
    return text_at(interface[0]) if interface else None  # A wl_interface begins with its name.


def _error_name(interface: str, code: int) -> str:
    if interface in _CORE:
        for error in WlDisplay.error:
            if error.value == code:
                return error.name
    return f"error {code}"


def post(client: Client, object: int, opcode: int, number: int) -> None:
    """Sends an event whose one argument is a number, whoever serves that object."""
    if client.connected and (resource := lib.wl_client_get_object(client.pointer, object)):
        lib.wl_resource_post_event_array(resource, opcode, signature.ONE_NUMBER.pack(number))
