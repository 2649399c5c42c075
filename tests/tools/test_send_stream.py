"""`wlplanes send` as time passes: pipes, loops and rates."""

import re
import subprocess
import time
from pathlib import Path

import pytest
from PIL import Image

from compositor.base.errors import SetupError
from compositor.tools.send import source
from tests.support.programs import WLPLANES, background, eventually
from tests.support.sending import piped, sender, y4m
from tests.support.wire import PATIENCE


def greys(*values, rate="25:1"):
    return y4m(f"W4 H4 F{rate} Cmono", *(bytes([value]) * 16 for value in values))


def feeding(server, *options):
    return background(
        WLPLANES, "send", *options, "-", stdin=subprocess.PIPE, bufsize=0, env=server.env
    )


def wait_for_grey(server, value):
    eventually(lambda: bool(server.screenshot()[0, 0, 0] == value))


@pytest.mark.parametrize("kind", ["y4m", "raw"])
def test_each_frame_shows_as_it_comes_and_closing_ends_the_wait(server, kind):
    options = ["--format=XRGB8888", "--size=4x4"] if kind == "raw" else []
    with feeding(server, *options) as process:
        process.stdin.write(greys() if kind == "y4m" else b"")
        for value in 50, 100:
            frame = b"FRAME\n" + bytes([value]) * 16 if kind == "y4m" else bytes([value]) * 64
            process.stdin.write(frame)
            wait_for_grey(server, value)
        process.stdin.write(frame[:9])
        server.control("close")
        assert process.wait(PATIENCE) == 0


def test_closing_ends_the_wait_for_a_frames_time(server):
    with feeding(server, "--fps=0.001") as process:
        process.stdin.write(greys(50, 100))
        wait_for_grey(server, 50)
        server.control("close")
        assert process.wait(PATIENCE) == 0
    assert server.screenshot()[0, 0, 0] == 50


@pytest.mark.parametrize("options", [[], ["--frames=0"]])
def test_memory_is_level(server, options):
    def peak_after(frames):
        for _ in range(frames):
            process.stdin.write(b"FRAME\n" + bytes(512 * 512 * 3))
        status = Path(f"/proc/{process.pid}/status").read_text()
        return int(re.search(r"VmHWM:\s*(\d+)", status)[1]) << 10

    with feeding(server, "--format=YUV444", *options) as process:
        process.stdin.write(y4m("W512 H512 C444"))
        early = peak_after(10)
        assert peak_after(60) - early < 10 * 512 * 512 * 3


def peak_memory(server, *words):
    """That of `send`, once its first frame has been shown."""
    drawn = len(server.of("draw"))
    with background(WLPLANES, "send", "--frames=0", "--fps=0.001", *words, env=server.env) as sent:
        eventually(lambda: len(server.of("draw")) > drawn)
        status = Path(f"/proc/{sent.pid}/status").read_text()
    return int(re.search(r"VmHWM:\s*(\d+)", status)[1]) << 10


@pytest.mark.parametrize(("kind", "frames"), [("card", 4), ("png", 10), ("y4m", 10)])
def test_a_large_picture_takes_a_few_frames_worth_of_memory(server, tmp_path, kind, frames):
    width, height = 3840, 2160
    large = tmp_path / "large"
    if kind == "png":
        Image.new("RGB", (width, height), (200, 100, 50)).save(large, "PNG")
    elif kind == "y4m":
        large.write_bytes(y4m(f"W{width} H{height} C422", bytes(2 * width * height)))
    else:
        large = f"--size={width}x{height}"
    at_start = peak_memory(server, "--format=NV12")
    assert peak_memory(server, "--format=NV12", large) - at_start < frames * width * height * 1.5


@pytest.mark.parametrize(("count", "last"), [(2, 20), (3, 30), (7, 10), (8, 20)])
def test_a_pipe_loops(server, count, last):
    side = 400  # Three frames are more than is kept in memory.
    frames = (bytes([value]) * side * side * 3 for value in (10, 20, 30))
    with piped(b"".join(frames)) as pipe:
        shown = sender(server)(f"--frames={count}", "--format=RGB888", "--size=400x400", pipe)
    assert (len(server.of("draw")), shown[0, 0, 0]) == (count, last)


def test_a_pipe_too_long_to_keep_plays_once(server, monkeypatch):
    monkeypatch.setattr(source, "KEPT_BYTES", 1 << 20)
    options = "--format=RGB888", "--size=400x400"
    with piped(bytes(400 * 400 * 3 * 4)) as pipe, pytest.raises(SetupError, match="only 1 MiB"):
        sender(server)(*options, "--frames=5", pipe)
    assert len(server.of("draw")) == 4


def test_a_pipe_is_not_kept_unless_it_may_loop(server, monkeypatch):
    kept, keep = [], source._Pipe._keep
    monkeypatch.setattr(
        source._Pipe, "_keep", lambda pipe, data: (kept.append(len(data)), keep(pipe, data))
    )
    with piped(bytes(400 * 400 * 3 * 4)) as pipe:
        sender(server)("--format=RGB888", "--size=400x400", pipe)
    assert 0 < sum(kept) < 400 * 400 * 3


@pytest.mark.parametrize(("option", "rate"), [("clip", "20000:1001"), ("20000/1001", "1:60")])
def test_no_frame_comes_before_its_time(server, tmp_path, option, rate):
    (tmp_path / "clip").write_bytes(greys(*range(6), rate=rate))
    start = time.monotonic()
    sender(server)(f"--fps={option}", tmp_path / "clip")
    assert time.monotonic() - start > 6 / 20
    assert len(server.of("draw")) == 6


def test_with_no_option_the_clips_rate_is_ignored(server, tmp_path):
    (tmp_path / "clip").write_bytes(greys(10, 20, rate="1:9999"))
    assert sender(server)(tmp_path / "clip")[0, 0, 0] == 20
