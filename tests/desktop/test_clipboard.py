"""The clipboard between host and guest, and the primary selection between guests."""

import os
import subprocess
from contextlib import contextmanager

import numpy as np
import pytest

from tests.support import desktops
from tests.support.client import RED, Client, solid
from tests.support.nested import nested
from tests.support.programs import background, eventually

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
        device = client["wl_data_device_manager"].get_data_device(client["wl_seat"])
        window = client.window(solid(RED))
        client.wait(lambda: device.all("selection") and device.last("selection")[0])
        _, unread = map(client.own, os.pipe())
        device.last("selection")[0].receive("image/png", unread)
        for _ in range(5):
            window.show(solid(RED))
        with xclip(x, "UTF8_STRING", TEXT):
            assert wl_pasted(guest, "UTF8_STRING", TEXT)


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
