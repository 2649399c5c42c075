"""Protocol objects for a plugin's host: each passes all its requests to one function."""

from collections.abc import Callable
from functools import cache
from typing import Any

from pywayland.protocol_core import Interface
from pywayland.protocol_core.message import Message

from compositor.wire.library import lib
from compositor.wire.listener import Listener
from compositor.wire.resource import DESTRUCTORS, Foreign, NewId, Resource

_BORROWED: dict[int, "Relay"] = {}  # By wl_resource.


class Relay(Resource):
    """An object that its host serves, through `on_request(object, request's name, *arguments)`."""

    def __init__(self, new: NewId, on_request: Callable[..., object]) -> None:
        super().__init__(new)
        self._on_request = on_request

    def _relay(self, message: Any, *values: object) -> None:
        arguments = list(values)
        for index, (value, declared) in enumerate(zip(values, message.arguments, strict=True)):
            if isinstance(value, NewId):
                arguments[index] = relay_class(declared.interface)(value, self._on_request)
            elif isinstance(value, Resource | Foreign) and not isinstance(value, Relay):
                arguments[index] = self._borrow(value.pointer, declared.interface)
        self._on_request(self, message.name, *arguments)
        if message.name in DESTRUCTORS:
            self.destroy()

    def _borrow(self, pointer: int, interface: type[Interface]) -> "Relay":
        """Lets the host send to an object that other code serves, such as a wl_buffer of EGL's."""
        if pointer in _BORROWED:
            return _BORROWED[pointer]
        # __init__ is skipped, because it would create a wl_resource and this one exists already.
        borrowed = object.__new__(relay_class(interface))
        borrowed.client = self.client
        borrowed.pointer = pointer
        borrowed.version = lib.wl_resource_get_version(pointer)
        _BORROWED[pointer] = borrowed

        def gone(_: int) -> None:
            del _BORROWED[pointer]
            borrowed.pointer = 0
            listener.remove()

        listener = Listener(lib.wl_resource_add_destroy_listener, pointer, gone)
        return borrowed


def _handler_for(message: Message) -> Callable[..., None]:
    def handle(relay: Relay, *values: object) -> None:
        relay._relay(message, *values)

    return handle


@cache
def relay_class(interface: type[Interface]) -> type[Relay]:
    """The subclass of Relay for one interface."""
    # Named by this pattern, a request such as `destroy` does not hide a method of Resource.
    pattern = "on_{}_request"
    methods = {
        pattern.format(message.name): _handler_for(message) for message in interface.requests
    }
    return type(interface.name, (Relay,), methods, interface=interface, handler=pattern)
