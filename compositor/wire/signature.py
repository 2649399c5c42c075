"""Converts between a message's `union wl_argument[]` and Python values."""

import struct
from collections.abc import Callable, Sequence
from typing import Any

from pywayland.protocol_core.message import Message

from compositor.base.libraries import address_of, ffi, text_at

_PAD = "x" * (struct.calcsize("P") - 4)
_SLOTS = {"i": "i" + _PAD, "h": "i" + _PAD, "f": "i" + _PAD, "u": "I" + _PAD, "n": "I" + _PAD}
_FIXED_MAX = (1 << 31) - 1


def _array_at(pointer: int) -> bytes:
    size, _allocated, data = ffi.cast("size_t *", pointer)[0:3]  # A struct wl_array.
    return bytes(ffi.buffer(ffi.cast("char *", data), size))


DECODERS: dict[str, Callable[[int], object]] = {
    "f": lambda raw: raw / 256,
    "s": lambda pointer: text_at(pointer) if pointer else None,
    "a": _array_at,
}


def kinds(message: Message) -> str:
    """One letter an argument, as in libwayland's signatures."""
    return "".join(argument.signature.lstrip("?") for argument in message.arguments)


def layout(letters: str) -> struct.Struct:
    return struct.Struct("".join(_SLOTS.get(letter, "P") for letter in letters))


class EventEncoder:
    def __init__(self, opcode: int, message: Message) -> None:
        self.opcode = opcode
        self.since = message.version or 1
        # On the way out, a new object is given like any other.
        self._kinds = kinds(message).replace("n", "o")
        self._layout = layout(self._kinds)
        self._all_integers = set(self._kinds) <= set("iuh")

    def encode(self, arguments: Sequence[Any], keep_alive: list[object]) -> bytes:
        if self._all_integers:
            return self._layout.pack(*arguments)
        slots = []
        for kind, value in zip(self._kinds, arguments, strict=True):
            if value is None:
                value = 0
            elif kind == "f":
                value = max(-_FIXED_MAX, min(_FIXED_MAX, round(value * 256)))
            elif kind == "o":
                value = value.pointer
            elif kind in "sa":
                data = ffi.new("char[]", value.encode() if kind == "s" else value)
                array = ffi.new("size_t[3]", (len(value), len(value), address_of(data)))
                keep_alive += data, array
                value = address_of(data if kind == "s" else array)
            slots.append(value)
        return self._layout.pack(*slots)
