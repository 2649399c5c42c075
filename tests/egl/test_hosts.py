"""eglext in someone else's program: its kind of context, its threads, its images, its mistakes."""

import ctypes
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, nullcontext

import pytest

from compositor import eglext
from compositor.egl import gl
from tests.support import reference
from tests.support.compare import assert_close
from tests.support.dmabuf_attributes import describe
from tests.support.drawing import (
    EGL,
    drawing_into,
    new_context,
    new_texture,
    paint,
    sample,
    sample_bound,
)
from tests.support.egl import fails_with
from tests.support.programs import run

NATIVE_BUFFER, DMA_BUF = 0x3140, 0x3270
BAD_CONTEXT, BAD_DISPLAY, BAD_PARAMETER = 0x3006, 0x3008, 0x300C
SIZE = 32, 16


@pytest.fixture
def rgb(egl, allocate, keep):
    """An image, and what it should sample as."""
    frame, expected = reference.rgb_case("ABGR8888", *SIZE)
    return keep(egl.create_image(DMA_BUF, 0, describe(allocate(frame)))), expected


@pytest.mark.parametrize("format", ["ARGB8888", "XBGR8888", "RGB565", "BGRA4444"])
def test_desktop_gl_samples_an_import(egl, allocate, keep, format):
    frame, expected = reference.rgb_case(format, *SIZE)
    with new_context(egl.dpy, "desktop"):
        assert "Core Profile" in gl.string(gl.GL_VERSION)
        image = keep(egl.create_image(DMA_BUF, 0, describe(allocate(frame))))
        assert_close(sample(image, SIZE), expected)
        assert EGL.eglQueryAPI() == 0x30A2


@pytest.mark.parametrize("by", ["texture", "renderbuffer"])
def test_desktop_gl_draws_and_exports(egl, keep, by):
    expected = reference.rgb_case("ARGB8888", *SIZE)[1]
    with new_context(egl.dpy, "desktop"):
        buffer = eglext.allocate_client_buffer(egl.dpy, "ARGB8888", *SIZE)
        image = keep(egl.create_image(NATIVE_BUFFER, buffer, {}))
        with drawing_into(image, by):
            paint(expected)
        again = keep(egl.import_again(image, SIZE))
    assert_close(sample(again, SIZE), expected, 0)


def test_an_immutable_texture_gives_gls_own_error(rgb):
    with new_texture():
        gl.glTexStorage2D(gl.GL_TEXTURE_2D, 1, gl.GL_RGBA8, *SIZE)
        with fails_with(gl.GL_INVALID_OPERATION, r"is immutable.*\(GL_INVALID_OPERATION\)"):
            eglext.glEGLImageTargetTexture2DOES(gl.GL_TEXTURE_2D, rgb[0])
    assert gl.glGetError() == 0


def test_an_error_that_the_caller_has_not_read_is_kept(rgb):
    image, expected = rgb
    with new_texture():
        gl.glEnable(0)
        eglext.glEGLImageTargetTexture2DOES(gl.GL_TEXTURE_2D, image)
        assert gl.glGetError() == gl.GL_INVALID_ENUM
        assert_close(sample_bound(SIZE), expected, 0)


def test_the_callers_state_neither_changes_nor_matters(egl, rgb):
    image, expected = rgb
    state = {gl.GL_UNPACK_ALIGNMENT: 8, gl.GL_UNPACK_ROW_LENGTH: 999, gl.GL_UNPACK_SKIP_ROWS: 3}
    with new_context(egl.dpy), new_texture() as name:
        for parameter, value in state.items():
            gl.glPixelStorei(parameter, value)
        gl.glTexParameteri(gl.GL_TEXTURE_2D, gl.GL_TEXTURE_SWIZZLE_R, gl.GL_BLUE)
        eglext.glEGLImageTargetTexture2DOES(gl.GL_TEXTURE_2D, image)
        assert {parameter: gl.integers(parameter)[0] for parameter in state} == state
        assert gl.integers(gl.GL_TEXTURE_BINDING_2D) == [name]
        assert_close(sample_bound(SIZE), expected[..., [2, 1, 2, 3]], 0)


def test_two_threads_each_with_its_context(egl):
    together = threading.Barrier(2, timeout=200)
    # kms_swrast has no lock on its list of dma-bufs, and a context frees the last one that it
    # sampled when it draws again or is destroyed. So there a program needs a lock of its own.
    is_kms_swrast = egl.uses_the_driver and egl.driver.is_software
    programs_lock = threading.Lock() if is_kms_swrast else nullcontext()

    def import_and_sample(seed):
        frame, expected = reference.rgb_case("ARGB8888", *SIZE, seed)
        buffer = eglext.allocate_client_buffer(egl.dpy, "ARGB8888", *SIZE)
        buffer.write(0, frame.planes[0].tobytes())
        image = egl.create_image(NATIVE_BUFFER, buffer, {})
        again = egl.import_again(image, SIZE)
        assert_close(sample(again, SIZE), expected, 0)
        again.drop()
        image.drop()

    def work(seed):
        with ExitStack() as context:
            context.enter_context(new_context(egl.dpy))
            together.wait()
            for turn in range(10):
                with programs_lock:
                    import_and_sample(seed + turn)
            with programs_lock:
                context.close()

    with ThreadPoolExecutor(2) as threads:
        list(threads.map(work, [100, 200]))


def test_a_pointer_that_is_no_display(egl):
    not_a_display = ctypes.create_string_buffer(4096)
    with fails_with(BAD_DISPLAY, "is not an EGLDisplay"):
        eglext.providers(ctypes.addressof(not_a_display))


def test_a_pointer_that_is_no_image(egl):
    with new_texture(), fails_with(BAD_PARAMETER, "not a live image"):
        eglext.glEGLImageTargetTexture2DOES(gl.GL_TEXTURE_2D, 5)
    for call in eglext.eglExportDMABUFImageMESA, eglext.eglDestroyImageKHR:
        with fails_with(BAD_PARAMETER, "not a live image"):
            call(egl.dpy, 5)


def test_no_context_is_current(rgb):
    with ThreadPoolExecutor(1) as thread, fails_with(BAD_CONTEXT, "no context is current"):
        thread.submit(eglext.glEGLImageTargetTexture2DOES, gl.GL_TEXTURE_2D, rgb[0]).result()


PYOPENGL_PROGRAM = """
from compositor import eglext as e
import os
os.environ["PYOPENGL_PLATFORM"] = "egl"
from OpenGL import EGL, GLES3 as GL
from OpenGL.EGL.KHR.image_base import eglCreateImageKHR
import ctypes

dpy = EGL.eglGetPlatformDisplay(0x31DD, None, None)
EGL.eglInitialize(dpy, None, None)
context = EGL.eglCreateContext(dpy, None, None, (EGL.EGLint * 3)(0x3098, 3, EGL.EGL_NONE))
EGL.eglMakeCurrent(dpy, None, None, context)

def first_pixel(image):
    texture = GL.glGenTextures(1)
    GL.glBindTexture(GL.GL_TEXTURE_2D, texture)
    e.glEGLImageTargetTexture2DOES(GL.GL_TEXTURE_2D, image)
    GL.glBindFramebuffer(GL.GL_FRAMEBUFFER, GL.glGenFramebuffers(1))
    place = GL.GL_FRAMEBUFFER, GL.GL_COLOR_ATTACHMENT0
    GL.glFramebufferTexture2D(*place, GL.GL_TEXTURE_2D, texture, 0)
    return list(bytes(GL.glReadPixels(0, 0, 1, 1, GL.GL_RGBA, GL.GL_UNSIGNED_BYTE)))

def print_error(call, argument):
    try:
        call(argument)
    except e.EglError as error:
        print(error)

source = GL.glGenTextures(1)
GL.glBindTexture(GL.GL_TEXTURE_2D, source)
GL.glTexParameteri(GL.GL_TEXTURE_2D, GL.GL_TEXTURE_MIN_FILTER, GL.GL_NEAREST)
shape = GL.GL_RGBA8, 1, 1, 0, GL.GL_RGBA, GL.GL_UNSIGNED_BYTE
GL.glTexImage2D(GL.GL_TEXTURE_2D, 0, *shape, bytes([1, 2, 3, 4]))
name = ctypes.c_void_p(int(source))
theirs = eglCreateImageKHR(dpy, context, e.EGL_GL_TEXTURE_2D_KHR, name, None)
print(first_pixel(theirs))

fourcc, _, _ = e.eglExportDMABUFImageQueryMESA(dpy, theirs)
(fd,), (stride,), (offset,) = e.eglExportDMABUFImageMESA(dpy, theirs)
attributes = {
    e.EGL_WIDTH: 1,
    e.EGL_HEIGHT: 1,
    e.EGL_LINUX_DRM_FOURCC_EXT: fourcc,
    e.EGL_DMA_BUF_PLANE0_FD_EXT: fd,
    e.EGL_DMA_BUF_PLANE0_OFFSET_EXT: offset,
    e.EGL_DMA_BUF_PLANE0_PITCH_EXT: stride,
}
print(e.eglDestroyImageKHR(dpy, theirs))
print_error(first_pixel, theirs)
ours = e.eglCreateImageKHR(dpy, EGL.EGL_NO_CONTEXT, e.EGL_LINUX_DMA_BUF_EXT, None, attributes)
print(first_pixel(ours))

EGL.eglTerminate(dpy)
print_error(e.providers, dpy)
"""


def test_an_image_that_pyopengl_made_and_a_display_that_it_terminated():
    lines = run(sys.executable, "-c", PYOPENGL_PROGRAM).stdout.splitlines()
    attached, destroyed, stale, imported, terminated = lines
    assert attached == imported == "[1, 2, 3, 4]"
    assert destroyed == "True"
    assert "not a live image" in stale
    assert "eglTerminate" in terminated
