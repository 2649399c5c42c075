"""The clipboard between host and guest, and the primary selection between guests."""

import os
import subprocess
import time
from contextlib import contextmanager

import numpy as np
import pytest

from compositor.base import limits
from tests.support import desktops
from tests.support.client import RED, Client, solid
from tests.support.nested import nested
from tests.support.programs import background, eventually, run

TEXT = "Grüße ✓".encode()
MUCH = np.random.default_rng(1).bytes(3 << 20)  # More than a pipe or an X11 request holds.
CONTENTS = pytest.mark.parametrize(
    ("type", "content"), [("UTF8_STRING", TEXT), ("image/png", MUCH)], ids=["text", "much"]
)


@contextmanager
def offering(content, env, *command):
    with background(*command, env=env, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL) as owner:
        owner.stdin.write(content)
        owner.stdin.close()
        yield


def pasted(content, env, *command):
    def matches():
        return subprocess.run(command, env=env, capture_output=True, timeout=60).stdout == content

    return eventually(matches)


def wl_copy(env, type, content, *options):
    return offering(content, env, "wl-copy", "--foreground", "--type", type, *options)


def wl_pasted(env, type, content, *options):
    return pasted(content, env, "wl-paste", "--no-newline", "--type", type, *options)


def xclip(x, type, content):
    return offering(content, x.env, "xclip", "-quiet", "-selection", "clipboard", "-target", type)


@pytest.fixture
def in_x11():
    with desktops.xvfb() as x, nested(x.env) as process:
        x.xdotool("windowfocus", "--sync", x.window())
        yield x, process.env


@CONTENTS
def test_both_ways_with_x11(in_x11, type, content):
    x, guest = in_x11
    with xclip(x, type, content):
        assert wl_pasted(guest, type, content)
    with wl_copy(guest, type, content[:-3]):
        assert pasted(content[:-3], x.env, "xclip", "-o", "-selection", "clipboard", "-t", type)


def test_a_guest_that_never_reads_its_paste_holds_up_nobody(in_x11):
    x, guest = in_x11
    with xclip(x, "image/png", MUCH), Client(guest) as client:
        _, unread = map(client.own, os.pipe())
        offer_to(client).receive("image/png", unread)
        window = client.window()
        for _ in range(5):
            window.show(solid(RED))
        with xclip(x, "UTF8_STRING", TEXT):
            assert wl_pasted(guest, "UTF8_STRING", TEXT)


def offer_to(client):
    device = client["wl_data_device_manager"].get_data_device(client["wl_seat"])
    client.window(solid(RED))
    client.wait(lambda: device.all("selection") and device.last("selection")[0])
    client.roundtrip()
    return device.last("selection")[0]


def start_paste(client, offer):
    ours, theirs = os.pipe()
    offer.receive("image/png", theirs)
    os.close(theirs)
    client.roundtrip()
    return os.fdopen(ours, "rb")


def test_a_reader_of_x11_that_pauses_or_leaves_loses_nothing_and_jams_nothing(in_x11):
    """xclip serves one paste at a time."""
    x, guest = in_x11
    with xclip(x, "image/png", MUCH), Client(guest) as client:
        offer = offer_to(client)
        with start_paste(client, offer) as pausing:
            assert pausing.read(10) == MUCH[:10]
            with start_paste(client, offer) as leaving:
                assert leaving.read(10) == MUCH[:10]
            with start_paste(client, offer) as later:
                assert later.read() == MUCH
            time.sleep(11)  # Longer than any owner is waited for.
            assert pausing.read() == MUCH[10:]


def copy(client, mime_types):
    manager = client["wl_data_device_manager"]
    source = manager.create_data_source()
    for mime_type in mime_types:
        source.offer(mime_type)
    manager.get_data_device(client["wl_seat"]).set_selection(source, 0)
    client.roundtrip()


def test_a_client_that_makes_up_types_uses_up_only_its_own_atoms(in_x11):
    x, guest = in_x11
    ask = "xclip", "-o", "-selection", "clipboard", "-t", "TARGETS"

    def shared_of(prefix):
        """Waits for X11 to see the copy, which has a type of that name."""

        def types():
            listed = run(*ask, env=x.env, status=None).stdout.split()
            return [name for name in listed if name.startswith(prefix)]

        return len(eventually(types))

    with Client(guest) as greedy:
        copy(greedy, [f"a/{number}" for number in range(300)])
        assert shared_of("a/") == 300
        copy(greedy, [f"b/{number}" for number in range(300)])
        assert shared_of("b/") == limits.X11_ATOMS - 300
        with Client(guest) as modest:
            copy(modest, ["c/new"])
            assert shared_of("c/") == 1


def test_as_many_types_as_a_parent_takes_are_passed_on(server):
    mime_types = [f"text/{number}".ljust(240, "x") for number in range(32)]
    with nested(server.env) as process, Client(process.env) as guest:
        keyboard = guest["wl_seat"].get_keyboard()
        window = guest.window(solid(RED))
        guest.wait(lambda: keyboard.all("enter"))
        for _ in range(3):
            copy(guest, mime_types)
            window.show(solid(RED))
        offered = [mime_type for (mime_type,) in offer_to(server.connect()).all("offer")]
        assert offered[:-1] == mime_types[:31]
        assert process.poll() is None


def test_guests_that_copy_again_and_again_do_not_get_us_dropped(server):
    """Each stays within its own limit, and together they would pass ours."""
    with nested(server.env) as process, Client(process.env) as one, Client(process.env) as other:
        keyboard = one["wl_seat"].get_keyboard()
        one.window(solid(RED))
        one.wait(lambda: keyboard.all("enter"))
        devices = [
            each["wl_data_device_manager"].get_data_device(each["wl_seat"]) for each in (one, other)
        ]
        for _ in range(250):
            for device in devices:
                guest = device.connection
                device.set_selection(guest["wl_data_device_manager"].create_data_source(), 0)
                time.sleep(0.002)
        one.roundtrip()
        assert process.poll() is None


@CONTENTS
def test_both_ways_with_sway(type, content):
    with (
        desktops.sway() as sway,
        Client(sway.env) as lender,
        nested(sway.env) as process,
        Client(process.env) as guest,
    ):
        desktops.lend_keyboard(lender, guest)
        with wl_copy(sway.env, type, content):
            assert wl_pasted(process.env, type, content)
        with wl_copy(process.env, type, content[:-3]):
            assert wl_pasted(sway.env, type, content[:-3])


def test_the_primary_selection_is_apart_from_the_clipboard(server):
    with wl_copy(server.env, "text/plain", b"marked", "--primary"):
        assert wl_pasted(server.env, "text/plain", b"marked", "--primary")
        with wl_copy(server.env, "text/plain", b"copied"):
            assert wl_pasted(server.env, "text/plain", b"copied")
            assert wl_pasted(server.env, "text/plain", b"marked", "--primary")
