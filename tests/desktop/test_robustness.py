"""No client can crash, hang or starve the compositor, or leave anything behind in it."""

import os
import resource
import socket
import struct
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from compositor.base import limits
from tests.support import reference
from tests.support.client import BLUE, GREEN, PATHS, RED, Client, fourcc, solid
from tests.support.programs import WLPLANES, background, eventually, open_fds
from tests.support.wire import ProtocolError

BIG, SMALL = 2**31 - 1, -(2**31)


@pytest.fixture
def server(fresh_server):
    """Afterwards a bystander must still draw, and every count be what it was."""
    server = fresh_server()
    bystander = server.connect()
    bystander["wl_seat"].get_keyboard()
    window = bystander.window(solid(GREEN))
    window.show(solid(BLUE)).destroy()
    bystander.screen()
    bystander.roundtrip()
    before = server.counts()
    yield server
    for client in server._clients[1:]:
        client.close()
    eventually(lambda: server.counts() == before)
    window.show(solid(RED))
    assert bystander.pixel() == RED


def over_limit(client, match):
    return client.refused("wl_display.no_memory", match)


def test_too_many_objects(client):
    with over_limit(client, "objects"):
        for _ in range(limits.OBJECTS):
            client["wl_compositor"].create_region()


def test_too_many_registries(client):
    with over_limit(client, "globals"):
        for count in range(limits.GLOBAL_LOOKS // len(client.globals)):
            client.display.get_registry()
            if count % 100 == 0:
                client.roundtrip()


def test_too_many_surfaces(client):
    with over_limit(client, "surfaces"):
        for _ in range(limits.SURFACES + 1):
            client.surface()


def test_too_many_files(client):
    fd = client.file(64)
    with over_limit(client, "open files"):
        for _ in range(limits.FILES + 1):
            client["wl_shm"].create_pool(fd, 64)
            client.roundtrip()


def test_fds_that_no_request_takes(client):
    fd = client.file(64)
    with pytest.raises((ProtocolError, ConnectionError)):  # noqa: PT012
        for _ in range(200):
            callback = client.new(client.display.interface.requests[0].arguments[0].interface, 1)
            client.send(struct.pack("3I", 1, 12 << 16, callback.id), [fd] * 28)
            client.wait(lambda: callback.events)  # noqa: B023


def test_subsurfaces_too_deep(client):
    window = client.window(solid(RED))
    parent = window.surface
    with over_limit(client, "deep"):
        for _ in range(limits.TREE_DEPTH):
            parent, _ = window.child(parent=parent)


def test_a_deep_tree_grown_from_its_leaf(client):
    child = client.surface()
    with over_limit(client, "deep"):
        for _ in range(limits.TREE_DEPTH):
            client["wl_subcompositor"].get_subsurface(child, child := client.surface())


def test_an_intricate_region(client):
    region = client["wl_compositor"].create_region()
    with over_limit(client, "rectangles"):
        for n in range(300):
            region.add(2 * n, 0, 1, 1000)
            region.add(0, 2 * n, 1000, 1)


def test_too_many_layers(client):
    window, glass = client.window(solid(RED)), client.buffer(solid((1, 1, 1, 1), 1, 1))
    for _ in range(limits.OVERDRAW + 1):
        surface, _ = window.child()
        client["wp_viewporter"].get_viewport(surface).set_destination(400, 300)
        client.commit(surface, glass)
    with over_limit(client, "layers"):
        window.show(solid(RED))


def test_too_many_pointers(client):
    with over_limit(client, "wl_pointer"):
        for _ in range(limits.DUPLICATES + 1):
            client["wl_seat"].get_pointer()


def test_too_many_screenshots(client):
    manager, output = client["zwlr_screencopy_manager_v1"], client["wl_output"]
    client.screen()
    buffer = client.wrap(client.file(480000), ("XRGB8888", 400, 300), [(0, 1600)], "shm")
    with over_limit(client, "screenshots"):
        for _ in range(limits.SCREENSHOTS + 1):
            manager.capture_output(0, output).copy_with_damage(buffer)


def huge_buffer(client, side):
    return client.wrap(
        client.file(4 * side * side), ("XRGB8888", side, side), [(0, 4 * side)], "shm"
    )


def test_too_much_texture_memory_is_refused_before_any_is_used(client):
    window, buffer = client.window(), huge_buffer(client, 8192)
    with over_limit(client, "bytes of textures"):
        for _ in range(5):
            client.commit(window.child()[0], buffer)


def test_under_a_memory_cap_only_the_greedy_client_is_dropped(server, client):
    pages = int(Path(f"/proc/{server.pid}/statm").read_text().split()[0])
    cap = pages * resource.getpagesize() + (200 << 20)
    resource.prlimit(server.pid, resource.RLIMIT_AS, (cap, resource.RLIM_INFINITY))
    with pytest.raises(ProtocolError, match="no room"):
        client.window(huge_buffer(client, 11000))


def test_extreme_damage_and_places(client):
    window = client.window(solid(RED))
    child, subsurface = window.child(BIG, SMALL)
    client["wp_viewporter"].get_viewport(child).set_destination(BIG, BIG)
    client.commit(child, solid(GREEN))
    for rectangle in (
        (SMALL, SMALL, BIG, BIG),
        (BIG, BIG, BIG, BIG),
        (5, 5, -9, SMALL),
        (-5, -5, BIG, BIG),
    ):
        window.surface.damage(*rectangle)
        window.surface.damage_buffer(*rectangle)
        child.set_opaque_region(client.region(*rectangle))
    for n in range(20000):
        window.surface.damage(n % 32, n // 32, 1, 1)
    window.show(solid(BLUE), damage=None)
    assert client.pixel(31, 31) == BLUE
    subsurface.set_position(-(2**30), -(2**30))
    window.show(solid(BLUE))
    assert client.pixel(399, 299) == GREEN


@pytest.mark.parametrize("sealed", [False, True])
@pytest.mark.parametrize("stride", [1 << 24, (1 << 31) - 4])
def test_a_sparse_buffer_with_a_huge_stride(client, stride, sealed):
    fd = client.file(100 * stride, sealed)
    os.pwrite(fd, bytes([0, 0, 255, 0]), 99 * stride)
    client.window(client.wrap(fd, ("XRGB8888", 1, 100), [(0, stride)], "dmabuf"))
    assert client.pixel(0, 99) == RED


def test_offsets_that_wrap_in_32_bits(client):
    with client.refused("zwp_linux_buffer_params_v1.out_of_bounds"):
        client.params([(client.file(4096), 2**32 - 16, 16)]).create(4, 4, fourcc("XRGB8888"), 0)


def test_a_stride_that_is_negative_in_32_bits(client):
    with client.refused("zwp_linux_buffer_params_v1.out_of_bounds", "over 2 GiB"):
        client.wrap(
            client.file(1 << 32, sealed=True), ("XRGB8888", 16, 2), [(0, 1 << 31)], "dmabuf"
        )


def test_regions_that_surfaces_keep_are_counted(client):
    region = client["wl_compositor"].create_region()
    for n in range(88):
        region.add(2 * n, 0, 1, 1000)
        region.add(0, 2 * n, 1000, 1)
    client.roundtrip()
    with over_limit(client, "rectangles"):
        for _ in range(4):
            client.surface().set_input_region(region)


def test_crossed_opaque_regions_do_not_shatter_the_layers_below(server, client):
    window, glass = client.window(solid(RED, 400, 300)), solid((1, 1, 1, 1), 400, 300)
    for across in True, False:
        surface, stripes = window.child()[0], client["wl_compositor"].create_region()
        for n in range(16):
            stripes.add(*((2 * n, 0, 1, 300) if across else (0, 2 * n, 400, 1)))
        surface.set_opaque_region(stripes)
        client.commit(surface, glass)
    window.show(solid(RED, 400, 300))
    assert max(len(draw["boxes"]) for draw in server.of("draw")) < 150


def test_a_texture_is_charged_for_as_long_as_it_is_shown(client):
    window, large = client.window(), huge_buffer(client, 8192)
    with over_limit(client, "bytes of textures"):
        for _ in range(5):
            surface, _ = window.child()
            client.commit(surface, large)
            client.commit(surface, solid(RED, 1, 1))


def focused_victim(server):
    victim = server.connect()
    victim.device = victim["wl_data_device_manager"].get_data_device(victim["wl_seat"])
    victim["wl_seat"].get_keyboard()
    victim.window(solid(BLUE))
    return victim


def select(client, *mime_types):
    manager = client["wl_data_device_manager"]
    source = manager.create_data_source()
    for mime_type in mime_types:
        source.offer(mime_type)
    device = manager.get_data_device(client["wl_seat"])
    device.set_selection(source, 0)
    device.release()


def test_a_mime_type_too_long_to_pass_on(server, client):
    victim = focused_victim(server)
    select(client, b"\xff" * 1500, "text/plain")
    client.roundtrip()
    victim.roundtrip()
    assert victim.device.last("selection")[0].events == [("offer", "text/plain")]


@pytest.mark.parametrize("flood", ["clipboard", "focus"])
def test_flooding_another_client_ends_the_flooder(server, client, flood):
    victim, window, buffer = focused_victim(server), client.window(), client.buffer(solid(RED))
    window.xdg.handlers.clear()
    with over_limit(client, "events for other clients"):
        for _ in range(5000):
            if flood == "clipboard":
                select(client, *(f"{n}".ljust(250, "x") for n in range(30)))
            else:
                client.commit(window.surface, buffer)
                client.commit(window.surface, None)
    victim.roundtrip()


def test_offers_are_bounded(server, client):
    client.window(solid(RED))
    select(client, "text/plain")
    for _ in range(limits.OFFERS + 100):
        client["wl_data_device_manager"].get_data_device(client["wl_seat"]).release()
    client.roundtrip()
    assert server.counts()["objects"] < limits.OFFERS + 60


def test_garbage(client):
    client.send(struct.pack("2I", 1, 1032 << 16 | 99) + bytes(range(256)) * 4)
    with pytest.raises((ProtocolError, ConnectionError)):
        client.wait(lambda: False)


def test_death_in_mid_commit(client):
    window = client.window(solid(RED))
    child, _ = window.child()
    child.frame()
    client.commit(child, solid(BLUE))
    window.surface.attach(client.buffer(solid(BLUE), "dmabuf"), 0, 0)
    client.params([(client.file(64), 0, 16)])
    client.roundtrip()
    client.send(struct.pack("2I", window.surface.id, 8 << 16 | 6)[:5])
    client.socket.shutdown(socket.SHUT_RDWR)


def test_a_client_that_stops_reading_is_dropped(client):
    with pytest.raises(ConnectionError):  # noqa: PT012
        for _ in range(10000):
            client.socket.sendall(struct.pack("3I", 1, 12 << 16, client._last_id + 1) * 300)


def test_a_client_that_pauses_is_not(server, client):
    pointer = client["wl_seat"].get_pointer()
    client.window(solid(RED))
    for n in range(150):
        server.control("move", n % 30, 1)
    client.roundtrip()
    assert len(pointer.all("motion")) == 149


def test_a_file_that_keeps_shrinking_and_growing(client):
    buffer = client.buffer(solid(RED, 256, 256))
    script = (
        f"import os\nwhile True: os.ftruncate({buffer.fd}, 0); os.ftruncate({buffer.fd}, 1 << 18)"
    )
    with subprocess.Popen([sys.executable, "-c", script], pass_fds=[buffer.fd]) as vandal:
        window = client.window()
        with pytest.raises(ProtocolError, match="the file"):  # noqa: PT012
            for _ in range(100000):
                window.show(buffer)
        vandal.kill()


def resident_kib(pid):
    return int(Path(f"/proc/{pid}/status").read_text().split("VmRSS:")[1].split()[0])


def test_soak(tmp_path):
    """100,000 commits and 2,000 connections."""
    env = os.environ | {
        "XDG_RUNTIME_DIR": (runtime := tempfile.TemporaryDirectory()).name,
        "WAYLAND_DISPLAY": "s",
    }
    frames = [reference.yuv_case("NV12", 16, 16)[0], solid(RED, 16, 16)]

    def visit(number):
        with Client(env) as client:
            window = client.window()
            buffers = [client.buffer(frame, PATHS[number % 3]) for frame in frames]
            for commit in range(49):
                window.surface.frame()
                client.commit(window.surface, buffers[commit % 2])
            window.show(buffers[number % 2])

    def usage(after):
        for number in after:
            visit(number)
        with Client(env) as client:
            client.screen(0, 0, 1, 1)
            client.roundtrip()
            return open_fds(process.pid), resident_kib(process.pid)

    command = WLPLANES, "run", "--backend=headless", "--size=64x64", "--refresh=0", "--socket=s"
    log = (tmp_path / "log").open("w")
    with runtime, log, background(*command, env=env, stderr=log) as process:
        eventually(Path(runtime.name, "s").exists)
        (fds, memory), (final_fds, final_memory) = usage(range(200)), usage(range(200, 2000))
    print(f"fds {fds} -> {final_fds}; resident KiB {memory} -> {final_memory}")
    assert final_fds == fds
    assert final_memory - memory < 2048
    assert "Traceback" not in (tmp_path / "log").read_text()
