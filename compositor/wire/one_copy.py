"""Importing this loads one libwayland-server for the whole process.

pywayland's wheel bundles a private copy, pywlroots' another, and Mesa links the system's. A
`wl_display` made by one copy crashes in any other. Making pywayland's copy, the newest, global
before the others load makes them all resolve to it.
"""

import ctypes
import os
from pathlib import Path

import pywayland._ffi

from compositor.base.errors import SetupError


def _loaded_copies() -> dict[str, list[range]]:
    """The path of each libwayland-server in this process, and the addresses that it occupies."""
    copies: dict[str, list[range]] = {}
    for line in Path("/proc/self/maps").read_text(errors="surrogateescape").splitlines():
        if "/libwayland-server" in line:
            start, end = line.split()[0].split("-")
            path = line[line.index("/") :]
            copies.setdefault(path, []).append(range(int(start, 16), int(end, 16)))
    return copies


def _pywaylands_copy() -> str:
    """The path of the copy that holds a function which pywayland is linked to."""
    function = ctypes.CDLL(pywayland._ffi.__file__).wl_display_create
    address = ctypes.cast(function, ctypes.c_void_p).value or 0
    for path, spans in _loaded_copies().items():
        if any(address in span for span in spans):
            return path
    raise SetupError("cannot find the libwayland-server that pywayland uses")


PATH = _pywaylands_copy()
_LOADED_BEFORE_US = [path for path in _loaded_copies() if path != PATH]
ctypes.CDLL(PATH, os.RTLD_GLOBAL)


def require_one_copy() -> None:
    """Raises SetupError if another copy was loaded too early to resolve to ours."""
    if _LOADED_BEFORE_US:
        raise SetupError(
            f"a second libwayland-server was loaded before wlplanes ({_LOADED_BEFORE_US[0]}), and "
            "two copies crash on each other's objects; import compositor.plugin before wlroots, "
            "EGL or anything else that links it"
        )
