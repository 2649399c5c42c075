"""A host whose window has a GLX context, as pygame's and GLFW's have on X11 by default."""

import sys

from tests.support import desktops
from tests.support.programs import ROOT, run

HOST = """
from compositor import eglext, plugin
import ctypes
from pywayland.server import Display
from tests.support.host import Host
from tests.support.client import RED, solid

x11, glx = ctypes.CDLL("libX11.so.6"), ctypes.CDLL("libGL.so.1")
pointer = ctypes.c_void_p
for call in x11.XOpenDisplay, glx.glXCreateNewContext, glx.glXCreatePbuffer:
    call.restype = pointer
glx.glXChooseFBConfig.restype = ctypes.POINTER(pointer)
x = pointer(x11.XOpenDisplay(None))
# Mesa 25 cannot flush a pbuffer that has only a front buffer to Xvfb.
double_buffered = (ctypes.c_int * 3)(5, 1, 0)
config = pointer(glx.glXChooseFBConfig(x, 0, double_buffered, ctypes.byref(ctypes.c_int()))[0])
one_pixel = (ctypes.c_int * 5)(0x8041, 1, 0x8040, 1, 0)
drawable = pointer(glx.glXCreatePbuffer(x, config, one_pixel))
context = pointer(glx.glXCreateNewContext(x, config, 0x8014, None, 1))
assert glx.glXMakeContextCurrent(x, drawable, drawable, context)
glx.glClearColor(*map(ctypes.c_float, (0, 1, 0, 1)))

host = Host()
path = plugin.attach(host.display)
client = host.connect()
buffer = path.lookup(host.resource(client.buffer(solid(RED), "wl_drm")))
print("the client's", list(buffer.rgba()[:3]))

pixel = ctypes.create_string_buffer(4)
glx.glClear(0x4000)
glx.glReadPixels(0, 0, 1, 1, 0x1908, 0x1401, pixel)
print("the host's", list(pixel.raw[:3]))

for mistake in (
    lambda: plugin.attach(Display(), egl_display=0, egl_context=context),
    lambda: eglext.providers(None),
    lambda: eglext.glEGLImageTargetTexture2DOES(0x0DE1, None),
):
    try:
        mistake()
    except (eglext.EglError, eglext.SetupError) as error:
        print(error)
path.detach()
"""


def test_the_plugin_works_and_what_needs_egl_says_how_to_get_it():
    with desktops.xvfb() as x:
        done = run(sys.executable, "-c", HOST, env=x.env, cwd=ROOT)
    clients, hosts, *errors = done.stdout.splitlines()
    assert clients == "the client's [255, 0, 0]"
    assert hosts == "the host's [0, 255, 0]"
    assert ["SDL_VIDEO_X11_FORCE_EGL=1" in error for error in errors] == [True] * 3
