"""--trace, --verbose and --dump."""

import os
import re
import signal
import sys

import numpy as np
import pytest
from PIL import Image

from tests.support import reference
from tests.support.client import RED, solid
from tests.support.compare import assert_close
from tests.support.programs import ROOT, WLPLANES, background, eventually, read_trace, wlplanes

HOSTILE = '\x1b[2J\n<b>"naïve"</b>\u202e'


def test_a_buffers_whole_life(server, client):
    buffer = client.buffer(reference.yuv_case("NV12", 320, 180)[0], "wl_drm")
    client.window(buffer)
    buffer.destroy()
    client.roundtrip()
    life = [record for record in server.events if record.get("buffer") == buffer.id]
    steps = "create attach query query query query image image import "
    steps += "commit upload release draw shown destroy"
    assert [record["event"] for record in life] == steps.split()
    assert [record["result"] for record in life[2:6]] == ["EGL_TEXTURE_Y_UV_WL", 320, 180, 1]
    assert [record["attributes"] for record in life[6:8]] == [
        {"EGL_WAYLAND_PLANE_WL": n} for n in (0, 1)
    ]
    assert life[8]["planes"] == [{"offset": 0, "stride": 320}, {"offset": 57600, "stride": 320}]
    assert life[-2]["frame"] == server.of("frame")[-1]["frame"]


def test_each_of_a_clients_commits_has_the_next_serial(server, client):
    first, second = client.surface(), client.surface()
    for surface in first, second, first:
        surface.commit()
    client.roundtrip()
    commits = [(record["commit"], record["surface"]) for record in server.of("commit")]
    assert commits == [(1, first.id), (2, second.id), (3, first.id)]


def test_a_protocol_error(server, client):
    surface = client.surface()
    with client.refused("wl_surface.invalid_scale"):
        surface.set_buffer_scale(-3)
    (error,) = server.of("error")
    assert (error["interface"], error["object"], error["code"], error["name"]) == (
        "wl_surface",
        surface.id,
        0,
        "invalid_scale",
    )
    assert "-3" in error["message"]


def test_ids_and_times_match_wayland_debug(tmp_path):
    debug = wlplanes(
        "run",
        "--frames=5",
        f"--trace={tmp_path / 't'}",
        "--",
        "env",
        "WAYLAND_DEBUG=client",
        "TZ=UTC",
        "weston-simple-shm",
    ).stderr
    sent = re.findall(
        r"\[ *([\d.:]+)\].* -> wl_surface[@#](\d+)\.attach\(wl_buffer[@#](\d+)", debug
    )[:5]
    traced = read_trace(tmp_path / "t", "attach")[:5]
    assert [(r["surface"], r["buffer"]) for r in traced] == [(int(s), int(b)) for _, s, b in sent]
    for (stamp, *_), record in zip(sent, traced, strict=True):
        if ":" in stamp:  # Newer libwayland prints the time of day.
            hours, minutes, seconds = map(float, stamp.split(":"))
            assert (record["time"] - (hours * 3600 + minutes * 60 + seconds)) % 86400 < 10
        else:
            assert (record["wayland_time"] - float(stamp)) % (2**32 / 1000) < 10_000


def test_it_is_versioned_and_readable_after_a_kill(tmp_path):
    trace = tmp_path / "t.jsonl"
    with background(
        WLPLANES,
        "run",
        f"--trace={trace}",
        "--",
        "weston-simple-shm",
        env=os.environ | {"TMPDIR": "/tmp"},
    ) as process:
        eventually(lambda: len(read_trace(trace, "draw")) > 3)
        process.send_signal(signal.SIGKILL)
    assert (read_trace(trace)[0]["event"], read_trace(trace)[0]["version"]) == ("trace", 1)
    trace.write_bytes(trace.read_bytes() + b'{"event": "dr')
    assert wlplanes("report", trace).stdout.strip() == str(tmp_path / "t.html")


def test_a_stored_version_1_trace_still_opens(tmp_path):
    wlplanes("report", ROOT / "tests/data/trace-v1.jsonl", "-o", tmp_path / "old.html")
    assert "EGL_TEXTURE_Y_UV_WL" in (tmp_path / "old.html").read_text()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text.replace('"version": 1', '"version": 2'), "version 2 trace"),
        (lambda text: text.replace('{"event": "attach"', "oops", 1), r"line \d+"),
        (lambda text: text.replace('"serial": 1, "path"', '"path"', 1), "is damaged"),
        (lambda text: "", "not a wlplanes trace"),
    ],
)
def test_a_bad_trace(tmp_path, change, message):
    (tmp_path / "t").write_text(change((ROOT / "tests/data/trace-v1.jsonl").read_text()))
    assert re.search(message, wlplanes("report", tmp_path / "t", status=1).stderr)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_trace_that_has_been_through_windows(tmp_path, encoding):
    original = ROOT / "tests/data/trace-v1.jsonl"
    (tmp_path / "t").write_text(original.read_text(), encoding, newline="\r\n")
    for trace, page in (original, "a.html"), (tmp_path / "t", "b.html"):
        wlplanes("report", trace, "-o", tmp_path / page)
    assert (tmp_path / "a.html").read_text() == (tmp_path / "b.html").read_text()


def test_verbose_tells_the_story_and_a_title_stays_text():
    script = "import os, tests.support.client as c; "
    script += f"c.Client(os.environ).window(c.solid(c.RED), {HOSTILE!r})"
    log = wlplanes("run", "--verbose", "--", sys.executable, "-c", script, cwd=ROOT).stderr
    for step in (
        "create wl_buffer@",
        "attach",
        "commit",
        "EGL_FALSE",
        "as RGB: builtin, copy",
        "draw",
        "release",
    ):
        assert step in log
    assert r'\x1b[2J\n<b>"naïve"</b>\u202e' in log
    assert all(line.isprintable() for line in log.splitlines())


def test_text_that_is_not_utf8(server, client):
    client.window(solid(RED), title=b"caf\xe9 \xff")
    assert server.of("window")[0]["title"] == "caf\ufffd \ufffd"


def test_dump(fresh_server, tmp_path):
    client = fresh_server(f"--dump={tmp_path / 'new'}").connect()
    frame, expected = reference.yuv_case("YUV420", 33, 17)
    window = client.window(client.buffer(frame, padding=7))
    window.show(solid((50, 0, 0, 128)))
    files = sorted((tmp_path / "new").iterdir())
    assert len(files) == 6
    assert re.fullmatch(r"000001-client1-buffer\d+-YUV420-33x17.plane0.raw", files[0].name)
    assert [file.read_bytes() for file in files[:3]] == [plane.tobytes() for plane in frame.planes]
    assert_close(np.asarray(Image.open(files[3]))[..., :3], expected)
    assert_close(Image.open(files[5]).getpixel((0, 0)), (100, 0, 0, 128), 1)
    assert_close(client.pixel(), (50, 0, 0), 0)
