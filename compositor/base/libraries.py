"""Opens system libraries through cffi's ABI mode, which needs no compiler.

Declarations spell opaque pointers as `uintptr_t`, so handles are plain, hashable integers.
"""

import ctypes
from typing import Any

import cffi

from compositor.base.errors import missing_library

ffi: Any = cffi.FFI()


def load(soname: str, debian_package: str, declarations: str) -> Any:
    try:
        library = ffi.dlopen(soname)
    except OSError:
        raise missing_library(soname, debian_package) from None
    ffi.cdef(declarations)
    return library


def address_of(pointer: Any) -> int:
    return int(ffi.cast("uintptr_t", pointer))


def text_at(pointer: Any) -> str:
    """A C string, with bytes that are not UTF-8 replaced. NULL gives the empty string."""
    raw: bytes = ffi.string(ffi.cast("char *", pointer)) if pointer else b""
    return raw.decode(errors="replace")


def pointer_value(handle: object) -> int:
    """The address in an int, a ctypes or cffi pointer, or a pywayland or pywlroots wrapper."""
    handle = getattr(handle, "pointer", handle)  # One of our own resources.
    if isinstance(handle, int):
        return handle
    if isinstance(handle, ctypes.c_void_p | ctypes._Pointer):
        return ctypes.cast(handle, ctypes.c_void_p).value or 0
    pointer = getattr(handle, "_ptr", handle)
    if not isinstance(pointer, ffi.CData):
        raise TypeError(f"{handle!r} is not a pointer, nor a live object that wraps one")
    return address_of(pointer)
