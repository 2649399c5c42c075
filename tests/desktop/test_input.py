"""Keyboard, pointer, touch, clipboard and drag-and-drop, from the client's side."""

import os
import subprocess

import pytest

from tests.support.client import BLUE, GREEN, RED, solid
from tests.support.programs import background, eventually, run
from tests.support.seat import KEY_A, KEY_SHIFT, LEFT_BUTTON, names

COPY, MOVE = 1, 2
TEXT = "text/plain"


def test_keys_go_to_the_focused_window_with_their_modifiers(server, client):
    other = server.connect()
    unfocused, keyboard = other["wl_seat"].get_keyboard(), client["wl_seat"].get_keyboard()
    other.window(solid(RED))
    client.window(solid(BLUE))
    server.type("A")
    client.roundtrip()
    other.roundtrip()
    assert [key[2:] for key in keyboard.all("key")] == [
        (KEY_SHIFT, 1),
        (KEY_A, 1),
        (KEY_A, 0),
        (KEY_SHIFT, 0),
    ]
    assert [state[1] for state in keyboard.all("modifiers")] == [0, 1, 0]
    assert names(unfocused) == ["keymap", "repeat_info", "enter", "modifiers", "leave"]
    _, fd, size = keyboard.last("keymap")
    assert os.pread(fd, size, 0).startswith(b"xkb_keymap")
    with pytest.raises(OSError, match="Bad file descriptor"):
        os.pwrite(fd, b"x", 0)


@pytest.mark.parametrize(
    ("version", "event", "click"), [(7, "axis_discrete", 1), (8, "axis_value120", 120)]
)
def test_scroll(server, client, version, event, click):
    pointer = client.bind("wl_seat", version).get_pointer()
    client.window(solid(RED))
    server.move_pointer(5, 6)
    server.scroll(-2)
    client.roundtrip()
    assert names(pointer) == ["enter", "axis_source", event, "axis"]
    assert (pointer.last(event), pointer.last("axis")[1:]) == ((0, -2 * click), (0, -20))


def test_headless_draws_no_cursor(server, client):
    pointer, cursor = client["wl_seat"].get_pointer(), client.surface()
    client.window(solid(RED))
    server.move_pointer(5, 5)
    pointer.set_cursor(0, cursor, 0, 0)
    assert client.show(cursor, solid(BLUE)).events == [("release",)]
    assert client.pixel(6, 6) == RED


def test_input_is_in_logical_coordinates_through_the_input_region(server, client):
    pointer, touch = client["wl_seat"].get_pointer(), client["wl_seat"].get_touch()
    lower, upper = client.window(solid(RED, 64, 64)), client.window()
    upper.surface.set_input_region(client.region(0, 0, 10, 10))
    upper.show(solid(BLUE, 64, 64))
    server.move_pointer(9.5, 9.5)
    server.move_pointer(10, 10)
    server.control("touch", "down", 3, 20.25, 30)
    client.roundtrip()
    assert [enter[1:] for enter in pointer.all("enter")][:2] == [
        (upper.surface, 9.5, 9.5),
        (lower.surface, 10, 10),
    ]
    assert touch.last("down")[2:] == (lower.surface, 3, 20.25, 30)


def test_wl_copy_and_wl_paste(server):
    text = "naïve ✓\n" * 20000
    with background("wl-copy", "--foreground", stdin=subprocess.PIPE, env=server.env) as copy:
        copy.stdin.write(text.encode())
        copy.stdin.close()
        eventually(lambda: run("wl-paste", "-n", env=server.env, status=None).stdout == text)


class Peer:
    def __init__(self, server, colour):
        self.client = client = server.connect()
        self.manager, self.pointer = (
            client["wl_data_device_manager"],
            client["wl_seat"].get_pointer(),
        )
        self.device = self.manager.get_data_device(client["wl_seat"])
        self.window = client.window(solid(colour, 100, 100))

    def source(self, content):
        source = self.manager.create_data_source()
        source.offer(TEXT)
        source.handlers["send"] = lambda _, fd: os.write(fd, content)
        return source

    def receive(self, offer, sender):
        read, write = map(self.client.own, os.pipe())
        offer.receive(TEXT, write)
        self.client.roundtrip()
        sender.client.roundtrip()
        return os.read(read, 100)


def test_the_clipboard_follows_the_keyboard_and_ends_with_its_owner(server):
    first = Peer(server, RED)
    replaced, source = first.source(b"old"), first.source(b"new")
    for each in replaced, source:
        first.device.set_selection(each, 0)
    first.client.roundtrip()
    second = Peer(server, BLUE)
    assert second.receive(second.device.last("selection")[0], first) == b"new"
    assert replaced.events == [("cancelled",)]
    first.client.close()
    second.client.wait(lambda: second.device.last("selection") == (None,))


@pytest.mark.parametrize("accept", [True, False])
def test_drag_and_drop(server, accept):
    giver, taker = Peer(server, RED), Peer(server, BLUE)
    server.place(taker.window, 200, 0)
    server.control("move", 10, 10)
    server.control("button", LEFT_BUTTON, True)
    giver.client.roundtrip()
    source, icon = giver.source(b"dragged"), giver.client.surface()
    source.set_actions(COPY | MOVE)
    giver.device.start_drag(source, giver.window.surface, icon, giver.pointer.last("button")[0])
    giver.client.show(icon, solid(GREEN, 4, 4))
    server.control("move", 250, 20)
    assert taker.client.pixel(250, 20) == GREEN
    _, surface, x, y, offer = taker.device.last("enter")
    assert (surface, x, y, offer.last("source_actions")) == (
        taker.window.surface,
        50,
        20,
        (COPY | MOVE,),
    )
    offer.accept(0, TEXT if accept else None)
    offer.set_actions(COPY | MOVE, MOVE)
    taker.client.roundtrip()
    server.control("button", LEFT_BUTTON, False)
    assert taker.client.pixel(250, 20) == BLUE
    assert ("drop" in names(taker.device)) == accept
    if accept:
        assert taker.receive(offer, giver) == b"dragged"
        offer.finish()
        taker.client.roundtrip()
    giver.client.roundtrip()
    assert source.last("action") == (MOVE,)
    assert names(source)[-1] == ("dnd_finished" if accept else "cancelled")
