"""`wlplanes send`: every format, and files as people have them."""

import contextlib
import io
import re
import subprocess

import numpy as np
import pytest
from PIL import Image

from compositor.base.errors import SetupError
from compositor.buffers.formats import FORMATS
from compositor.buffers.names import aliases, parse_format
from compositor.cli.arguments import parse
from compositor.tools.send import bands
from tests.support import reference
from tests.support.client import PATHS, paths_of
from tests.support.compare import assert_close
from tests.support.formats import YUV
from tests.support.programs import read_png, run, wlplanes
from tests.support.sending import convert, gentle, sender, y4m


@pytest.fixture
def send(server):
    return sender(server)


@pytest.fixture
def png(tmp_path):
    Image.fromarray(gentle()).save(tmp_path / "in.png")
    return tmp_path / "in.png"


def test_from_the_command_line_to_a_screenshot(tmp_path, png):
    client = "wlplanes", "send", "--path", "wl_drm", "--format", "NV12", "--frames", "3", png
    wlplanes("run", "--check", "--screenshot", tmp_path / "out.png", "--", *client)
    assert_close(read_png(tmp_path / "out.png"), gentle(), 3)


@pytest.mark.parametrize("format", [*reference.RGB_FORMATS, *reference.YUV_FORMATS])
def test_every_format_shows_true(server, send, png, format):
    # Narrow channels lose half a step; 8-bit YUV is rounded twice.
    tolerance = {"444": 9, "555": 5, "551": 5, "565": 5}.get(
        format[-3:], 3 if format in reference.YUV_FORMATS else 1
    )
    paths = paths_of(format)
    for number, path in enumerate(paths):
        shown = send(
            "--path", path, "--format", format, "--padding", 5 * number, "--offset", number, png
        )
        assert_close(shown, gentle(), 4 if format[:5] in ("YUV41", "YVU41") else tolerance)
    assert [(i.path, i.format) for i in server.imports] == [(path, format) for path in paths]


@pytest.mark.parametrize(
    ("format", "reason"),
    [("S010", "Y_U_V .* 64 times too small"), ("S412", "16 times"), ("Y410", "has alpha")],
)
def test_it_says_why_a_format_cannot_go_by_wl_drm(send, format, reason):
    with pytest.raises(SetupError, match=f"not offer {format} by wl_drm: .*{reason}.* dmabuf"):
        send("--path=wl_drm", "--format", format)


@pytest.mark.parametrize("path", PATHS)
@pytest.mark.parametrize("format", ["NV12", "YUV410", "P010", "UYVY", "RGB888"])
@pytest.mark.parametrize("size", ["1x1", "33x17"])
def test_odd_sizes(send, tmp_path, path, format, size):
    Image.new("RGB", (8, 8), (200, 100, 50)).save(tmp_path / "flat.png")
    width, height = map(int, size.split("x"))
    shown = send("--path", path, "--format", format, "--size", size, tmp_path / "flat.png")
    assert_close(
        shown, np.pad(np.full((height, width, 3), (200, 100, 50)), ((0, 1), (0, 1), (0, 0)))
    )


@pytest.mark.parametrize(
    ("matrix", "range", "siting"), [("bt709", "full", "center"), ("bt2020", "limited", "topleft")]
)
def test_colour_options_both_encode_and_label(server, send, png, matrix, range, siting):
    shown = send(
        "--format=YUV420", f"--matrix={matrix}", f"--range={range}", f"--siting={siting}", png
    )
    planes = [server.plane(index) for index in (0, 1, 2)]
    assert_close(reference.zscale("YUV420", *planes, matrix, range, siting), gentle(), 3)
    assert_close(shown, gentle(), 3)
    assert list(server.of("draw")[-1]["colour"].values()) == [
        matrix,
        range,
        siting,
        "premultiplied",
        False,
    ]


@pytest.mark.parametrize(
    ("format", "siting"),
    [("P016", "topleft"), ("YUV420", "bottom"), ("YUV410", "left"), ("Y410", "left")],
)
@pytest.mark.parametrize("kind", ["card", "png", "y4m"])
@pytest.mark.parametrize("size", ["33x17", "40x30"])
def test_bands_leave_no_seams(server, send, tmp_path, monkeypatch, format, siting, kind, size):
    noise = np.random.default_rng(1).integers(0, 256, (17, 33, 4), np.uint8)
    Image.fromarray(noise).save(tmp_path / "png", "PNG")
    (tmp_path / "y4m").write_bytes(
        y4m("W33 H17 C420paldv", noise.tobytes()[: 33 * 17 + 2 * 17 * 9])
    )
    files = [] if kind == "card" else [tmp_path / kind]

    def planes():
        send("--format", format, "--siting", siting, "--size", size, *files)
        return [server.plane(index).tobytes() for index in range(len(YUV[format].planes.split()))]

    in_one_band = planes()
    monkeypatch.setattr(bands, "_BAND_PIXELS", 1)
    assert planes() == in_one_band


def test_a_tall_picture_is_encoded_for_the_other_guess(send, tmp_path):
    Image.new("RGB", (16, 600), (255, 0, 0)).save(tmp_path / "tall.png")
    assert_close(send("--format=NV12", tmp_path / "tall.png")[:, :16], (255, 0, 0))


def test_padding_offset_and_separate_planes(server, send):
    send("--path=dmabuf", "--format=NV12", "--padding=16", "--offset=64", "--separate-planes")
    (record,) = server.of("import")
    assert (record["planes"], record["files"]) == ([{"offset": 64, "stride": 336}] * 2, [0, 1])


def test_it_shows_as_many_frames_as_asked(server, send):
    send("--frames=5")
    assert len(server.of("draw")) == 5


@pytest.mark.parametrize(
    "pixel_format", ["pal8", "gray", "gray16be", "rgb48be", "rgba64be", "ya8", "ya16be", "monob"]
)
def test_kinds_of_png(send, tmp_path, png, pixel_format):
    file = convert(png, tmp_path / "kind.png", "-pix_fmt", pixel_format)
    exact = "-sws_flags", "accurate_rnd+full_chroma_inp+full_chroma_int"
    assert_close(
        send(file), read_png(convert(file, tmp_path / "rgb.png", *exact, "-pix_fmt", "rgb24"))
    )


def test_sixteen_bits_reach_the_buffer(server, send, tmp_path):
    deep = np.random.default_rng(1).integers(0, 65536, (8, 8, 3), np.uint16)
    (tmp_path / "deep.png").write_bytes(
        reference.ffmpeg(deep.tobytes(), "rgb48le", (8, 8), "-c:v", "png")
    )
    send("--format=XBGR16161616", tmp_path / "deep.png")
    assert np.array_equal(server.plane()[..., :3], deep)


@pytest.mark.parametrize("format", ["ARGB8888", "XRGB8888", "AYUV", "NV12"])
@pytest.mark.parametrize("palette", [False, True])
def test_alpha_is_premultiplied(server, send, tmp_path, format, palette):
    image = Image.new("RGBA", (8, 8), (200, 100, 50, 128))
    (image.quantize() if palette else image).save(tmp_path / "alpha.png")
    # Making YUV rounds too.
    assert_close(send("--format", format, tmp_path / "alpha.png")[:8, :8], (100, 50, 25), 2)
    if format[0] == "A":
        assert (server.plane()[..., 3] == 128).all()


def test_colour_follows_an_alpha_of_two_bits(server, send, tmp_path):
    Image.new("RGBA", (8, 8), (240, 120, 60, 110)).save(tmp_path / "alpha.png")
    assert_close(send("--format=Y410", tmp_path / "alpha.png")[:8, :8], (80, 40, 20))
    assert (server.plane() >> 30 == 1).all()


@pytest.mark.parametrize(
    ("mode", "options"), [("RGB", {"progressive": True}), ("CMYK", {}), ("L", {})]
)
def test_kinds_of_jpeg(send, tmp_path, mode, options):
    image = Image.fromarray(gentle()).convert(mode)
    image.save(tmp_path / "PHOTO", "JPEG", quality=100, subsampling=0, **options)
    assert_close(send(tmp_path / "PHOTO"), np.asarray(image.convert("RGB")), 4)


@pytest.mark.parametrize(("orientation", "turns"), [(3, 2), (6, -1), (8, 1)])
def test_exif_rotation(send, tmp_path, orientation, turns):
    exif = Image.Exif()
    exif[0x0112] = orientation
    Image.fromarray(gentle()).save(tmp_path / "turned.jpg", quality=100, subsampling=0, exif=exif)
    assert_close(send(tmp_path / "turned.jpg"), np.rot90(gentle(), turns), 4)


@pytest.mark.parametrize(
    ("header", "source", "target", "colour"),
    [
        ("", "YUV420", "NV12", {"siting": "center"}),
        ("C420mpeg2 XCOLORRANGE=FULL", "YUV420", "YUV420", {"range": "full"}),
        ("C420mpeg2", "YUV420", "P010", {}),
        ("C420paldv", "YUV420", "XRGB8888", {"siting": "topleft"}),
        ("C422", "YUV422", "YUYV", {}),
        ("C444 Ip A1:1", "YUV444", "ARGB8888", {}),
        ("C420p10", "P010", "P010", {}),
        ("C420p10", "S010", "XRGB8888", {}),
        ("C420mpeg2", "YUV420", "S012", {}),
        ("C422p12", "S212", "Y212", {}),
        ("C444p10", "S410", "XVYU2101010", {}),
    ],
)
def test_y4m(server, send, tmp_path, header, source, target, colour):
    frames = [reference.yuv_samples(source, 33, 17, sharp=True, seed=seed) for seed in (1, 2, 3)]
    body = b"".join(b"FRAME\n" + b"".join(plane.tobytes() for plane in frame) for frame in frames)
    (tmp_path / "clip.y4m").write_bytes(f"YUV4MPEG2 W33 H17 F25:1 {header}\n".encode() + body)
    assert_close(
        send("--format", target, tmp_path / "clip.y4m"),
        reference.zscale(source, *frames[-1], **colour),
    )
    assert len(server.of("draw")) == 3


@pytest.mark.parametrize("depth", [10, 12, 16])
@pytest.mark.parametrize("family", [420, 422, 444])
def test_deep_y4m_passes_through_untouched(tmp_path, family, depth):
    name = f"yuv{family}p{depth}le"
    noise = np.random.default_rng(1).integers(0, 65536, (18, 34, 3), np.uint16)
    png = reference.ffmpeg(noise.tobytes(), "rgb48le", (34, 18), "-c:v", "png")
    (tmp_path / "noise.png").write_bytes(png)
    clip = convert(tmp_path / "noise.png", tmp_path / "a.y4m", "-pix_fmt", name, "-strict", "-1")
    wlplanes("run", "--dump", tmp_path / "dump", "--", "wlplanes", "send", "--format", name, clip)
    planes = sorted((tmp_path / "dump").glob("*.raw"))
    _, frame = clip.read_bytes().split(b"\nFRAME\n", 1)
    assert len(planes) == 3
    assert b"".join(plane.read_bytes() for plane in planes) == frame


def test_a_compositor_that_takes_no_labels(serve):
    server = serve("--max-version=wp_color_representation_manager_v1=0")
    assert "will guess" in wlplanes("send", "--format=NV12", "--siting=top", env=server.env).stderr
    assert server.of("draw")


def test_y4m_piped_from_ffmpeg(tmp_path, png):
    pipeline = f"ffmpeg -v error -i {png} -pix_fmt yuv420p -f yuv4mpegpipe -"
    pipeline += " | wlplanes send --format=i420 -"
    wlplanes("run", "--screenshot", tmp_path / "out.png", "--", "sh", "-c", pipeline)
    assert_close(read_png(tmp_path / "out.png"), gentle(), 4)


@pytest.mark.parametrize("release", ["at-once", "never"])
def test_raw_frames_are_never_written_over_while_held(fresh_server, tmp_path, release):
    server = fresh_server(f"--release={release}", check=True)
    cases = [reference.yuv_case("NV12", 33, 17, seed=seed) for seed in range(7)]
    (tmp_path / "clip.yuv").write_bytes(
        b"".join(plane.tobytes() for frame, _ in cases for plane in frame.planes)
    )
    wlplanes("send", "--format=nv12", "--size=33x17", tmp_path / "clip.yuv", env=server.env)
    server.assert_picture(cases[-1][1])
    server.assert_no_errors()


@pytest.mark.parametrize(
    ("name", "content", "words", "message"),
    [
        ("a.yuv", bytes(1000), ["--format=NV12", "--size=32x32"], "1000 bytes.* 1536 bytes"),
        ("a.yuv", bytes(1000), [], "give --size"),
        ("a.png", b"", [], "is empty"),
        ("a.png", b"not a picture", [], "not a picture"),
        ("a.y4m", b"YUV4MPEG2 W4 H4\nFRAME\n123", [], "frame 1 has 3 bytes of 24"),
        ("a.ppm", "P3 1 1 255 0 0 0".encode("utf-16"), [], "byte-order mark"),
        ("a.y4m", b"YUV4MPEG2 W4\n", [], "width and height"),
        ("a.y4m", b"YUV4MPEG2 W4 H4\n", [], "no frames"),
        ("a.y4m", b"YUV4MPEG2 W4 H4 C999\n", [], "999"),
        ("a.yuv", bytes(4), ["--size=1x1", "--matrix=bt709"], "for YUV"),
        ("a.yuv", bytes(4), ["--size=1x1", "--separate-planes"], "needs --path dmabuf"),
        ("a.yuv", bytes(4), ["--size=1x1", "--offset=9999999999"], "2 GiB"),
    ],
)
def test_bad_input(send, tmp_path, name, content, words, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(SetupError, match=message):
        send(*words, tmp_path / name)


def test_a_truncated_png_and_a_missing_file(send, png):
    png.write_bytes(png.read_bytes()[:100])
    for path in png, png.with_name("missing.png"), png.parent:
        with pytest.raises(SetupError, match="cannot read"):
            send(path)


@pytest.mark.parametrize(
    ("spelling", "name"),
    [
        ("nv12", "NV12"),
        ("I420", "YUV420"),
        ("yuv420p", "YUV420"),
        ("YUY2", "YUYV"),
        ("yv12", "YVU420"),
        ("XR24", "XRGB8888"),
        ("BGRx", "XRGB8888"),
        ("p010", "P010"),
        ("yuv420p10", "S010"),
        ("xv30", "XVYU2101010"),
        ("rgb565", "RGB565"),
        ("DRM_FORMAT_AYUV", "AYUV"),
    ],
)
def test_format_names(spelling, name):
    assert parse_format(spelling).name == name


def test_an_unknown_format_gets_suggestions():
    with contextlib.redirect_stderr(io.StringIO()) as message, pytest.raises(SystemExit):
        parse(["send", "--format=yuv-420p"])
    assert "did you mean YUV420" in message.getvalue()


def test_each_alias_that_ffmpeg_knows_means_what_ffmpeg_means(send, tmp_path, png):
    listing = subprocess.check_output(["ffmpeg", "-v", "error", "-pix_fmts"], text=True)
    known = {line.split()[1] for line in listing.splitlines() if line[:2] == "IO"}
    checked = [alias for format in FORMATS for alias in aliases(format) if alias.lower() in known]
    assert len(checked) > 25
    for alias in checked:
        raw = convert(png, tmp_path / alias, "-f", "rawvideo", "-pix_fmt", alias.lower())
        assert_close(
            send("--format", alias, "--size=64x48", raw), gentle(), 32 if "444le" in alias else 16
        )


def test_gstreamers_names_for_deep_yuv_mean_what_gstreamer_means(send, tmp_path):
    known = re.findall(r"\(string\)(\w+)", run("gst-inspect-1.0", "videotestsrc").stdout)
    deep = [format for format in FORMATS if format.depth > 8]
    checked = [name for format in deep for name in (format.name, *aliases(format)) if name in known]
    assert len(checked) >= 14
    source = "videotestsrc", "num-buffers=1", "pattern=solid-color", "foreground-color=0xFFC86432"
    for name in checked:
        caps = f"video/x-raw,format={name},width=16,height=8,colorimetry=bt601"
        raw = tmp_path / name
        run("gst-launch-1.0", "-q", *source, "!", caps, "!", "filesink", f"location={raw}")
        # The source works in 8 bits, and rounds on the way there and back.
        assert_close(send("--format", name, "--size=16x8", raw)[:8, :16], (200, 100, 50), 3)
