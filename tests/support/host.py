"""A host for the plugin, which runs in the test's own process."""

import ctypes
import os
import select

import pywayland.server

from compositor.wire.library import lib
from tests.support.client import Client


class Host:
    """A compositor with nothing but pywayland's display, and libwayland's own wl_shm."""

    def __init__(self):
        self.display = pywayland.server.Display()
        self.display.init_shm()
        self.loop = self.display.get_event_loop()
        self.env = {
            "XDG_RUNTIME_DIR": os.environ["XDG_RUNTIME_DIR"],
            "WAYLAND_DISPLAY": self.display.add_socket(),
        }

    def connect(self):
        host = self

        class InProcess(Client):
            def before_reading(self):
                while not select.select([self.socket], [], [], 0)[0]:
                    host.loop.dispatch(1000)
                    host.display.flush_clients()

        self.client = InProcess(self.env)
        return self.client

    def resource(self, proxy):
        self.client.roundtrip()
        wayland = ctypes.CDLL(None)
        wayland.wl_display_get_client_list.restype = ctypes.POINTER(ctypes.c_void_p)
        wayland.wl_client_from_link.restype = ctypes.c_void_p
        clients = wayland.wl_display_get_client_list(ctypes.c_void_p(self.pointer))
        return lib.wl_client_get_object(
            wayland.wl_client_from_link(ctypes.c_void_p(clients[0])), proxy.id
        )

    @property
    def pointer(self):
        return int(pywayland.ffi.cast("uintptr_t", self.display._ptr))
