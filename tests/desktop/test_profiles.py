"""What `--check` and `--like` change, and each allowance. tests/judges compares with the real."""

import pytest

from compositor.base import profiles
from tests.faults.windows import Manual, mapped
from tests.support import reference
from tests.support.client import BLACK, BLUE, RED, fourcc, solid
from tests.support.docs import rows
from tests.support.programs import eventually, wlplanes
from tests.support.shell import SUSPENDED, numbers, open_popup, positioner

STRICT = ["--check", *(f"--like={name}" for name in profiles.LIKE)]
CLIENT_SIDE = 1
SERVER_SIDE = 2


def let_frames_pass(client):
    """Shows a small window for two frames, so that any callback which was due has come."""
    window = mapped(client).show(8, 8)
    window.toplevel.destroy()
    window.xdg.destroy()


@pytest.mark.parametrize("option", STRICT)
def test_a_window_is_configured_once_and_only_in_answer_to_its_commit(serve, option):
    client = serve(option).connect()
    window = Manual(client)
    let_frames_pass(client)
    assert window.xdg.events == []
    window.surface.commit()
    let_frames_pass(client)
    assert len(window.xdg.events) == 1


@pytest.mark.parametrize("option", STRICT)
def test_a_frame_callback_waits_until_its_surface_is_mapped(serve, option):
    client = serve(option).connect()
    window = Manual(client).ask().acknowledge()
    child = client.surface()
    client["wl_subcompositor"].get_subsurface(child, window.surface).set_desync()
    no_role = client.surface()
    callbacks = [surface.frame() for surface in (window.surface, child, no_role)]
    client.commit(child, solid(BLUE))
    client.commit(no_role, solid(BLUE))
    window.surface.commit()
    let_frames_pass(client)
    assert [callback.events for callback in callbacks] == [[], [], []]
    window.show()
    client.roundtrip()
    assert [bool(callback.events) for callback in callbacks] == [True, True, False]


def test_a_surface_is_mapped_by_becoming_the_cursor(serve):
    server = serve("--check")
    client = server.connect()
    pointer = client["wl_seat"].get_pointer()
    window = mapped(client)
    server.move_pointer(5, 5)
    cursor = client.surface()
    callback = cursor.frame()
    client.commit(cursor, solid(BLUE))
    window.show().show()
    assert callback.events == []
    pointer.set_cursor(pointer.last("enter")[0], cursor, 0, 0)
    client.wait(lambda: callback.events)


def test_a_plain_run_gives_both_unasked(client):
    window = Manual(client)
    client.wait(lambda: window.xdg.events)
    no_role = client.surface()
    callback = no_role.frame()
    no_role.commit()
    client.wait(lambda: callback.events)


def test_the_log_says_once_what_a_client_may_be_waiting_for(fresh_server):
    server = fresh_server("--like=sway")
    mapped(server.connect())  # Its stall passes at once, so it is never mentioned.
    client = server.connect()
    first = Manual(client)
    Manual(client)
    words = f"in vain for a configure for wl_surface@{first.surface.id}, which has not been"
    eventually(lambda: words in server.log())
    with pytest.raises(TimeoutError, match=r"client \d+ may be waiting for a configure"):
        server.wait_for_window("no such title", timeout=0.1)
    assert server.log().count("in vain") == 1


def test_a_popup_that_is_refused_leaves_no_stall(serve):
    server = serve("--check")
    with (client := server.connect()).refused("xdg_wm_base.invalid_positioner"):
        open_popup(client, mapped(client).xdg, client["xdg_wm_base"].create_positioner())
    server.reset()
    assert server.control("stalls") == []


def test_the_lower_of_the_profiles_version_and_the_users(serve):
    offered = serve("--like=weston", "--max-version=wl_compositor=6,wl_shm=1").connect().globals
    assert (offered["wl_compositor"], offered["wl_shm"]) == (5, 1)
    assert "zwlr_layer_shell_v1" not in offered


@pytest.mark.parametrize(
    ("options", "at_once"),
    [
        (["--like=mutter"], True),
        (["--like=mutter", "--check"], True),
        (["--like=kwin"], False),
        (["--like=kwin", "--release=at-once"], True),
    ],
)
def test_the_profile_releases_unless_the_user_chooses(serve, options, at_once):
    client = serve(*options).connect()
    assert bool(client.window().show(solid(RED)).events) == at_once


def test_ending_a_habit_goes_back_to_the_profiles(fresh_server):
    server = fresh_server("--like=kwin", "--release=at-once")
    server.set_habits(release=None)
    assert server.connect().window().show(solid(RED)).events == []


def is_suspended(window):
    window.client.roundtrip()
    return SUSPENDED in numbers(window.toplevel.last("configure")[2])


@pytest.mark.parametrize(
    ("name", "is_called_back", "suspends"),
    [("weston", False, False), ("mutter", False, True), ("kwin", True, False)],
)
def test_a_covered_window(serve, name, is_called_back, suspends):
    client = serve(f"--like={name}").connect()
    window = mapped(client)
    cover = mapped(client).show(100, 100).show(100, 100)
    window.show()  # A window that does not fill the output hides nothing from the callbacks.
    cover.show(400, 300)
    callback = window.surface.frame()
    window.surface.commit()
    cover.show(400, 300).show(400, 300)
    assert (bool(callback.events), is_suspended(window)) == (is_called_back, suspends)
    cover.show(32, 32)
    client.wait(lambda: callback.events)
    assert not is_suspended(window)


def test_a_window_that_its_own_subsurface_covers_is_called_back(serve):
    client = serve("--like=weston").connect()
    window = client.window()
    client.commit(window.child()[0], solid(BLUE))
    window.show(solid(RED))
    assert client.pixel() == BLUE


def test_a_minimised_window_is_suspended_until_it_has_the_focus_again(serve):
    server = serve("--like=kwin")
    client = server.connect()
    window = mapped(client)
    menu = open_popup(client, window.xdg, positioner(client))
    window.toplevel.set_minimized()
    menus_callback = menu.surface.frame()
    menu.surface.commit()
    callback = window.surface.frame()
    window.surface.commit()
    let_frames_pass(client)
    assert (callback.events, menus_callback.events, client.pixel()) == ([], [], BLACK)
    assert numbers(window.toplevel.last("configure")[2]) == [SUSPENDED]
    server.focus(server.windows[0])
    client.wait(lambda: callback.events)
    assert client.pixel() == RED
    assert not is_suspended(window)


@pytest.mark.parametrize(("options", "told"), [([], []), (["--like=mutter"], [(1,)])])
def test_who_tells_a_surface_that_its_scale_is_1(serve, options, told):
    surface = mapped(serve(*options).connect()).surface
    assert surface.all("preferred_buffer_scale") == told


def open_as_sdl_3_does(client):
    surface = client.surface()
    client["wp_viewporter"].get_viewport(surface).set_destination(32, 32)
    surface.commit()
    xdg = client["xdg_wm_base"].get_xdg_surface(surface)
    with client.in_one_write():
        toplevel = xdg.get_toplevel()
        decoration = client["zxdg_decoration_manager_v1"].get_toplevel_decoration(toplevel)
        decoration.set_mode(SERVER_SIDE)
        surface.commit()
    xdg.events = decoration.events = []  # To see their order.
    return xdg


def test_a_late_mode_is_not_read_together_with_the_first_configure(server, client):
    client["zxdg_decoration_manager_v1"], client["xdg_wm_base"]
    client.roundtrip()
    xdg = open_as_sdl_3_does(client)
    server.connect().dispatch_for(0.6)  # This client is slow to read, by more than the wait.
    client.wait(lambda: xdg.events)
    assert len(xdg.events) == 1
    client.wait(lambda: len(xdg.events) == 3)
    assert xdg.events[1] == ("configure", CLIENT_SIDE)


def test_no_mode_is_late_like_sway(serve):
    client = serve("--like=sway").connect()
    xdg = open_as_sdl_3_does(client)
    client.wait(lambda: len(xdg.events) == 2)
    assert xdg.events[0] == ("configure", SERVER_SIDE)


def test_an_unknown_name():
    assert "weston" in wlplanes("run", "--like=gnome", status=2).stderr


def test_the_manual_has_every_allowance():
    def kept(allowance, profile):
        return "yes" if allowance in profile.allowances else "no"

    defined = [each for each in vars(profiles).values() if isinstance(each, profiles.Allowance)]
    assert {profile.allowances for profile in profiles.LIKE.values()} == {profiles.SWAY.allowances}
    assert set(defined) == set(profiles.PLAIN.allowances)
    assert rows("profiles", "## Allowances") == [
        [
            each.what.strip("`"),
            each.reason.strip("`"),
            kept(each, profiles.CHECK),
            kept(each, profiles.SWAY),
        ]
        for each in defined
    ]


def test_the_manual_has_each_compositors_versions():
    for name, *cells in rows("profiles", "### Globals"):
        versions = [profile.versions.get(name, "") for profile in profiles.LIKE.values()]
        assert cells == [str(version) for version in versions], name
    listed = {name for name, *_ in rows("profiles", "### Globals")}
    assert listed == {name for profile in profiles.LIKE.values() for name in profile.versions}


def test_the_manual_counts_each_compositors_formats():
    def counts(names):
        yuv = sum(name in reference.YUV_FORMATS for name in names)
        return f"{len(names) - yuv} RGB, {yuv} YUV"

    assert [cells for _, *cells in rows("profiles", "### Formats")] == [
        [counts(profile.shm_formats) for profile in profiles.LIKE.values()],
        [counts(profile.dmabuf_formats) for profile in profiles.LIKE.values()],
    ]


def test_each_path_has_the_real_ones_formats_unless_the_user_names_some(serve):
    def offered(*options):
        client = serve("--like=kwin", *options).connect()
        ways = client["wl_shm"], client["wl_drm"], client.bind("zwp_linux_dmabuf_v1", 3)
        client.roundtrip()
        return [(fourcc("NV12"),) in way.all("format") for way in ways]

    assert offered() == [False, True, True]
    assert offered("--formats=NV12") == [True, True, True]


def test_the_manual_has_each_compositors_ways():
    def answer(is_so):
        return "yes" if is_so else "no"

    columns = [
        [
            profile.release,
            ", ".join(profile.capabilities),
            answer(profile.tells_bounds),
            profile.decorations if "zxdg_decoration_manager_v1" in profile.versions else "not said",
            answer(profile.tells_upright),
            answer(profile.calls_back_covered),
            answer(profile.suspends_covered),
            answer(profile.minimises),
        ]
        for profile in profiles.LIKE.values()
    ]
    written = [cells for _, *cells in rows("profiles", "### Ways")]
    assert written == [list(row) for row in zip(*columns, strict=True)]
