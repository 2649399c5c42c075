"""Converts between a message's `union wl_argument[]` and Python values.

A signature has a letter for each argument: i is an int, u an unsigned int, f a fixed-point number,
s a string, o an object, n a new id, a an array and h an fd. Each argument has a slot as wide as a
pointer. A string, an object or an array is a pointer, and the others fill the slot's first 4 bytes.
"""

import struct
from collections.abc import Callable, Sequence
from typing import Any

from pywayland.protocol_core.message import Message

from compositor.base.libraries import address_of, ffi, text_at

INTEGERS = "iuh"  # The kinds that Python has just as C has them.

_PAD = "x" * (struct.calcsize("P") - 4)
_SLOTS = {"i": "i" + _PAD, "h": "i" + _PAD, "f": "i" + _PAD, "u": "I" + _PAD, "n": "I" + _PAD}
_FIXED_ONE = 256  # A fixed-point number counts in 256ths.
_FIXED_MAX = (1 << 31) - 1


def _array_at(pointer: int) -> bytes:
    size, _allocated, data = ffi.cast("size_t *", pointer)[0:3]  # A struct wl_array.
    return bytes(ffi.buffer(ffi.cast("char *", data), size))


def _copy_to_c(data: bytes, keep_alive: list[object]) -> int:
    """The address of a copy that ends in a zero byte."""
    copy = ffi.new("char[]", data)
    keep_alive.append(copy)
    return address_of(copy)


def _new_array(data: bytes, keep_alive: list[object]) -> int:
    """The address of a struct wl_array: its size, the size allocated, and a pointer to the data."""
    array = ffi.new("size_t[3]", (len(data), len(data), _copy_to_c(data, keep_alive)))
    keep_alive.append(array)
    return address_of(array)


DECODERS: dict[str, Callable[[int], object]] = {
    "f": lambda raw: raw / _FIXED_ONE,
    "s": lambda pointer: text_at(pointer) if pointer else None,
    "a": _array_at,
}


def kinds(message: Message) -> str:
    """One letter an argument, as in libwayland's signatures."""
    return "".join(argument.signature.lstrip("?") for argument in message.arguments)


def layout(letters: str) -> struct.Struct:
    """Packs or unpacks the slots of a message that has these kinds of argument."""
    return struct.Struct("".join(_SLOTS.get(letter, "P") for letter in letters))


ONE_NUMBER = layout("u")  # For an event such as wl_callback.done.


class EventEncoder:
    """Packs the arguments of one event, as wl_resource_post_event_array takes them."""

    def __init__(self, opcode: int, message: Message) -> None:
        self.opcode = opcode
        self.since = message.version or 1
        # On the way out, a new object is given like any other.
        self._kinds = kinds(message).replace("n", "o")
        self._layout = layout(self._kinds)
        self.has_file = "h" in self._kinds
        self._all_integers = set(self._kinds) <= set(INTEGERS)

    def encode(self, arguments: Sequence[Any], keep_alive: list[object]) -> bytes:
        """The result points into what this adds to `keep_alive`. Keep that until it is sent."""
        if self._all_integers:
            return self._layout.pack(*arguments)
        slots = []
        for kind, value in zip(self._kinds, arguments, strict=True):
            if value is None:
                value = 0
            elif kind == "f":
                value = max(-_FIXED_MAX, min(_FIXED_MAX, round(value * _FIXED_ONE)))
            elif kind == "o":
                value = value.pointer
            elif kind == "s":
                value = _copy_to_c(value.encode(), keep_alive)
            elif kind == "a":
                value = _new_array(value, keep_alive)
            slots.append(value)
        return self._layout.pack(*slots)
