"""What is drawn into an image can be exported, and imported again."""

import gc
import logging
import mmap
import os

import numpy as np
import pytest

from compositor import eglext
from compositor.buffers.formats import BY_NAME
from compositor.drm.allocators import Allocator
from compositor.egl import gl
from compositor.egl.image import Image
from compositor.egl.texture import Texture
from tests.support import dmabuf_attributes, reference
from tests.support.client import fourcc
from tests.support.compare import assert_close
from tests.support.dmabuf_attributes import describe
from tests.support.drawing import (
    current_context,
    drawing_into,
    framebuffer_of,
    new_renderbuffer,
    new_texture,
    paint,
    read,
    sample,
    sample_whole,
)
from tests.support.egl import fails_with
from tests.support.native_attributes import ALPHA, BLUE, GREEN, PLANE, RED, SEPARATE, USAGE
from tests.support.programs import open_fds

NATIVE_BUFFER, DMA_BUF = 0x3140, 0x3270
GL_TARGETS = {"texture": 0x30B1, "renderbuffer": 0x30B9}
LEVEL, USAGES = 0x30BC, {"renderbuffer": 2, "texture": 4}
BAD_CONTEXT = 0x3006
SIZE = 31, 17

by_each = pytest.mark.parametrize("by", ["texture", "renderbuffer"])


def picture(format="ARGB8888", seed=1):
    return reference.rgb_case(format, *SIZE, seed)[1]


def rows_in_the_file(egl, image, row_bytes, rows, plane=0):
    """What another process would find in the exported file, read without any of our code."""
    exported = egl.export_dmabuf_image(image)
    fd = exported.fd_of(plane)
    with mmap.mmap(fd, os.lseek(fd, 0, os.SEEK_END), prot=mmap.PROT_READ) as mapping:
        content = mapping[:]
    exported.close()
    strides = exported.strides[plane], 1
    return np.ndarray((rows, row_bytes), np.uint8, content, exported.offsets[plane], strides)


def give_storage(by, internal_format):
    if by == "texture":
        gl.glTexStorage2D(gl.GL_TEXTURE_2D, 1, internal_format, *SIZE)
    else:
        gl.glRenderbufferStorage(gl.GL_RENDERBUFFER, internal_format, *SIZE)


def new(by):
    return new_texture() if by == "texture" else new_renderbuffer()


@by_each
@pytest.mark.parametrize(
    ("storage", "like", "channels"),
    [
        ("GL_RGBA8", "ARGB8888", 4),
        ("GL_RGB8", "XRGB8888", 4),
        ("GL_RGB565", "RGB565", 4),
        ("GL_RGB10_A2", "ARGB2101010", 4),
        ("GL_RGBA16F", "ABGR16161616F", 4),
        ("GL_RG8", "XRGB8888", 2),
        ("GL_R8", "XRGB8888", 1),
    ],
)
def test_an_image_of_gls_own_storage(egl, keep, by, storage, like, channels):
    with new(by) as name:
        give_storage(by, getattr(gl, storage))
        image = keep(egl.create_image(GL_TARGETS[by], name, {}, current_context()))
        for seed in 1, 2:
            expected = picture(like, seed)
            with framebuffer_of(by, name):
                paint(expected)
            again = keep(egl.import_again(image, SIZE))
            assert_close(sample(again, SIZE)[..., :channels], expected[..., :channels])


def test_the_exported_file_of_a_texture_has_the_bytes_of_its_fourcc(egl, keep):
    frame, expected = reference.rgb_case("ARGB8888", *SIZE)
    with new_texture() as name:
        give_storage("texture", gl.GL_RGBA8)
        with framebuffer_of("texture", name):
            paint(expected)
        image = keep(egl.create_image(GL_TARGETS["texture"], name, {}, current_context()))
    assert egl.export_dmabuf_image_query(image) == (fourcc("ARGB8888"), 1, 0)
    assert np.array_equal(rows_in_the_file(egl, image, 4 * 31, 17), frame.planes[0])


def test_an_srgb_texture_is_exported_as_it_is_stored(egl, keep):
    stored = picture().round().astype(np.uint8)
    with new_texture() as name:
        shape = gl.GL_SRGB8_ALPHA8, *SIZE, 0, gl.GL_RGBA, gl.GL_UNSIGNED_BYTE
        gl.glTexImage2D(gl.GL_TEXTURE_2D, 0, *shape, stored.ctypes.data)
        image = keep(egl.create_image(GL_TARGETS["texture"], name, {}, current_context()))
    assert_close(sample(keep(egl.import_again(image, SIZE)), SIZE), stored, 0)


def test_an_image_of_one_level_of_a_texture(egl, keep):
    with new_texture() as name:
        gl.glTexStorage2D(gl.GL_TEXTURE_2D, 2, gl.GL_RGBA8, 62, 34)
        with framebuffer_of("texture", name, level=1):
            paint(picture())
        image = keep(egl.create_image(GL_TARGETS["texture"], name, {LEVEL: 1}, current_context()))
    assert_close(sample(keep(egl.import_again(image, SIZE)), SIZE), picture(), 0)


@by_each
def test_an_image_of_gl_needs_a_context_and_a_name(egl, by):
    with new(by) as name:
        give_storage(by, gl.GL_RGBA8)
        with fails_with(BAD_CONTEXT, "needs the context"):
            egl.create_image(GL_TARGETS[by], name, {})
        with pytest.raises(eglext.EglError, match="the driver refused eglCreateImageKHR"):
            egl.create_image(GL_TARGETS[by], name + 1000, {}, current_context())


@by_each
@pytest.mark.parametrize(
    ("format", "bits"),
    [
        ("ARGB8888", (8, 8, 8, 8)),
        ("XRGB8888", (8, 8, 8, 0)),
        ("RGB565", (5, 6, 5, 0)),
        ("ARGB4444", (4, 4, 4, 4)),
        ("ARGB1555", (5, 5, 5, 1)),
        ("ARGB2101010", (10, 10, 10, 2)),
        ("ABGR16161616", (16, 16, 16, 16)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_native_buffer(egl, keep, by, format, bits):
    attributes = dict(zip((RED, GREEN, BLUE, ALPHA), bits, strict=True))
    attributes |= {dmabuf_attributes.WIDTH: 31, dmabuf_attributes.HEIGHT: 17, USAGE: USAGES[by]}
    buffer = eglext.eglCreateNativeClientBufferANDROID(attributes)
    image = keep(egl.create_image(NATIVE_BUFFER, buffer, {}))
    frame, expected = reference.rgb_case(format, *SIZE)
    with drawing_into(image, by):
        paint(expected)
    assert_close(sample(keep(egl.import_again(image, SIZE)), SIZE), expected)
    if "X" not in format:  # Padding may hold anything.
        rows, row_bytes = frame.planes[0].shape
        assert np.array_equal(rows_in_the_file(egl, image, row_bytes, rows), frame.planes[0])


@by_each
@pytest.mark.parametrize("format", ["NV12", "YUV420", "P010"])
def test_the_planes_of_a_native_buffer_outlive_their_images(egl, keep, by, format):
    buffer = eglext.allocate_client_buffer(egl.dpy, format, *SIZE)
    frame, expected = reference.yuv_case(format, *SIZE)
    for plane, rows in enumerate(frame.planes):
        codes = rows.view("<u2") / 257 if format == "P010" else rows
        channels = 2 if plane and len(frame.planes) == 2 else 1
        image = egl.create_image(NATIVE_BUFFER, buffer, {SEPARATE: 1, PLANE: plane})
        with drawing_into(image, by):
            image.drop()
            paint(codes.reshape(len(codes), -1, channels))
    whole = keep(egl.create_image(NATIVE_BUFFER, buffer, {}))
    assert_close(sample_whole(whole, SIZE), expected)
    assert_close(sample_whole(keep(egl.import_again(whole, SIZE)), SIZE), expected)


@by_each
@pytest.mark.parametrize("format", ["ARGB8888", "ABGR8888", "XRGB8888", "BGRX8888", "RGB565"])
def test_behind_a_framebuffer_an_import_reads_as_it_samples(egl, allocate, keep, by, format):
    frame, expected = reference.rgb_case(format, *SIZE)
    image = keep(egl.create_image(DMA_BUF, 0, describe(allocate(frame))))
    with drawing_into(image, by):
        assert_close(read(SIZE), expected)


@by_each
@pytest.mark.parametrize("padding", [0, 4], ids=["stride_124", "stride_128"])
@pytest.mark.parametrize("format", ["ABGR8888", "BGRA8888"])
def test_all_the_imports_of_a_buffer_see_what_one_draws(egl, allocate, keep, by, format, padding):
    """llvmpipe crashes if it draws into a dma-buf whose stride is not a multiple of 16."""
    attributes = describe(allocate(reference.rgb_case(format, *SIZE)[0], padding=padding))
    drawn_into, earlier = (keep(egl.create_image(DMA_BUF, 0, attributes)) for _ in range(2))
    with drawing_into(drawn_into, by):
        paint(picture(seed=2))
    assert_close(sample(earlier, SIZE), picture(seed=2), 0)
    assert_close(sample(keep(egl.import_again(drawn_into, SIZE)), SIZE), picture(seed=2), 0)


def test_drawing_a_part_leaves_what_was_written_to_the_rest(egl, keep):
    buffer = eglext.allocate_client_buffer(egl.dpy, "ARGB8888", *SIZE)
    image = keep(egl.create_image(NATIVE_BUFFER, buffer, {}))
    frame, expected = reference.rgb_case("ARGB8888", *SIZE)
    corner = picture(seed=2)[:5, :9]
    with drawing_into(image):
        paint(picture(seed=3))
        gl.glFinish()
        buffer.write(0, frame.planes[0].tobytes())
        paint(corner)
    expected[:5, :9] = corner
    assert_close(sample(keep(egl.import_again(image, SIZE)), SIZE), expected, 0)


def test_writing_one_plane_leaves_what_was_drawn_into_another(egl, keep):
    buffer = eglext.allocate_client_buffer(egl.dpy, "NV12", *SIZE)
    frame, expected = reference.yuv_case("NV12", *SIZE)
    luma = keep(egl.create_image(NATIVE_BUFFER, buffer, {SEPARATE: 1}))
    with drawing_into(luma):
        paint(frame.planes[0])
    buffer.write(1, frame.planes[1].tobytes())
    whole = keep(egl.create_image(NATIVE_BUFFER, buffer, {}))
    assert_close(sample_whole(whole, SIZE), expected)


def test_a_whole_yuv_image_cannot_be_a_renderbuffer(egl, keep):
    buffer = eglext.allocate_client_buffer(egl.dpy, "NV12", *SIZE)
    image = keep(egl.create_image(NATIVE_BUFFER, buffer, {}))
    with new_renderbuffer(), fails_with(gl.GL_INVALID_OPERATION, "an image of each plane"):
        eglext.glEGLImageTargetRenderbufferStorageOES(gl.GL_RENDERBUFFER, image)


def test_drawing_that_cannot_reach_a_read_only_file_is_reported(egl, keep, caplog):
    buffer = keep(Allocator().allocate_picture(BY_NAME["ARGB8888"], SIZE))
    read_only = os.open(f"/proc/self/fd/{buffer.memories[0].fd}", os.O_RDONLY)
    image = egl.create_image(DMA_BUF, 0, describe(buffer) | {dmabuf_attributes.FD[0]: read_only})
    os.close(read_only)
    with caplog.at_level(logging.WARNING):
        with drawing_into(image):
            paint(picture())
        assert_close(sample(image, SIZE), picture(), 0)
        image.drop()
    (warning,) = caplog.messages
    assert "stays in its copy: the file cannot be written" in warning


def test_drawing_and_exporting_leave_nothing_behind(egl):
    def draw_export_and_destroy():
        buffer = eglext.allocate_client_buffer(egl.dpy, "ARGB8888", *SIZE)
        native = egl.create_image(NATIVE_BUFFER, buffer, {})
        with new_texture() as name:
            give_storage("texture", gl.GL_RGBA8)
            of_gl = egl.create_image(GL_TARGETS["texture"], name, {}, current_context())
        del buffer
        for image in native, of_gl:
            with drawing_into(image):
                paint(picture())
            again = egl.import_again(image, SIZE)
            assert_close(sample(again, SIZE), picture(), 0)
            again.drop()
            image.drop()

    gc.collect()  # Earlier tests' buffers.
    draw_export_and_destroy()
    before = open_fds(), Image.live, Texture.live
    draw_export_and_destroy()
    assert (open_fds(), Image.live, Texture.live) == before
