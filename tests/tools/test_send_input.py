"""`wlplanes send`: raw frames, pictures and Y4M as other programs write them."""

import io
import re
import subprocess

import numpy as np
import pytest
from PIL import Image

from compositor.base.errors import SetupError
from compositor.tools.send import pictures
from tests.support import reference
from tests.support.compare import assert_close
from tests.support.programs import read_png
from tests.support.sending import convert, gentle, gstreamer, piped, sender, write, y4m


@pytest.fixture
def send(server):
    return sender(server)


def nv12(width, height, stride, frames):
    """From ffmpeg, with rows of `stride` bytes."""
    padding = "-vf", f"format=nv12,pad={stride}:{height}", "-pix_fmt", "nv12"
    pixels = gentle(width, height).tobytes() * frames
    return reference.ffmpeg(pixels, "rgb24", (width, height), *padding)


def assert_bars(shown, width, height):
    """The middle of each of the seven 75% bars, in the first row and the last."""
    for index, bits in enumerate((7, 6, 3, 2, 5, 4, 1)):
        expected = [191 * (bits >> shift & 1) for shift in (2, 1, 0)]
        for y in 0, height - 1:
            assert_close(shown[y, int(width * (index + 0.5) / 7)], expected, 4)


@pytest.mark.parametrize("suffix", ["nv12", "NV12"])
def test_a_suffix_names_the_format(server, send, tmp_path, caplog, suffix):
    clip = write(tmp_path / f"clip.{suffix}", nv12(96, 64, 96, 8))
    assert_close(send("--size=96x64", "--range=limited", clip), gentle(96, 64), 4)
    assert (len(server.of("draw")), caplog.messages) == (8, [])


def test_the_option_and_the_content_outrank_the_suffix(server, send, tmp_path):
    send("--size=2x2", "--format=YUYV", write(tmp_path / "a.nv12", bytes(8)))
    Image.fromarray(gentle()).save(tmp_path / "b.nv12", "PNG")
    assert_close(send("--size=64x48", tmp_path / "b.nv12"), gentle(), 0)
    assert [each.format for each in server.imports] == ["YUYV", "XRGB8888"]


def test_an_assumed_format_is_said(send, tmp_path, caplog):
    send("--size=96x64", write(tmp_path / "clip.yuv", nv12(96, 64, 96, 8)))
    (line,) = caplog.messages
    assert re.search("assumed .* XRGB8888.*--format", line)
    with pytest.raises(SetupError, match=r"would fit: --format NV12 .*XRGB8888 is only assumed"):
        send("--size=96x64", write(tmp_path / "clip.yuv", nv12(96, 64, 96, 7)))


@pytest.mark.parametrize("stride", ["128", "128,128"])
def test_a_decoders_stride(server, send, tmp_path, caplog, stride):
    clip = write(tmp_path / "clip.nv12", nv12(96, 64, 128, 3))
    assert_close(send("--size=96x64", "--input-stride", stride, clip), gentle(96, 64), 4)
    assert (len(server.of("draw")), caplog.messages) == (3, [])


@pytest.mark.parametrize(
    ("format", "size", "option", "strides"),
    [
        ("YUV420", (34, 17), "64", (64, 32, 32)),
        ("YUV420", (34, 18), "36", (36, 18, 18)),  # Not GStreamer's 20, by the file's length.
        ("YUV420", (34, 18), "64,48", (64, 48, 48)),
        ("YVU420", (33, 17), "33", (33, 17, 17)),
        ("YUV422", (34, 18), "40,24,17", (40, 24, 17)),
        ("NV24", (34, 18), "64", (64, 128)),
        ("P010", (34, 18), "128", (128, 128)),
        ("YUYV", (34, 18), "128", (128,)),
    ],
)
def test_strides_of_each_layout(send, tmp_path, format, size, option, strides):
    frame, expected = reference.yuv_case(format, *size)
    content = b""
    for plane, stride in zip(frame.planes, strides, strict=True):
        rows = np.frombuffer(plane.tobytes(), np.uint8).reshape(len(plane), -1)
        content += np.pad(rows, ((0, 0), (0, stride - rows.shape[1]))).tobytes()
    options = f"--format={format}", "--size={}x{}".format(*size), f"--input-stride={option}"
    assert_close(send(*options, write(tmp_path / "raw", content * 2)), expected)


def test_padding_is_named_even_when_the_sizes_add_up(send, tmp_path, caplog):
    send("--size=96x64", write(tmp_path / "clip.nv12", nv12(96, 64, 128, 3)))
    (line,) = caplog.messages
    assert "padding; try --input-stride 128" in line


@pytest.mark.parametrize(
    ("format", "width", "height"),
    [
        ("I420", 854, 480),
        ("I420", 129, 65),
        ("YV12", 132, 67),
        ("NV12", 132, 65),
        ("Y42B", 130, 65),
        ("NV24", 129, 65),
        ("P010_10LE", 129, 65),
        ("RGB", 129, 65),
    ],
)
def test_gstreamers_frames_by_the_advice_given(serve, tmp_path, caplog, format, width, height):
    server = serve("--size=854x480")
    send, clip = sender(server), gstreamer(tmp_path / "raw", format, width, height)
    options = f"--format={format}", f"--size={width}x{height}"
    with pytest.raises(SetupError, match="not a whole number") as refusal:
        send(*options, clip)
    advice = re.search(r"padding, by (--input-stride) (\d+)[;.]", str(refusal.value)).groups()
    assert_bars(send(*options, *advice, clip), width, height)
    with piped(clip.read_bytes()) as pipe:
        assert_bars(send(*options, *advice, pipe), width, height)
    assert (len(server.of("draw")), caplog.messages) == (4, [])


@pytest.mark.parametrize("format", ["yuv420p", "nv12", "yuv422p", "rgb24"])
def test_ffmpegs_odd_sized_frames_need_no_stride(send, tmp_path, caplog, format):
    # By default, swscale mixes the pixel after an odd row's end into its last chroma sample.
    options = "-sws_flags", "bicubic+full_chroma_inp", "-pix_fmt", format
    frames = reference.ffmpeg(gentle(33, 17).tobytes() * 3, "rgb24", (33, 17), *options)
    assert_close(send("--size=33x17", write(tmp_path / f"a.{format}", frames)), gentle(33, 17), 5)
    assert not caplog.messages


def test_a_y4m_with_gstreamers_padding(send, tmp_path):
    frames = gstreamer(tmp_path / "raw", "I420", 129, 65).read_bytes()
    halves = frames[: len(frames) // 2], frames[len(frames) // 2 :]
    clip = write(tmp_path / "clip.y4m", y4m("W129 H65 C420", *halves))
    with pytest.raises(SetupError, match=r"GStreamer .* --input-stride 132"):
        send(clip)
    assert_bars(send("--input-stride=132", clip), 129, 65)


@pytest.mark.parametrize(
    ("content", "words", "message"),
    [
        (bytes(12288), ["--size=96x64"], r"9216 bytes \(96x64 \+ 96x32\): 1 whole, and 3072 bytes"),
        (bytes(4608), ["--size=96x40"], "4608 bytes.* --input-stride"),
        (bytes(99), ["--size=96x64", "--input-stride=90"], "plane 0 is 96 bytes"),
        (bytes(99), ["--size=96x64", "--input-stride=96,96,96"], "NV12 has 2 planes"),
        (bytes(99), ["--size=96x64", "--input-stride=9999999999"], "2 GiB"),
        (b"P5 1 1 255 a", ["--input-stride=96"], "for raw frames"),
        (b"P5 1 1 255 a", ["--fps=clip"], "states no rate"),
        (b"P5 9 9 255 a", ["--size=2x2"], "cannot read"),
        (y4m("W2 H2 Cmono F0:0", bytes(4)), ["--fps=clip"], "states no rate"),
        (y4m("W2 H2 Cmono", bytes(4)) + b"garbage\n", [], "frame 2 does not begin"),
        (y4m("W999999 H999999"), ["--size=2x2"], "2 GiB"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(send, tmp_path, content, words, message):
    with pytest.raises(SetupError, match=message):
        send(*words, write(tmp_path / "a.nv12", content))


def test_a_decoders_extra_rows_are_suggested(send, tmp_path, caplog):
    send("--size=64x40", write(tmp_path / "clip.nv12", nv12(64, 48, 64, 1)))
    assert "would fit: --size 64x48" in caplog.messages[0]


@pytest.mark.parametrize("kind", ["raw", "y4m"])
@pytest.mark.parametrize("from_a_pipe", [False, True])
def test_a_clip_cut_short(server, send, tmp_path, caplog, kind, from_a_pipe):
    frames = [bytes([grey] * 64 * 48 + [128] * 32 * 48) for grey in (16, 235, 126)]
    content = (b"".join(frames) if kind == "raw" else y4m("W64 H48", *frames))[:-1000]
    with piped(content) as pipe:
        clip = pipe if from_a_pipe else write(tmp_path / "clip", content)
        assert_close(send("--size=64x48", "--format=I420", "--frames=6", clip)[:48, :64], 255)
    (line,) = caplog.messages
    assert re.search("2 whole, and 3608 bytes over|frame 3 has 3608 bytes of 4608", line)
    assert len(server.of("draw")) == 6


def test_a_clip_cut_where_padding_would_fit_plays_by_the_advice_given(server, send, tmp_path):
    clip = write(tmp_path / "clip.nv12", bytes(12288))
    with pytest.raises(SetupError, match="only cut short, give --input-stride 96,96"):
        send("--size=96x64", clip)
    send("--size=96x64", "--input-stride=96,96", clip)
    assert len(server.of("draw")) == 1


def test_interlaced_y4m(server, send, tmp_path, caplog):
    samples = reference.yuv_samples("YUV422", 32, 16)
    frame = b"".join(plane.tobytes() for plane in samples)
    shown = send("--frames=4", write(tmp_path / "a.y4m", y4m("W32 H16 It C422", frame, frame)))
    assert_close(shown, reference.zscale("YUV422", *samples))
    (line,) = caplog.messages
    assert "interlaced" in line


def test_joined_y4m(server, send, tmp_path):
    send(write(tmp_path / "a.y4m", y4m("W2 H2 Cmono", bytes(4), bytes(4)) * 2))
    assert len(server.of("draw")) == 4


@pytest.mark.parametrize("format", ["XRGB8888", "NV12", "YUV444"])
def test_untagged_grey_is_full_range(send, tmp_path, format):
    greys = bytes([235, 16, 128, 255])
    clip = write(tmp_path / "grey.y4m", y4m("W2 H2 F25:1 Cmono", greys))
    assert_close(send("--format", format, clip), read_png(convert(clip, tmp_path / "grey.png")), 1)
    tagged = write(tmp_path / "tagged.y4m", y4m("W2 H2 Cmono XCOLORRANGE=LIMITED", greys))
    assert_close(send("--format", format, tagged)[0, :2, 0], (255, 0), 1)


@pytest.mark.parametrize(
    "kind", ["PPM", "PGM", "BMP", "AVIF", "WEBP", "TIFF", "JPEG2000", "JPEG", "TGA", "PCX", "SGI"]
)
def test_pictures_are_known_by_content(send, tmp_path, kind):
    image, file = Image.fromarray(gentle()).convert("L" if kind == "PGM" else "RGB"), io.BytesIO()
    image.save(file, kind.replace("PGM", "PPM"), quality=100 if kind != "TIFF" else None)
    expected, nameless = np.asarray(image.convert("RGB")), write(tmp_path / "a", file.getvalue())
    assert_close(send(nameless), expected, 4)
    assert_close(send("--size=64x48", nameless), expected, 4)
    with piped(file.getvalue()) as pipe:
        assert_close(send(pipe), expected, 4)


@pytest.mark.parametrize(("name", "pixels"), [("a.pgm", "gray16be"), ("a.pfm", "grayf32le")])
def test_deep_grey(send, tmp_path, name, pixels):
    Image.new("L", (8, 8), 100).save(tmp_path / "in.png")
    file = convert(tmp_path / "in.png", tmp_path / name, "-pix_fmt", pixels)
    assert_close(send(file)[:8, :8], 100, 1)


TGA = b"\0\0\2" + bytes(9) + b"\1\0\1\0\x18\0"


@pytest.mark.parametrize("start", [TGA, b"BM", b"P5 ", b"\xff\xd8\xff\xff", b"\x0a\x05\x01\x08"])
def test_raw_frames_that_begin_like_a_picture(server, send, tmp_path, start):
    frame = start.ljust(16 * 16 * 4, b"\x80")
    with piped(frame) as pipe:
        for clip in write(tmp_path / "raw", frame), pipe:
            send("--format=XRGB8888", "--size=16x16", clip)
            assert server.plane().tobytes() == frame


@pytest.mark.parametrize("orientation", [1, 6])
def test_a_large_jpeg_is_shrunk_as_it_is_decoded(send, tmp_path, monkeypatch, orientation):
    exif, decoded, real = Image.Exif(), [], pictures.ImageOps.exif_transpose
    exif[0x0112] = orientation
    large = Image.fromarray(gentle()).resize((2048, 1536), Image.Resampling.BILINEAR)
    large.save(tmp_path / "large.jpg", quality=95, exif=exif)
    monkeypatch.setattr(
        pictures.ImageOps,
        "exif_transpose",
        lambda image, **options: (decoded.append(image.size), real(image, **options)),
    )
    expected = np.rot90(gentle(), -1 if orientation == 6 else 0)
    size = "--size={1}x{0}".format(*expected.shape)
    assert_close(send(size, tmp_path / "large.jpg"), expected, 3)
    assert decoded == [(256, 192)]


def test_shrinking_lets_no_hidden_colour_through(send, tmp_path):
    stripes = np.tile(np.uint8([[200, 0, 0, 255], [0, 255, 0, 0]]), (256, 128, 1))
    Image.fromarray(stripes).save(tmp_path / "stripes.png")
    assert_close(send("--size=8x8", tmp_path / "stripes.png")[:8, :8], (100, 0, 0), 3)


@pytest.mark.parametrize(
    ("name", "options"),
    [("it's.mp4", ["-pix_fmt", "yuv420p10le", "-crf", "1"]), ("a.mkv", []), ("a.gif", [])],
)
def test_the_advised_ffmpeg_line_works(server, send, tmp_path, name, options):
    Image.new("RGB", (64, 48), (255, 0, 0)).save(tmp_path / "in.png")
    video = convert(tmp_path / "in.png", tmp_path / name, *options)
    with pytest.raises(SetupError) as refusal:
        send("--size=64x48", "--fps=clip", video)
    line = re.search("`(.*)`", str(refusal.value))[1]
    subprocess.run(["bash", "-o", "pipefail", "-c", line], env=server.env, check=True)
    assert_close(server.screenshot()[:48, :64], (255, 0, 0), 5)


@pytest.mark.parametrize("format", ["YUYV", "NV16", "YUV411", "YUV410", "YUV444"])
@pytest.mark.parametrize("kind", ["picture", "raw"])
def test_only_420_gets_a_chroma_location(server, send, tmp_path, format, kind):
    y, u, v = reference.yuv_samples(format, 64, 48)
    y, u, v = np.full_like(y, 126), u // 2 + 64, v // 2 + 64  # No colour is clipped.
    expected = reference.zscale(format, y, u, v, siting="center")
    if kind == "raw":
        planes = reference.pack_yuv(format, y, u, v).planes
        write(tmp_path / "in", b"".join(plane.tobytes() for plane in planes))
    else:
        Image.fromarray(expected).save(tmp_path / "in", "PNG")
    shown = send(f"--format={format}", "--size=64x48", "--siting=center", tmp_path / "in")
    assert_close(shown[4:44, 4:60], expected[4:44, 4:60], 3)
    assert server.of("draw")[-1]["colour"]["siting"] == "left"


def test_centred_422_chroma_is_moved_to_the_left(server, send, tmp_path):
    """On a ramp of 16 a sample, the left sites are a quarter of a sample earlier."""
    ramp = bytes(range(64, 192, 16))
    clip = write(tmp_path / "a.y4m", y4m("W16 H1 C422", bytes(16) + ramp + ramp))
    send("--format=YUV422", "--siting=center", clip)
    assert server.plane(1).ravel().tolist() == [64, *range(76, 188, 16)]
    send("--format=YUV422", "--siting=topleft", clip)
    assert server.plane(1).tobytes() == ramp
