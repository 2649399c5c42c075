"""C's attribute lists and output pointers, in each form that a Python program has for them."""

import ctypes
import struct
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from compositor.base.libraries import address_of, ffi
from compositor.egl import tokens as t

AttributeList = Mapping[int, int] | Iterable[int] | None

# These are patterns of bits, which an EGLint holds as signed numbers.
_UNSIGNED = {t.LINUX_DRM_FOURCC_EXT, *t.DMA_BUF_PLANE_MODIFIER_LO, *t.DMA_BUF_PLANE_MODIFIER_HI}
_BY_REFERENCE = type(ctypes.byref(ctypes.c_int()))


def as_dict(attrib_list: AttributeList) -> dict[int, int]:
    """Takes a dict, None, or names and values in turn, as in C."""
    if isinstance(attrib_list, Mapping):
        attributes = {int(name): int(value) for name, value in attrib_list.items()}
    else:
        attributes = _pairs(() if attrib_list is None else attrib_list)
    for name in _UNSIGNED & attributes.keys():
        attributes[name] &= 0xFFFFFFFF
    return attributes


def _pairs(words: Iterable[int]) -> dict[int, int]:
    is_null = isinstance(words, ctypes._Pointer | ffi.CData) and not words
    if is_null:
        return {}
    attributes = {}
    numbers = map(int, words)
    for name in numbers:
        if name == t.NONE:
            break
        value = next(numbers, None)
        if value is None:
            raise ValueError(f"attribute {name:#x} has no value")
        attributes[name] = value
    return attributes


class Output:
    """Where a call stores numbers for its caller. It is false if that is NULL.

    `kind` is the `struct` module's letter for each number. A wrong pointer raises here, before the
    call has made anything that it would have to take back.
    """

    def __init__(self, pointer: Any, kind: str) -> None:
        self._number = struct.Struct(kind)
        self._room: memoryview | None = None  # For an object that knows its own size.
        self._address = 0  # For a bare pointer, which is trusted as it would be in C.
        if isinstance(pointer, int | ctypes.c_void_p | ctypes._Pointer | _BY_REFERENCE | None):
            self._address = ctypes.cast(pointer, ctypes.c_void_p).value or 0  # type: ignore[arg-type]
        elif isinstance(pointer, ffi.CData):
            self._address = address_of(pointer)
        else:
            self._room = self._writable_bytes(pointer)

    def __bool__(self) -> bool:
        return self._room is not None or self._address != 0

    def store(self, values: Sequence[int]) -> None:
        """Stores as many as there is room for."""
        packed = b"".join(map(self._number.pack, values))
        if self._room is not None:
            fitting = packed[: len(self._room)]
            self._room[: len(fitting)] = fitting
        elif self._address:
            ctypes.memmove(self._address, packed, len(packed))

    def _writable_bytes(self, array: Any) -> memoryview:
        try:
            view = memoryview(array)
        except TypeError:
            raise TypeError(f"{array!r} is neither a pointer nor an array") from None
        if view.readonly or not view.c_contiguous:
            raise TypeError(f"nothing can be stored in {array!r}")
        if view.itemsize not in (1, self._number.size):
            raise TypeError(f"{array!r} does not hold numbers of {self._number.size} bytes")
        return view.cast("B")
