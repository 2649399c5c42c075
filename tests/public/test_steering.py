"""A test steers its client's world through the fixture, and never sleeps."""

import os
import re
import shutil
import struct
import sys
import threading
import tracemalloc

import numpy as np
import pytest

from compositor.testing import Session, Window
from tests.support.client import BLUE, GREEN, RED, argb, solid
from tests.support.compare import assert_close
from tests.support.programs import ROOT, eventually, grim, read_png, run
from tests.support.shell import open_popup, positioner

QT = {"QT_QPA_PLATFORM": "wayland"}


@pytest.fixture
def own(fresh_server):
    """A compositor whose output and habits may be changed."""
    return fresh_server()


def shown(server, content=None, title="mine"):
    client = server.connect()
    window = client.window(content or solid(RED), title)
    return client, window, server.wait_for_window(title)


def configured(window):
    window.client.roundtrip()
    return window.toplevel.last("configure")[:2], window.states()


def test_configure_with_any_size_and_states(server):
    _, window, handle = shown(server)
    for size, states, expected in (
        ((101, 33), (), ((101, 33), {4})),
        (None, ("maximized",), ((400, 300), {1, 4})),
        ((80, 60), ("maximized",), ((80, 60), {1, 4})),
        ((50, 300), ("tiled_left", "suspended"), ((50, 300), {5, 9, 4})),
    ):
        server.configure(handle, size, states)
        assert configured(window) == expected
    window.show(solid(RED, 50, 300))
    server.focus(None)
    assert configured(window) == ((50, 300), {5, 9})
    assert server.geometry(handle) == (0, 0, 50, 300)
    assert window.toplevel.events[0] == ("wm_capabilities", struct.pack("2I", 2, 3))
    with pytest.raises(ValueError, match=r"no state 'big'.*tiled_left"):
        server.configure(handle, states=("big",))


def test_states_too_new_for_the_client_are_left_out(serve):
    _, window, handle = shown(server := serve("--max-version=xdg_wm_base=1"))
    server.configure(handle, (9, 9), ("tiled_top", "suspended", "resizing"))
    assert configured(window) == ((9, 9), {3, 4})


def test_the_list_focus_close_and_ping(server):
    client, first, handle = shown(server, title="first - draft 12")
    client.window(solid(GREEN), "second")
    assert server.wait_for_window(re.compile(r"draft \d+")) == Window("first - draft 12", "")
    server.focus(handle)
    assert client.pixel() == RED
    popup = open_popup(client, first.xdg, positioner(client))
    assert [(w.kind, w.title) for w in server.windows] == [
        ("toplevel", "second"),
        ("toplevel", "first - draft 12"),
        ("popup", ""),
    ]
    server.request_close(server.windows[-1])
    server.request_close(handle)
    assert not server.ping(handle, timeout=0.05)
    client.roundtrip()
    assert (popup.events[-1], first.toplevel.events[-1]) == (("popup_done",), ("close",))
    first.toplevel.destroy()
    client.roundtrip()
    with pytest.raises(ValueError, match="is not open"):
        server.geometry(handle)


@pytest.mark.parametrize("scale", [1.25, 1.5, 1.75, 2.4])
@pytest.mark.parametrize("fast", ["on", "off"])
def test_a_buffer_of_the_fractional_size_lands_pixel_for_pixel(serve, scale, fast):
    server = serve(f"--fast-paths={fast}", "--scale=1")
    client, rng = server.connect(), np.random.default_rng(3)
    window = client.window(solid(RED))
    fractional = client["wp_fractional_scale_manager_v1"].get_fractional_scale(window.surface)
    viewport = client["wp_viewporter"].get_viewport(window.surface)
    server.set_output(scale=scale)
    try:
        client.roundtrip()
        assert fractional.all("preferred_scale") == [(120,), (round(scale * 120),)]
        assert window.surface.last("preferred_buffer_scale") == (int(np.ceil(scale)),)
        for x, y, width, height in (0, 0, 33, 21), (7, 3, 50, 47):
            left, top, columns, rows = (int(n * scale + 0.5) for n in (x, y, width, height))
            noise = rng.integers(0, 256, (rows, columns, 3))
            viewport.set_destination(width, height)
            window.show(argb(noise))
            server.place(window, x, y)
            expected = np.zeros((300, 400, 3))
            expected[top : top + rows, left : left + columns] = noise
            assert_close(server.screenshot(), expected, 0)
    finally:
        server.set_output(scale=1)


def test_a_turned_output_is_upright_to_tests_and_to_grim(own):
    picture = np.random.default_rng(1).integers(0, 256, (20, 30, 3))
    client, window, _ = shown(own, argb(picture))
    output = client["wl_output"]
    for transform in range(1, 8):
        own.set_output(size=(200, 100), transform=transform)
        client.roundtrip()
        assert (output.last("geometry")[-1], output.last("mode")[1:3]) == (transform, (200, 100))
        assert window.surface.last("preferred_buffer_transform") == (transform,)
        upright = own.screenshot()
        assert upright.shape[:2] == ((200, 100) if transform & 1 else (100, 200))
        assert_close(upright, picture, 0)
        assert_close(grim(own.env), upright, 0)


def test_unplugging_and_habits_stop_and_resume_callbacks(own):
    client, window, _ = shown(own)
    output = client["wl_output"]
    client.roundtrip()
    for stop, resume in (
        (
            lambda: own.set_habits(withhold_frames="mi*"),
            lambda: own.set_habits(withhold_frames=None),
        ),
        (own.unplug_output, own.plug_output),
    ):
        stop()
        callback = window.surface.frame()
        client.commit(window.surface, solid(BLUE))
        assert (client.roundtrip(), own.screenshot()[0, 0].tolist()) == (None, list(BLUE))
        client.roundtrip()
        assert callback.events == []
        resume()
        client.wait(lambda: callback.events)  # noqa: B023
    assert window.surface.events == [("enter", output), ("leave", output)]
    assert len(client.registry.all("global_remove")) == 1
    assert [name for _, name, _ in client.registry.all("global")].count("wl_output") == 2


def test_releases_change_their_ways(own):
    _, window, _ = shown(own)
    own.set_habits(release="never")
    kept = window.show(solid(GREEN))
    window.show(solid(BLUE))
    own.set_habits(release=None)
    assert (kept.events, window.show(solid(RED)).events) == ([], [("release",)])
    with pytest.raises(ValueError, match="on-replacement"):
        own.set_habits(release="soon")
    with pytest.raises(TypeError, match="paths is not a habit"):
        own.set_habits(paths="shm")


def test_buttons_keys_and_fingers_can_be_held(server):
    client, _, _ = shown(server)
    seat = client["wl_seat"]
    pointer, keyboard, touch = seat.get_pointer(), seat.get_keyboard(), seat.get_touch()
    client.roundtrip()
    server.key_down("shift")
    server.type("A")
    server.drag((2, 2), (18, 10), "right")
    server.key_up("shift")
    server.touch_down(3, 4, finger=2)
    server.touch_move(5, 6, finger=2)
    server.touch_up(finger=2)
    client.roundtrip()
    assert [key[2:] for key in keyboard.all("key")] == [(42, 1), (30, 1), (30, 0), (42, 0)]
    assert [button[2:] for button in pointer.all("button")] == [(0x111, 1), (0x111, 0)]
    assert [motion[1:] for motion in pointer.all("motion")][::7] == [(4, 3), (18, 10)]
    assert (touch.last("down")[3:], touch.last("motion")[1:]) == ((2, 3, 4), (2, 5, 6))
    assert touch.last("up")[2] == 2


def test_any_text_reaches_a_terminal(wlplanes, tmp_path):
    text = "café, naïve Ω → 日本語 🙂"
    script = f"head -n 1 > {tmp_path}/typed"
    foot = wlplanes.launch("foot", "sh", "-c", script, env={"LC_ALL": "C.UTF-8"})
    wlplanes.wait_for_window()
    wlplanes.wait_until_idle()
    wlplanes.type(text + "\n")
    assert foot.wait(30) == 0
    assert (tmp_path / "typed").read_text() == text + "\n"


def test_a_qt_editor_with_no_sleep(wlplanes, tmp_path):
    editor = wlplanes.launch("featherpad", "--standalone", env=QT | {"HOME": str(tmp_path)})
    window = wlplanes.wait_for_window(re.compile("Untitled"))
    wlplanes.wait_until_idle()
    x, y, width, height = wlplanes.geometry(window)
    wlplanes.drag((width // 3, 12), (width // 3 + 160, 60))
    assert wlplanes.geometry(window) == (x + 160, y + 48, width, height)
    wlplanes.configure(window, states=("maximized",))
    assert wlplanes.geometry(window) == (0, 0, 1280, 720)
    wlplanes.wait_until_idle()
    wlplanes.click(600, 400, "right")
    wlplanes.wait_until_idle()
    assert [each.kind for each in wlplanes.windows] == ["toplevel", "popup"]
    wlplanes.press("esc")
    wlplanes.wait_until_idle()
    wlplanes.request_close(window)
    assert editor.wait(30) == 0


DRAWING = """
import os, select, sys
from tests.support.client import *
client, side = Client(os.environ), int(sys.argv[1])
client["xdg_wm_base"].handlers["ping"] = client["xdg_wm_base"].pong
window = client.window(solid(RED, 200, 200))
buffers = [client.buffer(solid(RED, 200, 200)) for _ in range(2)]
while True:
    buffers.reverse()
    window.show(buffers[0], damage=(0, 0, side, 20))
"""


def test_a_caret_does_not_defeat_idleness_but_animation_does(wlplanes):
    def launch(width):
        program = wlplanes.launch(sys.executable, "-c", DRAWING, str(width), cwd=ROOT)
        wlplanes.wait_for_frames(3)
        return program

    caret = launch(2)
    wlplanes.wait_until_idle()
    caret.send_signal(19)
    with pytest.raises(TimeoutError, match="does not answer pings"):
        wlplanes.wait_until_idle(timeout=0.1)
    caret.kill()
    eventually(lambda: not wlplanes.windows)
    launch(200)
    with pytest.raises(TimeoutError, match=r"keeps drawing|does not answer"):
        wlplanes.wait_until_idle(timeout=0.6)


def test_a_picture_is_waited_for_and_can_be_masked(server):
    _, window, _ = shown(server)
    expected = np.full((20, 20, 3), GREEN)
    expected[2:5, 4:10] = BLUE
    later = threading.Timer(0.2, window.show, [solid(GREEN)])
    later.start()
    server.assert_picture(expected, at=(5, 6), mask=[(9, 8, 6, 3)], timeout=30)
    later.join()
    with pytest.raises(AssertionError, match="3 of 400 pixels"):
        server.assert_picture(expected, at=(5, 6), mask=[(9, 8, 5, 3)], timeout=0)


USERS_TEST = """
import pytest

@pytest.mark.wlplanes("--size=64x48")
def test_it(wlplanes):
    wlplanes.launch("sh", "-c", "echo from the client >&2; wlplanes send --size $SIZE").wait()
    wlplanes.assert_picture("goldens/card.png", timeout=0)
"""


def test_goldens_and_what_a_failure_leaves(tmp_path):
    def pytest_(size, *options, status):
        command = sys.executable, "-m", "pytest", "-p", "no:xdist", *options
        return run(*command, cwd=tmp_path, env=os.environ | {"SIZE": size}, status=status).stdout

    (tmp_path / "test_mine.py").write_text(USERS_TEST)
    folder = tmp_path / "wlplanes-diffs/test_mine.py_test_it"
    missing = pytest_("32x32", status=1)
    assert "there is no golden picture goldens/card.png" in missing
    assert f"clients' output are in {folder}" in missing
    left = {"screenshot.png", "report.html", "output.txt"}
    assert {path.name for path in folder.iterdir()} == left | {"candidate-card.png"}
    assert "from the client" in (folder / "output.txt").read_text()
    candidate = read_png(folder / "candidate-card.png")

    pytest_("32x32", "--wlplanes-update", status=0)
    assert_close(read_png(tmp_path / "goldens/card.png"), candidate, 0)
    assert not folder.exists()
    assert "pixels are off" in pytest_("40x40", "-s", status=1)
    assert {path.name for path in folder.iterdir()} == left | {"diff-1.png"}
    assert "from the client" in (folder / "output.txt").read_text()


def test_memory_stays_level_until_the_events_are_asked_for():
    with Session("--refresh=0", "--size=64x64", check=False) as session:
        session.launch("weston-simple-shm")
        session.wait_for_frames(50)
        tracemalloc.start()
        session.wait_for_frames(300)
        assert len(session.imports) <= 2
        kept, _ = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        assert kept < 100_000
    assert sum(event["event"] == "frame" for event in session.events) >= 350


def test_the_editor_example(tmp_path):
    """Its golden depends on the system's fonts and Qt, so the first run writes it."""
    command = (
        sys.executable,
        "-m",
        "pytest",
        shutil.copy(ROOT / "examples/test_editor.py", tmp_path),
    )
    run(*command, "--wlplanes-update", cwd=tmp_path)
    assert "1 passed" in run(*command, cwd=tmp_path).stdout
