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

os.environ["PYOPENGL_PLATFORM"] = "egl"  # PyOpenGL reads this when it is imported.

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
EGL.eglMakeCurrent(egl_display, None, None, egl_context)  # GL's calls go to the current context.

# 2. Bind. Clients now see a global that makes wl_buffers, and we need to know nothing about it.

display = Display()
eglext.eglBindWaylandDisplayWL(egl_display, display)

# Buffers also come by linux-dmabuf and wl_shm, which EGL does not serve. The plugin does.
other_ways = plugin.attach(
    display, egl_display=egl_display, egl_context=egl_context, wl_drm="off", wl_shm=True
)

# 3. A shader for each layout. A layout says only which image and channel hold what.

VERTEX = """#version 300 es
// Vertices 0 to 3 are the corners of the viewport, which runs from -1 to 1.
void main() {
    vec2 corner = vec2(gl_VertexID & 1, gl_VertexID >> 1);
    gl_Position = vec4(corner * 2.0 - 1.0, 0, 1);
}
"""
FRAGMENT = """#version 300 es
precision highp float;
uniform highp sampler2D plane0, plane1, plane2;
out vec4 pixel;

// This pixel's texel, in a plane that has one for every pixel.
vec4 full(sampler2D plane) { return texelFetch(plane, ivec2(gl_FragCoord.xy), 0); }

// A block of pixels shares one chroma sample, so interpolate between the four nearest samples.
vec4 chroma(sampler2D plane) {
    vec2 size = vec2(textureSize(plane, 0));
    vec2 block = round(vec2(textureSize(plane0, 0)) / size);
    // Each sample lies on its block's left edge, half way down.
    vec2 first_sample = vec2(0.5, block.y / 2.0);
    vec2 at = clamp((gl_FragCoord.xy - first_sample) / block, vec2(0), size - 1.0);

    ivec2 before = ivec2(at);
    ivec2 after = ivec2(ceil(at));
    vec4 top_left = texelFetch(plane, before, 0);
    vec4 top_right = texelFetch(plane, ivec2(after.x, before.y), 0);
    vec4 bottom_left = texelFetch(plane, ivec2(before.x, after.y), 0);
    vec4 bottom_right = texelFetch(plane, after, 0);
    vec2 weight = fract(at);
    vec4 top = mix(top_left, top_right, weight.x);
    vec4 bottom = mix(bottom_left, bottom_right, weight.x);
    return mix(top, bottom, weight.y);
}

vec3 from_yuv(float y, vec2 uv) {
    // A matrix is given by how much red and blue count towards luma. This is the usual guess:
    // BT.709 for high definition, or else BT.601.
    bool is_hd = textureSize(plane0, 0).y > 576;
    float kr = is_hd ? 0.2126 : 0.299;
    float kb = is_hd ? 0.0722 : 0.114;

    // In limited range, luma runs from 16 to 235, and chroma from 16 to 240 with grey at 128.
    float luma = (y * 255.0 - 16.0) / 219.0;
    float u = (uv.x * 255.0 - 128.0) / 224.0;
    float v = (uv.y * 255.0 - 128.0) / 224.0;

    // V says how far red is from luma, and U how far blue is. Green is the rest of luma.
    float red = luma + 2.0 * (1.0 - kr) * v;
    float blue = luma + 2.0 * (1.0 - kb) * u;
    float green = (luma - kr * red - kb * blue) / (1.0 - kr - kb);
    return vec3(red, green, blue);
}

void main() { pixel = vec4(COLOUR, 1); }
"""
# What stands for COLOUR in the shader of each layout.
COLOURS = {
    "RGB": "full(plane0).rgb",
    "RGBA": "full(plane0).rgb",
    "Y_UV": "from_yuv(full(plane0).r, chroma(plane1).rg)",
    "Y_U_V": "from_yuv(full(plane0).r, vec2(chroma(plane1).r, chroma(plane2).r))",
    "Y_XUXV": "from_yuv(full(plane0).r, chroma(plane1).ga)",
}


def link(colour):
    """Compiles the two shaders into a program, with this expression for a pixel's colour."""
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

# With no window to draw in, GL needs a framebuffer, and a renderbuffer to hold its pixels.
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
        draw(other.layout, other.textures(), other.size)
        return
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
        # The default filter wants mipmaps, and a texture that lacks them samples as black.
        GL.glTexParameteri(GL.GL_TEXTURE_2D, GL.GL_TEXTURE_MIN_FILTER, GL.GL_NEAREST)
        eglext.glEGLImageTargetTexture2DOES(GL.GL_TEXTURE_2D, image)
        print(f"plane {plane} of {layout}: {image.transfer}")
        eglext.eglDestroyImageKHR(egl_display, image)  # The texture keeps the pixels.
    draw(layout, plane_textures[:planes], (width, height))


def draw(layout, textures, size):
    # 6. The shader runs once for each pixel.
    program = programs[layout]
    GL.glUseProgram(program)
    for plane, texture in enumerate(textures):
        # A shader reaches a texture through a numbered unit. Here each plane has its own number.
        GL.glActiveTexture(GL.GL_TEXTURE0 + plane)
        GL.glBindTexture(GL.GL_TEXTURE_2D, texture)
        sampler = GL.glGetUniformLocation(program, f"plane{plane}")
        GL.glUniform1i(sampler, plane)
    GL.glRenderbufferStorage(GL.GL_RENDERBUFFER, GL.GL_RGBA8, *size)  # This sizes the canvas.
    GL.glViewport(0, 0, *size)
    GL.glDrawArrays(GL.GL_TRIANGLE_STRIP, 0, 4)  # Two triangles cover it.

    # 7. Present. Reading waits for the drawing, so the client may then have its buffer back.
    pixels = GL.glReadPixels(0, 0, *size, GL.GL_RGBA, GL.GL_UNSIGNED_BYTE)
    Image.frombytes("RGBA", size, bytes(pixels)).save(output)


# 8. The rest is the protocol that brings us a buffer.

pending = {"buffer": None, "callbacks": []}  # What the client has asked for since its last commit.


def on_request(resource, name, *arguments):
    if name == "get_toplevel":
        # A window may not show a buffer until it is configured. The number is a serial.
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
            callback.send("done", 0)  # The client may draw its next frame. The number is a time.
            callback.destroy()
        pending.update(buffer=None, callbacks=[])


plugin.offer(display, WlCompositor, 4, on_request)
plugin.offer(display, XdgWmBase, 1, on_request)

with tempfile.TemporaryDirectory() as runtime_dir, display:
    # These two variables tell the client where our socket is.
    os.environ["XDG_RUNTIME_DIR"] = runtime_dir
    os.environ["WAYLAND_DISPLAY"] = display.add_socket()
    client = subprocess.Popen(command)
    loop = display.get_event_loop()
    while client.poll() is None:
        loop.dispatch(50)  # Serves requests, or waits up to 50 ms for one.
        display.flush_clients()
    other_ways.detach()
    eglext.eglUnbindWaylandDisplayWL(egl_display, display)
sys.exit(client.returncode)
