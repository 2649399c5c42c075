"""Nested in X11, in Weston and in wlplanes."""

import os
from pathlib import Path

import numpy as np
import pytest
from xcffib import xfixes, xproto

from tests.support import desktops
from tests.support.client import BLUE, GREEN, RED, Client, solid
from tests.support.compare import assert_close
from tests.support.nested import find, nested
from tests.support.programs import eventually, read_trace, run
from tests.support.third_party import GTK, gstreamer_card


@pytest.fixture
def x():
    with desktops.xvfb() as server:
        yield server


@pytest.mark.parametrize(
    "options", [(), ("-extension", "MIT-SHM")], ids=["shared memory", "over the socket"]
)
def test_gstreamer_under_xvfb(options):
    command, expected = gstreamer_card("NV12")
    with desktops.xvfb(*options) as x, nested(x.env, "--size=400x300", "--", *command):
        eventually(lambda: assert_close(x.screen(), expected) is None)


def test_gstreamer_in_weston():
    command, expected = gstreamer_card("NV12")
    with desktops.weston() as parent, nested(parent.env, "--size=400x300", "--", *command):
        eventually(lambda: assert_close(find(parent.screen(), expected), expected) is None)


def test_auto_prefers_wayland_then_x11(x, fresh_server):
    server = fresh_server()
    with nested(server.env | {"DISPLAY": x.env["DISPLAY"]}):
        assert server.wait_for_window().title == "wlplanes"
    with nested(x.env | {"WAYLAND_DISPLAY": "no-such-parent"}):
        assert x.window()


def test_an_x11_window_resizes_and_repaints(x):
    with nested(x.env, "--size=200x100") as process, Client(process.env) as client:
        output, window = client["wl_output"], client.window(solid(RED))
        window.toplevel.set_maximized()
        x.xdotool("windowsize", x.window(), 333, 222)
        client.wait(lambda: window.toplevel.last("configure")[:2] == (333, 222))
        assert output.last("mode")[1:3] == (333, 222)
        window.show(solid(BLUE, 333, 222))
        assert_close(x.screen()[:222, :333], BLUE, 0)
        x.xdotool("windowunmap", "--sync", shown := x.window(), "windowmap", "--sync", shown)
        eventually(lambda: assert_close(x.screen()[:222, :333], BLUE, 0) is None)


def test_closing_the_x11_window_ends_the_run_and_its_client(x):
    with nested(x.env, "--", "weston-simple-shm") as process:
        protocols, delete = (
            x.x.core.InternAtom(False, len(n), n).reply().atom
            for n in ("WM_PROTOCOLS", "WM_DELETE_WINDOW")
        )
        data = xproto.ClientMessageData.synthetic([delete, 0, 0, 0, 0], "I" * 5)
        event = xproto.ClientMessageEvent.synthetic(32, x.window(), protocols, data)
        x.x.core.SendEventChecked(False, x.window(), 0, event.pack()).check()
        assert process.wait(30) == 0


@pytest.mark.parametrize(
    ("parent", "message"),
    [(desktops.xvfb, "X11 display has gone"), (desktops.weston, "parent compositor has gone")],
)
def test_the_parent_going_away_ends_cleanly(parent, message, tmp_path):
    trace = tmp_path / "trace.jsonl"
    with (
        parent() as desktop,
        nested(desktop.env, f"--trace={trace}", "--", "weston-simple-shm") as process,
    ):
        eventually(lambda: read_trace(trace, "draw"))
        desktop.process.terminate()
        assert process.wait(30) == 1
        assert message in process.stderr.read()
    assert not Path(f"/proc/{read_trace(trace, 'connect')[0]['pid']}").exists()
    assert read_trace(trace, "disconnect")


@pytest.mark.parametrize(("layout", "text"), [("us", "Hello, World_42!"), ("de", "Grüße, yz@!")])
def test_text_typed_into_foot_reaches_its_shell(x, tmp_path, layout, text):
    trace, typed = tmp_path / "trace.jsonl", tmp_path / "typed"
    command = "foot", "--config=/dev/null", "sh", "-c", f'read -r line; printf %s "$line" > {typed}'
    x.env["LANG"] = "C.UTF-8"
    with nested(x.env, "--size=800x600", f"--trace={trace}", "--", *command) as process:
        eventually(lambda: read_trace(trace, "draw"))
        x.xdotool("mousemove", 100, 100, "key", "shift")
        run("setxkbmap", layout, env=x.env)
        x.xdotool("type", text + "\n")
        assert process.wait(30) == 0
    assert typed.read_text() == text


def test_a_gtk_menu_opens_at_the_pointer(x, tmp_path):
    trace = tmp_path / "trace.jsonl"
    with nested(x.env | GTK, "--size=1000x700", f"--trace={trace}", "--", "gtk3-demo"):
        main = eventually(lambda: read_trace(trace, "draw"))[0]["surface"]
        x.xdotool("mousemove", 500, 300, "click", 3)
        menu = eventually(lambda: [d for d in read_trace(trace, "draw") if d["surface"] != main])[0]
        # Its shadow reaches a few pixels further up and left.
        left, top = np.min(menu["boxes"], axis=0)[:2]
        assert 485 <= left <= 502
        assert 285 <= top <= 302
        opened = x.screen()[310:400, 510:600].copy()
        x.xdotool("key", "Escape")
        eventually(lambda: bool((x.screen()[310:400, 510:600] != opened).any()))


def test_pointer_scroll_and_cursor_through_x11(x):
    with nested(x.env, "--size=200x200", "--scale=2") as process, Client(process.env) as client:
        pointer, cursor = client["wl_seat"].get_pointer(), client.surface()
        client.window(solid(RED, 100, 100))
        x.window()
        x.xdotool("mousemove", 41, 60, "click", 3, "click", 5)
        client.wait(lambda: pointer.all("axis"))
        assert pointer.last("enter")[2:] == (20.5, 30)
        assert [button[2:] for button in pointer.all("button")] == [(0x111, 1), (0x111, 0)]
        assert pointer.last("axis_value120") == (0, 120)

        pointer.set_cursor(pointer.last("enter")[0], cursor, 1, 2)
        client.show(cursor, solid((0, 255, 0, 255), 5, 6))
        fixes = x.x(xfixes.key)
        fixes.QueryVersion(4, 0).reply()

        def cursor_is_the_clients():
            image = fixes.GetCursorImage().reply()
            return (image.width, image.height, image.xhot, image.yhot, set(image.cursor_image)) == (
                10,
                12,
                2,
                4,
                {0xFF00FF00},
            )

        assert eventually(cursor_is_the_clients)


def test_input_through_a_wayland_parent(fresh_server, monkeypatch):
    monkeypatch.setenv("XKB_DEFAULT_LAYOUT", "fr")
    parent = fresh_server()
    env = {name: value for name, value in parent.env.items() if name != "XKB_DEFAULT_LAYOUT"}
    with nested(env, "--size=200x200") as process, Client(process.env) as client:
        seat = client["wl_seat"]
        pointer, keyboard, touch = seat.get_pointer(), seat.get_keyboard(), seat.get_touch()
        client.window(solid(GREEN, 100, 100))
        eventually(lambda: tuple(parent.screenshot()[0, 0]) == GREEN)
        parent.click(10, 20)
        parent.scroll(3)
        parent.type("A")
        for action, *position in ("down", 30, 40), ("move", 31, 41), ("up",):
            parent.control("touch", action, 7, *position)
        client.wait(lambda: touch.all("up"))

        assert (pointer.last("enter")[2:], pointer.last("axis_value120")) == ((10, 20), (0, 360))
        assert len(pointer.all("button")) == 2
        assert (16, 1) in [key[2:] for key in keyboard.all("key")]  # A is where QWERTY has Q.
        assert 1 in [state[1] for state in keyboard.all("modifiers")]
        _, fd, size = keyboard.last("keymap")
        assert b"French" in os.pread(fd, size, 0)
        assert (touch.last("down")[3:], touch.last("motion")[1:]) == ((7, 30, 40), (7, 31, 41))

        cursor = client.surface()
        pointer.set_cursor(0, cursor, 0, 0)
        client.show(cursor, solid((0, 0, 255, 255), 7, 9))
        eventually(lambda: (7, 9) in [(i.width, i.height) for i in parent.imports])
        assert {i.path for i in parent.imports} == {"shm"}


def test_a_wayland_parent_resizes_and_closes_the_window(fresh_server):
    server = fresh_server()
    with nested(server.env, "--size=100x100") as process, Client(process.env) as client:
        output, window = client["wl_output"], client.window(solid(RED, 300, 300))
        server.wait_for_window("wlplanes")
        server.control("maximise")
        client.wait(lambda: output.all("mode") and output.last("mode")[1:3] == (400, 300))
        window.show(solid(BLUE, 400, 300))
        eventually(lambda: assert_close(server.screenshot(), BLUE, 0) is None)
        server.control("close")
        assert process.wait(30) == 0
