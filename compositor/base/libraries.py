"""Opens system libraries through cffi's ABI mode, which needs no compiler.

Declarations spell opaque pointers as `uintptr_t`, so handles are plain, hashable integers.
"""

import ctypes
import os
from functools import cache
from numbers import Integral
from types import SimpleNamespace
from typing import Any

import cffi

from compositor.base.errors import missing_library

ffi: Any = cffi.FFI()

_UINTPTR = ffi.typeof("uintptr_t")  # A cast is quicker to a type than to a type's name.


def load(soname: str, debian_package: str, declarations: str) -> Any:
    """The library's functions, as declared in C. If it is missing, the error names its package."""
    try:
        return _open(soname, os.RTLD_LOCAL, declarations)
    except OSError:
        raise missing_library(soname, debian_package) from None


def load_if_loaded(soname: str, declarations: str) -> Any:
    """None unless this process has loaded the library already."""
    try:
        return _open(soname, os.RTLD_NOLOAD, declarations)
    except OSError:
        return None


def load_from_process(declarations: str) -> Any:
    """The functions that a C program's own calls would reach, so LD_PRELOAD can replace them."""
    return _open(None, os.RTLD_LOCAL, declarations)


@cache
def _open(soname: str | None, mode: int, declarations: str) -> Any:
    # ctypes does the opening. After a failure, cffi would run ldconfig and a compiler to search.
    handle = ctypes.CDLL(soname, mode)._handle
    # Each caller has an FFI of its own, since two may declare one function in different ways.
    declared = cffi.FFI()
    declared.cdef(declarations)
    library = declared.dlopen(ffi.cast("void *", handle))
    # cffi would bind each function on its first use, under a lock that a `__del__` could find held.
    # They are all bound here instead, and kept in a plain object, where they are quicker to find.
    present = [name for name in dir(library) if hasattr(library, name)]
    return SimpleNamespace(**{name: getattr(library, name) for name in present})


def address_of(pointer: Any) -> int:
    """The address in a cffi pointer or array."""
    return int(ffi.cast(_UINTPTR, pointer))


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
