"""EGL_EXT_image_dma_buf_import, and its modifiers."""

import os

import numpy as np
import pytest

from tests.egl.conftest import draw, draw_whole, fails_with
from tests.support import reference
from tests.support.client import fourcc
from tests.support.compare import assert_close
from tests.support.programs import open_fds

TARGET, WIDTH, HEIGHT, FOURCC = 0x3270, 0x3057, 0x3056, 0x3271
FD, OFFSET, PITCH = (0x3272, 0x3275, 0x3278), (0x3273, 0x3276, 0x3279), (0x3274, 0x3277, 0x327A)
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
BAD_ACCESS, BAD_ATTRIBUTE, BAD_MATCH, BAD_PARAMETER = 0x3002, 0x3004, 0x3009, 0x300C
SIZE = 64, 32


def describe(buffer):
    geometry = buffer.geometry
    attributes = {
        WIDTH: geometry.width,
        HEIGHT: geometry.height,
        FOURCC: fourcc(geometry.format.name),
    }
    for index, (offset, stride) in enumerate(geometry.planes):
        attributes |= {
            FD[index]: buffer.memories[index].fd,
            OFFSET[index]: offset,
            PITCH[index]: stride,
        }
    return attributes


@pytest.fixture
def rgb(allocate):
    return describe(allocate(reference.rgb_case("ARGB8888", *SIZE)[0]))


@pytest.fixture
def nv12(allocate):
    return describe(allocate(reference.yuv_case("NV12", *SIZE)[0], separate=True))


def flat_chroma(format):
    """Any way of interpolating chroma gives the same picture."""
    y, u, v = reference.yuv_samples(format, *SIZE)
    return y, np.full_like(u, 90), np.full_like(v, 200)


@pytest.mark.parametrize("format", ["ARGB8888", "XBGR8888", "RGB565"])
def test_rgb(egl, allocate, keep, format):
    frame, expected = reference.rgb_case(format, *SIZE)
    image = keep(egl.create_image(TARGET, 0, describe(allocate(frame))))
    assert_close(draw([image], SIZE)[..., :3], expected[..., :3], 1)
    assert image.transfer == ("zero-copy" if egl.importer.provider == "native" else "copy")


def test_the_offset_is_to_the_first_sample(egl, rgb, keep):
    lower_half = rgb | {HEIGHT: 16, OFFSET[0]: 16 * rgb[PITCH[0]]}
    image = keep(egl.create_image(TARGET, 0, lower_half))
    assert_close(draw([image], (64, 16)), reference.rgb_case("ARGB8888", *SIZE)[1][16:], 0)


def test_a_doubled_pitch_gives_one_field(egl, rgb, keep):
    image = keep(egl.create_image(TARGET, 0, rgb | {HEIGHT: 16, PITCH[0]: 2 * rgb[PITCH[0]]}))
    assert_close(draw([image], (64, 16)), reference.rgb_case("ARGB8888", *SIZE)[1][::2], 0)


@pytest.mark.parametrize("format", ["NV12", "YUV420", "YVU420"])
def test_the_order_of_samples_and_planes_is_the_fourccs(egl, allocate, keep, format):
    samples = flat_chroma(format)
    buffer = allocate(reference.pack_yuv(format, *samples), separate=True)
    image = keep(egl.create_image(TARGET, 0, describe(buffer)))
    assert_close(draw_whole(image, SIZE), reference.zscale(format, *samples))


@pytest.mark.parametrize("range", RANGES)
@pytest.mark.parametrize("matrix", SPACES)
def test_colour_space_and_range_hints(egl, allocate, keep, matrix, range):
    samples = flat_chroma("NV12")
    attributes = describe(allocate(reference.pack_yuv("NV12", *samples), separate=True))
    image = keep(
        egl.create_image(TARGET, 0, attributes | {SPACE: SPACES[matrix], RANGE: RANGES[range]})
    )
    assert_close(draw_whole(image, SIZE), reference.zscale("NV12", *samples, matrix, range))


@pytest.mark.parametrize("siting", SITINGS)
def test_siting_hints(egl, allocate, keep, siting):
    frame, expected = reference.yuv_case("NV12", *SIZE, sharp=True, siting=siting)
    hints = dict(zip((SITING_X, SITING_Y), SITINGS[siting], strict=True))
    image = keep(egl.create_image(TARGET, 0, describe(allocate(frame, separate=True)) | hints))
    assert_close(draw_whole(image, SIZE), expected)


def test_hints_are_ignored_for_rgb(egl, rgb, keep):
    hints = {SPACE: SPACES["bt2020"], RANGE: RANGES["limited"], SITING_X: 0x3285, SITING_Y: 0x3284}
    image = keep(egl.create_image(TARGET, 0, rgb | hints))
    assert_close(draw([image], SIZE), reference.rgb_case("ARGB8888", *SIZE)[1], 0)


def test_the_fd_stays_the_callers_and_the_image_keeps_the_memory(egl, rgb):
    egl.create_image(TARGET, 0, rgb).drop()
    before, ours = open_fds(), os.dup(rgb[FD[0]])
    with fails_with(BAD_MATCH):
        egl.create_image(TARGET, 0, rgb | {FD[0]: ours, FOURCC: 77})
    image = egl.create_image(TARGET, 0, rgb | {FD[0]: ours})
    os.close(ours)
    assert_close(draw([image], SIZE), reference.rgb_case("ARGB8888", *SIZE)[1], 0)
    image.drop()
    assert open_fds() <= before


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
    assert_close(draw([image], SIZE), reference.rgb_case("ARGB8888", *SIZE)[1], 0)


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


def test_formats_and_modifiers_can_be_listed(egl):
    assert {fourcc("ARGB8888"), fourcc("NV12")} <= set(egl.importer.formats())
    assert egl.importer.modifiers(fourcc("ARGB8888")) in ({0: False}, {})
    with fails_with(BAD_PARAMETER):
        egl.importer.modifiers(0x21212121)
