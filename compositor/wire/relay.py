"""Protocol objects for a plugin's host: each passes all its requests to one function."""

from collections.abc import Callable
from functools import cache
from typing import Any

from pywayland.protocol_core import Interface

from compositor.wire.library import lib
from compositor.wire.listener import Listener
from compositor.wire.resource import Foreign, NewId, Resource

_BORROWED: dict[int, "Relay"] = {}


class Relay(Resource):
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
        if message.name in ("destroy", "release"):
            self.destroy()

    def _borrow(self, pointer: int, interface: type[Interface]) -> "Relay":
        """Lets the host send to an object that other code serves, such as a wl_buffer of EGL's."""
        if pointer not in _BORROWED:
            other = _BORROWED[pointer] = object.__new__(relay_class(interface))
            other.client, other.pointer = self.client, pointer
            other.version = lib.wl_resource_get_version(pointer)

            def gone(_: int) -> None:
                _BORROWED.pop(pointer).pointer = 0
                listener.remove()

            listener = Listener(lib.wl_resource_add_destroy_listener, pointer, gone)
        return _BORROWED[pointer]


@cache
def relay_class(interface: type[Interface]) -> type[Relay]:
    methods = {
        f"on_{m.name}_request": lambda self, *values, message=m: self._relay(message, *values)
        for m in interface.requests
    }
    return type(interface.name, (Relay,), methods, interface=interface, handler="on_{}_request")
