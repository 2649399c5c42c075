"""A pywlroots compositor that gains YUV over wl_drm and linux-dmabuf from the wlplanes plugin.

    pip install '.[wlroots]'
    python examples/pywlroots_host.py sh -c \\
        'wlplanes send --path dmabuf --format NV12 --frames 200 & sleep 2; grim out.png; wait'

It is headless, and draws with pixman through wlroots' own xdg-shell and scene. wlroots asks each
registered "resource interface" about a wl_buffer that it does not know; ours answers with a
wlr_buffer whose pixels the plugin has converted to RGBA, which is a copy.
"""

# isort: off
from compositor import plugin  # Before wlroots, so that the whole process shares one libwayland.

# isort: on
import ctypes
import os
import subprocess
import sys
import tempfile
from ctypes import CFUNCTYPE, POINTER, c_bool, c_char_p, c_int, c_size_t, c_uint32, c_void_p

import pywayland.protocol.wayland
from pywayland.server import Display, Listener

# pywlroots was built for an older pywayland, which had a module for each interface.
sys.modules["pywayland.protocol.wayland.wl_pointer"] = pywayland.protocol.wayland
try:
    import wlroots
    from wlroots.backend import BackendType
    from wlroots.helper import build_compositor
    from wlroots.util.clock import Timespec
    from wlroots.wlr_types import (
        OutputLayout,
        Scene,
        SceneOutput,
        ScreencopyManagerV1,
        XdgOutputManagerV1,
        XdgShell,
    )
    from wlroots.wlr_types.xdg_shell import XdgSurfaceRole
except ImportError as error:
    sys.exit(f"this example needs the extra wlplanes[wlroots], on Python 3.11 or 3.12: {error}")

ABGR8888, ACCESS_WRITE = 0x34324241, 2


# What pywlroots does not wrap, as wlroots 0.17 declares it.


class WlrBuffer(ctypes.Structure):
    _fields_ = (
        ("impl", c_void_p),
        ("width", c_int),
        ("height", c_int),
        ("dropped", c_bool),
        ("locks_signals_and_addons", c_size_t * 8),
    )


Destroy = CFUNCTYPE(None, c_void_p)
BeginAccess = CFUNCTYPE(
    c_bool, c_void_p, c_uint32, POINTER(c_char_p), POINTER(c_uint32), POINTER(c_size_t)
)
IsInstance, FromResource = CFUNCTYPE(c_bool, c_void_p), CFUNCTYPE(c_void_p, c_void_p)


class BufferImpl(ctypes.Structure):
    _fields_ = (
        ("destroy", Destroy),
        ("get_dmabuf", c_void_p),
        ("get_shm", c_void_p),
        ("begin_data_ptr_access", BeginAccess),
        ("end_data_ptr_access", Destroy),
    )


class ResourceInterface(ctypes.Structure):
    _fields_ = (("name", c_char_p), ("is_instance", IsInstance), ("from_resource", FromResource))


class Bridge:
    """Presents the plugin's buffers to wlroots."""

    def __init__(self, path):
        self._path = path
        self._live = {}  # By the address of each wlr_buffer: itself, its buffer and its pixels.
        self._wlroots = ctypes.CDLL(wlroots._ffi.__file__)
        self._impl = BufferImpl(
            Destroy(self._destroy), None, None, BeginAccess(self._read), Destroy(lambda _: None)
        )
        is_ours = IsInstance(lambda resource: path.lookup(resource) is not None)
        self._interface = ResourceInterface(b"wlplanes", is_ours, FromResource(self._wrap))
        self._wlroots.wlr_buffer_register_resource_interface(ctypes.byref(self._interface))

    def _wrap(self, resource):
        """wlroots calls this at attach, when the client may not have drawn yet."""
        buffer, wlr_buffer = self._path.lookup(resource), WlrBuffer()
        self._wlroots.wlr_buffer_init(
            ctypes.byref(wlr_buffer), ctypes.byref(self._impl), *buffer.size
        )
        wlr_buffer.dropped = True  # So that it ends when wlroots lets go of it.
        self._live[ctypes.addressof(wlr_buffer)] = [wlr_buffer, buffer, None]
        return ctypes.addressof(wlr_buffer)

    def _read(self, address, flags, data, format, stride):
        """First called at commit."""
        entry = _, buffer, pixels = self._live[address]
        if flags & ACCESS_WRITE:
            return False
        if pixels is None:
            try:
                pixels = entry[2] = buffer.rgba()
            except plugin.BufferReadError:
                return False
            buffer.release()
        data[0], format[0], stride[0] = pixels, ABGR8888, 4 * buffer.size[0]
        return True

    def _destroy(self, address):
        del self._live[address]


def serve(display, command):
    os.environ["WLR_RENDERER"] = "pixman"
    _, allocator, renderer, backend, _ = build_compositor(
        display, backend_type=BackendType.HEADLESS
    )
    scene, layout, shell = Scene(), OutputLayout(), XdgShell(display)
    ScreencopyManagerV1(display)
    XdgOutputManagerV1(display, layout)

    # These two lines are all that the plugin asks of a host.
    path = plugin.attach(display, wl_drm="builtin")
    bridge = Bridge(path)

    listeners = []

    def on(signal, callback):
        listeners.append(Listener(lambda _, data: callback(data)))
        signal.add(listeners[-1])

    def new_surface(xdg_surface):
        if xdg_surface.role == XdgSurfaceRole.TOPLEVEL:
            Scene.xdg_surface_create(scene.tree, xdg_surface)

    def new_output(output):
        output.init_render(allocator, renderer)
        output.enable()
        output.commit()
        layout.add_auto(output)
        scene_output = SceneOutput.create(scene, output)

        def frame(_):
            scene_output.commit()
            scene_output.send_frame_done(Timespec.get_monotonic_time())

        on(output.frame_event, frame)

    on(shell.new_surface_event, new_surface)
    on(backend.new_output_event, new_output)
    backend.start()
    wlroots.lib.wlr_headless_add_output(backend._ptr, 1280, 720)

    os.environ["WAYLAND_DISPLAY"] = display.add_socket()
    client = subprocess.Popen(command)
    loop = display.get_event_loop()
    while client.poll() is None:
        loop.dispatch(50)
        display.flush_clients()

    for listener in listeners:
        listener.remove()
    path.detach()
    pywayland.lib.wl_display_destroy_clients(display._ptr)
    del bridge
    return client.returncode


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as os.environ["XDG_RUNTIME_DIR"], Display() as display:
        status = serve(display, sys.argv[1:])
    sys.exit(status)
