"""Bars, launchers and wallpapers, beyond what WLCS covers."""

import pytest

from compositor.base import limits
from compositor.tools.session.values import key_of
from tests.support.client import BLACK, BLUE, GREEN, RED, WHITE, solid
from tests.support.layers import (
    ALL,
    BOTTOM,
    BOTTOM_LAYER,
    EXCLUSIVE,
    LEFT,
    ON_DEMAND,
    OVERLAY,
    RIGHT,
    SHELL,
    SURFACE,
    TOP,
    new_layer,
    open_bar,
    open_layer,
)
from tests.support.seat import press
from tests.support.shell import ACTIVATED, positioner


def open_menu(client, layer, grab=None):
    surface = client.surface()
    xdg = client["xdg_wm_base"].get_xdg_surface(surface)
    xdg.handlers["configure"] = xdg.ack_configure
    popup = xdg.get_popup(None, positioner(client))
    popup.surface = surface
    layer.get_popup(popup)
    if grab:
        popup.grab(client["wl_seat"], grab)
    surface.commit()
    client.roundtrip()
    client.show(surface, solid(WHITE, 50, 40))
    return popup


def focus(keyboard):
    keyboard.connection.roundtrip()
    last = [event for event in keyboard.events if event[0] in ("enter", "leave")][-1]
    return last[2] if last[0] == "enter" else None


def test_a_maximised_window_keeps_out_of_zones_while_they_last(server, client):
    window = client.window(solid(RED))
    window.toplevel.set_maximized()
    other = server.connect()
    bar = open_bar(other, margin=(5, 0, 0, 0))
    dock = open_bar(other, size=(30, 0), anchor=LEFT | TOP | BOTTOM, exclusive_zone=30)
    assert dock.last("configure")[1:] == (30, 275)
    client.roundtrip()
    assert window.toplevel.last("configure")[:2] == (370, 275)
    window.show(solid(RED, 370, 275))
    assert [client.pixel(30, y) for y in (4, 5, 24, 25)] == [BLACK, GREEN, GREEN, RED]
    assert [client.pixel(x, 299) for x in (29, 30, 399)] == [GREEN, RED, RED]
    bar.surface.attach(None, 0, 0)
    bar.surface.commit()
    other.roundtrip()
    assert dock.last("configure")[1:] == (30, 300)
    other.close()
    client.wait(lambda: window.toplevel.last("configure")[:2] == (400, 300))


@pytest.mark.parametrize(
    ("edge", "left_over"), [(0, (400, 300)), (BOTTOM, (400, 280)), (RIGHT, (380, 300))]
)
def test_in_a_corner_a_zone_needs_its_edge_named(client, edge, left_over):
    open_bar(client, size=(20, 20), anchor=BOTTOM | RIGHT, exclusive_edge=edge)
    assert open_layer(client, anchor=ALL).last("configure")[1:] == left_over


def test_absurd_zones_and_margins_still_leave_a_size(client):
    window = client.window(solid(RED))
    window.toplevel.set_maximized()
    open_bar(client, exclusive_zone=2**31 - 1)
    assert window.toplevel.last("configure")[:2] == (400, 1)
    for margin, side in (2**31 - 1, 1), (-(2**31), 2**31 - 1):
        layer = new_layer(client, anchor=ALL, margin=(margin,) * 4)
        layer.surface.commit()
        client.roundtrip()
        assert layer.last("configure")[1:] == (side, side)


def test_fullscreen_hides_a_bar_but_not_a_launcher_or_an_overlay(client):
    open_bar(client)
    open_layer(client, BLUE, OVERLAY, size=(10, 10), anchor=BOTTOM | RIGHT)
    window = client.window(solid(RED))
    window.toplevel.set_fullscreen(None)
    client.roundtrip()
    window.show(solid(RED, *window.toplevel.last("configure")[:2]))
    open_layer(client, WHITE, size=(10, 10), keyboard_interactivity=EXCLUSIVE)
    assert [client.pixel(*at) for at in ((0, 0), (399, 299), (200, 160))] == [RED, BLUE, WHITE]


def test_a_launcher_borrows_the_keyboard(server, client):
    keyboard, window = client["wl_seat"].get_keyboard(), client.window(solid(RED))
    launcher = open_layer(server.connect(), size=(50, 50), keyboard_interactivity=EXCLUSIVE)
    server.click(5, 5)
    assert (focus(keyboard), window.states()) == (None, set())
    launcher.destroy()
    launcher.connection.roundtrip()
    assert (focus(keyboard), window.states()) == (window.surface, {ACTIVATED})


@pytest.mark.parametrize("keys", [0, ON_DEMAND])
def test_a_low_bars_menu_is_over_the_windows_and_has_the_bars_right_to_keys(server, client, keys):
    keyboard, window = client["wl_seat"].get_keyboard(), client.window(solid(RED, 100, 100))
    bar = open_bar(client, BOTTOM_LAYER, keyboard_interactivity=keys)
    menu = open_menu(client, bar, press(server, client, 200, 5))
    server.button_up()
    assert (client.pixel(40, 10), client.pixel(40, 40)) == (RED, WHITE)
    assert focus(keyboard) is (menu.surface if keys else window.surface)
    server.click(200, 5)
    client.roundtrip()
    assert not menu.all("popup_done")
    server.click(90, 90)
    assert (focus(keyboard), menu.all("popup_done")) == (window.surface, [()])


def test_unmapping_forgets_all_and_starts_the_handshake_again(client):
    bar = open_bar(client)
    bar.surface.attach(None, 0, 0)
    bar.surface.commit()
    assert client.pixel() == BLACK
    bar.set_size(10, 10)
    bar.surface.commit()
    client.roundtrip()
    client.show(bar.surface, solid(BLUE, 10, 10))
    assert (len(bar.all("configure")), client.pixel(), client.pixel(200, 150)) == (2, BLACK, BLUE)


def test_the_fixture_steers_it_and_it_follows_the_output(fresh_server):
    server = fresh_server()
    client = server.connect()
    bar = open_bar(client)
    (window,) = server.windows
    assert (window.kind, window.title, window.app_id) == ("layer", "bar", "bar")
    server.set_output(size=(600, 400), scale=2)
    client.roundtrip()
    assert bar.last("configure")[1:] == (300, 20)
    server.control("configure", *key_of(window), (100, 30), [])
    client.roundtrip()
    assert (bar.last("configure")[1:], server.geometry(window)[:2]) == ((100, 30), (100, 0))
    server.request_close(window)
    client.commit(bar.surface, solid(RED))
    assert (client.pixel(110, 5), bar.all("closed"), server.windows) == (BLACK, [()], [])
    assert [record["mapped"] for record in server.of("window")] == [True, False]


def test_it_ends_with_its_output(fresh_server):
    server = fresh_server()
    client = server.connect()
    old_output, bar = client["wl_output"], open_bar(client)
    server.unplug_output()
    homeless = new_layer(client)
    client.roundtrip()
    server.plug_output()
    stale, fresh = new_layer(client, output=old_output), open_bar(client)
    assert [len(each.all("closed")) for each in (bar, homeless, stale, fresh)] == [1, 1, 1, 0]


def test_its_namespace_names_it_to_a_habit(serve):
    client = serve("--withhold-frames=bar").connect()
    bar = open_bar(client)
    callback = bar.surface.frame()
    bar.surface.commit()
    client.window(solid(RED))
    assert not callback.events


@pytest.mark.parametrize(
    ("error", "state"),
    [
        ("invalid_size", {"size": (10, 0), "anchor": LEFT | RIGHT | TOP}),
        ("invalid_size", {"size": (-1, 10)}),
        ("invalid_anchor", {"anchor": 16}),
        ("invalid_keyboard_interactivity", {"keyboard_interactivity": 3}),
        ("invalid_exclusive_edge", {"anchor": ALL, "exclusive_edge": TOP | LEFT}),
        ("invalid_exclusive_edge", {"size": (9, 9), "anchor": TOP, "exclusive_edge": LEFT}),
    ],
)
def test_wrong_state(client, error, state):
    with client.refused(f"{SURFACE}.{error}"):
        new_layer(client, **state).surface.commit()


def test_wrong_beginnings(server):
    with (client := server.connect()).refused(f"{SHELL}.invalid_layer"):
        new_layer(client, 4)
    with (client := server.connect()).refused(f"{SHELL}.invalid_layer", on=SURFACE):
        new_layer(client, layer=4)
    with (client := server.connect()).refused(f"{SHELL}.role"):
        client[SHELL].get_layer_surface(client.window().surface, None, 0, "")
    surface = (client := server.connect()).surface()
    surface.attach(client.buffer(solid(RED)), 0, 0)
    with client.refused(f"{SHELL}.already_constructed"):
        client[SHELL].get_layer_surface(surface, None, 0, "")


def test_wrong_handshakes(server):
    with (client := server.connect()).refused(f"{SURFACE}.invalid_surface_state", "serial 7"):
        new_layer(client).ack_configure(7)
    layer = new_layer(client := server.connect(), anchor=ALL)
    layer.surface.commit()
    with client.refused(f"{SURFACE}.invalid_surface_state", "acknowledged"):
        client.commit(layer.surface, solid(RED))
    bar = open_bar(client := server.connect())
    with client.refused("xdg_wm_base.invalid_popup_parent", "already"):
        bar.get_popup(open_menu(client, bar))


@pytest.mark.parametrize("request_name", ["set_exclusive_zone", "set_keyboard_interactivity"])
def test_a_bar_that_fidgets_cannot_flood_a_window(server, client, request_name):
    window = client.window(solid(RED))
    window.toplevel.set_maximized()
    client.roundtrip()
    bar = open_bar(other := server.connect())

    def fidget():
        for count in range(50_000):
            getattr(bar, request_name)(count % 2)
            bar.surface.commit()

    with other.refused("wl_display.no_memory", "events for other clients"):
        fidget()
    window.show(solid(BLUE))
    assert client.pixel() == BLUE


def test_the_limit_counts_those_that_exist(client):
    for _ in range(limits.LAYER_SURFACES):
        new_layer(client).destroy()
        new_layer(client)
    client.roundtrip()
    with client.refused("wl_display.no_memory", "layer surfaces"):
        new_layer(client)
