"""A Python callback on one of libwayland's signals."""

from collections.abc import Callable
from typing import Any

from compositor.base.libraries import address_of, ffi
from compositor.wire.library import lib

_LISTENERS: dict[int, "Listener"] = {}  # By the address of their struct.


@ffi.callback("void(uintptr_t, uintptr_t)")  # type: ignore[untyped-decorator]
def _notify(listener: int, data: int) -> None:
    _LISTENERS[listener].callback(data)


class Listener:
    """A wl_listener, which `add` puts on one of `subject`'s signals.

    It lives until `remove`, which must be called no later than the signal's own end.
    """

    def __init__(
        self, add: Callable[[int, Any], None], subject: int, callback: Callable[[int], object]
    ) -> None:
        self.callback = callback
        # The struct is two links of a list, and then the function to call.
        self._struct = ffi.new("void *[3]", (ffi.NULL, ffi.NULL, _notify))
        _LISTENERS[address_of(self._struct)] = self
        add(subject, self._struct)

    def remove(self) -> None:
        if _LISTENERS.pop(address_of(self._struct), None):
            lib.wl_list_remove(self._struct)
