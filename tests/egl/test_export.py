"""EGL_MESA_image_dma_buf_export."""

import os

import pytest

from tests.egl.conftest import draw
from tests.egl.test_import import (
    FD,
    FOURCC,
    HEIGHT,
    OFFSET,
    PITCH,
    SIZE,
    TARGET,
    WIDTH,
    describe,
)
from tests.support import reference
from tests.support.client import fourcc
from tests.support.compare import assert_close
from tests.support.programs import open_fds

LINEAR_OR_IMPLICIT = 0, (1 << 56) - 1


@pytest.fixture
def image_of(egl, allocate, keep):
    def make(format, **how):
        frame, _ = (reference.rgb_case if "RGB" in format else reference.yuv_case)(format, *SIZE)
        buffer = allocate(frame, **how)
        return keep(egl.create_image(TARGET, 0, describe(buffer))), buffer

    return make


@pytest.mark.parametrize(
    ("format", "planes"), [("ARGB8888", 1), ("XRGB8888", 1), ("NV12", 2), ("YUV420", 3)]
)
def test_query(egl, image_of, format, planes):
    description = egl.export_dmabuf_image_query(image_of(format, separate=True)[0])
    assert description[:2] == (fourcc(format), planes)
    assert description.modifier in LINEAR_OR_IMPLICIT


def test_what_is_exported_can_be_imported(egl, image_of, keep):
    image, _ = image_of("ARGB8888")
    exported = egl.export_dmabuf_image(image)
    attributes = {
        WIDTH: SIZE[0],
        HEIGHT: SIZE[1],
        FOURCC: egl.export_dmabuf_image_query(image).fourcc,
    }
    attributes |= {
        FD[0]: exported.fds[0],
        OFFSET[0]: exported.offsets[0],
        PITCH[0]: exported.strides[0],
    }
    again = keep(egl.create_image(TARGET, 0, attributes))
    exported.close()
    assert_close(draw([again], SIZE), reference.rgb_case("ARGB8888", *SIZE)[1], 0)


def test_the_caller_owns_the_fds(egl, image_of):
    image, buffer = image_of("ARGB8888")
    before = open_fds()
    first, second = (egl.export_dmabuf_image(image).fds[0] for _ in range(2))
    assert open_fds() == before + 2
    assert os.fstat(first).st_ino == os.fstat(buffer.memories[0].fd).st_ino
    os.close(first)
    os.close(second)
    assert_close(draw([image], SIZE), reference.rgb_case("ARGB8888", *SIZE)[1], 0)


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
