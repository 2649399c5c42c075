"""Windows and popups, beyond what WLCS covers."""

import pytest

from tests.support.client import BLACK, BLUE, GREEN, RED, solid
from tests.support.seat import LEFT_BUTTON, press
from tests.support.shell import (
    ACTIVATED,
    FULLSCREEN,
    MAXIMIZED,
    RESIZING,
    TOP_LEFT,
    open_popup,
    positioner,
)

SLIDE, FLIP, RESIZE = 3, 12, 48


def test_a_click_focuses_and_raises(server, client):
    lower, upper = client.window(solid(RED, 64, 64)), client.window(solid(BLUE))
    assert (lower.states(), upper.states()) == (set(), {ACTIVATED})
    server.click(50, 50)
    assert client.pixel() == RED
    assert (lower.states(), upper.states()) == ({ACTIVATED}, set())
    lower.toplevel.destroy()
    assert (client.pixel(), upper.states()) == (BLUE, {ACTIVATED})


def test_a_dialog_stays_above_its_parent(server, client):
    parent, dialog = client.window(solid(RED, 64, 64)), client.window(solid(BLUE))
    dialog.toplevel.set_parent(parent.toplevel)
    client.roundtrip()
    server.click(50, 50)
    assert (client.pixel(), parent.states()) == (BLUE, {ACTIVATED})
    with client.refused("xdg_toplevel.invalid_parent"):
        parent.toplevel.set_parent(dialog.toplevel)


def test_shadows_lie_outside_the_windows_place(client):
    window = client.window()
    window.xdg.set_window_geometry(10, 10, 12, 12)
    window.show(solid(RED))
    assert [client.pixel(21, 21), client.pixel(22, 22)] == [RED, BLACK]


def test_maximise_and_back(server, client):
    window = client.window(solid(RED, 40, 30))
    server.place(window, 100, 100)
    window.toplevel.set_maximized()
    client.roundtrip()
    assert (window.toplevel.last("configure")[:2], window.states()) == (
        (400, 300),
        {MAXIMIZED, ACTIVATED},
    )
    assert client.pixel() == BLACK
    window.show(solid(RED, 400, 300))
    assert client.pixel() == RED
    window.toplevel.unset_maximized()
    client.roundtrip()
    assert window.toplevel.last("configure")[:2] == (40, 30)
    window.show(solid(RED, 40, 30))
    assert [client.pixel(99, 99), client.pixel(100, 100)] == [BLACK, RED]


def test_a_small_fullscreen_window_is_centred_on_black(client):
    client.window(solid(BLUE))
    window = client.window(solid(RED))
    window.toplevel.set_fullscreen(None)
    client.roundtrip()
    window.show(solid(RED, 100, 100))
    assert FULLSCREEN in window.states()
    assert [client.pixel(), client.pixel(149, 99), client.pixel(150, 100)] == [BLACK, BLACK, RED]


def test_a_resize_respects_limits_and_pins_the_far_corner(server, client):
    window = client.window(solid(RED, 100, 100))
    window.toplevel.set_min_size(80, 0)
    server.place(window, 100, 100)
    window.toplevel.resize(client["wl_seat"], press(server, client, 101, 101), TOP_LEFT)
    client.roundtrip()
    server.control("move", 161, 81)
    client.roundtrip()
    assert (window.toplevel.last("configure")[:2], RESIZING in window.states()) == ((80, 120), True)
    window.show(solid(RED, 80, 120))
    assert [client.pixel(119, 80), client.pixel(120, 80), client.pixel(199, 199)] == [
        BLACK,
        RED,
        RED,
    ]


def test_a_move_needs_the_serial_of_a_held_press(server, client):
    window = client.window(solid(RED))
    serial = press(server, client, 5, 5)
    for quoted, x in (serial + 99, 0), (serial, 100):
        window.toplevel.move(client["wl_seat"], quoted)
        client.roundtrip()
        server.control("move", 5, 5)
        server.control("move", 105, 5)
        server.control("move", 5, 5) if x == 0 else None
        assert client.pixel(x, 0) == RED


@pytest.mark.parametrize(
    ("adjustment", "placed"),
    [
        (0, (380, 280, 50, 40)),
        (SLIDE, (350, 260, 50, 40)),
        (FLIP, (310, 220, 50, 40)),
        (RESIZE, (380, 280, 20, 20)),
        (SLIDE | FLIP, (310, 220, 50, 40)),
    ],
)
def test_a_popup_is_kept_on_the_output(client, adjustment, placed):
    window = client.window(solid(RED, 400, 300))
    popup = open_popup(
        client, window.xdg, positioner(client, anchor=(360, 260, 20, 20), adjustment=adjustment)
    )
    x, y = placed[:2]
    assert popup.last("configure") == placed
    assert [client.pixel(x - 1, y - 1), client.pixel(x, y)] == [RED, GREEN]


def test_a_popup_is_repositioned_and_follows_its_parent(server, client):
    window = client.window(solid(RED, 100, 100))
    rules = positioner(client, anchor=(0, 0, 1, 1), adjustment=SLIDE)
    rules.set_reactive()
    popup = open_popup(client, window.xdg, positioner(client))
    popup.reposition(rules, 77)
    client.roundtrip()
    assert popup.events[-2:] == [("repositioned", 77), ("configure", 1, 1, 50, 40)]
    server.place(window, 380, 0)
    client.roundtrip()
    assert [client.pixel(349, 1), client.pixel(350, 1)] == [BLACK, GREEN]


def test_a_press_elsewhere_dismisses_a_menu_and_its_submenu(server, client):
    window, keyboard = client.window(solid(RED, 100, 100)), client["wl_seat"].get_keyboard()
    serial = press(server, client, 5, 5)
    server.control("button", LEFT_BUTTON, False)
    menu = open_popup(client, window.xdg, positioner(client), serial)
    submenu = open_popup(client, menu.xdg, positioner(client), serial, BLUE)
    assert keyboard.last("enter")[1] is submenu.surface
    server.click(35, 35)
    assert client.pixel(60, 60) == BLUE
    server.click(300, 200)
    assert client.pixel(60, 60) == RED
    assert menu.events[-1] == submenu.events[-1] == ("popup_done",)
    assert keyboard.last("enter")[1] is window.surface


def test_a_grab_that_the_user_did_not_ask_for_is_denied(client):
    popup = open_popup(client, client.window(solid(RED)).xdg, positioner(client), grab=123456)
    assert ("popup_done",) in popup.events
    assert client.pixel(30, 30) == RED


def test_a_popup_opens_where_it_has_acknowledged(client):
    window, (surface, xdg) = client.window(solid(RED, 200, 200)), bare(client)
    popup = xdg.get_popup(window.xdg, positioner(client))
    surface.commit()
    client.roundtrip()
    xdg.ack_configure(*xdg.last("configure"))
    popup.reposition(positioner(client, anchor=(100, 100, 1, 1)), 1)
    client.show(surface, solid(GREEN))
    assert [client.pixel(30, 30), client.pixel(101, 101)] == [GREEN, RED]


def test_size_limits_end_with_an_unmap_and_geometry_with_the_role(client):
    window = client.window()
    window.toplevel.set_max_size(50, 50)
    window.xdg.set_window_geometry(10, 10, 12, 12)
    window.show(solid(RED))
    client.commit(window.surface, None)
    window.toplevel.set_min_size(100, 100)
    window.surface.commit()
    client.roundtrip()
    window.toplevel.destroy()
    window.xdg.get_toplevel()
    window.show(solid(RED))
    assert client.pixel(31, 31) == RED


def test_a_parent_that_never_had_a_surface(client):
    window, (surface, xdg) = client.window(solid(RED)), bare(client)
    surface.destroy()
    window.toplevel.set_parent(xdg.get_toplevel())
    assert client.pixel() == RED


def bare(client):
    surface = client.surface()
    return surface, client["xdg_wm_base"].get_xdg_surface(surface)


def mistakes(client, window):
    base, seat, toplevel = client["xdg_wm_base"], client["wl_seat"], window.toplevel

    def commit_with_limits():
        toplevel.set_min_size(10, 10)
        toplevel.set_max_size(5, 5)
        window.surface.commit()

    def destroy_the_lower_popup():
        menu = open_popup(client, window.xdg, positioner(client))
        open_popup(client, menu.xdg, positioner(client))
        menu.destroy()

    def cursor_as_subsurface():
        seat.get_pointer().set_cursor(0, window.surface, 0, 0)

    def cycle():
        first, second = client.surface(), client.surface()
        client["wl_subcompositor"].get_subsurface(first, second)
        client["wl_subcompositor"].get_subsurface(second, first)

    return {
        "xdg_wm_base.role": lambda: base.get_xdg_surface(window.child()[0]),
        "xdg_wm_base.defunct_surfaces": base.destroy,
        "xdg_wm_base.not_the_topmost_popup": destroy_the_lower_popup,
        "xdg_wm_base.invalid_popup_parent": lambda: bare(client)[1].get_popup(
            bare(client)[1], positioner(client)
        ),
        "xdg_wm_base.invalid_positioner": lambda: bare(client)[1].get_popup(
            window.xdg, base.create_positioner()
        ),
        "xdg_positioner.invalid_input": lambda: base.create_positioner().set_size(0, 1),
        "xdg_surface.not_constructed": lambda: bare(client)[0].commit(),
        "xdg_surface.already_constructed": window.xdg.get_toplevel,
        "xdg_surface.unconfigured_buffer": lambda: client.commit(bare(client)[0], solid(RED)),
        "xdg_surface.invalid_serial": lambda: window.xdg.ack_configure(987654),
        "xdg_surface.invalid_size": lambda: window.xdg.set_window_geometry(0, 0, 0, 5),
        "xdg_surface.defunct_role_object": window.xdg.destroy,
        "xdg_toplevel.invalid_resize_edge": lambda: toplevel.resize(seat, 0, 3),
        "xdg_toplevel.invalid_size": commit_with_limits,
        "xdg_popup.invalid_grab": lambda: open_popup(client, window.xdg, positioner(client)).grab(
            seat, 0
        ),
        "wl_pointer.role": cursor_as_subsurface,
        "wl_subcompositor.bad_surface": lambda: client["wl_subcompositor"].get_subsurface(
            window.surface, client.surface()
        ),
        "wl_subcompositor.bad_parent": cycle,
        "wl_subsurface.bad_surface": lambda: window.child()[1].place_above(client.surface()),
    }


def test_each_mistake_gets_its_error(server, client):
    window = client.window(solid(RED))
    for error in mistakes(client, window):
        culprit = server.connect()
        make_mistake = mistakes(culprit, culprit.window(solid(BLUE)))[error]
        with culprit.refused(error):
            make_mistake()
        assert client.pixel() == RED


def decorated(client):
    surface = client.surface()
    xdg = client["xdg_wm_base"].get_xdg_surface(surface)
    toplevel = xdg.get_toplevel()
    decoration = client["zxdg_decoration_manager_v1"].get_toplevel_decoration(toplevel)
    return surface, xdg, toplevel, decoration


def test_every_wish_for_a_decoration_is_answered_with_client_side(client):
    surface, xdg, _, decoration = decorated(client)
    client.roundtrip()  # A new window is configured unasked, perhaps before it has a decoration.
    xdg.events = decoration.events = []  # To see their order.
    decoration.set_mode(2)
    surface.commit()
    client.roundtrip()
    assert xdg.events[0] == ("configure", 1)
    xdg.events.clear()
    decoration.set_mode(2)
    client.roundtrip()
    assert (xdg.events[0], len(xdg.events)) == (("configure", 1), 2)


def test_a_decoration_made_after_the_first_commit_is_answered_too(client):
    decoration = client["zxdg_decoration_manager_v1"].get_toplevel_decoration(
        client.window().toplevel
    )
    client.wait(lambda: decoration.events)
    assert decoration.events == [("configure", 1)]


def test_wrong_decorations(server):
    manager, name = "zxdg_decoration_manager_v1", "zxdg_toplevel_decoration_v1"
    with (client := server.connect()).refused(f"{name}.already_constructed"):
        client[manager].get_toplevel_decoration(decorated(client)[2])
    with (client := server.connect()).refused(f"{name}.unconfigured_buffer"):
        client[manager].get_toplevel_decoration(client.window(solid(RED)).toplevel)
    with (client := server.connect()).refused(f"{name}.orphaned"):
        decorated(client)[2].destroy()
    with (client := server.connect()).refused(f"{name}.invalid_mode"):
        decorated(client)[3].set_mode(3)


@pytest.mark.parametrize("already_shown", [False, True])
def test_with_no_geometry_a_title_bar_above_the_surface_is_in_view(client, already_shown):
    window = client.window(solid(RED, 64, 64) if already_shown else None)
    client.commit(window.child(0, -20)[0], solid(BLUE, 64, 20))
    window.show(solid(RED, 64, 64))
    assert [client.pixel(0, y) for y in (0, 19, 20, 83, 84)] == [BLUE, BLUE, RED, RED, BLACK]


def test_a_subsurface_that_has_room_to_stick_out_does_not_move_its_window(server, client):
    window = client.window(solid(RED))
    server.place(window, 50, 50)
    client.commit(window.child(0, -20)[0], solid(BLUE, 32, 20))
    window.show(solid(RED))
    assert (client.pixel(50, 49), client.pixel(50, 50)) == (BLUE, RED)
    assert server.geometry(server.windows[0]) == (50, 30, 32, 52)
