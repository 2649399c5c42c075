"""No window gets lost when nested. The parent is wlplanes too, so that its keys can be pressed."""

from pathlib import Path

import numpy as np
import pytest

from tests.support.client import BLUE, GREEN, RED, WHITE, Client, solid
from tests.support.layers import open_bar
from tests.support.programs import WLPLANES, eventually
from tests.support.seat import names
from tests.support.shell import ACTIVATED


@pytest.fixture
def inner(server):
    """A client of the nested compositor, whose window fills the output of `server`."""
    server.launch(WLPLANES, "run", "--backend=wayland", "--socket=placement", "--size=400x300")
    server.configure(server.wait_for_window(), states=["fullscreen"])
    socket = Path(server.env["XDG_RUNTIME_DIR"], "placement")
    eventually(socket.exists)
    with Client(server.env | {"WAYLAND_DISPLAY": "placement"}) as client:
        yield client
    socket.unlink()


def corner_of(client, colour):
    y, x = np.argwhere((client.screen() == colour).all(axis=2)).min(axis=0, initial=9999)
    return x, y


def test_windows_cascade_under_a_bar_and_a_dialog_is_centred(inner):
    open_bar(inner)
    first, second = inner.window(solid(RED, 200, 100)), inner.window(solid(BLUE, 200, 100))
    assert (corner_of(inner, RED), corner_of(inner, BLUE)) == ((0, 20), (32, 52))
    dialog = inner.window()
    dialog.toplevel.set_parent(second.toplevel)
    dialog.show(solid(WHITE, 50, 40))
    assert corner_of(inner, WHITE) == (107, 82)
    first.toplevel.destroy()
    inner.window(solid(RED))
    assert corner_of(inner, RED) == (0, 20)


def test_a_key_visits_every_window_and_is_not_passed_on(server, inner):
    keyboard = inner["wl_seat"].get_keyboard()
    windows = [inner.window(solid(colour, 200, 200)) for colour in (RED, GREEN, BLUE)]
    for window, colour in zip(windows, (RED, GREEN, BLUE), strict=True):
        server.press("ctrl", "alt", "n")
        inner.wait(lambda window=window: ACTIVATED in window.states())
        assert inner.pixel(100, 100) == colour
    server.press("ctrl", "n")
    inner.wait(lambda: [key[2:] for key in keyboard.all("key")[-3:]] == [(49, 1), (49, 0), (29, 0)])
    assert [key[2] for key in keyboard.all("key")].count(49) == 2


def test_a_key_moves_a_window_and_a_shrunken_output_brings_it_back(server, inner):
    pointer = inner["wl_seat"].get_pointer()
    inner.window(solid(RED, 100, 100))
    server.move_pointer(10, 10)
    server.press("ctrl", "alt", "m")
    server.click(260, 160)
    server.move_pointer(270, 170)
    inner.wait(lambda: pointer.all("motion"))
    assert (corner_of(inner, RED), "button" in names(pointer)) == ((250, 150), False)

    server.press("ctrl", "alt", "m")
    for _ in range(9):
        server.press("Right")
    eventually(lambda: corner_of(inner, RED) == (352, 150))
    server.press("Escape")
    eventually(lambda: corner_of(inner, RED) == (250, 150))

    server.configure(server.windows[0], size=(200, 160))
    eventually(lambda: corner_of(inner, RED) == (100, 60))


def test_headless_has_none_of_this(server, client):
    keyboard = client["wl_seat"].get_keyboard()
    client.window(solid(RED))
    client.window(solid(BLUE))
    server.press("ctrl", "alt", "n")
    assert (client.pixel(), len(keyboard.all("key"))) == (BLUE, 6)
