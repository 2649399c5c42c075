"""Every format, by every path, against an independent conversion."""

import itertools

import numpy as np
import pytest

from compositor.buffers.formats import FORMATS
from tests.support import reference
from tests.support.client import (
    BLACK,
    MATRICES,
    PATHS,
    RANGES,
    RED,
    SITINGS,
    Frame,
    argb,
    fourcc,
    paths_of,
    shm_code,
    solid,
)
from tests.support.compare import assert_close
from tests.support.formats import NOT_BY_WL_DRM, depth, has_16_bit_integers, opaque
from tests.support.programs import grim
from tests.support.reference import RGB_FORMATS, YUV_FORMATS, rgb_case, yuv_case

ALL = [*RGB_FORMATS, *YUV_FORMATS]
BACKGROUND = 40, 120, 200


def test_the_table_has_exactly_the_formats_that_are_tested():
    assert {format.name: format.fourcc for format in FORMATS} == {
        name: fourcc(name) for name in ALL
    }


def test_each_path_advertises_all_that_it_can_carry(client):
    shm, drm, dmabuf = client["wl_shm"], client["wl_drm"], client.bind("zwp_linux_dmabuf_v1", 3)
    client.roundtrip()
    assert sorted(shm.all("format")) == sorted((shm_code(name),) for name in ALL)
    assert sorted(drm.all("format")) == sorted((fourcc(name),) for name in {*ALL} - NOT_BY_WL_DRM)
    assert sorted(dmabuf.all("modifier")) == sorted((fourcc(name), 0, 0) for name in ALL)


@pytest.mark.parametrize("format", ["S010", "Y410"])
def test_wl_drm_refuses_what_no_layout_describes(client, format):
    with client.refused("wl_drm.invalid_format", f"{format} was not advertised"):
        client.buffer(yuv_case(format, 8, 8)[0], "wl_drm")


@pytest.mark.parametrize("padding", [0, 24], ids=["tight", "padded"])
@pytest.mark.parametrize("path", PATHS)
@pytest.mark.parametrize(
    ("format", "layout"), [("NV12", "Y_UV"), ("YUV420", "Y_U_V"), ("YUYV", "Y_XUXV")]
)
def test_yuv_as_grim_sees_it(either_server, format, layout, path, padding):
    client = either_server.connect()
    frame, expected = yuv_case(format, 320, 180)
    buffer = client.window().show(client.buffer(frame, path, padding, offset=2 * padding))
    assert_close(grim(either_server.env), expected)
    (imported,) = either_server.of("import")
    planes = [{"offset": offset, "stride": stride} for offset, stride in buffer.placement]
    how = {
        "path": path,
        "format": format,
        "layout": layout,
        "provider": "builtin",
        "transfer": "copy",
    }
    assert imported | how | {"planes": planes} == imported


@pytest.mark.parametrize("format", YUV_FORMATS)
def test_yuv_under_each_matrix_and_range(either_server, format):
    client = either_server.connect()
    window = client.window()
    for path, matrix, range in itertools.product(paths_of(format), MATRICES, RANGES):
        frame, expected = yuv_case(format, matrix=matrix, range=range)
        labels = client.label(window.surface, matrix, range)
        window.show(client.buffer(frame, path, padding=3, offset=5))
        assert_close(client.screen(), expected)
        labels.destroy()


@pytest.mark.parametrize("siting", SITINGS)
@pytest.mark.parametrize(
    "format",
    [
        *("NV12", "NV21", "YVU420", "UYVY", "NV61", "YUV422", "YUV410", "YUV411"),
        *("P010", "S010", "S212", "Y210"),
    ],
)
def test_siting_on_sharp_chroma(either_server, format, siting):
    client = either_server.connect()
    window = client.window()
    client.label(window.surface, "bt709", siting=siting)
    frame, expected = yuv_case(format, 64, 48, sharp=True, matrix="bt709", siting=siting)
    window.show(frame)
    assert_close(client.screen(), expected)


@pytest.mark.parametrize("format", RGB_FORMATS)
def test_rgb_over_another_window(either_server, format):
    client = either_server.connect()
    client.window(solid(BACKGROUND, 160, 136))
    window = client.window()
    for seed, path in enumerate(PATHS):
        frame, rgba = rgb_case(format, seed=seed)
        window.show(client.buffer(frame, path, padding=seed * 3, offset=seed, sealed=seed == 1))
        assert_close(client.screen(), reference.over(rgba, BACKGROUND))


FFMPEG_NAMES = {
    "ARGB8888": "bgra",
    "RGBX8888": "0bgr",
    "BGRA8888": "argb",
    "RGB888": "bgr24",
    "BGR565": "bgr565le",
    "XRGB4444": "rgb444le",
    "XRGB1555": "rgb555le",
    "XRGB2101010": "x2rgb10le",
    "ABGR16161616": "rgba64le",
}


@pytest.mark.parametrize("format", FFMPEG_NAMES)
def test_ffmpeg_reads_our_rgb_test_frames_as_we_do(format):
    frame, rgba = rgb_case(format, 16, 8)
    flags = "-sws_flags", "accurate_rnd+full_chroma_inp+full_chroma_int+neighbor"
    raw = reference.ffmpeg(
        frame.planes[0].tobytes(), FFMPEG_NAMES[format], (16, 8), *flags, "-pix_fmt", "rgb24"
    )
    # ffmpeg widens some narrow fields by shifting, which is up to one step short.
    step = {"XRGB4444": 16}.get(format, 2)
    assert_close(np.frombuffer(raw, np.uint8).reshape(8, 16, 3), rgba[..., :3], step)


@pytest.mark.parametrize(
    ("format", "name"),
    [
        ("NV12", "nv12"),
        ("NV21", "nv21"),
        ("NV42", "nv42"),
        ("YUYV", "yuyv422"),
        ("YVYU", "yvyu422"),
        ("UYVY", "uyvy422"),
        ("P010", "p010le"),
    ],
)
def test_ffmpeg_packs_yuv_as_we_do(format, name):
    samples = reference.yuv_samples(format, 32, 8, sharp=True)
    planar = b"".join(plane.tobytes() for plane in samples)
    packed = reference.ffmpeg(planar, YUV_FORMATS[format], (32, 8), "-pix_fmt", name)
    assert packed == b"".join(
        plane.tobytes() for plane in reference.pack_yuv(format, *samples).planes
    )


@pytest.mark.parametrize("format", ["P010", "S010", "Y210", "XVYU2101010"])
def test_deep_samples_are_rounded_only_once(either_server, format):
    """Cut to 8 bits first, this ramp would skip 36 of the 256 greys."""
    y = np.arange(64, 944, dtype=np.uint16).clip(max=940).reshape(4, 220)
    hsub, vsub = reference.subsampling(format)
    neutral = np.full_like(y[::vsub, ::hsub], 512)
    client = either_server.connect()
    client.window(reference.pack_yuv(format, y, neutral, neutral))
    greys = client.screen(0, 0, 220, 4)[..., 1]
    assert len(np.unique(greys)) == 256
    assert np.abs(greys - (y - 64) * 255.0 / 876).max() < 0.51


@pytest.mark.parametrize("format", ["P010", "Y210", "Y212", "XVYU12_16161616"])
def test_junk_below_a_sample_is_worth_less_than_one_code(either_server, format):
    frame, expected = yuv_case(format)
    for plane in frame.planes:
        plane.view("<u2")[...] |= 2 ** (16 - depth(format)) - 1
    client = either_server.connect()
    client.window(frame)
    assert_close(client.screen(), expected)


@pytest.mark.parametrize("format", ["S010", "S212", "S410"])
def test_junk_above_a_sample_counts_as_part_of_it(either_server, format):
    y, u, v = reference.yuv_samples(format, 32, 32)
    expected = reference.zscale(format, y, u, v).copy()
    y[8:16] |= 0x8000
    expected[8:16] = 255
    client = either_server.connect()
    client.window(reference.pack_yuv(format, y, u, v))
    assert_close(client.screen(), expected)


@pytest.mark.parametrize(
    ("mode", "gain"),
    [(0, 1), (1, 0.4 ** (1 - 1 / 2.2)), (2, 0.4)],
    ids=["premultiplied", "optical", "straight"],
)
def test_alpha_modes(either_server, mode, gain):
    client = either_server.connect()
    client.window(solid(BACKGROUND))
    window = client.window()
    client.label(window.surface).set_alpha_mode(mode)
    window.show(solid((100, 50, 10, 102)))
    assert_close(client.pixel(), np.array((100, 50, 10)) * gain + np.array(BACKGROUND) * 0.6)


@pytest.mark.parametrize("format", ["AYUV", "Y410", "Y412", "Y416"])
def test_yuv_with_alpha(client, format):
    samples = reference.yuv_samples(format, 32, 32)
    codes = np.linspace(0, opaque(format), 1024).round().reshape(32, 32).astype(samples[0].dtype)
    alpha = codes * (255 / opaque(format))
    client.window(solid(BACKGROUND))
    window = client.window()
    client.label(window.surface).set_alpha_mode(2)
    window.show(reference.pack_yuv(format, *samples, codes))
    premultiplied = reference.zscale(format, *samples) * (alpha[..., None] / 255)
    assert_close(client.screen(), reference.over(np.dstack([premultiplied, alpha]), BACKGROUND))


@pytest.mark.parametrize("mode", [1, 2], ids=["optical", "straight"])
def test_the_colour_of_a_clear_pixel_does_not_bleed_when_scaled(either_server, mode):
    client = either_server.connect()
    window = client.window()
    client.label(window.surface).set_alpha_mode(mode)
    client["wp_viewporter"].get_viewport(window.surface).set_destination(64, 8)
    window.show(argb([[(255, 0, 0, 255), (0, 255, 0, 0)]]))
    screen = client.screen(0, 0, 64, 8)
    assert not screen[..., 1].any()
    assert_close(screen, reference.bilinear(np.array([[RED, BLACK]]), 64, 8))


@pytest.mark.parametrize("crop", [(0, 0, 24, 16), (3, 2, 17, 11)], ids=["whole", "cropped"])
@pytest.mark.parametrize(("mode", "power"), [(1, 1 - 1 / 2.2), (2, 1)], ids=["optical", "straight"])
@pytest.mark.parametrize("format", ["ARGB8888", "AYUV", "Y410", "Y416"])
def test_colour_is_premultiplied_and_then_scaled(either_server, format, mode, power, crop):
    frame, rgb, alpha = reference.noisy_alpha_case(format, 24, 16)
    client = either_server.connect()
    client.window(solid(BACKGROUND, 100, 70))
    window = client.window()
    client.label(window.surface).set_alpha_mode(mode)
    viewport = client["wp_viewporter"].get_viewport(window.surface)
    viewport.set_source(*crop)
    viewport.set_destination(100, 70)
    window.show(frame)

    x, y, width, height = crop
    rgba = np.dstack([rgb * alpha**power, 255 * alpha])[y : y + height, x : x + width]
    expected = reference.over(reference.bilinear(rgba, 100, 70), BACKGROUND)
    assert_close(client.screen(), expected.clip(max=255), 2)


@pytest.mark.parametrize(
    ("options", "height", "matrix"),
    [((), 576, "bt601"), ((), 578, "bt709"), (("--yuv-default=bt2020",), 16, "bt2020")],
)
def test_unlabelled_yuv_is_guessed(serve, options, height, matrix):
    server = serve(*options)
    client = server.connect()
    frame, expected = yuv_case("NV12", 16, height, matrix=matrix)
    client.window(frame)
    assert_close(client.screen(), expected[:300])
    colour = server.of("draw")[-1]["colour"]
    assert (colour["matrix"], colour["range"], colour["guessed"]) == (matrix, "limited", True)


def test_labels_change_colour_with_no_new_buffer(either_server):
    client = either_server.connect()
    window = client.window(yuv_case("NV12")[0])
    labels = client.label(window.surface, "bt2020", "full")
    assert_close(client.screen(), yuv_case("NV12")[1])
    window.surface.commit()
    assert_close(client.screen(), yuv_case("NV12", matrix="bt2020", range="full")[1])
    assert not either_server.of("draw")[-1]["colour"]["guessed"]
    labels.destroy()
    window.surface.commit()
    assert_close(client.screen(), yuv_case("NV12")[1])


def test_a_gl_without_16_bit_textures_is_not_offered_them(fresh_server, monkeypatch):
    monkeypatch.setenv("MESA_EXTENSION_OVERRIDE", "-GL_EXT_texture_norm16")
    client = fresh_server().connect()
    shm = client["wl_shm"]
    client.roundtrip()
    missing = {name for name in ALL if (shm_code(name),) not in shm.all("format")}
    assert missing == {name for name in ALL if has_16_bit_integers(name)}
    with client.refused("wl_shm.invalid_format", "P010", on="wl_shm_pool"):
        client.buffer(Frame("P010", 2, 2, [np.zeros((2, 4), np.uint8), np.zeros((1, 4), np.uint8)]))


def test_shaders_are_compiled_on_first_use(fresh_server):
    server = fresh_server("--fast-paths=off")
    window = server.connect().window()
    assert server.of("shader") == []
    for format in "NV12", "NV61", "P010", "YVYU":
        window.show(yuv_case(format, 16, 16)[0])
    assert [shader["name"] for shader in server.of("shader")] == ["Y_UV", "Y_XUXV"]
