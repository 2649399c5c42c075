"""One NV12 buffer goes through all five extensions. It needs no GPU.

    python examples/five_extensions.py out.png

The program allocates the buffer, draws colour bars into each of its planes, and exports it. It then
samples what it exported in two ways: by an import, for the top half of the PNG, and as a compositor
would, for the bottom half. The halves should look the same.
"""

# isort: off
from compositor import eglext as e  # First, so that the whole process shares one libwayland.
from compositor import plugin

# isort: on
import os
import socket
import struct
import sys

os.environ["PYOPENGL_PLATFORM"] = "egl"  # PyOpenGL reads this when it is imported.

from OpenGL import EGL
from OpenGL import GLES3 as GL
from OpenGL.GL.shaders import compileProgram, compileShader
from PIL import Image
from pywayland.protocol.wayland import WlCompositor
from pywayland.server import Client, Display

if len(sys.argv) != 2:
    sys.exit(__doc__)

WIDTH, HEIGHT = 192, 64
# Yellow, cyan, green, magenta, red and blue: the luma (Y) of each, and its chroma (U and V).
LUMA = [162, 131, 112, 84, 65, 35]
CHROMA = [(44, 142), (156, 44), (72, 58), (184, 198), (100, 212), (212, 114)]

# An EGL display and a context, with no window. So GL needs a framebuffer to draw into.
PLATFORM_SURFACELESS = 0x31DD
dpy = EGL.eglGetPlatformDisplay(PLATFORM_SURFACELESS, None, None)
EGL.eglInitialize(dpy, None, None)
version = (EGL.EGLint * 3)(EGL.EGL_CONTEXT_MAJOR_VERSION, 3, EGL.EGL_NONE)
context = EGL.eglCreateContext(dpy, None, None, version)
EGL.eglMakeCurrent(dpy, None, None, context)
GL.glBindFramebuffer(GL.GL_FRAMEBUFFER, GL.glGenFramebuffers(1))


def draw_into(image):
    """From now on, GL draws into this image."""
    renderbuffer = GL.glGenRenderbuffers(1)
    GL.glBindRenderbuffer(GL.GL_RENDERBUFFER, renderbuffer)
    e.glEGLImageTargetRenderbufferStorageOES(GL.GL_RENDERBUFFER, image)
    GL.glFramebufferRenderbuffer(
        GL.GL_FRAMEBUFFER, GL.GL_COLOR_ATTACHMENT0, GL.GL_RENDERBUFFER, renderbuffer
    )


def sample_from(image, target, unit):
    """From now on, a shader's sampler with this binding reads this image."""
    GL.glActiveTexture(GL.GL_TEXTURE0 + unit)
    GL.glBindTexture(target, GL.glGenTextures(1))
    GL.glTexParameteri(target, GL.GL_TEXTURE_MIN_FILTER, GL.GL_LINEAR)
    GL.glTexParameteri(target, GL.GL_TEXTURE_WRAP_S, GL.GL_CLAMP_TO_EDGE)
    GL.glTexParameteri(target, GL.GL_TEXTURE_WRAP_T, GL.GL_CLAMP_TO_EDGE)
    e.glEGLImageTargetTexture2DOES(target, image)


def shade(fragment, first_row):
    """Runs a fragment shader over one half of the result."""
    vertex = """#version 310 es
        out vec2 at;
        // Vertices 0 to 3 are the corners of the viewport, which runs from -1 to 1.
        void main() {
            at = vec2(gl_VertexID & 1, gl_VertexID >> 1);
            gl_Position = vec4(at * 2.0 - 1.0, 0, 1);
        }"""
    program = compileProgram(
        compileShader(vertex, GL.GL_VERTEX_SHADER),
        compileShader(fragment, GL.GL_FRAGMENT_SHADER),
    )
    GL.glUseProgram(program)
    GL.glViewport(0, first_row, WIDTH, HEIGHT)
    GL.glDrawArrays(GL.GL_TRIANGLE_STRIP, 0, 4)


# 1. IMG_image_plane_attribs: each plane of a native buffer is an image that GL can draw into.

nv12 = e.allocate_client_buffer(dpy, "NV12", WIDTH, HEIGHT)


def draw_bars(plane, plane_width, bars):
    """Fills a plane with bars. Each is given as what GL calls its red and its green."""
    which = {
        e.EGL_NATIVE_BUFFER_MULTIPLANE_SEPARATE_IMG: e.EGL_TRUE,
        e.EGL_NATIVE_BUFFER_PLANE_OFFSET_IMG: plane,
    }
    draw_into(e.eglCreateImageKHR(dpy, None, e.EGL_NATIVE_BUFFER_ANDROID, nv12, which))
    bar_width = plane_width // len(bars)
    GL.glEnable(GL.GL_SCISSOR_TEST)  # With this on, glClear fills only the scissor's box.
    for index, (red, green) in enumerate(bars):
        GL.glScissor(index * bar_width, 0, bar_width, HEIGHT)
        GL.glClearColor(red / 255, green / 255, 0, 1)
        GL.glClear(GL.GL_COLOR_BUFFER_BIT)
    GL.glDisable(GL.GL_SCISSOR_TEST)


# To GL, the first plane has only red, which is Y. The second has red and green, which are U and V.
draw_bars(plane=0, plane_width=WIDTH, bars=[(y, 0) for y in LUMA])
draw_bars(plane=1, plane_width=WIDTH // 2, bars=CHROMA)

# 2. MESA_image_dma_buf_export: an image of the whole buffer becomes a file and a few numbers.

whole = e.eglCreateImageKHR(dpy, None, e.EGL_NATIVE_BUFFER_ANDROID, nv12)
fourcc, _, _ = e.eglExportDMABUFImageQueryMESA(dpy, whole)
fds, strides, offsets = e.eglExportDMABUFImageMESA(dpy, whole)
fd = fds[0]  # Both planes are in this file.
print(f"exported with strides {strides} and offsets {offsets}")

# 3. ANDROID_create_native_client_buffer: RGB memory, here for the result.

wanted = {
    e.EGL_WIDTH: WIDTH,
    e.EGL_HEIGHT: 2 * HEIGHT,
    e.EGL_RED_SIZE: 8,
    e.EGL_GREEN_SIZE: 8,
    e.EGL_BLUE_SIZE: 8,
    e.EGL_NATIVE_BUFFER_USAGE_ANDROID: e.EGL_NATIVE_BUFFER_USAGE_RENDERBUFFER_BIT_ANDROID,
}
result = e.eglCreateNativeClientBufferANDROID(wanted)
draw_into(e.eglCreateImageKHR(dpy, None, e.EGL_NATIVE_BUFFER_ANDROID, result))

# 4. EXT_image_dma_buf_import: the file and the numbers become one image, which samples as RGB.

description = {
    e.EGL_WIDTH: WIDTH,
    e.EGL_HEIGHT: HEIGHT,
    e.EGL_LINUX_DRM_FOURCC_EXT: fourcc,
    e.EGL_DMA_BUF_PLANE0_FD_EXT: fd,
    e.EGL_DMA_BUF_PLANE0_OFFSET_EXT: offsets[0],
    e.EGL_DMA_BUF_PLANE0_PITCH_EXT: strides[0],
    e.EGL_DMA_BUF_PLANE1_FD_EXT: fd,
    e.EGL_DMA_BUF_PLANE1_OFFSET_EXT: offsets[1],
    e.EGL_DMA_BUF_PLANE1_PITCH_EXT: strides[1],
    e.EGL_YUV_COLOR_SPACE_HINT_EXT: e.EGL_ITU_REC601_EXT,
    e.EGL_YUV_CHROMA_HORIZONTAL_SITING_HINT_EXT: e.EGL_YUV_CHROMA_SITING_0_5_EXT,
}
imported = e.eglCreateImageKHR(dpy, None, e.EGL_LINUX_DMA_BUF_EXT, None, description)
print(f"imported whole: {imported.transfer}")
# Only an "external" texture, with a sampler of its own kind, turns YUV into RGB by itself.
sample_from(imported, e.GL_TEXTURE_EXTERNAL_OES, unit=0)
EXTERNAL = """#version 310 es
    #extension GL_OES_EGL_image_external_essl3 : require
    precision highp float;
    layout(binding = 0) uniform highp samplerExternalOES picture;
    in vec2 at;
    out vec4 pixel;
    void main() { pixel = texture(picture, at); }"""
shade(EXTERNAL, first_row=0)

# 5. WL_bind_wayland_display: a client sends the same file, and we take an image of each plane.

Y_UV = """#version 310 es
    precision highp float;
    layout(binding = 0) uniform highp sampler2D luma;
    layout(binding = 1) uniform highp sampler2D chroma;
    in vec2 at;
    out vec4 pixel;
    void main() {
        // In limited range, luma runs from 16 to 235, and chroma from 16 to 240 with grey at 128.
        float y = (texture(luma, at).r * 255.0 - 16.0) / 219.0;
        vec2 uv = (texture(chroma, at).rg * 255.0 - 128.0) / 224.0;
        // The matrix of BT.601.
        float red = y + 1.402 * uv.y;
        float green = y - 0.3441 * uv.x - 0.7141 * uv.y;
        float blue = y + 1.772 * uv.x;
        pixel = vec4(red, green, blue, 1);
    }"""


def on_request(_resource, name, *arguments):
    """The compositor, which draws a buffer as soon as it is attached."""
    if name != "attach":
        return
    buffer = arguments[0]
    layout = e.eglQueryWaylandBufferWL(dpy, buffer, e.EGL_TEXTURE_FORMAT)
    assert layout == e.EGL_TEXTURE_Y_UV_WL
    for plane in 0, 1:
        which = {e.EGL_WAYLAND_PLANE_WL: plane}
        image = e.eglCreateImageKHR(dpy, None, e.EGL_WAYLAND_BUFFER_WL, buffer, which)
        print(f"plane {plane} of the wl_buffer: {image.transfer}")
        sample_from(image, GL.GL_TEXTURE_2D, unit=plane)
    shade(Y_UV, first_row=HEIGHT)


# The client. pywayland does not know wl_drm, so it writes Wayland's messages itself.

# A client numbers its own objects. Only the display's number is fixed.
DISPLAY, REGISTRY, DRM, COMPOSITOR, BUFFER, SURFACE = range(1, 7)
# A request's opcode is its place in its interface.
GET_REGISTRY = 1
BIND = 0
CREATE_PRIME_BUFFER = 3
CREATE_SURFACE = 0
ATTACH = 1
HEADER = struct.Struct("IHH")  # The object, the opcode, and the message's length in bytes.


def encode(argument):
    """A number is one 32-bit word. A string is its length and its bytes, padded to whole words."""
    if isinstance(argument, int):
        return struct.pack("I", argument)
    text = argument.encode() + b"\0"
    padding = bytes(-len(text) % 4)
    return struct.pack("I", len(text)) + text + padding


def request(object_id, opcode, *arguments, fds=()):
    """Sends one request, and lets the compositor serve it. An fd travels beside the bytes."""
    body = b"".join(encode(argument) for argument in arguments)
    header = HEADER.pack(object_id, opcode, HEADER.size + len(body))
    socket.send_fds(clients_end, [header + body], fds)
    display.get_event_loop().dispatch(0)


with Display() as display:
    e.eglBindWaylandDisplayWL(dpy, display)  # This adds global 1, wl_drm.
    plugin.offer(display, WlCompositor, 1, on_request)  # This adds global 2.
    servers_end, clients_end = socket.socketpair()
    client = Client(display, servers_end.detach())

    request(DISPLAY, GET_REGISTRY, REGISTRY)
    # A bind gives the global's number, its interface and version, and the new object.
    request(REGISTRY, BIND, 1, "wl_drm", 2, DRM)
    request(REGISTRY, BIND, 2, "wl_compositor", 1, COMPOSITOR)
    # wl_drm always takes three planes, and NV12 leaves the last unused.
    placement = offsets[0], strides[0], offsets[1], strides[1], 0, 0
    request(DRM, CREATE_PRIME_BUFFER, BUFFER, WIDTH, HEIGHT, fourcc, *placement, fds=[fd])
    request(COMPOSITOR, CREATE_SURFACE, SURFACE)
    request(SURFACE, ATTACH, BUFFER, 0, 0)

    pixels = GL.glReadPixels(0, 0, WIDTH, 2 * HEIGHT, GL.GL_RGBA, GL.GL_UNSIGNED_BYTE)
    Image.frombytes("RGBA", (WIDTH, 2 * HEIGHT), bytes(pixels)).save(sys.argv[1])
    client.destroy()
os.close(fd)
