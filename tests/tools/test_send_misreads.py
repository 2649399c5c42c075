"""`wlplanes send` shows a file rightly, or else names the cause. Its advice is followed here."""

import re

import numpy as np
import pytest
from PIL import Image

from compositor.base.errors import SetupError
from compositor.buffers.names import parse_format
from compositor.tools.send.signatures import START_BYTES, needs_a_decoder
from tests.support import reference
from tests.support.compare import assert_close
from tests.support.programs import run, wlplanes
from tests.support.sending import convert, gentle, gstreamer, piped, sender, write, y4m


@pytest.fixture
def send(server):
    return sender(server)


def ffmpeg(path, size, frames, *options):
    source = "-f", "lavfi", "-i", f"testsrc2=size={size}"
    run("ffmpeg", "-v", "error", *source, "-frames:v", frames, *options, path)
    return path


def said(send, caplog, *words):
    """Its one warning, or else its error."""
    caplog.clear()
    try:
        send(*words)
    except SetupError as error:
        return str(error)
    (line,) = caplog.messages
    return line


@pytest.mark.parametrize(
    ("pixels", "name", "mistaken"),
    [("yuv420p10le", "S010", "P010"), ("p010le", "P010", "I420_10LE")],
)
def test_deep_raw_frames(send, tmp_path, caplog, pixels, name, mistaken):
    frame = reference.ffmpeg(gentle().tobytes(), "rgb24", (64, 48), "-pix_fmt", pixels)
    words = "--size=64x48", write(tmp_path / "raw", frame)
    assert_close(send(f"--format={pixels}", *words), gentle(), 4)
    assert not caplog.messages
    assert said(send, caplog, f"--format={mistaken}", *words).endswith(f"try --format {name}")


@pytest.mark.parametrize("from_a_pipe", [False, True])
@pytest.mark.parametrize(
    ("pixels", "border", "frames"),
    [("nv12", 32, 1), ("nv12", 32, 6), ("yuv420p", 40, 3), ("yuv420p", 160, 2), ("bgr0", 6, 4)],
)
def test_a_border_of_any_width_is_measured(
    send, tmp_path, caplog, pixels, border, frames, from_a_pipe
):
    raw = "-pix_fmt", pixels, "-f", "rawvideo"
    plain = ffmpeg(tmp_path / "plain", "160x120", frames, *raw)
    padding = "-vf", f"format={pixels},pad={160 + border}:120"
    bordered = ffmpeg(tmp_path / "bordered", "160x120", frames, *padding, *raw)
    words = f"--format={pixels}", "--size=160x120"
    expected = send(*words, plain)
    assert not caplog.messages
    with piped(bordered.read_bytes()) as pipe:
        message = said(send, caplog, *words, "--frames=1", pipe if from_a_pipe else bordered)
    advice = re.search(r"--input-stride [\d,]*\d", message)[0].split()
    assert_close(send(*words, *advice, bordered), expected, 0)


@pytest.mark.parametrize(
    ("name", "hint"),
    [
        *((name, "`wlplanes info` lists them") for name in ("gray", "GRAY8", "RGBP", "NV13")),
        ("yuv420p10be", "`wlplanes info` lists them"),
        ("nv-12", "did you mean NV12?"),
        ("yuvj422p", "it is YUV422 in full range"),
    ],
)
def test_a_format_is_suggested_only_if_it_is_the_same_memory(name, hint):
    with pytest.raises(ValueError, match=f"; {re.escape(hint)}$"):
        parse_format(name)


@pytest.mark.parametrize(
    "suffix", ["ts", "m2ts", "h264", "hevc", "mpg", "m2v", "wmv", "nut", "exr", "dpx"]
)
def test_what_needs_a_decoder_says_so_whatever_its_name(send, tmp_path, suffix):
    encoded = ffmpeg(tmp_path / f"a.{suffix}", "64x48", 1).rename(tmp_path / "a")
    with pytest.raises(SetupError, match="needs a decoder: `ffmpeg"):
        send("--size=16x16", "--format=NV12", encoded)


def test_no_flat_colour_passes_for_a_signature():
    likely = 0x00, 0x01, 0x09, 0x10, 0x11, 0x40, 0x42, 0x47, 0x67, 0xB3, 0xBA
    for length in 1, 2, 3, 4:
        for pixel in np.array(np.meshgrid(*[likely] * length), np.uint8).reshape(length, -1).T:
            assert not needs_a_decoder((pixel.tobytes() * START_BYTES)[:START_BYTES]), pixel


def test_a_stream_with_no_signature_is_not_blamed_on_padding(send, tmp_path):
    stream = ffmpeg(tmp_path / "a.h264", "320x240", 10).read_bytes()
    with pytest.raises(SetupError, match="looks compressed; to decode it: `ffmpeg") as refusal:
        send("--size=64x48", "--format=NV12", write(tmp_path / "middle", stream[1001:]))
    assert "padding" not in str(refusal.value)


RAMP = np.tile(np.arange(0, 256, 5), (8, 1))


@pytest.mark.parametrize(
    ("values", "is_guessed"),
    [
        (RAMP.astype(np.float32), True),
        (RAMP.astype(np.int32), True),
        (RAMP.astype(np.int32) * 257, True),
        (RAMP.astype(np.float32) / 255, False),
        (RAMP.astype(np.uint16) * 257, False),
    ],
    ids=lambda value: f"{value.dtype} to {value.max()}" if hasattr(value, "dtype") else "",
)
def test_the_white_of_a_deep_tiff(send, tmp_path, caplog, values, is_guessed):
    Image.fromarray(values).save(tmp_path / "a.tif")
    assert_close(send(tmp_path / "a.tif"), np.dstack([RAMP] * 3), 0)
    assert ("white is taken to be" in caplog.text) == is_guessed


def test_a_tiff_in_which_white_is_zero(send, tmp_path):
    Image.fromarray(RAMP.astype(np.uint16) * 257).save(tmp_path / "a.tif")
    black_is_zero = b"\x06\x01\x03\x00\x01\x00\x00\x00\x01\x00"  # The tag, its type, 1 value of 1.
    content = (tmp_path / "a.tif").read_bytes()
    flipped = content.replace(black_is_zero, black_is_zero[:-2] + bytes(2))
    assert_close(send(write(tmp_path / "b.tif", flipped)), np.dstack([255 - RAMP] * 3), 0)


@pytest.mark.parametrize("from_a_pipe", [False, True])
def test_gstreamers_padded_y4m_is_known_by_its_first_frame(send, tmp_path, from_a_pipe):
    frames = gstreamer(tmp_path / "raw", "I420", 90, 50).read_bytes()
    content = y4m("W90 H50 C420", frames[: len(frames) // 2])
    with piped(content) as pipe, pytest.raises(SetupError, match="give --input-stride 92"):
        send("--frames=1", pipe if from_a_pipe else write(tmp_path / "a.y4m", content))


@pytest.mark.parametrize("frames", [1, 2])
def test_a_y4m_whose_rows_of_chroma_are_a_byte_short(send, tmp_path, frames):
    frame = bytes(2 * 33 * 17 + 2 * 33 * 9)
    clip = write(tmp_path / "a.y4m", y4m("W33 H17 C420p10", *[frame] * frames))
    with pytest.raises(SetupError, match="each row of chroma is a byte short"):
        send("--frames=1", clip)
    send(write(tmp_path / "right.y4m", y4m("W33 H17 C420p10", *[frame + bytes(18)] * frames)))


def test_straight_alpha_is_named_and_the_advice_mends_it(send, tmp_path, caplog):
    Image.new("RGBA", (8, 8), (255, 255, 255, 64)).save(tmp_path / "in.png")
    raw = "-pix_fmt", "rgba", "-f", "rawvideo"
    straight = convert(tmp_path / "in.png", tmp_path / "a.rgba", *raw)
    advice = re.search(r"-vf \S+", said(send, caplog, "--size=8x8", straight))[0].split()
    caplog.clear()
    mended = convert(tmp_path / "in.png", tmp_path / "b.rgba", *advice, *raw)
    assert_close(send("--size=8x8", mended)[:8, :8], 64, 1)
    assert not caplog.messages


def test_gstreamers_ayuv_is_named_and_its_vuya_is_not(send, tmp_path, caplog):
    words = "--format=AYUV", "--size=70x20"
    message = said(send, caplog, *words, gstreamer(tmp_path / "a", "AYUV", 70, 20))
    assert re.search("GStreamer's AYUV.*A, Y, U, V.*DRM's.*V, U, Y, A", message)
    caplog.clear()
    assert_close(send(*words, gstreamer(tmp_path / "b", "VUYA", 70, 20))[5, 65], (0, 0, 191), 4)
    assert not caplog.messages


def test_pixels_that_are_not_square(send, tmp_path, caplog):
    clip = write(tmp_path / "a.y4m", y4m("W90 H50 A64:45 Cmono", bytes(90 * 50)))
    assert said(send, caplog, clip).endswith("try --size 128x50")
    caplog.clear()
    send("--size=128x50", clip)
    send(write(tmp_path / "b.y4m", y4m("W90 H50 A0:0 Cmono", bytes(90 * 50))))
    assert not caplog.messages


@pytest.mark.parametrize(
    "words",
    ["send {}", "send {}.mkv", "send a {}", "report {}", "run {}", "run --screenshot={} true"],
)
def test_a_files_name_stays_text(tmp_path, words):
    name = "\x1b[2Jname"
    write(tmp_path / f"{name}.mkv", b"\x1a\x45\xdf\xa3")
    done = wlplanes(*words.format(name).split(), cwd=tmp_path, status=None)
    assert "\\x1b[2Jname" in done.stderr
    assert "\x1b" not in done.stdout + done.stderr
