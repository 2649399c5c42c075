"""Opens system libraries through cffi's ABI mode, which needs no compiler.

Declarations spell opaque pointers as `uintptr_t`, so handles are plain, hashable integers.
They hold only functions. That lets us use cffi's compiled core, which parses a type by itself;
`cffi.FFI` would import a C parser written in Python, and delay every start.
"""

import ctypes
import os
import re
from numbers import Integral
from typing import Any

import _cffi_backend

from compositor.base.errors import missing_library

ffi: Any = _cffi_backend.FFI()

_FUNCTION = re.compile(r"([^;(]*[\s*])(\w+)(\([^;]*\));")


class _Library:
    """Binds each function on its first use."""

    def __init__(self, library: ctypes.CDLL, declarations: str) -> None:
        self._library = library
        functions = _FUNCTION.findall(declarations)
        self._types = {name: f"{result}(*){parameters}" for result, name, parameters in functions}

    def __getattr__(self, name: str) -> Any:
        if name not in self._types:
            raise AttributeError(f"{name} is not declared")
        address = ctypes.cast(self._library[name], ctypes.c_void_p).value
        setattr(self, name, ffi.cast(self._types[name], address))
        return getattr(self, name)


def load(soname: str, debian_package: str, declarations: str) -> Any:
    try:
        return _Library(ctypes.CDLL(soname), declarations)
    except OSError:
        raise missing_library(soname, debian_package) from None


def load_if_loaded(soname: str, declarations: str) -> Any:
    """None unless this process has loaded the library already."""
    try:
        return _Library(ctypes.CDLL(soname, mode=os.RTLD_NOLOAD), declarations)
    except OSError:
        return None


def address_of(pointer: Any) -> int:
    return int(ffi.cast("uintptr_t", pointer))


def text_at(pointer: Any) -> str:
    """A C string, with bytes that are not UTF-8 replaced. NULL gives the empty string."""
    raw: bytes = ffi.string(ffi.cast("char *", pointer)) if pointer else b""
    return raw.decode(errors="replace")


def pointer_value(handle: object) -> int:
    """The address in an int, a ctypes or cffi pointer, or a pywayland or pywlroots wrapper."""
    handle = getattr(handle, "pointer", handle)  # One of our own resources.
    if isinstance(handle, Integral):  # PyOpenGL gives the names of textures as NumPy's integers.
        return int(handle)
    if isinstance(handle, ctypes.c_void_p | ctypes._Pointer):
        return ctypes.cast(handle, ctypes.c_void_p).value or 0
    pointer = getattr(handle, "_ptr", handle)
    if not isinstance(pointer, ffi.CData):
        raise TypeError(f"{handle!r} is not a pointer, nor a live object that wraps one")
    return address_of(pointer)
