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
from dataclasses import dataclass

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

ABGR8888 = 0x34324241  # DRM's fourcc for the bytes R, G, B and A, in that order.
ACCESS_WRITE = 2  # The flag by which wlroots asks to write to a buffer.


# What pywlroots does not wrap, as wlroots 0.17 declares it.


class WlrBuffer(ctypes.Structure):
    """struct wlr_buffer: a picture that wlroots can show."""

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
EndAccess = CFUNCTYPE(None, c_void_p)
IsInstance = CFUNCTYPE(c_bool, c_void_p)
FromResource = CFUNCTYPE(c_void_p, c_void_p)


class BufferImpl(ctypes.Structure):
    """struct wlr_buffer_impl: the functions by which wlroots reaches a wlr_buffer's pixels."""

    _fields_ = (
        ("destroy", Destroy),
        ("get_dmabuf", c_void_p),
        ("get_shm", c_void_p),
        ("begin_data_ptr_access", BeginAccess),
        ("end_data_ptr_access", EndAccess),
    )


class ResourceInterface(ctypes.Structure):
    """struct wlr_buffer_resource_interface: how one kind of wl_buffer becomes a wlr_buffer."""

    _fields_ = (("name", c_char_p), ("is_instance", IsInstance), ("from_resource", FromResource))


@dataclass
class Wrapped:
    """A wlr_buffer, and what is behind it. wlroots has only addresses, so this keeps them alive."""

    wlr_buffer: WlrBuffer
    buffer: plugin.ClientBuffer
    pixels: bytes | None = None  # None until wlroots first reads them.


class Bridge:
    """Presents the plugin's buffers to wlroots."""

    def __init__(self, path):
        self._path = path
        self._live = {}  # Each Wrapped, by the address of its wlr_buffer.
        self._wlroots = ctypes.CDLL(wlroots._ffi.__file__)
        self._impl = BufferImpl(
            destroy=Destroy(self._destroy),
            begin_data_ptr_access=BeginAccess(self._read),
            end_data_ptr_access=EndAccess(self._end_reading),
        )
        self._interface = ResourceInterface(
            name=b"wlplanes",
            is_instance=IsInstance(self._is_ours),
            from_resource=FromResource(self._wrap),
        )
        self._wlroots.wlr_buffer_register_resource_interface(ctypes.byref(self._interface))

    def _is_ours(self, resource):
        return self._path.lookup(resource) is not None

    def _wrap(self, resource):
        """wlroots calls this at attach, when the client may not have drawn yet."""
        buffer = self._path.lookup(resource)
        width, height = buffer.size
        wlr_buffer = WlrBuffer()
        self._wlroots.wlr_buffer_init(
            ctypes.byref(wlr_buffer), ctypes.byref(self._impl), width, height
        )
        wlr_buffer.dropped = True  # So that it ends when wlroots lets go of it.
        address = ctypes.addressof(wlr_buffer)
        self._live[address] = Wrapped(wlr_buffer, buffer)
        return address

    def _read(self, address, flags, data, format, stride):
        """wlroots first calls this at commit. The last three are pointers for us to fill."""
        wrapped = self._live[address]
        if flags & ACCESS_WRITE:
            return False
        if wrapped.pixels is None:
            try:
                wrapped.pixels = wrapped.buffer.rgba()
            except plugin.BufferReadError:
                return False
            wrapped.buffer.release()  # We have a copy, so the client may draw there again.
        width, _ = wrapped.buffer.size
        data[0] = wrapped.pixels
        format[0] = ABGR8888
        stride[0] = 4 * width
        return True

    def _end_reading(self, _address):
        """The copy stays for the next read, so there is nothing to do."""

    def _destroy(self, address):
        del self._live[address]


class Desktop:
    """An ordinary wlroots compositor with one output. It knows nothing of the plugin."""

    def __init__(self, display):
        os.environ["WLR_RENDERER"] = "pixman"
        _, self._allocator, self._renderer, self._backend, _ = build_compositor(
            display, backend_type=BackendType.HEADLESS
        )
        self._scene = Scene()
        self._layout = OutputLayout()
        self._shell = XdgShell(display)
        self._listeners = []
        # grim needs these two to take a screenshot.
        ScreencopyManagerV1(display)
        XdgOutputManagerV1(display, self._layout)

    def start(self):
        self._on(self._shell.new_surface_event, self._new_surface)
        self._on(self._backend.new_output_event, self._new_output)
        self._backend.start()
        wlroots.lib.wlr_headless_add_output(self._backend._ptr, 1280, 720)

    def stop(self):
        for listener in self._listeners:
            listener.remove()

    def close(self):
        """Call this before the display ends. Otherwise both it and Python free the backend."""
        self._backend.destroy()

    def _on(self, signal, callback):
        listener = Listener(lambda _listener, data: callback(data))
        self._listeners.append(listener)
        signal.add(listener)

    def _new_surface(self, xdg_surface):
        if xdg_surface.role == XdgSurfaceRole.TOPLEVEL:
            Scene.xdg_surface_create(self._scene.tree, xdg_surface)

    def _new_output(self, output):
        output.init_render(self._allocator, self._renderer)
        output.enable()
        output.commit()
        self._layout.add_auto(output)
        scene_output = SceneOutput.create(self._scene, output)

        def frame(_):
            scene_output.commit()
            scene_output.send_frame_done(Timespec.get_monotonic_time())

        self._on(output.frame_event, frame)


def serve(display, command):
    """Runs the client until it ends, and returns its exit status."""
    desktop = Desktop(display)

    # These two lines are all that the plugin asks of a host.
    path = plugin.attach(display, wl_drm="builtin")
    bridge = Bridge(path)

    desktop.start()
    os.environ["WAYLAND_DISPLAY"] = display.add_socket()
    client = subprocess.Popen(command)
    loop = display.get_event_loop()
    while client.poll() is None:
        loop.dispatch(50)  # Serves requests, or waits up to 50 ms for one.
        display.flush_clients()

    desktop.stop()
    path.detach()
    # wlroots calls the bridge as it frees the clients' buffers, so the bridge must outlive them.
    pywayland.lib.wl_display_destroy_clients(display._ptr)
    del bridge
    desktop.close()
    return client.returncode


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as runtime_dir, Display() as display:
        os.environ["XDG_RUNTIME_DIR"] = runtime_dir  # The socket is made here.
        status = serve(display, sys.argv[1:])
    sys.exit(status)
