"""Which of a client's pixels a trace keeps."""

import base64
import io
import signal
import tempfile
import zlib

import numpy as np
import pytest

from compositor.base.errors import BufferReadError
from compositor.buffers.memory import Memory
from tests.support import reference
from tests.support.compare import assert_close
from tests.support.programs import WLPLANES, background, eventually, read_png, read_trace
from tests.support.traces import record

MIB = 1 << 20


def stills(folder):
    return read_trace(folder / "trace.jsonl", "still")


def unpacked(text):
    return np.frombuffer(zlib.decompress(base64.b64decode(text)), np.uint8)


def first_red(still):
    return int(unpacked(still["rgba"])[0])


def test_a_still_has_the_bytes_and_what_the_shader_made_of_them(tmp_path):
    script = """
    frame, _ = reference.yuv_case("NV12", 400, 100)
    client.window(client.buffer(frame, "dmabuf", padding=8, offset=100_000))
    """
    record(tmp_path, script)
    frame, expected = reference.yuv_case("NV12", 400, 100)
    (still,) = stills(tmp_path)
    assert_close(unpacked(still["rgba"]).reshape(100, 400, 4)[..., :3], expected)
    (excerpt,) = still["memory"]
    assert 0 < excerpt["start"] < 100_000
    for plane, place in zip(frame.planes, still["planes"], strict=True):
        stored = unpacked(excerpt["bytes"])[place["offset"] - excerpt["start"] :]
        rows = stored[: len(plane) * place["stride"]].reshape(len(plane), -1)
        assert np.array_equal(rows[:, :400], plane)


def test_an_inverted_buffers_still_is_in_memory_order(tmp_path):
    record(tmp_path, "client.window(client.buffer(argb([[RED], [BLUE]]), 'dmabuf', flags=1))")
    (still,) = stills(tmp_path)
    assert unpacked(still["rgba"]).tolist() == [255, 0, 0, 255, 0, 0, 255, 255]


def test_a_players_busy_buffers_have_stills_though_they_come_third_and_fourth(tmp_path):
    script = """
    window = client.window()
    buffers = [client.buffer(solid((red, 0, 0))) for red in range(4)]
    for buffer in buffers[:2] + buffers[2:] * 51:
        window.show(buffer)
    """
    record(tmp_path, script, "--refresh=0")
    assert {first_red(still) for still in stills(tmp_path)} == {0, 1, 2, 3}
    assert max(still["commit"] for still in stills(tmp_path)) > 50


def test_a_buffer_that_is_drawn_again_has_its_first_picture_and_its_latest(tmp_path):
    script = """
    window = client.window()
    buffer = client.buffer(solid(BLACK, 828, 629))
    for red in range(1, 6):
        client.write(buffer, solid((red, 0, 0), 828, 629))
        window.show(buffer)
    """
    record(tmp_path, script)
    assert [first_red(still) for still in stills(tmp_path)] == [1, 5]
    commits = {c["commit"]: c["time"] for c in read_trace(tmp_path / "trace.jsonl", "commit")}
    first, latest = stills(tmp_path)
    assert commits[first["commit"]] <= first["taken"] <= commits[first["commit"] + 1]
    assert commits[latest["commit"]] <= latest["taken"]


def test_a_buffer_with_a_finding_has_a_still_among_many_that_have_none(tmp_path):
    script = """
    window = client.window()
    for red in range(30):
        window.show(solid((red, 0, 0)), damage=None if red == 22 else EVERYTHING).destroy()
    """
    record(tmp_path, script, "--check", "--refresh=0", status=1)
    assert len(stills(tmp_path)) < 12
    found = [(first_red(s), s["findings"]) for s in stills(tmp_path) if s["findings"]]
    assert found == [(22, ["undeclared-damage"])]


def test_the_largest_and_busiest_buffers_keep_their_stills(tmp_path):
    script = """
    main = client.window(solid(RED, 200, 200))
    for _ in range(40):
        client.window(solid(BLUE, 8, 8))
    """
    record(tmp_path, script, "--refresh=0")
    assert len(stills(tmp_path)) == 24
    assert [200, 200] in [still["size"] for still in stills(tmp_path)]


def test_the_bytes_of_all_stills_are_bounded(tmp_path):
    script = """
    for _ in range(6):
        client.window(solid(RED, 1920, 1080))
    """
    record(tmp_path, script)
    sizes = [
        unpacked(still["rgba"]).size + unpacked(still["memory"][0]["bytes"]).size
        for still in stills(tmp_path)
    ]
    assert 48 * MIB < sum(sizes) <= 64 * MIB


def test_a_file_that_is_cut_short_leaves_no_still_and_harms_nothing(tmp_path):
    script = """
    window = client.window(solid(RED))
    buffer = window.show(solid(BLUE))
    os.ftruncate(buffer.fd, 10)
    window.show(solid(GREEN))
    """
    record(tmp_path, script, "--check", status=1)
    assert [f["code"] for f in read_trace(tmp_path / "trace.jsonl", "finding")] == [
        "truncated-buffer"
    ]
    assert [still["findings"] for still in stills(tmp_path)] == [[], [], []]


def test_a_file_that_is_cut_just_before_it_is_copied_gives_an_error_and_no_part_of_it():
    with tempfile.TemporaryFile() as file:
        file.truncate(100)
        memory = Memory(file.fileno())
        assert memory.read(20, 100) == bytes(80)
        file.truncate(50)
        with pytest.raises(BufferReadError, match="cut to 50 bytes"):
            memory.read(20, 100)
        memory.drop()


def test_a_sample_is_made_after_its_frame_from_the_bytes_of_its_commit(tmp_path):
    script = """
    buffer = client.window().show(solid(GREEN))
    client.write(buffer, solid(RED))
    """
    record(tmp_path, script)
    trace = read_trace(tmp_path / "trace.jsonl")
    kinds = [each["event"] for each in trace]
    assert kinds.index("sample") > kinds.index("callback")
    sample = trace[kinds.index("sample")]
    assert read_png(io.BytesIO(base64.b64decode(sample["result"])))[0, 0].tolist() == [0, 255, 0]
    red, green, _ = unpacked(sample["values"]).view("<f4").reshape(3, -1)
    assert (red.max(), green.min()) == (0, 255)


@pytest.mark.parametrize("client", ["weston-simple-shm", "weston-flower"], ids=["busy", "still"])
def test_a_run_that_is_killed_has_its_samples(tmp_path, client):
    trace = tmp_path / "trace.jsonl"
    with background(WLPLANES, "run", f"--trace={trace}", "--", client) as process:
        eventually(lambda: read_trace(trace, "sample"))
        process.send_signal(signal.SIGKILL)
    assert read_trace(trace, "sample")[0]["channels"]
    assert stills(tmp_path) == []
