"""Clients that type and point."""

import os
import signal
from pathlib import Path

import pytest

from compositor.base import limits
from tests.support import floods
from tests.support.client import BLUE, RED, solid
from tests.support.floods import virtual_pointer
from tests.support.programs import eventually
from tests.support.seat import KEY_A, KEY_SHIFT, LEFT_BUTTON, names

KEYBOARD, POINTER = "zwp_virtual_keyboard_v1", "zwlr_virtual_pointer_v1"
KEYMAP = """xkb_keymap {
    xkb_keycodes { <K> = %d; };
    xkb_types { include "complete" };
    xkb_compatibility { include "complete" };
    xkb_symbols { key <K> { [ Greek_omega ] }; %s };
};"""
OMEGA = KEYMAP % (9, "")


def virtual_keyboard(client, keymap=OMEGA):
    return floods.virtual_keyboard(client, keymap)


def keymap_of(keyboard):
    _, fd, size = keyboard.last("keymap")
    return os.pread(fd, size, 0).decode()


def keys(keyboard):
    return [key[2:] for key in keyboard.all("key")]


@pytest.fixture
def keyboard(client):
    keyboard = client["wl_seat"].get_keyboard()
    client.window(solid(RED))
    keyboard.events.clear()
    return keyboard


def test_each_key_comes_under_the_keymap_of_its_device(server, client, keyboard):
    device = virtual_keyboard(server.connect())
    server.key_down("shift")
    device.key(0, 1, 1)
    client.wait(lambda: (1, 1) in keys(keyboard))
    assert names(keyboard)[-4:] == ["key", "keymap", "modifiers", "key"]
    assert keyboard.last("modifiers")[1:] == (0, 0, 0, 0)
    assert "<AC01>" not in keymap_of(keyboard)
    assert "include" not in keymap_of(keyboard)
    server.key_up("shift")
    server.type("a")
    client.roundtrip()
    assert keys(keyboard) == [(key, down) for key in (KEY_SHIFT, 1, KEY_A) for down in (1, 0)]
    assert "<AC01>" in keymap_of(keyboard)


def test_what_a_dead_client_held_is_let_go(server, client, keyboard):
    pointer = client["wl_seat"].get_pointer()
    client.roundtrip()
    before, typist = server.counts(), server.connect()
    device, mouse = virtual_keyboard(typist), virtual_pointer(typist)
    device.modifiers(4, 0, 2, 0)
    device.key(0, 1, 1)
    mouse.motion(0, 5, 5)
    mouse.button(0, LEFT_BUTTON, 1)
    mouse.frame()
    client.wait(lambda: keys(keyboard) and pointer.all("button"))
    assert keyboard.last("modifiers")[1:] == (4, 0, 2, 0)
    typist.close()
    eventually(lambda: server.counts() == before)
    client.roundtrip()
    assert keys(keyboard) == [(1, 1), (1, 0)]
    assert keyboard.last("modifiers")[1:] == (0, 0, 0, 0)
    assert pointer.last("button")[2:] == (LEFT_BUTTON, 0)


@pytest.mark.parametrize(
    "keymap",
    ["", "xkb_keymap { nonsense", KEYMAP % (9, "key <K> { repeat = " + "!" * 500_000 + "true };")],
    ids=["empty", "nonsense", "deep"],
)
def test_a_bad_keymap_reaches_nobody(server, client, keyboard, keymap):
    with (typist := server.connect()).refused(f"{KEYBOARD}.no_keymap", "does not compile"):
        virtual_keyboard(typist, keymap).key(0, 1, 1), typist.wait(lambda: False)
    client.roundtrip()
    assert not keyboard.events


def stuck_keymap(folder):
    """libxkbcommon waits to open the pipe that it includes, and nobody writes there."""
    os.mkfifo(folder / "slow")
    return KEYMAP % (9, f'include "{"../" * 16}{folder / "slow"}"')


def children_of(pid):
    return Path(f"/proc/{pid}/task/{pid}/children").read_text().split()


def stop_the_trial(server):
    """Then not even its alarm ends it. If stopped before its exec, it would stop its parent."""
    (trial,) = eventually(lambda: children_of(server.pid))
    eventually(lambda: b"keymap_trial" in Path(f"/proc/{trial}/cmdline").read_bytes())
    os.kill(int(trial), signal.SIGSTOP)
    return int(trial)


def test_a_slow_keymap_holds_up_only_its_own_client(server, client, keyboard, tmp_path):
    slow = server.connect()
    virtual_keyboard(slow, stuck_keymap(tmp_path)).key(0, 2, 1)
    trial = stop_the_trial(server)
    typist = server.connect()
    virtual_keyboard(typist).key(0, 1, 1)
    client.wait(lambda: keys(keyboard) == [(1, 1)])
    slow.roundtrip()
    os.kill(trial, signal.SIGCONT)
    with slow.refused(f"{KEYBOARD}.no_keymap", "too long"):
        slow.wait(lambda: False)


def test_a_keymaps_trial_leaves_with_its_client(server, client, keyboard, tmp_path):
    before, slow = server.counts(), server.connect()
    virtual_keyboard(slow, stuck_keymap(tmp_path)).key(0, 2, 1)
    stop_the_trial(server)
    slow.close()
    eventually(lambda: not children_of(server.pid) and server.counts() == before)
    client.roundtrip()
    assert not keyboard.events


def test_wrong_requests(server):
    with (client := server.connect()).refused(f"{KEYBOARD}.no_keymap", "before it types"):
        virtual_keyboard(client, None).key(0, 1, 1)
    with (client := server.connect()).refused(f"{KEYBOARD}.invalid_keymap_format"):
        virtual_keyboard(client, None).keymap(2, client.file(1), 1)
    with (client := server.connect()).refused(f"{KEYBOARD}.no_keymap", "a pipe"):
        virtual_keyboard(client, None).keymap(1, [*map(client.own, os.pipe())][0], 1)  # noqa: RUF015
    with (client := server.connect()).refused("wl_display.no_memory", "a keymap of more"):
        virtual_keyboard(client, None).keymap(1, client.file(1), limits.KEYMAP_BYTES + 1)
    with (client := server.connect()).refused(f"{POINTER}.invalid_axis"):
        virtual_pointer(client).axis(0, 2, 1)
    with (client := server.connect()).refused(f"{POINTER}.invalid_axis_source"):
        virtual_pointer(client).axis_source(4)


def hold_keys(client):
    device = virtual_keyboard(client)
    for code in range(limits.HELD + 1):
        device.key(0, code, 1)


def hammer_a_key(client):
    device = virtual_keyboard(client)
    for count in range(100_000):
        device.key(0, 1, count % 2)


def shake_the_pointer(client):
    device = virtual_pointer(client)
    for count in range(100_000):
        device.motion_absolute(0, count % 9, 0, 400, 300)
        device.frame()


def plug_in_many(client):
    for _ in range(limits.VIRTUAL_DEVICES + 1):
        virtual_pointer(client)


@pytest.mark.parametrize("flood", [hold_keys, hammer_a_key, shake_the_pointer, plug_in_many])
def test_a_flood_costs_only_its_sender(server, client, keyboard, flood):
    client["wl_seat"].get_pointer()
    client.roundtrip()
    with (flooder := server.connect()).refused("wl_display.no_memory", "over the limit"):
        flood(flooder), flooder.wait(lambda: False)
    client.window(solid(BLUE))
    assert (client.pixel(), keyboard.last("enter")[2]) == (BLUE, b"")


def test_the_pointer_stays_on_the_output_and_its_click_focuses(server, client):
    pointer, keyboard = client["wl_seat"].get_pointer(), client["wl_seat"].get_keyboard()
    lower = client.window(solid(RED, 400, 300))
    client.window(solid(BLUE))
    mouse = virtual_pointer(client)
    mouse.motion(0, 5000, 5000)
    mouse.motion_absolute(0, 1, 1, 0, 0)
    mouse.button(0, LEFT_BUTTON, 1)
    mouse.axis_discrete(0, 0, 15, 2**31 - 1)
    mouse.frame()
    client.roundtrip()
    _, surface, x, y = pointer.last("enter")
    assert (surface, int(x), int(y)) == (lower.surface, 399, 299)
    assert (keyboard.last("enter")[1], pointer.last("axis")[1:]) == (lower.surface, (0, 15))
