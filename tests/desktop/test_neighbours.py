"""What one client makes us hold or do costs that client, and no other.

In the `house`, the compositor is an ordinary user's with 1,024 files: root is spared some limits.
"""

import os
import re
import resource
import struct
from contextlib import ExitStack, suppress
from pathlib import Path
from types import SimpleNamespace

import pytest

from compositor.base import limits
from tests.support import floods
from tests.support.client import BLUE, RED, Client, solid
from tests.support.programs import WLPLANES, as_ordinary_user, background, eventually, open_fds
from tests.support.seat import LEFT_BUTTON, press
from tests.support.wire import ProtocolError

MOVES = 4000  # The motions of so many would overflow the largest socket that a client gets.


@pytest.fixture
def house(open_folder):
    """Afterwards a newcomer must still get its keymap and its frame."""
    env = os.environ | {"XDG_RUNTIME_DIR": str(open_folder), "WAYLAND_DISPLAY": "s"}
    command = *as_ordinary_user(open_folder), WLPLANES, "run", "--backend=headless", "--socket=s"
    log = open_folder / "log"
    with ExitStack() as stack:
        stderr = stack.enter_context(log.open("w"))
        process = stack.enter_context(background(*command, env=env, stderr=stderr))
        eventually((open_folder / "s").exists)

        def connect(**options):
            return stack.enter_context(Client(env, **options))

        yield SimpleNamespace(connect=connect, log=log.read_text, pid=process.pid)
        newcomer = connect()
        keyboard = newcomer["wl_seat"].get_keyboard()
        newcomer.window(solid(BLUE))
        assert keyboard.all("keymap")
        assert "Traceback" not in log.read_text()


def never_reads(client, request):
    with client.in_one_write():
        for _ in range(1200):
            request()
    client.wait_for_hang_up()


def test_files_that_are_never_read_are_not_left_in_flight(house):
    greedy = house.connect()
    never_reads(greedy, greedy["zwp_linux_dmabuf_v1"].get_default_feedback)
    sly = house.connect()
    dmabuf = sly["zwp_linux_dmabuf_v1"]
    never_reads(sly, lambda: dmabuf.get_default_feedback().destroy())
    assert "more than 64 of the default dma-buf feedback" in house.log()
    assert "more than 128 files left unread" in house.log()


def test_files_that_are_read_do_not_count(client):
    client.keeps_fds = False
    for _ in range(limits.UNREAD_FILES + 100):
        client["zwp_linux_dmabuf_v1"].get_default_feedback().destroy()
        client.roundtrip()
    assert client.window().show(solid(RED))


@pytest.fixture
def busy(server):
    """A client with the pointer, the keyboard and the clipboard, which has long read nothing."""
    busy = server.connect()
    busy.pointer = busy["wl_seat"].get_pointer()
    busy.keyboard = busy["wl_seat"].get_keyboard()
    busy.source = busy["wl_data_device_manager"].create_data_source()
    busy.source.offer("text/plain")
    busy["wl_data_device_manager"].get_data_device(busy["wl_seat"]).set_selection(busy.source, 0)
    busy.window(solid(RED, 200, 200))
    for number in range(MOVES):
        server.control("move", number % 100, 1)
    return busy


def test_motion_is_merged_for_a_window_that_is_busy(server, busy):
    server.move_pointer(150, 7)
    busy.wait(lambda: busy.pointer.all("motion") and busy.pointer.last("motion")[1:] == (150, 7))
    assert len(busy.pointer.all("motion")) < MOVES / 2


def test_a_click_on_a_busy_window_comes_after_its_motion(server, busy):
    server.click(150, 7)
    busy.roundtrip()
    *_, motion, button, _ = (event for event in busy.pointer.events if event[0] != "frame")
    assert (motion[2:], button[3:]) == ((150, 7), (LEFT_BUTTON, 1))


def test_the_motion_of_a_drag_is_merged_too(server, client):
    device = client["wl_data_device_manager"].get_data_device(client["wl_seat"])
    window = client.window(solid(RED, 200, 200))
    device.start_drag(None, window.surface, None, press(server, client, 5, 5))
    client.roundtrip()
    for number in range(MOVES):
        server.control("move", number % 100, 1)
    server.move_pointer(150, 7)
    server.button_up()
    client.roundtrip()
    assert (device.last("motion")[1:], device.all("drop")) == ((150, 7), [()])


def test_whoever_goes_on_scrolling_a_busy_window_is_dropped_first(server, busy):
    scroller = server.connect()
    mouse = floods.virtual_pointer(scroller)
    with scroller.refused("wl_display.no_memory", "which reads none"):
        for _ in range(500):
            mouse.axis(0, 0, 1)
            mouse.frame()
    busy.roundtrip()


def test_whoever_goes_on_typing_in_a_busy_window_is_dropped_first(server, busy):
    typist = server.connect()
    keyboard = floods.virtual_keyboard(typist, floods.keymap_with(includes=1))
    with typist.refused("wl_display.no_memory", "which reads none"):
        for number in range(500):
            keyboard.key(0, 30, number % 2)
        typist.wait(lambda: False)
    busy.roundtrip()


def test_a_paste_from_a_busy_owner_is_empty(server, busy):
    paster = server.connect()
    device = paster["wl_data_device_manager"].get_data_device(paster["wl_seat"])
    paster.window(solid(BLUE))
    ours, theirs = os.pipe()
    device.last("selection")[0].receive("text/plain", theirs)
    os.close(theirs)
    assert os.read(paster.own(ours), 1) == b""
    busy.roundtrip()
    assert not busy.source.all("send")


def test_every_client_that_is_dropped_gets_a_line_and_no_other_does(house):
    house.connect().close()
    deaf = house.connect()
    with suppress(ConnectionError):
        while True:
            deaf.socket.sendall(struct.pack("3I", 1, 12 << 16, deaf._last_id + 1) * 300)
    confused = house.connect()
    confused.socket.sendall(struct.pack("2I", 999, 8 << 16))
    confused.wait_for_hang_up()
    first, second = house.log().splitlines()[1:]
    assert re.match(r"wlplanes: client 2 .* is dropped.* its socket is full", first)
    assert re.match(r"wlplanes: client 3 .* is dropped by libwayland", second)


def test_too_many_connections_are_refused_at_once(house):
    bystander = house.connect()
    idle = [house.connect(greets=False) for _ in range(520)]
    with pytest.raises(ProtocolError, match=r"there are already \d+ clients"):
        house.connect()
    assert bystander.window().show(solid(RED))
    for connection in idle:
        connection.close()
    eventually(lambda: open_fds(house.pid) < 100)


def test_a_connection_is_refused_even_with_no_fd_left(fresh_server):
    server = fresh_server()
    before = resource.prlimit(server.pid, resource.RLIMIT_NOFILE)
    in_use = {int(fd.name) for fd in Path(f"/proc/{server.pid}/fd").iterdir()}
    first_free = min(set(range(len(in_use) + 1)) - in_use)
    resource.prlimit(server.pid, resource.RLIMIT_NOFILE, (first_free, before[1]))
    for _ in range(2):
        with pytest.raises(ConnectionError):
            server.connect()
    resource.prlimit(server.pid, resource.RLIMIT_NOFILE, before)
    assert server.log().count("no file descriptor left") == 2
    assert server.connect().window().show(solid(RED))


def toplevel(client):
    return client["xdg_wm_base"].get_xdg_surface(client.surface()).get_toplevel()


def subsurface(client):
    return client["wl_subcompositor"].get_subsurface(client.surface(), client.surface())


def xdg_output(client):
    return client["zxdg_output_manager_v1"].get_xdg_output(client["wl_output"])


def surface_feedback(client):
    return client["zwp_linux_dmabuf_v1"].get_surface_feedback(client.surface())


@pytest.mark.parametrize(
    ("make", "limit"),
    [
        (toplevel, limits.WINDOWS),
        (subsurface, limits.SUBSURFACES),
        (xdg_output, limits.DUPLICATES),
        (surface_feedback, limits.WINDOWS),
    ],
)
def test_a_limit_counts_the_objects_that_are_alive(client, make, limit):
    client.keeps_fds = False
    make(client).destroy()
    for _ in range(limit):
        make(client)
        client.roundtrip()
    with client.refused("wl_display.no_memory", f"more than {limit} "):
        make(client)
