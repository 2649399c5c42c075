"""compositor.eglext as a PyOpenGL program meets it. The specifications' rules are in tests/egl."""

import ctypes
import json
import os
import sys
from pathlib import Path

import numpy as np
import pytest

from compositor import eglext as e
from tests.support import reference
from tests.support.client import fourcc
from tests.support.compare import assert_close
from tests.support.drawing import sample
from tests.support.egl import driver
from tests.support.programs import run

RGB = [e.EGL_WIDTH, 4, e.EGL_HEIGHT, 2, e.EGL_RED_SIZE, 8, e.EGL_GREEN_SIZE, 8, e.EGL_BLUE_SIZE, 8]


@pytest.fixture
def dpy():
    driver().make_current()
    e.use_providers(driver().display, bind="builtin", dmabuf_import="copy")
    return ctypes.c_void_p(driver().display)


def test_export_fills_pointers_as_in_c(dpy):
    words = (ctypes.c_int * 13)(*RGB, e.EGL_NONE, 0x7FFF, 1)
    buffer = e.eglCreateNativeClientBufferANDROID(words)
    buffer.write(0, bytes(range(32)))
    image = e.eglCreateImageKHR(dpy, None, e.EGL_NATIVE_BUFFER_ANDROID, buffer, None)
    code, planes, modifiers = ctypes.c_int(), ctypes.c_int(), (ctypes.c_uint64 * 4)(7)
    assert e.eglExportDMABUFImageQueryMESA(dpy, image, code, ctypes.byref(planes), modifiers)
    assert (code.value, planes.value, modifiers[0]) == (fourcc("XRGB8888"), 1, 0)
    fds, strides = (ctypes.c_int * 4)(), (ctypes.c_int * 4)()
    assert e.eglExportDMABUFImageMESA(dpy, image, fds, strides, None)
    assert (os.pread(fds[0], 16, 0), strides[0] >= 16) == (bytes(range(16)), True)
    os.close(fds[0])
    assert e.eglDestroyImageKHR(dpy, image)


def test_the_planes_of_a_yuv_buffer(dpy):
    y, u, v = reference.yuv_samples("NV12", 32, 16, sharp=True)
    buffer = e.allocate_client_buffer(dpy, "nv12", 32, 16)
    for index, plane in enumerate(reference.pack_yuv("NV12", y, u, v).planes):
        buffer.write(index, plane.tobytes())
    which = {
        e.EGL_NATIVE_BUFFER_MULTIPLANE_SEPARATE_IMG: 1,
        e.EGL_NATIVE_BUFFER_PLANE_OFFSET_IMG: 1,
    }
    image = e.eglCreateImageKHR(dpy, None, e.EGL_NATIVE_BUFFER_ANDROID, buffer, which)
    del buffer
    assert_close(sample(image, (16, 8))[..., :2], np.dstack([u, v]), 0)
    assert image.transfer == "copy"
    e.eglDestroyImageKHR(dpy, image)


def test_mistakes_are_errors_and_never_crashes(dpy):
    buffer = e.eglCreateNativeClientBufferANDROID(RGB)
    image = e.eglCreateImageKHR(dpy, None, e.EGL_NATIVE_BUFFER_ANDROID, buffer)
    e.eglDestroyImageKHR(dpy, image)
    for call, code in (
        (lambda: e.eglDestroyImageKHR(dpy, image), e.EGL_BAD_PARAMETER),
        (lambda: e.glEGLImageTargetTexture2DOES(0x0DE1, 5), e.EGL_BAD_PARAMETER),
        (lambda: e.allocate_client_buffer(dpy, "NV13", 2, 2), e.EGL_BAD_PARAMETER),
        (lambda: e.providers(None), e.EGL_BAD_DISPLAY),
    ):
        with pytest.raises(e.EglError, check=lambda error, code=code: error.code == code):
            call()
    with pytest.raises(ValueError, match="0x3057 has no value"):
        e.eglCreateNativeClientBufferANDROID([e.EGL_WIDTH])
    assert e.eglQueryWaylandBufferWL(dpy, None, e.EGL_WIDTH, ctypes.c_int()) is False


def test_the_tokens_are_pyopengls_where_it_has_them():
    script = """
import importlib, json, os
os.environ["PYOPENGL_PLATFORM"] = "egl"
names = "EGL.VERSION.EGL_1_2 EGL.VERSION.EGL_1_0 EGL.EXT.image_dma_buf_import"
names += " EGL.EXT.image_dma_buf_import_modifiers EGL.ANDROID.create_native_client_buffer"
modules = [importlib.import_module(f"OpenGL.raw.{name}") for name in names.split()]
print(json.dumps({k: int(v) for m in modules for k, v in vars(m).items() if isinstance(v, int)}))
"""
    theirs = json.loads(run(sys.executable, "-c", script).stdout)
    shared = theirs.keys() & set(e.__all__)
    assert len(shared) > 50
    assert {name: getattr(e, name) for name in shared} == {name: theirs[name] for name in shared}


def test_the_pages_example_runs(tmp_path):
    page = (Path(__file__).parents[2] / "docs/eglext.md").read_text()
    example = page.split("```python\n")[1].split("```")[0]
    assert run(sys.executable, "-c", example).stdout.startswith("[10, 200]")


@pytest.mark.parametrize("module", ["plugin", "eglext"])
def test_a_host_loads_nothing_of_the_desktop_or_the_tools(module):
    script = f"import sys, compositor.{module}; print(*sys.modules)"
    loaded = run(sys.executable, "-c", script).stdout.split()
    assert "compositor.egl.bind" in loaded
    assert [m for m in loaded if m.startswith(("compositor.desktop", "compositor.tools"))] == []
