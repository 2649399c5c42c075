"""Loads one libwayland-server for the whole process.

pywayland's wheel bundles a private copy, pywlroots' another, and Mesa links the system's. A
`wl_display` made by one copy crashes in any other. Making pywayland's copy, the newest, global
before the others load makes them all resolve to it.
"""

import ctypes
import os
from pathlib import Path
from typing import Any

import pywayland._ffi

from compositor.base.errors import SetupError
from compositor.base.libraries import load

_DECLARATIONS = """
uintptr_t wl_display_create(void);
void wl_display_destroy(uintptr_t);
void wl_display_destroy_clients(uintptr_t);
void wl_display_flush_clients(uintptr_t);
int wl_display_add_socket_fd(uintptr_t, int);
uint32_t wl_display_next_serial(uintptr_t);
uintptr_t wl_display_get_event_loop(uintptr_t);
void wl_display_add_destroy_listener(uintptr_t, void *);
void wl_display_add_client_created_listener(uintptr_t, void *);
void wl_display_set_global_filter(uintptr_t, void *, uintptr_t);
int wl_event_loop_dispatch(uintptr_t, int);
uintptr_t wl_event_loop_add_fd(uintptr_t, int, uint32_t, void *, uintptr_t);
int wl_event_source_remove(uintptr_t);
uintptr_t wl_global_create(uintptr_t, uintptr_t, int, uintptr_t, void *);
void wl_global_remove(uintptr_t);
uintptr_t wl_client_create(uintptr_t, int);
void wl_client_destroy(uintptr_t);
uintptr_t wl_client_get_display(uintptr_t);
int wl_client_get_fd(uintptr_t);
void wl_client_get_credentials(uintptr_t, int *, void *, void *);
uintptr_t wl_client_get_object(uintptr_t, uint32_t);
void wl_client_add_destroy_listener(uintptr_t, void *);
uintptr_t wl_resource_create(uintptr_t, uintptr_t, int, uint32_t);
void wl_resource_destroy(uintptr_t);
void wl_resource_set_dispatcher(uintptr_t, void *, uintptr_t, uintptr_t, void *);
void wl_resource_post_event_array(uintptr_t, uint32_t, const char *);
void wl_resource_post_error(uintptr_t, uint32_t, const char *, ...);
void wl_resource_add_destroy_listener(uintptr_t, void *);
int wl_resource_get_version(uintptr_t);
uint32_t wl_resource_get_id(uintptr_t);
uintptr_t wl_resource_get_client(uintptr_t);
uintptr_t wl_display_add_protocol_logger(uintptr_t, void *, uintptr_t);
const char *wl_resource_get_class(uintptr_t);
void wl_list_remove(void *);
void wl_log_set_handler_server(void *);
"""


def _address(library: ctypes.CDLL) -> int:
    return ctypes.cast(library.wl_display_create, ctypes.c_void_p).value or 0


def _loaded_copies() -> dict[str, list[range]]:
    copies: dict[str, list[range]] = {}
    for line in Path("/proc/self/maps").read_text(errors="surrogateescape").splitlines():
        if "/libwayland-server" in line:
            start, end = (int(edge, 16) for edge in line.split()[0].split("-"))
            copies.setdefault(line[line.index("/") :], []).append(range(start, end))
    return copies


def _share_pywaylands_copy() -> tuple[Any, list[str]]:
    ours = _address(ctypes.CDLL(pywayland._ffi.__file__))
    copies = _loaded_copies()
    path = next(path for path, spans in copies.items() if any(ours in span for span in spans))
    ctypes.CDLL(path, os.RTLD_GLOBAL)
    return load(path, "libwayland-server0", _DECLARATIONS), [c for c in copies if c != path]


lib, _loaded_before_us = _share_pywaylands_copy()


def require_one_copy() -> None:
    if _loaded_before_us:
        raise SetupError(
            f"a second libwayland-server was loaded before wlplanes ({_loaded_before_us[0]}), and "
            "two copies crash on each other's objects; import compositor.plugin before wlroots, "
            "EGL or anything else that links it"
        )
