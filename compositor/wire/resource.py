"""Protocol objects. A subclass names its interface and has one method a request.

Arguments arrive as Python values: an object as its Resource, a new id as a NewId to construct the
next Resource from, an fd as an int that is closed when the method returns. A method refuses a
request by raising `self.error(...)`. `on_destroy` runs however the object ends.
"""

import os
from collections.abc import Callable, Sequence
from enum import IntEnum
from typing import Any, ClassVar, NamedTuple

import pywayland
from pywayland.protocol_core import Interface
from pywayland.protocol_core.message import Message

from compositor.base import limits
from compositor.base.libraries import ffi
from compositor.wire import signature
from compositor.wire.client import Client, ProtocolError
from compositor.wire.library import lib

RESOURCES: dict[int, "Resource"] = {}


class NewId(NamedTuple):
    client: Client
    version: int
    id: int  # 0 lets the server choose.


class Foreign(NamedTuple):
    """An object that other code serves, such as a wl_buffer of the driver's."""

    pointer: int


def definition_of(interface: type[Interface]) -> int:
    """The address of the `struct wl_interface` that pywayland built."""
    return int(pywayland.ffi.cast("uintptr_t", interface._ptr))


class _Request:
    def __init__(self, message: Message, handler: Callable[..., None] | None) -> None:
        self.message, self.handler = message, handler
        kinds = signature.kinds(message)
        self.layout = signature.layout(kinds)
        self.to_convert = [(i, kind) for i, kind in enumerate(kinds) if kind not in "iuh"]
        self.fds = [i for i, kind in enumerate(kinds) if kind == "h"]


class Resource:
    interface: ClassVar[type[Interface]]
    max_version: ClassVar[int]
    _definition: ClassVar[int]
    _requests: ClassVar[list[_Request]]
    _encoders: ClassVar[dict[str, signature.EventEncoder]]

    def __init_subclass__(
        cls, interface: type[Interface] | None = None, version: int = 1, handler: str = "{}"
    ) -> None:
        if interface is not None:
            cls.interface, cls.max_version = interface, version
        elif not hasattr(cls, "interface"):
            return
        cls._definition = definition_of(cls.interface)
        messages = cls.interface.requests
        cls._requests = [_Request(m, getattr(cls, handler.format(m.name), None)) for m in messages]
        cls._encoders = {
            m.name: signature.EventEncoder(opcode, m)
            for opcode, m in enumerate(cls.interface.events)
        }
        for request in cls._requests:
            if request.handler is None and (request.message.version or 1) <= cls.max_version:
                raise TypeError(f"{cls.__name__} does not handle {request.message.name}")

    def __init__(self, new: NewId) -> None:
        self.client, self.version = new.client, new.version
        self.pointer: int = lib.wl_resource_create(
            new.client.pointer, self._definition, new.version, new.id
        )
        if not self.pointer:
            raise MemoryError
        self.id: int = new.id or lib.wl_resource_get_id(self.pointer)
        self.inert = False
        RESOURCES[self.pointer] = self
        lib.wl_resource_set_dispatcher(self.pointer, _dispatch, 0, 0, _destroyed)

    @property
    def alive(self) -> bool:
        return bool(self.pointer)

    def send(self, event: str, *arguments: object) -> None:
        """Does nothing if the object is gone, or too old for this event."""
        encoder = self._encoders[event]
        if self.pointer and self.version >= encoder.since and self.client.connected:
            keep_alive: list[object] = []
            encoded = encoder.encode(arguments, keep_alive)
            lib.wl_resource_post_event_array(self.pointer, encoder.opcode, encoded)

    def error(self, code: IntEnum, message: str) -> ProtocolError:
        return ProtocolError(self.pointer, self.interface.name, code, message)

    def destroy(self) -> None:
        if self.pointer:
            lib.wl_resource_destroy(self.pointer)

    def release(self) -> None:
        """What some interfaces call their destructor."""
        self.destroy()

    def on_destroy(self) -> None:
        """Frees what this object owns."""

    def make_inert(self) -> None:
        """Frees what this object owns now. It then ignores all but its destructor."""
        if not self.inert:
            self.inert = True
            self.client.guard(self.on_destroy)


def create_inert(interface: type[Interface], new: NewId) -> None:
    """Fills an id that a client made on a dead object, so its later requests stay harmless."""
    if interface not in _INERT_TYPES:
        ignore = {message.name: Resource.destroy for message in interface.requests}
        _INERT_TYPES[interface] = type("Inert", (Resource,), ignore, interface=interface)
    _INERT_TYPES[interface](new).inert = True


_INERT_TYPES: dict[type[Interface], type[Resource]] = {}


def _call_inert(resource: Resource, message: Message, arguments: Sequence[Any]) -> None:
    if message.name in ("destroy", "release"):
        resource.destroy()
    for definition, value in zip(message.arguments, arguments, strict=True):
        if isinstance(value, NewId) and definition.interface:
            create_inert(definition.interface, value)


@ffi.callback("int(uintptr_t, uintptr_t, uint32_t, uintptr_t, char *)")  # type: ignore[untyped-decorator]
def _dispatch(_: int, target: int, opcode: int, _message: int, slots: Any) -> int:
    resource = RESOURCES[target]
    request, client = resource._requests[opcode], resource.client
    arguments: Any = request.layout.unpack(ffi.buffer(slots, request.layout.size))
    if request.to_convert:
        arguments = list(arguments)
        for index, kind in request.to_convert:
            raw = arguments[index]
            if kind == "o":
                arguments[index] = (RESOURCES.get(raw) or Foreign(raw)) if raw else None
            elif kind == "n":
                arguments[index] = NewId(client, resource.version, raw)
                if raw > limits.OBJECTS:  # A client must use the lowest ids, so an id is a count.
                    client.post(client.over_limit(f"more than {limits.OBJECTS} objects"))
            else:
                arguments[index] = signature.DECODERS[kind](raw)
    try:
        if resource.inert or request.handler is None:
            _call_inert(resource, request.message, arguments)
        else:
            request.handler(resource, *arguments)
    except Exception as failure:
        client.fail(failure)
    for index in request.fds:
        os.close(arguments[index])
    return 0


@ffi.callback("void(uintptr_t)")  # type: ignore[untyped-decorator]
def _destroyed(pointer: int) -> None:
    resource = RESOURCES.pop(pointer)
    resource.pointer = 0
    resource.make_inert()
