"""What someone else's program does with an image: sample it, draw into it, and read it back.

The shaders here are the tests' own, so that no picture passes through the product's painter.
"""

import ctypes
from contextlib import ExitStack, contextmanager

import numpy as np

from compositor import eglext
from compositor.egl import gl

EGL = ctypes.CDLL("libEGL.so.1")
EGL.eglCreateContext.restype = ctypes.c_void_p
EGL.eglGetCurrentContext.restype = ctypes.c_void_p
EGL.eglGetCurrentDisplay.restype = ctypes.c_void_p

_API_AND_ATTRIBUTES = {
    "es": (0x30A0, [0x3098, 3, 0x3038]),
    # A core profile of the newest version that the driver has, which is 4.5 on llvmpipe.
    "desktop": (0x30A2, [0x3098, 3, 0x30FB, 3, 0x30FD, 1, 0x3038]),
}
_VERTEX = """#version 300 es
out vec2 at;
void main() {
    at = vec2(gl_VertexID & 1, gl_VertexID >> 1);
    gl_Position = vec4(at * 2.0 - 1.0, 0, 1);
}
"""
_FRAGMENT = """#version 300 es
{}
uniform highp {} picture;
in highp vec2 at;
out highp vec4 pixel;
void main() {{ pixel = texture(picture, at); }}
"""
_SAMPLERS = {
    gl.GL_TEXTURE_2D: ("", "sampler2D"),
    gl.GL_TEXTURE_EXTERNAL_OES: (
        "#extension GL_OES_EGL_image_external_essl3 : require",
        "samplerExternalOES",
    ),
}
_programs = {}  # By context, and then by the target that they sample.


def current_context():
    return EGL.eglGetCurrentContext()


@contextmanager
def new_context(display, api="es"):
    """Makes a context of its own current in this thread, and then puts back the one that was."""
    display = ctypes.c_void_p(display)
    previous = ctypes.c_void_p(current_context())
    token, attributes = _API_AND_ATTRIBUTES[api]
    EGL.eglBindAPI(token)
    words = (ctypes.c_int * len(attributes))(*attributes)
    context = ctypes.c_void_p(EGL.eglCreateContext(display, None, None, words))
    assert EGL.eglMakeCurrent(display, None, None, context)
    assert context.value
    gl.glBindVertexArray(gl.generate(gl.glGenVertexArrays))  # A core profile draws only with one.
    try:
        yield context.value
    finally:
        _programs.pop(context.value, None)
        EGL.eglBindAPI(_API_AND_ATTRIBUTES["es"][0])
        EGL.eglMakeCurrent(display, None, None, previous)
        EGL.eglDestroyContext(display, context)


@contextmanager
def new_texture(target=gl.GL_TEXTURE_2D):
    """Binds it, and gives its name."""
    name = gl.generate(gl.glGenTextures)
    gl.glBindTexture(target, name)
    gl.glTexParameteri(target, gl.GL_TEXTURE_MIN_FILTER, gl.GL_NEAREST)
    gl.glTexParameteri(target, gl.GL_TEXTURE_MAG_FILTER, gl.GL_NEAREST)
    try:
        yield name
    finally:
        gl.delete(gl.glDeleteTextures, name)


@contextmanager
def new_renderbuffer():
    """Binds it, and gives its name."""
    name = gl.generate(gl.glGenRenderbuffers)
    gl.glBindRenderbuffer(gl.GL_RENDERBUFFER, name)
    try:
        yield name
    finally:
        gl.delete(gl.glDeleteRenderbuffers, name)


@contextmanager
def framebuffer_of(by, name, level=0):
    """Binds a framebuffer that draws into the "texture" or the "renderbuffer" of this name."""
    framebuffer = gl.generate(gl.glGenFramebuffers)
    (previous,) = gl.integers(gl.GL_FRAMEBUFFER_BINDING)
    gl.glBindFramebuffer(gl.GL_FRAMEBUFFER, framebuffer)
    place = gl.GL_FRAMEBUFFER, gl.GL_COLOR_ATTACHMENT0
    if by == "texture":
        gl.glFramebufferTexture2D(*place, gl.GL_TEXTURE_2D, name, level)
    else:
        gl.glFramebufferRenderbuffer(*place, gl.GL_RENDERBUFFER, name)
    try:
        assert gl.glCheckFramebufferStatus(gl.GL_FRAMEBUFFER) == gl.GL_FRAMEBUFFER_COMPLETE
        yield
    finally:
        gl.glBindFramebuffer(gl.GL_FRAMEBUFFER, previous)
        gl.delete(gl.glDeleteFramebuffers, framebuffer)


@contextmanager
def drawing_into(image, by="texture"):
    """Puts the image behind the framebuffer, by a "texture" or by a "renderbuffer"."""
    with ExitStack() as made:
        if by == "texture":
            name = made.enter_context(new_texture())
            eglext.glEGLImageTargetTexture2DOES(gl.GL_TEXTURE_2D, image)
        else:
            name = made.enter_context(new_renderbuffer())
            eglext.glEGLImageTargetRenderbufferStorageOES(gl.GL_RENDERBUFFER, image)
        made.enter_context(framebuffer_of(by, name))
        yield


def paint(picture):
    """Draws rows of one to four channels, each from 0 to 255, into the framebuffer."""
    height, width = picture.shape[:2]
    channels = np.atleast_3d(picture)
    texels = np.ones((height, width, 4), np.float32)
    texels[..., : channels.shape[2]] = channels / 255
    with new_texture():
        shape = gl.GL_RGBA32F, width, height, 0, gl.GL_RGBA, gl.GL_FLOAT
        gl.glTexImage2D(gl.GL_TEXTURE_2D, 0, *shape, texels.ctypes.data)
        _draw_bound_texture(gl.GL_TEXTURE_2D, (width, height))


def read(size):
    """The framebuffer, as rows of RGBA."""
    pixels = np.empty((*size[::-1], 4), np.uint8)
    gl.glReadPixels(0, 0, *size, gl.GL_RGBA, gl.GL_UNSIGNED_BYTE, pixels.ctypes.data)
    assert gl.glGetError() == 0
    return pixels


def sample_bound(size, target=gl.GL_TEXTURE_2D):
    """What a shader samples from the bound texture, as rows of RGBA."""
    with new_renderbuffer() as canvas:
        gl.glRenderbufferStorage(gl.GL_RENDERBUFFER, gl.GL_RGBA8, *size)
        with framebuffer_of("renderbuffer", canvas):
            _draw_bound_texture(target, size)
            return read(size)


def sample(image, size, target=gl.GL_TEXTURE_2D):
    """What a shader samples from the image, as rows of RGBA."""
    with new_texture(target):
        eglext.glEGLImageTargetTexture2DOES(target, image)
        return sample_bound(size, target)


def sample_whole(image, size):
    """One image of all of a YUV buffer, as an external sampler turns it into RGB."""
    return sample(image, size, gl.GL_TEXTURE_EXTERNAL_OES)[..., :3]


def _draw_bound_texture(target, size):
    programs = _programs.setdefault(current_context(), {})
    if target not in programs:
        programs[target] = _link(_FRAGMENT.format(*_SAMPLERS[target]))
    gl.glUseProgram(programs[target])
    gl.glDisable(gl.GL_DITHER)
    gl.glViewport(0, 0, *size)
    gl.glDrawArrays(gl.GL_TRIANGLE_STRIP, 0, 4)
    assert gl.glGetError() == 0


def _link(fragment):
    program = gl.glCreateProgram()
    for kind, source in (gl.GL_VERTEX_SHADER, _VERTEX), (gl.GL_FRAGMENT_SHADER, fragment):
        shader = gl.glCreateShader(kind)
        gl.glShaderSource(shader, 1, (ctypes.c_char_p * 1)(source.encode()), None)
        gl.glCompileShader(shader)
        gl.glAttachShader(program, shader)
    gl.glLinkProgram(program)
    return program
