"""EGL_ANDROID_create_native_client_buffer and EGL_IMG_image_plane_attribs."""

import numpy as np
import pytest

from compositor import eglext
from tests.support import dmabuf_attributes, reference
from tests.support.client import fourcc
from tests.support.compare import assert_close
from tests.support.drawing import drawing_into, read, sample, sample_whole
from tests.support.egl import fails_with
from tests.support.native_attributes import (
    ALPHA,
    BLUE,
    GREEN,
    HEIGHT,
    PLANE,
    PROTECTED,
    RED,
    RENDERBUFFER,
    SEPARATE,
    TARGET,
    TEXTURE,
    USAGE,
    WIDTH,
)
from tests.support.programs import open_fds

BAD_MATCH, BAD_PARAMETER = 0x3009, 0x300C
RGB = {WIDTH: 31, HEIGHT: 17, RED: 8, GREEN: 8, BLUE: 8}


@pytest.mark.parametrize(
    ("sizes", "format"),
    [({}, "XRGB8888"), ({ALPHA: 8}, "ARGB8888"), ({RED: 5, GREEN: 6, BLUE: 5}, "RGB565")],
    ids=["alpha_is_0_by_default", "rgba8888", "rgb565"],
)
@pytest.mark.parametrize("usage", [{}, {USAGE: TEXTURE}], ids=["no_usage", "texture"])
def test_a_buffer_of_these_sizes_backs_an_image(egl, keep, sizes, format, usage):
    buffer = eglext.eglCreateNativeClientBufferANDROID(RGB | sizes | usage)
    image = keep(egl.create_image(TARGET, buffer, {}))
    assert egl.export_dmabuf_image_query(image).fourcc == fourcc(format)
    frame, expected = reference.rgb_case(format, 31, 17)
    buffer.write(0, frame.planes[0].tobytes())
    assert_close(sample(image, (31, 17)), expected)


def test_the_list_ends_at_egl_none(egl, keep):
    words = [*(word for pair in RGB.items() for word in pair), 0x3038, ALPHA, 8]
    image = keep(egl.create_image(TARGET, eglext.eglCreateNativeClientBufferANDROID(words), {}))
    assert egl.export_dmabuf_image_query(image).fourcc == fourcc("XRGB8888")


def test_a_buffer_lives_as_long_as_its_images(egl):
    def use_and_destroy():
        buffer = eglext.eglCreateNativeClientBufferANDROID(RGB)
        buffer.write(0, bytes([1, 2, 3, 0]) * 31 * 17)
        first, second = (egl.create_image(TARGET, buffer, {}) for _ in range(2))
        del buffer
        first.drop()
        assert_close(sample(second, (31, 17)), (3, 2, 1, 255), 0)
        second.drop()

    use_and_destroy()  # The first use may open a device, or Mesa's cache.
    before = open_fds()
    use_and_destroy()
    assert open_fds() == before


@pytest.mark.parametrize("plane", [-1, 2])
def test_writing_a_plane_that_is_not_there(egl, plane):
    buffer = eglext.allocate_client_buffer(egl.dpy, "NV12", 2, 2)
    with pytest.raises(ValueError, match=f"NV12 has no plane {plane}"):
        buffer.write(plane, bytes(2))


WRONG = {
    "null_list": None,
    "empty_list": {},
    "no_width": {k: v for k, v in RGB.items() if k != WIDTH},
    "no_height": {k: v for k, v in RGB.items() if k != HEIGHT},
    "negative_width": RGB | {WIDTH: -1},
    "zero_height": RGB | {HEIGHT: 0},
    "no_red": RGB | {RED: 0},
    "no_green": RGB | {GREEN: 0},
    "no_blue": RGB | {BLUE: 0},
    "no_such_rgb": RGB | {RED: 7},
    "no_such_rgba": RGB | {ALPHA: 3},
    "protected": RGB | {USAGE: PROTECTED},
    "protected_texture": RGB | {USAGE: PROTECTED | TEXTURE},
    "both_usages": RGB | {USAGE: RENDERBUFFER | TEXTURE},
    "unknown_usage": RGB | {USAGE: 8},
    "unknown_attribute": RGB | {0x3025: 1},
}


@pytest.mark.parametrize("wrong", WRONG)
def test_a_bad_request_allocates_nothing(egl, wrong):
    before = open_fds()
    with fails_with(BAD_PARAMETER):
        eglext.eglCreateNativeClientBufferANDROID(WRONG[wrong])
    assert open_fds() == before


@pytest.mark.parametrize("separate_files", [False, True], ids=["one_file", "separate_files"])
@pytest.mark.parametrize(
    ("format", "channels"),
    [("NV12", ["Y", "UV"]), ("YVU420", ["Y", "V", "U"]), ("NV61", ["Y", "VU"])],
)
def test_a_plane_is_an_r_or_rg_image_of_its_true_size(
    egl, allocate, keep, format, channels, separate_files
):
    samples = dict(zip("YUV", reference.yuv_samples(format, 31, 17, sharp=True), strict=True))
    buffer = allocate(reference.pack_yuv(format, *samples.values()), separate=separate_files)
    for plane, names in enumerate(channels):
        image = keep(
            egl.create_image(TARGET, buffer, {SEPARATE: 1} | ({PLANE: plane} if plane else {}))
        )
        expected = np.dstack([samples[name] for name in names])
        sampled = sample(image, expected.shape[1::-1])
        assert np.array_equal(sampled[..., : len(names)], expected)
        assert not sampled[..., len(names) : 3].any()
        with drawing_into(image, "renderbuffer"):
            assert np.array_equal(read(expected.shape[1::-1]), sampled)


def test_by_default_the_image_is_of_all_the_planes(egl, allocate, keep):
    frame, expected = reference.yuv_case("NV12", 32, 16)
    image = keep(egl.create_image(TARGET, allocate(frame), {}))
    assert egl.export_dmabuf_image_query(image)[:2] == (fourcc("NV12"), 2)
    assert_close(sample_whole(image, (32, 16)), expected)


@pytest.mark.parametrize(
    ("format", "attributes", "error"),
    [
        ("NV12", {SEPARATE: 1, PLANE: 2}, BAD_MATCH),
        ("YUV420", {SEPARATE: 1, PLANE: 3}, BAD_MATCH),
        ("NV12", {SEPARATE: 0, PLANE: 1}, BAD_PARAMETER),
        ("NV12", {PLANE: 1}, BAD_PARAMETER),
        ("NV12", {SEPARATE: 1, PLANE: -1}, BAD_PARAMETER),
        ("YUYV", {SEPARATE: 1}, BAD_PARAMETER),
    ],
)
def test_wrong_planes(egl, allocate, format, attributes, error):
    buffer = allocate(reference.yuv_case(format, 32, 16)[0])
    with fails_with(error):
        egl.create_image(TARGET, buffer, attributes)


@pytest.mark.parametrize("attribute", [{SEPARATE: 1}, {PLANE: 0}], ids=["separate", "plane"])
def test_plane_attributes_with_another_target(egl, allocate, attribute):
    attributes = dmabuf_attributes.describe(allocate(reference.rgb_case("ARGB8888", 32, 16)[0]))
    with fails_with(BAD_PARAMETER):
        egl.create_image(dmabuf_attributes.TARGET, 0, attributes | attribute)
