"""EGL_MESA_image_dma_buf_export."""

import ctypes
import os

import numpy as np
import pytest

from compositor import eglext
from tests.support import reference
from tests.support.client import fourcc
from tests.support.compare import assert_close
from tests.support.dmabuf_attributes import TARGET, describe
from tests.support.drawing import sample, sample_whole
from tests.support.egl import fails_with
from tests.support.programs import open_fds

BAD_PARAMETER = 0x300C
LINEAR_OR_IMPLICIT = 0, (1 << 56) - 1
SIZE = 64, 32


@pytest.fixture
def image_of(egl, allocate, keep):
    def make(format, **how):
        buffer = allocate(reference.case(format, *SIZE)[0], **how)
        return keep(egl.create_image(TARGET, 0, describe(buffer))), buffer

    return make


@pytest.mark.parametrize(
    ("format", "planes"), [("ARGB8888", 1), ("XRGB8888", 1), ("NV12", 2), ("YUV420", 3)]
)
def test_query(egl, image_of, format, planes):
    description = egl.export_dmabuf_image_query(image_of(format, separate=True)[0])
    assert description[:2] == (fourcc(format), planes)
    assert description.modifier in LINEAR_OR_IMPLICIT


def test_exported_rgb_is_imported_exactly(egl, image_of, keep):
    image, _ = image_of("ARGB8888", padding=8, offset=16)
    again = keep(egl.import_again(image, SIZE))
    assert_close(sample(again, SIZE), reference.rgb_case("ARGB8888", *SIZE)[1], 0)


@pytest.mark.parametrize("format", ["ARGB8888", "NV12", "YUV420", "P010", "YUYV", "AYUV"])
def test_what_is_exported_can_be_imported(egl, image_of, keep, format):
    image, _ = image_of(format, padding=8, offset=16)
    again = keep(egl.import_again(image, SIZE))
    assert_close(sample_whole(again, SIZE), reference.case(format, *SIZE)[1][..., :3])


def test_the_caller_owns_the_fds(egl, image_of):
    image, buffer = image_of("ARGB8888")
    before = open_fds()
    first, second = (egl.export_dmabuf_image(image).fds[0] for _ in range(2))
    assert open_fds() == before + 2
    assert os.fstat(first).st_ino == os.fstat(buffer.memories[0].fd).st_ino
    os.close(first)
    os.close(second)
    assert_close(sample(image, SIZE), reference.rgb_case("ARGB8888", *SIZE)[1], 0)


def test_a_repeated_fd_is_minus_one(egl, image_of):
    exported = egl.export_dmabuf_image(image_of("YUV420")[0])
    exported.close()
    assert exported.fds[0] >= 0
    assert exported.fds[1:] == [-1, -1]
    assert (exported.offsets, exported.strides) == ([0, 2048, 2560], [64, 32, 32])


def test_planes_in_separate_files_each_have_an_fd(egl, image_of):
    image, buffer = image_of("NV12", separate=True)
    exported = egl.export_dmabuf_image(image)
    inodes = [os.fstat(fd).st_ino for fd in exported.fds]
    exported.close()
    assert inodes == [os.fstat(memory.fd).st_ino for memory in buffer.memories]
    assert exported.strides == [plane.stride for plane in buffer.geometry.planes]


NULLS = {
    "None": None,
    "zero": 0,
    "void_pointer": ctypes.c_void_p(),
    "typed_pointer": ctypes.POINTER(ctypes.c_int)(),
}


@pytest.mark.parametrize("null", NULLS.values(), ids=NULLS)
def test_any_output_of_the_query_may_be_null(egl, image_of, null):
    image, _ = image_of("NV12")
    code, planes, modifiers = ctypes.c_int(), ctypes.c_int(), (ctypes.c_uint64 * 3)(7, 7, 7)
    assert eglext.eglExportDMABUFImageQueryMESA(egl.dpy, image, code, null, null)
    assert eglext.eglExportDMABUFImageQueryMESA(egl.dpy, image, null, ctypes.byref(planes), null)
    assert eglext.eglExportDMABUFImageQueryMESA(egl.dpy, image, null, null, modifiers)
    assert (code.value, planes.value) == (fourcc("NV12"), 2)
    assert modifiers[0] == modifiers[1] != modifiers[2] == 7


@pytest.mark.parametrize("null", NULLS.values(), ids=NULLS)
def test_any_output_of_the_export_may_be_null_and_no_fd_is_made_unasked(egl, image_of, null):
    image, _ = image_of("NV12")
    before = open_fds()
    fds, strides, offsets = np.full((3, 3), 7, np.int32)
    assert eglext.eglExportDMABUFImageMESA(egl.dpy, image, null, strides, null)
    assert eglext.eglExportDMABUFImageMESA(egl.dpy, image, null, null, offsets)
    assert open_fds() == before
    assert eglext.eglExportDMABUFImageMESA(egl.dpy, image, fds, null, null)
    os.close(fds[0])
    assert open_fds() == before
    assert [*fds[1:], *strides, *offsets] == [-1, 7, 64, 64, 7, 0, 2048, 7]


def test_an_output_that_can_hold_nothing_costs_no_fd(egl, image_of):
    image, _ = image_of("NV12")
    before = open_fds()
    with pytest.raises(TypeError, match="neither a pointer nor an array"):
        eglext.eglExportDMABUFImageMESA(egl.dpy, image, (ctypes.c_int * 2)(), [0, 0])
    assert open_fds() == before


def test_a_destroyed_image_cannot_be_exported(egl, allocate):
    image = egl.create_image(TARGET, 0, describe(allocate(reference.case("ARGB8888", *SIZE)[0])))
    image.drop()
    for call in egl.export_dmabuf_image_query, egl.export_dmabuf_image:
        with fails_with(BAD_PARAMETER, "not a live image"):
            call(image)
