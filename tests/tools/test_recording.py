"""`run --record`: every frame reaches its file, or the run says why not."""

import io
import os
import resource
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.support.client import BLUE, RED, argb, solid
from tests.support.compare import assert_close
from tests.support.programs import WLPLANES, background, eventually, read_png, run, wlplanes
from tests.support.traces import record

MIB = 1 << 20


def names_in(folder):
    return sorted(path.name for path in folder.iterdir())


def test_each_frame_with_content_has_a_file(tmp_path):
    script = """
    window = client.window()
    for red in range(12):
        window.show(solid((red, 0, 0)))
    """
    folder = tmp_path / "new" / "frames"
    record(tmp_path, script, f"--record={folder}", "--size=40x36")
    assert names_in(folder) == [f"{index:08}.png" for index in range(12)]
    for red, name in enumerate(names_in(folder)):
        expected = np.zeros((36, 40, 3))
        expected[:32, :32, 0] = red
        assert np.array_equal(read_png(folder / name), expected)


def test_it_has_as_many_as_the_run_counts(tmp_path):
    wlplanes("run", "--frames=7", f"--record={tmp_path}", "--", "weston-simple-shm")
    assert len(names_in(tmp_path)) == 7


def test_a_frame_is_kept_after_blending(either_server):
    window = either_server.connect().window(solid(BLUE))
    overlay, _ = window.child()
    with either_server.record() as recording:
        window.client.commit(overlay, solid((128, 0, 0, 128)))
        window.show(solid(BLUE))
    assert_close(recording[-1], np.full((32, 32, 3), (128, 0, 127)))


def test_a_used_folder_is_refused_and_left_alone(tmp_path):
    (tmp_path / "00000003.png").write_text("precious")
    done = wlplanes("run", f"--record={tmp_path}", "--", "touch", tmp_path / "ran", status=1)
    assert "has a recording already" in done.stderr
    assert names_in(tmp_path) == ["00000003.png"]


def test_a_folder_that_another_run_records_in_is_refused(fresh_server, tmp_path):
    fresh_server(f"--record={tmp_path}")
    done = wlplanes("run", f"--record={tmp_path}", "--", "true", status=1)
    assert "has a recording already" in done.stderr


def test_a_folder_that_cannot_be_written():
    done = wlplanes("run", "--record=/proc", "--", "true", status=1)
    assert "cannot write in the folder /proc" in done.stderr


def test_a_folder_that_goes_fails_the_run(tmp_path):
    script = f"""
    os.rmdir("{tmp_path}/frames")
    client.window(solid(RED)).show(solid(BLUE))
    """
    record(tmp_path, script, f"--record={tmp_path}/frames", status=1)


def test_a_file_that_has_no_room_fails_the_recording_and_leaves_no_part(fresh_server, tmp_path):
    server = fresh_server(f"--record={tmp_path}")
    window = server.connect().window()
    noise = np.random.default_rng(1).integers(0, 256, (300, 400, 3))
    with (  # noqa: PT012
        pytest.raises(OSError, match="stops after 1 frame: File too large"),
        server.record() as recording,
    ):
        window.show(solid(RED))
        resource.prlimit(server.pid, resource.RLIMIT_FSIZE, (100_000, 100_000))
        window.show(argb(noise))
    assert len(recording) == 1
    eventually(lambda: f"{tmp_path} stops after 1 frame" in server.log())
    assert names_in(tmp_path) == ["00000000.png"]
    window.show(solid(BLUE))  # The compositor goes on.


def test_frames_wait_for_a_slow_disk_and_none_is_lost(fresh_server, tmp_path):
    server = fresh_server(f"--record={tmp_path}", "--size=2048x2048")
    pipe = tmp_path / "00000000.png"
    os.mkfifo(pipe)  # Its writer waits as on a disk that hangs.
    client = server.connect()
    window = client.window()
    for red in range(4):  # These are the 64 MiB that may be unwritten.
        window.show(solid((red, 0, 0)))
    callback = window.surface.frame()
    client.commit(window.surface, solid((4, 0, 0)))
    client.roundtrip()
    assert server.screenshot()[0, 0, 0] == 3
    with server.hold_output(), pytest.raises(TimeoutError, match="recording to be written"):
        server.step(timeout=0)
    client.roundtrip()
    assert callback.events == []

    first = read_png(io.BytesIO(pipe.read_bytes()))
    client.wait(lambda: callback.events)
    eventually((tmp_path / "00000004.png").exists)
    others = [read_png(tmp_path / name) for name in names_in(tmp_path)[1:]]
    assert [frame[0, 0, 0] for frame in (first, *others)] == [0, 1, 2, 3, 4]


IMPATIENT = """
import sys
from compositor.cli.main import main
from compositor.tools.recording import camera
camera.PATIENCE_SECONDS = 0.2
sys.exit(main())
"""


@pytest.mark.parametrize(
    ("frames", "words"),
    [
        (2, ["stops after 0 frames: the last frames were not written in 0.2 s"]),
        (8, ["frames waited 1 time", "stops after 0 frames: no frame was written in 0.2 s"]),
    ],
)
def test_a_disk_that_hangs_does_not_hang_the_run(tmp_path, frames, words):
    client = "sh", "-c", f"mkfifo {tmp_path}/00000000.png; exec weston-simple-shm"
    options = f"--frames={frames}", "--size=2048x2048", f"--record={tmp_path}"
    done = run(sys.executable, "-c", IMPATIENT, "run", *options, *client, status=1)
    assert [each for each in words if each not in done.stderr] == []


def peak_bytes(pid):
    status = Path(f"/proc/{pid}/status").read_text()
    return 1024 * int(status.split("VmHWM:")[1].split()[0])


def test_memory_stays_level_under_a_client_that_outruns_the_writer(tmp_path):
    options = "--refresh=0", "--size=1024x1024", f"--record={tmp_path}"
    with background(WLPLANES, "run", *options, "--", "weston-simple-shm") as process:
        eventually((tmp_path / "00000030.png").exists)
        before = peak_bytes(process.pid)
        eventually((tmp_path / "00000100.png").exists)
        assert peak_bytes(process.pid) - before < 100 * MIB  # Those 70 frames are 280 MiB.
