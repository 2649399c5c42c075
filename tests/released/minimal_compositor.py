"""The least compositor that shows a YUV buffer: bind, query, an image a plane, shader, present.

    python examples/minimal_compositor.py out.png wlplanes send --path wl_drm --format NV12

It runs the client, and "presents" each buffer by writing it to the PNG. Read it top to bottom.
It trusts its one client, and leaves out all that is not about buffers.
"""

# isort: off
from compositor import plugin  # First, so that the whole process shares one libwayland.

# isort: on
import ctypes
import os
import subprocess
import sys
import tempfile

os.environ["PYOPENGL_PLATFORM"] = "egl"

import pywayland
from OpenGL import EGL
from OpenGL import GLES3 as GL
from PIL import Image
from pywayland.protocol.wayland import WlCompositor
from pywayland.protocol.xdg_shell import XdgWmBase
from pywayland.server import Display

if len(sys.argv) < 3:
    sys.exit(__doc__)
output, *command = sys.argv[1:]

# 1. An EGL display and a context. They need no window, and no GPU.

PLATFORM_SURFACELESS = 0x31DD
egl_display = EGL.eglGetPlatformDisplay(PLATFORM_SURFACELESS, None, None)
EGL.eglInitialize(egl_display, None, None)
version = (EGL.EGLint * 3)(EGL.EGL_CONTEXT_MAJOR_VERSION, 3, EGL.EGL_NONE)
egl_context = EGL.eglCreateContext(egl_display, None, None, version)
EGL.eglMakeCurrent(egl_display, None, None, egl_context)

# 2. Bind. This is eglBindWaylandDisplayWL: clients now see globals that make wl_buffers, and we
#    need to know nothing about those.

display = Display()
path = plugin.attach(
    display, egl_display=egl_display, egl_context=egl_context, wl_drm="builtin", wl_shm=True
)

# 3. A shader for each layout. A layout says only which image and channel hold what.

VERTEX = """#version 300 es
void main() { gl_Position = vec4(vec2(gl_VertexID & 1, gl_VertexID >> 1) * 2.0 - 1.0, 0, 1); }
"""
FRAGMENT = """#version 300 es
precision highp float;
uniform highp sampler2D plane0, plane1, plane2;
out vec4 pixel;

vec4 full(sampler2D plane) { return texelFetch(plane, ivec2(gl_FragCoord.xy), 0); }

// Chroma has fewer samples, so interpolate. Each lies on its block's left edge, half way down.
vec4 chroma(sampler2D plane) {
    vec2 size = vec2(textureSize(plane, 0)), block = round(vec2(textureSize(plane0, 0)) / size);
    vec2 at = clamp((gl_FragCoord.xy - vec2(0.5, block.y / 2.0)) / block, vec2(0), size - 1.0);
    ivec2 a = ivec2(at), b = ivec2(ceil(at));
    return mix(mix(texelFetch(plane, a, 0), texelFetch(plane, ivec2(b.x, a.y), 0), fract(at.x)),
               mix(texelFetch(plane, ivec2(a.x, b.y), 0), texelFetch(plane, b, 0), fract(at.x)),
               fract(at.y));
}

// Limited range. The matrix is the usual guess: BT.709 for high definition, or else BT.601.
vec3 from_yuv(float y, vec2 uv) {
    vec2 k = textureSize(plane0, 0).y > 576 ? vec2(0.2126, 0.0722) : vec2(0.299, 0.114);
    y = (y * 255.0 - 16.0) / 219.0;
    vec2 rb = y + 2.0 * (1.0 - k) * (uv.yx * 255.0 - 128.0) / 224.0;
    return vec3(rb.x, (y - dot(k, rb)) / (1.0 - k.x - k.y), rb.y);
}

void main() { pixel = vec4(COLOUR, 1); }
"""
COLOURS = {
    "RGB": "full(plane0).rgb",
    "RGBA": "full(plane0).rgb",
    "Y_UV": "from_yuv(full(plane0).r, chroma(plane1).rg)",
    "Y_U_V": "from_yuv(full(plane0).r, vec2(chroma(plane1).r, chroma(plane2).r))",
    "Y_XUXV": "from_yuv(full(plane0).r, chroma(plane1).ga)",
}


def link(colour):
    program = GL.glCreateProgram()
    fragment = FRAGMENT.replace("COLOUR", colour)
    for kind, source in (GL.GL_VERTEX_SHADER, VERTEX), (GL.GL_FRAGMENT_SHADER, fragment):
        shader = GL.glCreateShader(kind)
        GL.glShaderSource(shader, source)
        GL.glCompileShader(shader)
        GL.glAttachShader(program, shader)
    GL.glLinkProgram(program)
    return program


programs = {layout: link(colour) for layout, colour in COLOURS.items()}
GL.glBindFramebuffer(GL.GL_FRAMEBUFFER, GL.glGenFramebuffers(1))
canvas = GL.glGenRenderbuffers(1)
GL.glBindRenderbuffer(GL.GL_RENDERBUFFER, canvas)
GL.glFramebufferRenderbuffer(GL.GL_FRAMEBUFFER, GL.GL_COLOR_ATTACHMENT0, GL.GL_RENDERBUFFER, canvas)


def show(resource):
    # 4. Query. This is eglQueryWaylandBufferWL: whose buffer is it, and what is its layout?
    buffer = path.lookup(resource)
    print(f"{buffer.format} is {buffer.layout} ({buffer.transfer})")

    # 5. An image a plane. This is eglCreateImageKHR for each, behind a texture.
    program = programs[buffer.layout]
    GL.glUseProgram(program)
    for plane, texture in enumerate(buffer.textures()):
        GL.glActiveTexture(GL.GL_TEXTURE0 + plane)
        GL.glBindTexture(GL.GL_TEXTURE_2D, texture)
        GL.glUniform1i(GL.glGetUniformLocation(program, f"plane{plane}"), plane)

    # 6. The shader runs once for each pixel.
    GL.glRenderbufferStorage(GL.GL_RENDERBUFFER, GL.GL_RGBA8, *buffer.size)
    GL.glViewport(0, 0, *buffer.size)
    GL.glDrawArrays(GL.GL_TRIANGLE_STRIP, 0, 4)

    # 7. Present. Reading waits for the drawing, so the client may then have its buffer back.
    pixels = GL.glReadPixels(0, 0, *buffer.size, GL.GL_RGBA, GL.GL_UNSIGNED_BYTE)
    Image.frombytes("RGBA", buffer.size, bytes(pixels)).save(output)
    buffer.release()


# 8. The rest is the protocol that brings us a buffer. pywayland cannot dispatch requests, so we
#    ask libwayland to call one function with all of them.

libwayland, word, pointer = ctypes.CDLL(None), ctypes.c_uint32, ctypes.c_void_p
libwayland.wl_resource_create.restype = pointer
objects = {}  # Each resource's client and interface.
pending = {"buffer": None, "callbacks": []}


class Argument(ctypes.Union):
    _fields_ = (("number", word), ("object", pointer))


def c_pointer(cdata):
    return pointer(int(pywayland.ffi.cast("uintptr_t", cdata)))


def create(client, interface, version, id):
    resource = libwayland.wl_resource_create(
        pointer(client), c_pointer(interface._ptr), version, id
    )
    libwayland.wl_resource_set_dispatcher(pointer(resource), dispatch, None, None, None)
    objects[resource] = client, interface, version
    return pointer(resource)


@ctypes.CFUNCTYPE(ctypes.c_int, pointer, pointer, word, pointer, ctypes.POINTER(Argument))
def dispatch(_, resource, opcode, _message, arguments):
    client, interface, version = objects[resource]
    request, new = interface.requests[opcode], None
    for index, argument in enumerate(request.arguments):
        if argument.signature == "n":
            new = create(client, argument.interface, version, arguments[index].number)

    if request.name == "get_toplevel":
        libwayland.wl_resource_post_event(pointer(resource), 0, 1)  # xdg_surface.configure
    elif request.name == "attach":
        pending["buffer"] = arguments[0].object
    elif request.name == "frame":
        pending["callbacks"].append(new)
    elif request.name == "commit":
        if pending["buffer"]:
            show(pending["buffer"])
        for callback in pending["callbacks"]:
            libwayland.wl_resource_post_event(callback, 0, 0)  # wl_callback.done
            libwayland.wl_resource_destroy(callback)
        pending.update(buffer=None, callbacks=[])
    elif request.name == "destroy":
        libwayland.wl_resource_destroy(pointer(resource))
    return 0


GLOBALS = {4: WlCompositor, 1: XdgWmBase}  # By version.


@ctypes.CFUNCTYPE(None, pointer, ctypes.c_size_t, word, word)
def bind(client, key, version, id):
    create(client, GLOBALS[key], version, id)


for version, interface in GLOBALS.items():
    libwayland.wl_global_create(
        c_pointer(display._ptr), c_pointer(interface._ptr), version, pointer(version), bind
    )

with tempfile.TemporaryDirectory() as os.environ["XDG_RUNTIME_DIR"], display:
    os.environ["WAYLAND_DISPLAY"] = display.add_socket()
    client = subprocess.Popen(command)
    loop = display.get_event_loop()
    while client.poll() is None:
        loop.dispatch(50)
        display.flush_clients()
    path.detach()
sys.exit(client.returncode)
