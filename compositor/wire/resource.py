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
from compositor.buffers.geometry import InvalidBufferError
from compositor.wire import signature
from compositor.wire.client import Client, ProtocolError
from compositor.wire.events import ErrorCause
from compositor.wire.library import lib

DESTRUCTORS = "destroy", "release"  # The names of the requests that end an object.
RESOURCES: dict[int, "Resource"] = {}  # Every live one, by the address of its wl_resource.
_INERT_TYPES: dict[type[Interface], type["Resource"]] = {}


class NewId(NamedTuple):
    """An id that awaits its object: all that is needed to construct a Resource."""

    client: Client
    version: int
    id: int  # 0 lets the server choose.


class Quota(NamedTuple):
    """How many objects of some kinds one client may have alive."""

    name: str  # As its error calls them, such as "surfaces".
    limit: int


class Foreign(NamedTuple):
    """An object that other code serves, such as a wl_buffer of the driver's."""

    pointer: int


def definition_of(interface: type[Interface]) -> int:
    """The address of the `struct wl_interface` that pywayland built."""
    return int(pywayland.ffi.cast("uintptr_t", interface._ptr))


class _Request:
    """How to unpack one request's arguments, and the method that handles it."""

    def __init__(self, message: Message, handler: Callable[..., None] | None) -> None:
        self.message = message
        self.handler = handler
        kinds = signature.kinds(message)
        self.layout = signature.layout(kinds)
        self.to_convert = [
            (index, kind) for index, kind in enumerate(kinds) if kind not in signature.INTEGERS
        ]
        self.fds = [index for index, kind in enumerate(kinds) if kind == "h"]


class Resource:
    """The compositor's end of one protocol object."""

    interface: ClassVar[type[Interface]]
    max_version: ClassVar[int]
    quota: ClassVar[Quota | None] = None
    _definition: ClassVar[int]
    _requests: ClassVar[list[_Request]]
    _encoders: ClassVar[dict[str, signature.EventEncoder]]

    def __init_subclass__(
        cls, interface: type[Interface] | None = None, version: int = 1, handler: str = "{}"
    ) -> None:
        """Builds a subclass's tables. `handler` turns a request's name into its method's."""
        if interface is not None:
            cls.interface = interface
            cls.max_version = version
        elif not hasattr(cls, "interface"):
            return  # This is a base class, and its own subclasses name their interfaces.
        cls._definition = definition_of(cls.interface)
        cls._requests = [
            _Request(message, getattr(cls, handler.format(message.name), None))
            for message in cls.interface.requests
        ]
        cls._encoders = {
            message.name: signature.EventEncoder(opcode, message)
            for opcode, message in enumerate(cls.interface.events)
        }
        for request in cls._requests:
            if request.handler is None and (request.message.version or 1) <= cls.max_version:
                raise TypeError(f"{cls.__name__} does not handle {request.message.name}")

    def __init__(self, new: NewId) -> None:
        if self.quota:
            new.client.charge(self.quota.name, 1, self.quota.limit)
        self.client = new.client
        self.version = new.version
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
        """Sends an event, unless the object is gone or its version is too old to have it."""
        encoder = self._encoders[event]
        if self.pointer and self.version >= encoder.since and self.client.connected:
            if encoder.has_file and not self.client.may_be_sent_a_file():
                return
            keep_alive: list[object] = []
            encoded = encoder.encode(arguments, keep_alive)
            lib.wl_resource_post_event_array(self.pointer, encoder.opcode, encoded)

    def error(self, code: IntEnum, message: str) -> ProtocolError:
        """An error on this object, for a request's method to raise."""
        return ProtocolError(self.pointer, self.interface.name, code, message)

    def invalid_buffer(self, code: IntEnum, why: InvalidBufferError) -> ProtocolError:
        """As `error`, for a buffer that is described wrongly or is only too large for us."""
        cause: ErrorCause = "limit" if why.is_over_limit else "client"
        return ProtocolError(self.pointer, self.interface.name, code, str(why), cause)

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
            if self.quota:
                self.client.refund(self.quota.name, 1)
            self.client.guard(self.on_destroy)


def create_inert(interface: type[Interface], new: NewId) -> None:
    """Fills an id that a client made on a dead object, so its later requests stay harmless."""
    if interface not in _INERT_TYPES:
        # A class must have a method for each request, though an inert object's are never called.
        methods = {message.name: Resource.destroy for message in interface.requests}
        _INERT_TYPES[interface] = type("Inert", (Resource,), methods, interface=interface)
    resource = _INERT_TYPES[interface](new)
    resource.inert = True


def _call_inert(resource: Resource, message: Message, arguments: Sequence[Any]) -> None:
    """Ignores a request, but for destroying the object or filling the ids that it makes."""
    if message.name in DESTRUCTORS:
        resource.destroy()
    for definition, value in zip(message.arguments, arguments, strict=True):
        if isinstance(value, NewId) and definition.interface:
            create_inert(definition.interface, value)


def _convert(resource: Resource, request: _Request, raw_arguments: Sequence[int]) -> list[Any]:
    """Turns each argument that is not a plain integer into the value that a method gets."""
    client = resource.client
    arguments: list[Any] = list(raw_arguments)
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
    return arguments


@ffi.callback("int(uintptr_t, uintptr_t, uint32_t, uintptr_t, char *)")  # type: ignore[untyped-decorator]
def _dispatch(_: int, target: int, opcode: int, _message: int, slots: Any) -> int:
    """libwayland calls this for every request to one of our objects."""
    resource = RESOURCES[target]
    request = resource._requests[opcode]
    arguments: Sequence[Any] = request.layout.unpack(ffi.buffer(slots, request.layout.size))
    if request.to_convert:
        arguments = _convert(resource, request, arguments)
    try:
        if resource.inert or request.handler is None:
            _call_inert(resource, request.message, arguments)
        else:
            request.handler(resource, *arguments)
    except Exception as failure:
        resource.client.fail(failure)
    for index in request.fds:
        os.close(arguments[index])
    return 0


@ffi.callback("void(uintptr_t)")  # type: ignore[untyped-decorator]
def _destroyed(pointer: int) -> None:
    resource = RESOURCES.pop(pointer)
    resource.pointer = 0
    resource.make_inert()
