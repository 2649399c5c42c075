"""EGL_EXT_image_dma_buf_import, and its modifiers."""

import os

import numpy as np
import pytest

from compositor import eglext
from compositor.buffers.formats import BY_NAME
from compositor.drm.allocators import Allocator
from compositor.egl import gl
from tests.support import reference
from tests.support.compare import assert_close
from tests.support.dmabuf_attributes import (
    FD,
    FOURCC,
    HEIGHT,
    OFFSET,
    PITCH,
    TARGET,
    WIDTH,
    describe,
)
from tests.support.drawing import new_texture, sample, sample_bound, sample_whole
from tests.support.egl import fails_with
from tests.support.programs import open_fds

MODIFIER_LO, MODIFIER_HI = (0x3443, 0x3445), (0x3444, 0x3446)
SPACE, RANGE, SITING_X, SITING_Y = 0x327B, 0x327C, 0x327D, 0x327E
SPACES = {"bt601": 0x327F, "bt709": 0x3280, "bt2020": 0x3281}
RANGES = {"full": 0x3282, "limited": 0x3283}
SITINGS = {
    "topleft": (0x3284, 0x3284),
    "left": (0x3284, 0x3285),
    "top": (0x3285, 0x3284),
    "center": (0x3285, 0x3285),
}
BAD_ACCESS, BAD_ATTRIBUTE, BAD_DISPLAY = 0x3002, 0x3004, 0x3008
BAD_MATCH, BAD_PARAMETER = 0x3009, 0x300C
SIZE = 64, 32


@pytest.fixture
def rgb(allocate):
    return describe(allocate(reference.rgb_case("ARGB8888", *SIZE)[0]))


@pytest.fixture
def nv12(allocate):
    return describe(allocate(reference.yuv_case("NV12", *SIZE)[0], separate=True))


@pytest.mark.parametrize("format", ["ARGB8888", "XBGR8888", "RGB565"])
def test_rgb_is_the_drivers_where_there_is_one(egl, allocate, keep, format):
    frame, expected = reference.rgb_case(format, *SIZE)
    image = keep(egl.create_image(TARGET, 0, describe(allocate(frame))))
    assert_close(sample(image, SIZE), expected)
    assert image.transfer == ("zero-copy" if egl.uses_the_driver else "copy")


@pytest.mark.default_providers
@pytest.mark.parametrize("format", reference.RGB_FORMATS)
def test_every_rgb_format_samples_alike_through_both_samplers(egl, allocate, keep, format):
    frame, expected = reference.rgb_case(format, *SIZE)
    image = keep(egl.create_image(TARGET, 0, describe(allocate(frame))))
    assert_close(sample(image, SIZE), expected)
    assert_close(sample(image, SIZE, gl.GL_TEXTURE_EXTERNAL_OES), expected)


@pytest.mark.default_providers
@pytest.mark.parametrize("format", reference.YUV_FORMATS)
def test_every_yuv_format_samples_as_rgb(egl, allocate, keep, format):
    """The order of samples and of planes is the fourcc's."""
    frame, expected = reference.yuv_case(format, *SIZE)
    image = keep(egl.create_image(TARGET, 0, describe(allocate(frame))))
    assert_close(sample_whole(image, SIZE), expected)


@pytest.mark.parametrize("separate", [False, True], ids=["one_file", "separate_files"])
@pytest.mark.parametrize("size", [(4, 4), (31, 17)], ids=["4x4", "odd"])
@pytest.mark.parametrize("format", ["NV12", "NV21", "YVU420"])
def test_the_size_is_the_logical_one_and_the_context_lives_on(
    egl, allocate, keep, format, size, separate
):
    frame, expected = reference.yuv_case(format, *size, sharp=True)
    image = keep(egl.create_image(TARGET, 0, describe(allocate(frame, separate))))
    assert_close(sample_whole(image, size), expected)


def test_the_alpha_of_ayuv_is_in_its_one_plane(egl, allocate, keep):
    samples = reference.yuv_samples("AYUV", *SIZE)
    alpha = samples[0][::-1]
    buffer = allocate(reference.pack_yuv("AYUV", *samples, alpha))
    image = keep(egl.create_image(TARGET, 0, describe(buffer)))
    assert_close(sample(image, SIZE, gl.GL_TEXTURE_EXTERNAL_OES)[..., 3], alpha, 0)


@pytest.mark.parametrize("format", ["XRGB8888", "NV12"])
def test_a_file_that_is_no_dmabuf(egl, keep, format):
    frame, expected = reference.case(format, *SIZE)
    buffer = keep(Allocator().allocate_picture(BY_NAME[format], SIZE))
    for index, plane in enumerate(frame.planes):
        buffer.write(index, plane.tobytes())
    image = keep(egl.create_image(TARGET, 0, describe(buffer)))
    assert_close(sample_whole(image, SIZE), expected[..., :3])
    assert image.transfer == "copy"


@pytest.mark.parametrize("separate", [False, True], ids=["one_file", "separate_files"])
def test_the_planes_of_nv12_can_be_imported_as_r8_and_gr88(egl, allocate, keep, separate):
    y, u, v = reference.yuv_samples("NV12", *SIZE, sharp=True)
    buffer = allocate(reference.pack_yuv("NV12", y, u, v), separate)
    planes = {b"R8  ": np.dstack([y]), b"GR88": np.dstack([u, v])}
    for plane, (code, expected) in enumerate(planes.items()):
        height, width, channels = expected.shape
        attributes = {
            WIDTH: width,
            HEIGHT: height,
            FOURCC: int.from_bytes(code, "little"),
            FD[0]: buffer.memories[plane].fd,
            OFFSET[0]: buffer.geometry.planes[plane].offset,
            PITCH[0]: buffer.geometry.planes[plane].stride,
        }
        image = keep(egl.create_image(TARGET, 0, attributes))
        assert_close(sample(image, (width, height))[..., :channels], expected, 0)


def test_the_offset_is_to_the_first_sample(egl, rgb, keep):
    lower_half = rgb | {HEIGHT: 16, OFFSET[0]: 16 * rgb[PITCH[0]]}
    image = keep(egl.create_image(TARGET, 0, lower_half))
    assert_close(sample(image, (64, 16)), reference.rgb_case("ARGB8888", *SIZE)[1][16:], 0)


def test_a_narrower_image_is_the_left_of_the_buffer(egl, rgb, keep):
    image = keep(egl.create_image(TARGET, 0, rgb | {WIDTH: 40}))
    assert_close(sample(image, (40, 32)), reference.rgb_case("ARGB8888", *SIZE)[1][:, :40], 0)


def test_a_narrower_yuv_image_is_the_left_of_the_buffer(egl, nv12, keep):
    y, u, v = reference.yuv_samples("NV12", *SIZE)
    image = keep(egl.create_image(TARGET, 0, nv12 | {WIDTH: 40}))
    expected = reference.zscale("NV12", y[:, :40], u[:, :20], v[:, :20])
    assert_close(sample_whole(image, (40, 32)), expected)


def field_of(attributes, field):
    """Every other row of each plane, starting at row `field`."""
    changes = {HEIGHT: attributes[HEIGHT] // 2}
    for offset, pitch in zip(OFFSET, PITCH, strict=True):
        if pitch in attributes:
            changes[offset] = attributes[offset] + field * attributes[pitch]
            changes[pitch] = 2 * attributes[pitch]
    return attributes | changes


def test_interlaced_rgb_is_two_images_beside_that_of_the_frame(egl, rgb, keep):
    expected = reference.rgb_case("ARGB8888", *SIZE)[1]
    frame = keep(egl.create_image(TARGET, 0, rgb))
    fields = [keep(egl.create_image(TARGET, 0, field_of(rgb, field))) for field in (0, 1)]
    assert_close(sample(fields[0], (64, 16)), expected[0::2], 0)
    assert_close(sample(fields[1], (64, 16)), expected[1::2], 0)
    assert_close(sample(frame, SIZE), expected, 0)


@pytest.mark.parametrize("format", ["YUYV", "NV12", "YUV420"])
def test_interlaced_yuv_is_two_images(egl, allocate, keep, format):
    samples = reference.yuv_samples(format, *SIZE)
    attributes = describe(allocate(reference.pack_yuv(format, *samples)))
    for field in 0, 1:
        image = keep(egl.create_image(TARGET, 0, field_of(attributes, field)))
        expected = reference.zscale(format, *(plane[field::2] for plane in samples))
        assert_close(sample_whole(image, (64, 16)), expected)


@pytest.mark.parametrize("range", RANGES)
@pytest.mark.parametrize("matrix", SPACES)
def test_colour_space_and_range_hints(egl, allocate, keep, matrix, range):
    samples = reference.yuv_samples("NV12", *SIZE)
    attributes = describe(allocate(reference.pack_yuv("NV12", *samples), separate=True))
    image = keep(
        egl.create_image(TARGET, 0, attributes | {SPACE: SPACES[matrix], RANGE: RANGES[range]})
    )
    assert_close(sample_whole(image, SIZE), reference.zscale("NV12", *samples, matrix, range))


@pytest.mark.parametrize("siting", SITINGS)
def test_siting_hints(egl, allocate, keep, siting):
    frame, expected = reference.yuv_case("NV12", *SIZE, sharp=True, siting=siting)
    hints = dict(zip((SITING_X, SITING_Y), SITINGS[siting], strict=True))
    image = keep(egl.create_image(TARGET, 0, describe(allocate(frame, separate=True)) | hints))
    assert_close(sample_whole(image, SIZE), expected)


def test_siting_is_ignored_where_chroma_is_not_subsampled(egl, allocate, keep):
    frame, expected = reference.yuv_case("NV24", *SIZE, sharp=True)
    hints = {SITING_X: 0x3285, SITING_Y: 0x3285}
    image = keep(egl.create_image(TARGET, 0, describe(allocate(frame)) | hints))
    assert_close(sample_whole(image, SIZE), expected)


def test_hints_are_ignored_for_rgb(egl, rgb, keep):
    hints = {SPACE: SPACES["bt2020"], RANGE: RANGES["limited"], SITING_X: 0x3285, SITING_Y: 0x3284}
    image = keep(egl.create_image(TARGET, 0, rgb | hints))
    assert_close(sample(image, SIZE), reference.rgb_case("ARGB8888", *SIZE)[1], 0)


def test_the_fd_stays_the_callers_and_the_image_keeps_the_memory(egl, rgb):
    first = egl.create_image(TARGET, 0, rgb)
    sample(first, SIZE)  # GL keeps the last image that it drew, which may keep an fd.
    first.drop()
    before, ours = open_fds(), os.dup(rgb[FD[0]])
    with fails_with(BAD_MATCH):
        egl.create_image(TARGET, 0, rgb | {FD[0]: ours, FOURCC: 77})
    image = egl.create_image(TARGET, 0, rgb | {FD[0]: ours})
    os.close(ours)
    assert_close(sample(image, SIZE), reference.rgb_case("ARGB8888", *SIZE)[1], 0)
    image.drop()
    assert open_fds() <= before


def test_a_texture_keeps_the_memory_when_all_else_has_let_go(egl):
    frame, expected = reference.rgb_case("ARGB8888", *SIZE)
    buffer = egl.allocator.allocate_picture(BY_NAME["ARGB8888"], SIZE)
    buffer.write(0, frame.planes[0].tobytes())
    first, second = (egl.create_image(TARGET, 0, describe(buffer)) for _ in range(2))
    buffer.drop()
    assert_close(sample(first, SIZE), expected, 0)
    first.drop()
    with new_texture():
        eglext.glEGLImageTargetTexture2DOES(gl.GL_TEXTURE_2D, second)
        second.drop()
        assert_close(sample_bound(SIZE), expected, 0)


@pytest.mark.parametrize("format", ["XRGB8888", "NV12"])
def test_attaching_again_shows_the_next_frame(egl, allocate, keep, format):
    frame, expected = reference.case(format, *SIZE)
    buffer = allocate(frame)
    image = keep(egl.create_image(TARGET, 0, describe(buffer)))
    assert_close(sample_whole(image, SIZE), expected[..., :3])
    frame, expected = reference.case(format, *SIZE, seed=2)
    for index, plane in enumerate(frame.planes):
        buffer.write(index, plane.tobytes())
    assert_close(sample_whole(image, SIZE), expected[..., :3])


def test_the_display_must_be_valid(egl, rgb):
    with fails_with(BAD_DISPLAY, "EGL_NO_DISPLAY"):
        eglext.eglCreateImageKHR(None, None, TARGET, None, rgb)


def test_the_buffer_must_be_null(egl, rgb):
    with fails_with(BAD_PARAMETER):
        egl.create_image(TARGET, 1, rgb)


def test_the_context_must_be_null(egl, rgb):
    with fails_with(BAD_PARAMETER):
        egl.create_image(TARGET, 0, rgb, egl.driver.context)


@pytest.mark.parametrize("missing", [WIDTH, HEIGHT, FOURCC, FD[0], OFFSET[0], PITCH[0]], ids=hex)
def test_an_incomplete_list(egl, rgb, missing):
    del rgb[missing]
    with fails_with(BAD_PARAMETER):
        egl.create_image(TARGET, 0, rgb)


@pytest.mark.parametrize("missing", [FD[1], OFFSET[1], PITCH[1]], ids=hex)
def test_an_incomplete_second_plane(egl, nv12, missing):
    del nv12[missing]
    with fails_with(BAD_PARAMETER):
        egl.create_image(TARGET, 0, nv12)


def test_an_unsupported_format(egl, rgb):
    with fails_with(BAD_MATCH):
        egl.create_image(TARGET, 0, rgb | {FOURCC: 0x21212121})


@pytest.mark.parametrize("extra", [*FD[1:], *OFFSET[1:], *PITCH[1:]], ids=hex)
def test_more_planes_than_the_format_has(egl, rgb, extra):
    with fails_with(BAD_ATTRIBUTE):
        egl.create_image(TARGET, 0, rgb | {extra: rgb[FD[0]] if extra in FD else 64})


def test_a_third_plane_for_a_format_of_two(egl, nv12):
    with fails_with(BAD_ATTRIBUTE):
        egl.create_image(TARGET, 0, nv12 | {FD[2]: nv12[FD[1]], OFFSET[2]: 0, PITCH[2]: 64})


@pytest.mark.parametrize("hint", [SPACE, RANGE, SITING_X, SITING_Y], ids=hex)
def test_a_hint_with_a_wrong_value(egl, nv12, hint):
    with fails_with(BAD_ATTRIBUTE):
        egl.create_image(TARGET, 0, nv12 | {hint: 0x3038})


@pytest.mark.parametrize(
    "wrong",
    [{PITCH[0]: 0}, {PITCH[0]: -256}, {PITCH[0]: 64}, {OFFSET[0]: -4}, {OFFSET[0]: 1 << 24}],
    ids=["zero_pitch", "negative_pitch", "short_pitch", "negative_offset", "offset_past_the_end"],
)
def test_an_unsupported_pitch_or_offset(egl, rgb, wrong):
    with fails_with(BAD_ACCESS):
        egl.create_image(TARGET, 0, rgb | wrong).drop()


@pytest.mark.parametrize("wrong", [{PITCH[1]: 32}, {OFFSET[1]: 1 << 24}], ids=["pitch", "offset"])
def test_an_unsupported_pitch_or_offset_of_the_second_plane(egl, nv12, wrong):
    with fails_with(BAD_ACCESS, "plane 1"):
        egl.create_image(TARGET, 0, nv12 | wrong).drop()


def test_an_fd_that_can_hold_no_pixels(egl, rgb):
    reader, writer = os.pipe()
    with fails_with(BAD_ACCESS, "a pipe"):
        egl.create_image(TARGET, 0, rgb | {FD[0]: reader})
    os.close(reader)
    os.close(writer)
    with fails_with(BAD_ACCESS, "cannot use fd -1"):
        egl.create_image(TARGET, 0, rgb | {FD[0]: -1})


@pytest.mark.parametrize("side", [WIDTH, HEIGHT], ids=hex)
def test_an_empty_size(egl, rgb, side):
    with fails_with(BAD_PARAMETER):
        egl.create_image(TARGET, 0, rgb | {side: 0})


def test_an_unknown_attribute(egl, rgb):
    with fails_with(BAD_PARAMETER):
        egl.create_image(TARGET, 0, rgb | {0x3025: 1})


def test_an_unknown_target(egl, rgb):
    with fails_with(BAD_PARAMETER):
        egl.create_image(0x3025, 0, rgb)


def test_the_linear_modifier(egl, rgb, keep):
    image = keep(egl.create_image(TARGET, 0, rgb | {MODIFIER_LO[0]: 0, MODIFIER_HI[0]: 0}))
    assert_close(sample(image, SIZE), reference.rgb_case("ARGB8888", *SIZE)[1], 0)


def test_half_a_modifier(egl, rgb):
    with fails_with(BAD_PARAMETER):
        egl.create_image(TARGET, 0, rgb | {MODIFIER_LO[0]: 0})


def test_planes_with_different_modifiers(egl, nv12):
    modifiers = dict.fromkeys([*MODIFIER_LO, *MODIFIER_HI], 0) | {MODIFIER_LO[1]: 1}
    with fails_with(BAD_PARAMETER):
        egl.create_image(TARGET, 0, nv12 | modifiers)


def test_an_unsupported_modifier(egl, rgb):
    with fails_with(BAD_MATCH):
        egl.create_image(TARGET, 0, rgb | {MODIFIER_LO[0]: 1, MODIFIER_HI[0]: 1 << 24}).drop()
