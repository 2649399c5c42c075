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

os.environ["PYOPENGL_PLATFORM"] = "egl"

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
LUMA = [(162,), (131,), (112,), (84,), (65,), (35,)]
CHROMA = [(44, 142), (156, 44), (72, 58), (184, 198), (100, 212), (212, 114)]

PLATFORM_SURFACELESS = 0x31DD
dpy = EGL.eglGetPlatformDisplay(PLATFORM_SURFACELESS, None, None)
EGL.eglInitialize(dpy, None, None)
version = (EGL.EGLint * 3)(EGL.EGL_CONTEXT_MAJOR_VERSION, 3, EGL.EGL_NONE)
EGL.eglMakeCurrent(dpy, None, None, EGL.eglCreateContext(dpy, None, None, version))
GL.glBindFramebuffer(GL.GL_FRAMEBUFFER, GL.glGenFramebuffers(1))


def draw_into(image):
    """From now on, GL draws into this image."""
    renderbuffer = GL.glGenRenderbuffers(1)
    GL.glBindRenderbuffer(GL.GL_RENDERBUFFER, renderbuffer)
    e.glEGLImageTargetRenderbufferStorageOES(GL.GL_RENDERBUFFER, image)
    place = GL.GL_FRAMEBUFFER, GL.GL_COLOR_ATTACHMENT0
    GL.glFramebufferRenderbuffer(*place, GL.GL_RENDERBUFFER, renderbuffer)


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
        void main() {
            at = vec2(gl_VertexID & 1, gl_VertexID >> 1);
            gl_Position = vec4(at * 2.0 - 1.0, 0, 1);
        }"""
    shaders = (
        compileShader(vertex, GL.GL_VERTEX_SHADER),
        compileShader(fragment, GL.GL_FRAGMENT_SHADER),
    )
    GL.glUseProgram(compileProgram(*shaders))
    GL.glViewport(0, first_row, WIDTH, HEIGHT)
    GL.glDrawArrays(GL.GL_TRIANGLE_STRIP, 0, 4)


# 1. IMG_image_plane_attribs: each plane of a native buffer is an image that GL can draw into.

nv12 = e.allocate_client_buffer(dpy, "NV12", WIDTH, HEIGHT)
GL.glEnable(GL.GL_SCISSOR_TEST)
for plane, bars, plane_width in (0, LUMA, WIDTH), (1, CHROMA, WIDTH // 2):
    which = {
        e.EGL_NATIVE_BUFFER_MULTIPLANE_SEPARATE_IMG: e.EGL_TRUE,
        e.EGL_NATIVE_BUFFER_PLANE_OFFSET_IMG: plane,
    }
    draw_into(e.eglCreateImageKHR(dpy, None, e.EGL_NATIVE_BUFFER_ANDROID, nv12, which))
    bar_width = plane_width // len(bars)
    for index, samples in enumerate(bars):
        GL.glScissor(index * bar_width, 0, bar_width, HEIGHT)
        GL.glClearColor(samples[0] / 255, samples[-1] / 255, 0, 1)
        GL.glClear(GL.GL_COLOR_BUFFER_BIT)
GL.glDisable(GL.GL_SCISSOR_TEST)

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
        float y = (texture(luma, at).r * 255.0 - 16.0) / 219.0;
        vec2 uv = (texture(chroma, at).rg * 255.0 - 128.0) / 224.0;
        pixel = vec4(y + 1.402 * uv.y, y - 0.3441 * uv.x - 0.7141 * uv.y, y + 1.772 * uv.x, 1);
    }"""


def on_request(_resource, name, *arguments):
    if name != "attach":
        return
    buffer = arguments[0]
    assert e.eglQueryWaylandBufferWL(dpy, buffer, e.EGL_TEXTURE_FORMAT) == e.EGL_TEXTURE_Y_UV_WL
    for plane in 0, 1:
        which = {e.EGL_WAYLAND_PLANE_WL: plane}
        image = e.eglCreateImageKHR(dpy, None, e.EGL_WAYLAND_BUFFER_WL, buffer, which)
        print(f"plane {plane} of the wl_buffer: {image.transfer}")
        sample_from(image, GL.GL_TEXTURE_2D, unit=plane)
    shade(Y_UV, first_row=HEIGHT)


def request(object_id, opcode, layout, *arguments, fds=()):
    """The client. pywayland does not know wl_drm, so it writes Wayland's messages itself."""
    body = struct.pack(layout, *arguments)
    header = struct.pack("IHH", object_id, opcode, 8 + len(body))
    socket.send_fds(clients_end, [header + body], fds)
    display.get_event_loop().dispatch(0)


with Display() as display:
    e.eglBindWaylandDisplayWL(dpy, display)  # This adds global 1, wl_drm.
    plugin.offer(display, WlCompositor, 1, on_request)  # This adds global 2.
    servers_end, clients_end = socket.socketpair()
    client = Client(display, servers_end.detach())

    DISPLAY, REGISTRY, DRM, COMPOSITOR, BUFFER, SURFACE = range(1, 7)
    placement = offsets[0], strides[0], offsets[1], strides[1], 0, 0
    request(DISPLAY, 1, "I", REGISTRY)  # get_registry
    request(REGISTRY, 0, "II8sII", 1, 7, b"wl_drm", 2, DRM)  # bind
    request(REGISTRY, 0, "II16sII", 2, 14, b"wl_compositor", 1, COMPOSITOR)  # bind
    shape = WIDTH, HEIGHT, fourcc
    request(DRM, 3, "10I", BUFFER, *shape, *placement, fds=[fd])  # create_prime_buffer
    request(COMPOSITOR, 0, "I", SURFACE)  # create_surface
    request(SURFACE, 1, "3I", BUFFER, 0, 0)  # attach

    pixels = GL.glReadPixels(0, 0, WIDTH, 2 * HEIGHT, GL.GL_RGBA, GL.GL_UNSIGNED_BYTE)
    Image.frombytes("RGBA", (WIDTH, 2 * HEIGHT), bytes(pixels)).save(sys.argv[1])
    client.destroy()
os.close(fd)
