"""The nested window among its parent's others: scale, focus, keys, title bar and closing."""

import json
import os

import numpy as np
import pytest
from xcffib import xproto

from tests.support import desktops
from tests.support.client import RED, Client, argb, solid
from tests.support.compare import assert_close
from tests.support.nested import find, nested
from tests.support.programs import eventually, wlplanes
from tests.support.shell import ACTIVATED

NOISE = np.random.default_rng(3).integers(0, 256, (120, 180, 3), np.uint8)
NOISE[0, 0] = 255, 0, 255
CAPS_LOCK, NUM_LOCK = 2, 16


@pytest.fixture
def x():
    with desktops.xvfb() as server:
        yield server


class Sharp:
    """A window that shows NOISE pixel for pixel, at whatever scale it is told."""

    def __init__(self, client):
        self._client, self._window = client, client.window()
        surface = self._window.surface
        self._scale = client["wp_fractional_scale_manager_v1"].get_fractional_scale(surface)
        self._viewport = client["wp_viewporter"].get_viewport(surface)

    def is_sharp_at(self, scale, screen):
        self._client.wait(lambda: self._scale.all("preferred_scale")[-1:] == [(120 * scale,)])
        self._viewport.set_destination(round(180 / scale), round(120 / scale))
        self._window.show(argb(NOISE))
        return eventually(lambda: assert_close(find(screen(), NOISE), NOISE, 0) is None)


def test_sway_s_scale_is_followed():
    with (
        desktops.sway("default_border none", "output * scale 2") as sway,
        nested(sway.env) as process,
        Client(process.env) as client,
    ):
        window = Sharp(client)
        assert window.is_sharp_at(2, sway.screen)
        with Client(sway.env) as outside:  # Debian 12's sway has only whole scales.
            fractional = "wp_fractional_scale_manager_v1" in outside.globals
        for scale in 1.5 if fractional else 3, 1:
            sway.tell("output", "*", "scale", scale)
            assert window.is_sharp_at(scale, sway.screen)


def test_weston_s_scale_is_the_default(x):
    with (
        desktops.weston("--scale=2", "--width=500", "--height=380", x=x) as weston,
        nested(weston.env, "--size=400x300") as process,
        Client(process.env) as client,
    ):
        assert Sharp(client).is_sharp_at(2, x.screen)
        output = client["wl_output"]
        client.roundtrip()
        assert output.last("mode")[1:3] == (400, 300)


def test_a_chosen_scale_stays_whatever_the_parent_s(fresh_server):
    parent = fresh_server("--scale=2")
    with (
        nested(parent.env, "--scale=1.5", "--size=400x300") as process,
        Client(process.env) as client,
    ):
        assert Sharp(client).is_sharp_at(1.5, parent.screenshot)


def test_x11_s_scale_is_xft_dpi(x):
    def set_dpi(dpi):
        text, atoms = f"Xft.dpi:\t{dpi}\n", xproto.Atom
        place = x.screen_info.root, atoms.RESOURCE_MANAGER, atoms.STRING
        x.x.core.ChangePropertyChecked(0, *place, 8, len(text), text).check()

    set_dpi(192)
    with nested(x.env, "--size=400x300") as process, Client(process.env) as client:
        window = Sharp(client)
        assert window.is_sharp_at(2, x.screen)
        set_dpi(144)
        assert window.is_sharp_at(1.5, x.screen)


def test_sway_is_asked_for_a_title_bar():
    def borders(node):
        own = [node["border"]] if node.get("app_id") == "wlplanes" else []
        return own + [b for child in node["nodes"] + node["floating_nodes"] for b in borders(child)]

    with desktops.sway("for_window [all] floating enable") as sway, nested(sway.env):
        assert eventually(lambda: borders(json.loads(sway.tell("-t", "get_tree"))) == ["normal"])


def test_with_no_title_bar_the_background_moves_and_resizes_the_window(fresh_server):
    parent = fresh_server()
    with nested(parent.env, "--size=200x100"):
        window = parent.wait_for_window()

        def drag(start, end, button, until):
            """The parent follows the pointer only once it has been asked to."""
            parent.move_pointer(*start)
            parent.button_down(button)
            parent.move_pointer(*end)
            eventually(lambda: tuple(parent.geometry(window)) == until)
            parent.button_up(button)

        drag((50, 50), (80, 70), "left", (30, 20, 200, 100))
        drag((200, 100), (240, 130), "right", (30, 20, 240, 130))


def test_the_parent_s_focus_is_passed_on(fresh_server):
    parent = fresh_server()
    with nested(parent.env) as process, Client(process.env) as client:
        keyboard, window = client["wl_seat"].get_keyboard(), client.window(solid(RED))
        outer = parent.wait_for_window()
        client.wait(lambda: keyboard.all("enter") and ACTIVATED in window.states())
        keyboard.events.clear()
        parent.focus(None)
        client.wait(lambda: keyboard.all("leave") and ACTIVATED not in window.states())
        parent.focus(outer)
        client.wait(lambda: keyboard.all("enter") and ACTIVATED in window.states())
        assert (len(keyboard.all("leave")), len(keyboard.all("enter"))) == (1, 1)


def test_sway_s_repeat_rate_is_passed_on():
    with (
        desktops.sway("input * repeat_rate 41", "input * repeat_delay 321") as sway,
        Client(sway.env) as lender,
        nested(sway.env) as process,
        Client(process.env) as client,
    ):
        desktops.lend_keyboard(lender, client)
        keyboard = client["wl_seat"].get_keyboard()
        client.wait(lambda: (41, 321) in keyboard.all("repeat_info"))
        assert keyboard.last("repeat_info") == (41, 321)


def test_x11_s_locks_repeat_rate_and_focus():
    with desktops.xvfb("-ardelay", "321", "-arinterval", "25") as x:
        x.xdotool("key", "Caps_Lock", "Num_Lock")
        with nested(x.env, "--size=200x200") as process, Client(process.env) as client:
            keyboard, window = client["wl_seat"].get_keyboard(), client.window(solid(RED))
            x.xdotool("windowfocus", "--sync", x.window())
            client.wait(lambda: keyboard.all("modifiers"))
            assert keyboard.all("modifiers")[0][3] == CAPS_LOCK | NUM_LOCK
            assert keyboard.last("repeat_info") == (40, 321)
            x.x.core.SetInputFocusChecked(0, 0, 0).check()
            client.wait(lambda: keyboard.all("leave") and ACTIVATED not in window.states())


def test_closing_asks_first_and_ends_with_the_last_window(fresh_server):
    parent = fresh_server()
    with nested(parent.env) as process:
        with Client(process.env) as client:
            window = client.window(solid(RED))
            parent.request_close(parent.wait_for_window())
            client.wait(lambda: window.toplevel.all("close"))
            client.window(solid(RED), "Save first?")
            assert process.poll() is None
        assert process.wait(30) == 0


def test_closing_twice_insists(fresh_server):
    parent = fresh_server()
    with nested(parent.env) as process, Client(process.env) as client:
        window, outer = client.window(solid(RED)), parent.wait_for_window()
        parent.request_close(outer)
        client.wait(lambda: window.toplevel.all("close"))
        window.show(solid(RED))
        parent.request_close(outer)
        assert process.wait(30) == 0


def test_toolkits_are_pointed_here_unless_the_user_has_chosen():
    env = {name: value for name, value in os.environ.items() if name != "SDL_VIDEODRIVER"}
    env |= {"DISPLAY": ":77", "QT_QPA_PLATFORM": "offscreen"}
    script = "echo $DISPLAY $SDL_VIDEODRIVER $QT_QPA_PLATFORM"
    done = wlplanes("run", "--backend=headless", "--", "sh", "-c", script, env=env)
    assert done.stdout == ":77 wayland,x11 offscreen\n"
    assert "sh ended without having connected; it may have used DISPLAY" in done.stderr


def test_an_sdl_program_comes_here_although_there_is_x11(x):
    play = "ffplay", "-v", "quiet", "-f", "lavfi", "color=red:size=64x64"
    options = "--backend=headless", "--frames=3", "--timeout=60"
    assert "connected" not in wlplanes("run", *options, "--", *play, env=x.env).stderr
