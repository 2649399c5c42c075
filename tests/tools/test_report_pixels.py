"""The report's pictures, its readout of a pixel, and "What if", in headless Chromium."""

import base64
import io
import re

import numpy as np
import pytest
from PIL import Image
from selenium.webdriver import Keys

from tests.support import reference
from tests.support.compare import assert_close
from tests.support.programs import ROOT, read_trace
from tests.support.traces import record, report_of

FORMATS = [*reference.RGB_FORMATS, *reference.YUV_FORMATS]


@pytest.fixture(scope="module")
def nv12(tmp_path_factory):
    script = """
    frame, _ = reference.yuv_case("NV12", 120, 80)
    client.window(client.buffer(frame, "wl_drm", padding=8, offset=256))
    """
    return record(tmp_path_factory.mktemp("nv12"), script)


def byte_cells(page, picture="#result"):
    return [text.replace("\n", " ") for text in page.texts(f"{picture} .byte")]


def test_pointing_at_a_pixel_shows_its_bytes_and_its_sums(page, nv12):
    page.open(nv12)
    page.point("#result", 40, 50)
    readout = page.text("#result .readout")
    luma, u, v = reference.yuv_samples("NV12", 120, 80)
    assert "Pixel (40, 50)" in readout
    assert "Plane 0: offset 256 + 50 × stride 128 + 40 × 1 byte = 6696" in readout
    assert "offset 10752 + (50 div 2) × stride 136 + (40 div 2) × 2 bytes = 14192" in readout
    assert byte_cells(page) == [
        f"Y {luma[50, 40]} at 6696",
        f"U {u[25, 20]} at 14192",
        f"V {v[25, 20]} at 14193",
    ]
    colours = {cell.value_of_css_property("background-color") for cell in page.all(".byte")}
    assert len(colours) == 3

    assert f"Y {luma[50, 40]}, U {0.75 * u[25, 20] + 0.25 * u[24, 20]:g}," in readout
    sums = [float(n) for n in re.findall(r"^[RGB] = .* = (-?[\d.]+)$", readout, re.MULTILINE)]
    shader = [int(n) for n in re.search(r"RGB \((\d+), (\d+), (\d+)\)", readout).groups()]
    expected = reference.yuv_case("NV12", 120, 80)[1][50, 40].astype(int)
    assert np.abs(np.clip(sums, 0, 255) - expected).max() <= 1
    assert np.abs(shader - expected).max() <= 1


def test_a_phone_has_the_bars_and_the_readout_and_no_sideways_scroll(page, nv12):
    page.resize(390, 800)
    page.open(nv12)
    assert page.box("button.lane svg")["width"] > 300
    page.tap("#result", 100, 7)
    assert "Pixel (100, 7)" in page.text("#result .readout")
    assert not page.scrolls_sideways()


def test_the_keyboard_reaches_a_pixel(page, nv12):
    page.open(nv12)
    for _ in range(20):
        page.keys(Keys.TAB)
        if page.all("#result .frame:focus"):
            break
    page.keys(Keys.RIGHT, Keys.RIGHT, Keys.RIGHT, Keys.DOWN, Keys.UP, Keys.UP)
    assert "Pixel (2, 0)" in page.text("#result .readout")
    page.one("#result .frame").send_keys(Keys.SHIFT, Keys.DOWN)
    assert "Pixel (2, 10)" in page.text("#result .readout")


@pytest.mark.parametrize(
    ("format", "planes", "images", "channels"),
    [
        ("NV12", [(120, 80), (120, 40)], [(120, 80), (60, 40)], [(120, 80), (60, 40), (60, 40)]),
        ("YUYV", [(240, 80)], [(120, 80), (60, 80)], [(120, 80), (60, 80), (60, 80)]),
    ],
)
def test_planes_images_and_channels_are_told_apart(
    page, tmp_path, format, planes, images, channels
):
    page.open(record(tmp_path, f"client.window(reference.yuv_case({format!r}, 120, 80)[0])"))
    assert page.canvas_sizes("#planes") == planes
    assert page.canvas_sizes("#images") == images
    assert page.canvas_sizes("#channels") == channels
    frame, _ = reference.yuv_case(format, 120, 80)
    assert np.array_equal(page.canvas("#planes canvas")[..., 0], frame.planes[0])
    _, u, _ = reference.yuv_samples(format, 120, 80)
    assert np.array_equal(page.canvas("#images figure:last-child canvas")[..., 0], u)


def test_two_pixels_of_yuyv_share_their_chroma_bytes(page, tmp_path):
    page.open(record(tmp_path, "client.window(reference.yuv_case('YUYV', 120, 80)[0])"))
    y, u, v = reference.yuv_samples("YUYV", 120, 80)
    page.point("#result", 3, 1)
    assert byte_cells(page) == [
        f"{y[1, 2]} at 244",
        f"U {u[1, 1]} at 245",
        f"Y {y[1, 3]} at 246",
        f"V {v[1, 1]} at 247",
    ]


def test_translucent_pixels_are_a_veil_and_keep_their_values(page, tmp_path):
    script = """
    pixels = np.full((32, 32, 4), 128)
    pixels[5, 6] = 6, 3, 2, 8
    client.window(argb(pixels))
    """
    page.open(record(tmp_path, script))
    # Half-transparent white, over the chessboard's two greys.
    veiled = {round(128 + grey * 127 / 255) for grey in (102, 153)}
    assert set(page.canvas("#result canvas")[0].flat) == veiled
    page.point("#result", 6, 5)
    assert "RGB (6, 3, 2), alpha 8" in page.text("#result .readout")
    assert byte_cells(page) == ["B 2 at 664", "G 3 at 665", "R 6 at 666", "A 8 at 667"]


def test_translucent_evidence_is_not_darkened(tmp_path):
    script = "client.window(solid((0, 0, 0, 0))).show(solid((128, 64, 0, 128)), damage=None)"
    record(tmp_path, script, "--check", status=1)
    (finding,) = read_trace(tmp_path / "trace.jsonl", "finding")
    after = Image.open(io.BytesIO(base64.b64decode(finding["evidence"]["after"])))
    assert after.getpixel((0, 0)) == (255, 128, 0, 128)  # A PNG's colour is straight.


def test_a_terminals_window_is_shown_pixel_for_pixel(page, tmp_path):
    noise = "np.random.default_rng(1).integers(0, 256, (629, 828, 3))"
    page.open(record(tmp_path, f"client.window(argb({noise}))"))
    assert page.box("#result canvas")["width"] == 828
    expected = np.random.default_rng(1).integers(0, 256, (629, 828, 3))
    assert np.array_equal(page.canvas("#result canvas"), expected)


def test_a_buffer_that_is_too_large_says_so(page, tmp_path):
    page.open(record(tmp_path, "client.window(solid(RED, 2560, 1440))"))
    assert "too large: a trace keeps the bytes of those up to 8 MiB" in page.text("#what-if")
    assert page.canvas_sizes("#result") == [(1280, 720)]
    assert "1/2 of its width" in page.text("#step-7")
    page.point("#result", 10, 10)
    assert "(255, 0, 0), alpha 255, on average over the 2×2" in page.text("#result .readout")


@pytest.mark.parametrize("trace", ["107edbf.jsonl", "2a3758a/trace.jsonl"])
def test_every_buffer_of_a_released_trace_shows(page, tmp_path, trace):
    page.open(report_of(ROOT / "tests/released" / trace, tmp_path))
    readouts = []
    for index in range(len(page.all("button.lane"))):
        page.press("button.lane", index)
        assert len(page.all("#buffer h3")) == 9
        if page.all("#result"):
            page.point("#result", 1, 1)
            readouts.append(page.text("#result .readout"))
            assert "a grid of this commit's pixels, and not its bytes" in page.text("#what-if")
    assert len(readouts) >= 3
    assert any("R 255, G 0, B 0\nThe shader gave RGB (255, 0, 0)" in text for text in readouts)


# What if

WORST_DIFFERENCES = """
const done = arguments[0];
Promise.all(data.buffers.map(async (buffer) => {
  const view = await openPicture(buffer, bestMoment(buffer).picture);
  const decoded = decode(view.reading, view.channels).rgba;
  const differences = decoded.map((value, at) => Math.abs(value - view.pixels.rgba[at]));
  return [buffer.format, Math.max(...differences)];
})).then(done);
"""


def assert_decoder_matches_shader(page, report, buffers):
    page.open(report)
    differences = page.driver.execute_async_script(WORST_DIFFERENCES)
    assert len(differences) == buffers
    assert [(format, worst) for format, worst in differences if worst > 1] == []


@pytest.mark.parametrize("batch", range(4))
def test_the_decoder_draws_every_format_as_the_shader_does(page, tmp_path, batch):
    formats = FORMATS[batch::4]
    script = f"""
    for format in {formats}:
        if format in reference.YUV_FORMATS:
            frame = reference.pack_yuv(format, *reference.yuv_samples(format, 37, 21, sharp=True))
        else:
            frame, _ = reference.rgb_case(format, 37, 21)
        client.window(client.buffer(frame, "dmabuf", padding=3, offset=5))
    """
    assert_decoder_matches_shader(page, record(tmp_path, script), len(formats))


def test_the_decoder_follows_each_label_as_the_shader_does(page, tmp_path):
    script = """
    import itertools
    for format in "NV12", "P010":
        frame = reference.pack_yuv(format, *reference.yuv_samples(format, 37, 21, sharp=True))
        for (matrix, range), siting in zip(itertools.product(MATRICES, RANGES), SITINGS):
            window = client.window()
            client.label(window.surface, matrix, range, siting)
            window.show(frame)
    for alpha_mode in 0, 1, 2:
        y, u, v = reference.yuv_samples("AYUV", 37, 21, sharp=True)
        ayuv = reference.pack_yuv("AYUV", y, u, v, alpha=u)
        for frame in ayuv, argb(np.dstack([y, u, v, y[::-1]])):
            window = client.window()
            client.label(window.surface).set_alpha_mode(alpha_mode)
            window.show(frame)
    """
    assert_decoder_matches_shader(page, record(tmp_path, script), 18)


def test_the_decoder_reads_unused_bits_as_the_shader_does(page, tmp_path):
    script = """
    for format, junk in ("S010", 0x0400), ("S412", 0x1000), ("Y210", 0x003F):
        frame = reference.pack_yuv(format, *reference.yuv_samples(format, 37, 21, sharp=True))
        for plane in frame.planes:
            plane.view("<u2")[::3, ::5] |= junk
        client.window(frame)
    """
    assert_decoder_matches_shader(page, record(tmp_path, script), 3)


def mistaken(page, tmp_path, declared, placement):
    """Opens the report of NV12 with a stride of 128, which its client described wrongly."""
    script = f"""
    frame, _ = reference.yuv_case("NV12", 120, 80)
    fd = client.buffer(frame, padding=8).fd
    client.window(client.wrap(fd, ({declared!r}, 120, 80), {placement}, "dmabuf"))
    """
    page.open(record(tmp_path, script))
    _, expected = reference.yuv_case("NV12", 120, 80)
    assert np.abs(page.canvas("#what-if canvas") - expected.astype(int)).max() > 20
    return expected


def test_what_if_the_stride_were_another(page, tmp_path):
    expected = mistaken(page, tmp_path, "NV12", [(0, 120), (9600, 120)])
    page.enter("stride0", 128)
    assert page.one("[name=offset1]").get_property("value") == "10240"
    assert_close(page.canvas("#what-if canvas"), expected)
    page.point("#what-if-result", 0, 2)
    assert "+ 2 × stride 128 + 0 × 1 byte = 256" in page.text("#what-if .readout")

    page.press("[name=again]")
    assert_close(page.canvas("#what-if canvas"), page.canvas("#result canvas"))


def test_what_if_a_plane_began_elsewhere(page, tmp_path):
    expected = mistaken(page, tmp_path, "NV12", [(0, 128), (10239, 128)])
    page.one("[name=offset1]").send_keys(Keys.UP)
    assert_close(page.canvas("#what-if canvas"), expected)


@pytest.mark.parametrize(
    ("declared", "placement"),
    [("NV21", [(0, 128), (10240, 128)]), ("YUV420", [(0, 128), (10240, 64), (12800, 64)])],
)
def test_what_if_the_format_were_another(page, tmp_path, declared, placement):
    expected = mistaken(page, tmp_path, declared, placement)
    page.select("format", "NV12")
    assert_close(page.canvas("#what-if canvas"), expected)


def test_what_if_the_colour_were_another(page, nv12):
    page.open(nv12)
    page.select("matrix", "bt709")
    page.select("range", "full")
    _, expected = reference.yuv_case("NV12", 120, 80, matrix="bt709", range="full")
    assert_close(page.canvas("#what-if canvas"), expected)


def test_what_if_says_what_cannot_be(page, nv12):
    page.open(nv12)
    assert page.text("#what-if-remarks") == ""
    page.enter("stride0", 100)
    assert "A row of plane 0 is 120 bytes" in page.text("#what-if-remarks")
    page.enter("offset0", 10**12)
    assert "9,600 pixels would lie past the end of the file" in page.text("#what-if-remarks")
    page.point("#what-if-result", 5, 5)
    assert "outside those that the trace kept" in page.text("#what-if .readout")
