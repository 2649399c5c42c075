"""The least compositor that shows a YUV buffer: bind, query, an image a plane, shader, present.

    python examples/minimal_compositor.py out.png wlplanes send --path wl_drm --format NV12

It runs the client, and "presents" each buffer by writing it to the PNG. Read it top to bottom.
It trusts its one client, and leaves out all that is not about buffers.
"""

# isort: off
from compositor import eglext, plugin  # First, so that the whole process shares one libwayland.

# isort: on
import os
import subprocess
import sys
import tempfile

os.environ["PYOPENGL_PLATFORM"] = "egl"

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

# 2. Bind. Clients now see a global that makes wl_buffers, and we need to know nothing about it.

display = Display()
eglext.eglBindWaylandDisplayWL(egl_display, display)

# Buffers also come by linux-dmabuf and wl_shm, which EGL does not serve. The plugin does.
other_ways = plugin.attach(
    display, egl_display=egl_display, egl_context=egl_context, wl_drm="off", wl_shm=True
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


LAYOUTS = {  # Each answer of the query: a layout, and how many images it has.
    eglext.EGL_TEXTURE_RGB: ("RGB", 1),
    eglext.EGL_TEXTURE_RGBA: ("RGBA", 1),
    eglext.EGL_TEXTURE_Y_UV_WL: ("Y_UV", 2),
    eglext.EGL_TEXTURE_Y_U_V_WL: ("Y_U_V", 3),
    eglext.EGL_TEXTURE_Y_XUXV_WL: ("Y_XUXV", 2),
}
plane_textures = GL.glGenTextures(3)


def show(buffer):
    # 4. Query. Is the buffer EGL's, and if so, what is its layout?
    answer = eglext.eglQueryWaylandBufferWL(egl_display, buffer, eglext.EGL_TEXTURE_FORMAT)
    if answer is None:
        other = other_ways.lookup(buffer)
        return draw(other.layout, other.textures(), other.size)
    layout, planes = LAYOUTS[answer]
    width = eglext.eglQueryWaylandBufferWL(egl_display, buffer, eglext.EGL_WIDTH)
    height = eglext.eglQueryWaylandBufferWL(egl_display, buffer, eglext.EGL_HEIGHT)

    # 5. An image a plane, each behind a texture.
    for plane in range(planes):
        which = [eglext.EGL_WAYLAND_PLANE_WL, plane, eglext.EGL_NONE]
        image = eglext.eglCreateImageKHR(
            egl_display, EGL.EGL_NO_CONTEXT, eglext.EGL_WAYLAND_BUFFER_WL, buffer, which
        )
        GL.glBindTexture(GL.GL_TEXTURE_2D, plane_textures[plane])
        GL.glTexParameteri(GL.GL_TEXTURE_2D, GL.GL_TEXTURE_MIN_FILTER, GL.GL_NEAREST)
        eglext.glEGLImageTargetTexture2DOES(GL.GL_TEXTURE_2D, image)
        print(f"plane {plane} of {layout}: {image.transfer}")
        eglext.eglDestroyImageKHR(egl_display, image)
    return draw(layout, plane_textures[:planes], (width, height))


def draw(layout, textures, size):
    # 6. The shader runs once for each pixel.
    GL.glUseProgram(programs[layout])
    for plane, texture in enumerate(textures):
        GL.glActiveTexture(GL.GL_TEXTURE0 + plane)
        GL.glBindTexture(GL.GL_TEXTURE_2D, texture)
        GL.glUniform1i(GL.glGetUniformLocation(programs[layout], f"plane{plane}"), plane)
    GL.glRenderbufferStorage(GL.GL_RENDERBUFFER, GL.GL_RGBA8, *size)
    GL.glViewport(0, 0, *size)
    GL.glDrawArrays(GL.GL_TRIANGLE_STRIP, 0, 4)

    # 7. Present. Reading waits for the drawing, so the client may then have its buffer back.
    pixels = GL.glReadPixels(0, 0, *size, GL.GL_RGBA, GL.GL_UNSIGNED_BYTE)
    Image.frombytes("RGBA", size, bytes(pixels)).save(output)


# 8. The rest is the protocol that brings us a buffer.

pending = {"buffer": None, "callbacks": []}


def on_request(resource, name, *arguments):
    if name == "get_toplevel":
        resource.send("configure", 1)
    elif name == "attach":
        pending["buffer"] = arguments[0]
    elif name == "frame":
        pending["callbacks"].append(arguments[0])
    elif name == "commit":
        if pending["buffer"]:
            show(pending["buffer"])
            pending["buffer"].send("release")
        for callback in pending["callbacks"]:
            callback.send("done", 0)
            callback.destroy()
        pending.update(buffer=None, callbacks=[])


plugin.offer(display, WlCompositor, 4, on_request)
plugin.offer(display, XdgWmBase, 1, on_request)

with tempfile.TemporaryDirectory() as os.environ["XDG_RUNTIME_DIR"], display:
    os.environ["WAYLAND_DISPLAY"] = display.add_socket()
    client = subprocess.Popen(command)
    loop = display.get_event_loop()
    while client.poll() is None:
        loop.dispatch(50)
        display.flush_clients()
    other_ways.detach()
    eglext.eglUnbindWaylandDisplayWL(egl_display, display)
sys.exit(client.returncode)
