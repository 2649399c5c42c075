"""The `wlplanes` pytest fixture, as its users meet it."""

import sys

import numpy as np
import pytest
from PIL import Image

from compositor.testing import Session
from tests.support import reference
from tests.support.client import RED, Client, solid
from tests.support.programs import read_png, run


def test_a_program_from_launch_to_assertions(wlplanes, tmp_path):
    frame, expected = reference.yuv_case("NV12", 64, 48)
    (tmp_path / "raw").write_bytes(b"".join(plane.tobytes() for plane in frame.planes))
    wlplanes.launch(
        "wlplanes",
        "send",
        "--path=dmabuf",
        "--format=NV12",
        "--size=64x48",
        "--frames=3",
        tmp_path / "raw",
    )
    assert wlplanes.wait_for_window(app_id="wlplanes-send").title == "wlplanes send"
    wlplanes.wait_for_frames(3)
    (imported,) = wlplanes.imports
    assert (imported.path, imported.format, imported.layout, imported.transfer) == (
        "dmabuf",
        "NV12",
        "Y_UV",
        "copy",
    )
    assert np.array_equal(wlplanes.plane(0), frame.planes[0])
    assert np.array_equal(wlplanes.plane(1), frame.planes[1].reshape(24, 32, 2))
    assert wlplanes.screenshot().shape == (720, 1280, 3)
    Image.fromarray(expected).save(tmp_path / "expected.png")
    wlplanes.assert_picture(tmp_path / "expected.png")
    wlplanes.assert_picture(expected[10:20, 30:], at=(30, 10))
    assert {finding.code for finding in wlplanes.findings} == {"memfd-as-dmabuf", "guessed-colour"}
    wlplanes.assert_no_errors()
    with pytest.raises(ValueError, match="NV12 has no plane 2"):
        wlplanes.plane(2)


@pytest.mark.wlplanes("--size=64x32", "--paths=shm", check=False)
def test_options_come_from_a_marker(wlplanes):
    with Client(wlplanes.env) as client:
        assert "wl_drm" not in client.globals
        assert client.window().show(solid(RED)).events == [("release",)]
    assert wlplanes.screenshot().shape == (32, 64, 3)
    with pytest.raises(RuntimeError, match="check=True"):
        _ = wlplanes.findings


def test_a_mismatch_writes_a_diff(tmp_path):
    with Session(diff_directory=tmp_path) as session, Client(session.env) as client:
        client.window(solid(RED, 8, 8))
        expected = np.full((8, 8, 3), RED)
        expected[2, 3, 1] = 3
        with pytest.raises(AssertionError, match=r"1 of 64 pixels.* at \(3, 2\).*diff-1.png"):
            session.assert_picture(expected, timeout=0)
        session.assert_picture(expected, tolerance=3)
    marked = read_png(tmp_path / "diff-1.png")[:, 16:]
    assert np.argwhere((marked == RED).all(axis=2)).tolist() == [[2, 3]]


def test_errors_fail_the_assertion_even_while_the_buffer_is_held(wlplanes):
    with Client(wlplanes.env) as client:
        buffer = client.window().show(solid(RED))
        client.write(buffer, solid((1, 2, 3)))
        with pytest.raises(AssertionError, match="write-before-release"):
            wlplanes.assert_no_errors()


def test_waiting_says_why_it_gave_up(wlplanes):
    with pytest.raises(TimeoutError, match="a window 'x'"):
        wlplanes.wait_for_window("x", timeout=0.1)
    wlplanes.launch("sh", "-c", "exit 3")
    with pytest.raises(TimeoutError, match="exited with 3"):
        wlplanes.wait_for_frames(timeout=3600)
    with pytest.raises(ValueError, match="no key for 'Nonsense'"):
        wlplanes.press("Nonsense")


def test_bad_options_say_what_is_wrong():
    with pytest.raises(RuntimeError, match="--size"):
        Session("--size=huge")
    with pytest.raises(ValueError, match="events"):
        Session("--trace=mine.jsonl")
    with pytest.raises(ValueError, match="two options"):
        Session("--size 64x64")


def test_it_needs_no_activated_environment(monkeypatch):
    monkeypatch.setenv("PATH", "/nowhere")
    with Session() as session:
        session.launch("wlplanes", "send")
        session.wait_for_window()
        session.click(np.int64(3), np.int64(4))
        with pytest.raises(TimeoutError, match=r"so far: .*wlplanes send"):
            session.wait_for_window("typo", timeout=0)


def test_closing_ends_the_programs():
    with Session() as session:
        program = session.launch("sleep", "500")
    assert program.returncode is not None


USERS_TESTS = """
import sys, pytest

def test_it_costs_nothing_unused():
    costly = "compositor", "numpy", "OpenGL", "pywayland"
    ours = {name for name in sys.modules if name.startswith(costly)}
    assert ours == set()

@pytest.mark.parametrize("format", ["NV12", "YUYV", "YUV420", "RGB565"])
def test_each_has_its_own_compositor(wlplanes, format):
    wlplanes.launch("wlplanes", "send", "--format", format)
    wlplanes.wait_for_window()
    assert [i.format for i in wlplanes.imports] == [format]
"""


def test_under_xdist(tmp_path):
    (tmp_path / "test_users.py").write_text(USERS_TESTS)
    assert (
        "5 passed"
        in run(sys.executable, "-m", "pytest", "-n2", "--strict-markers", cwd=tmp_path).stdout
    )


@pytest.mark.parametrize(
    ("format", "dtype", "shape"),
    [("S010", "<u2", (6, 8)), ("Y210", "<u2", (6, 4, 4)), ("Y410", "<u4", (6, 8))],
)
def test_a_plane_of_deep_yuv_is_as_it_is_stored(server, client, format, dtype, shape):
    frame, _ = reference.yuv_case(format, 8, 6)
    client.window(client.buffer(frame, padding=4))
    plane = server.plane()
    assert (plane.dtype, plane.shape) == (dtype, shape)
    assert plane.tobytes() == frame.planes[0].tobytes()
