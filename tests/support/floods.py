"""Clients that ask for far more than any real one, for the tests and the benchmark of neighbours.

Each is given a function that connects, and ends when it has done its worst or has been dropped.
One that costs more the more objects it has goes right up to its limit, and not past it.
"""

import itertools
import time

from compositor.base import limits
from tests.support.client import RED, solid
from tests.support.layers import open_layer
from tests.support.shell import positioner

FLOODS = {}
ROUNDS = 20  # Of a flood that could go on for ever.


def keymap_with(includes):
    symbols = 'include "us" ' * includes
    return (
        'xkb_keymap { xkb_keycodes { include "evdev" }; xkb_types { include "complete" }; '
        f'xkb_compatibility {{ include "complete" }}; xkb_symbols {{ {symbols} }}; }};'
    )


def flood(function):
    FLOODS[function.__name__.replace("_", "-")] = function
    return function


def in_bursts(client, count, request, rounds=ROUNDS):
    """Calls `request` with each number up to `count`. What a round sends arrives all at once."""
    for round in range(rounds):
        with client.in_one_write():
            for number in range(count):
                request(round * count + number)
        client.roundtrip()


def virtual_keyboard(client, keymap):
    device = client["zwp_virtual_keyboard_manager_v1"].create_virtual_keyboard(client["wl_seat"])
    if keymap is not None:
        device.keymap(1, client.file(keymap.encode() + b"\0"), len(keymap) + 1)
    return device


def virtual_pointer(client):
    return client["zwlr_virtual_pointer_manager_v1"].create_virtual_pointer(None)


def unread_flood(client, request):
    with client.in_one_write():
        for _ in range(1200):
            request()
    client.wait_for_hang_up()
    client.roundtrip()


@flood
def unread_feedback(connect):
    client = connect()
    unread_flood(client, client["zwp_linux_dmabuf_v1"].get_default_feedback)


@flood
def unread_keymaps(connect):
    client = connect()
    seat = client["wl_seat"]
    unread_flood(client, lambda: seat.get_keyboard().release())


@flood
def feedback_of_surfaces(connect):
    client = connect()
    client.keeps_fds = False
    dmabuf = client["zwp_linux_dmabuf_v1"]
    in_bursts(
        client, 16, lambda _: dmabuf.get_surface_feedback(client.surface()), limits.WINDOWS // 16
    )
    client.dispatch_for(1)


@flood
def xdg_outputs(connect):
    client = connect()
    manager, output = client["zxdg_output_manager_v1"], client["wl_output"]
    in_bursts(client, 100, lambda _: manager.get_xdg_output(output))


@flood
def slow_keymaps(connect):
    clients = [connect() for _ in range(20)]
    for client in clients:
        virtual_keyboard(client, keymap_with(includes=20_000))
    time.sleep(3)


@flood
def motion(connect):
    """The window under the pointer reads nothing meanwhile."""
    busy, mover = connect(), connect()
    busy["wl_seat"].get_pointer()
    busy.window(solid(RED, 200, 200))
    pointer = virtual_pointer(mover)
    for number in range(4000):
        pointer.motion_absolute(0, 100 + number % 50, 100, 1280, 720)
        pointer.frame()
        time.sleep(0.001)
    busy.roundtrip()


@flood
def layer_margins(connect):
    client = connect()
    layers = [open_layer(client, size=(8, 8)) for _ in range(limits.LAYER_SURFACES)]

    def change(number):
        layer = layers[number % len(layers)]
        layer.set_margin(number % 7, 0, 0, number % 11)
        layer.surface.commit()

    in_bursts(client, 1000, change)


@flood
def wrong_acknowledgements(connect):
    client = connect()
    window = client.window(solid(RED))
    window.xdg.handlers.clear()
    in_bursts(client, 256, lambda _: window.toplevel.unset_maximized())
    in_bursts(client, 2000, lambda _: window.xdg.ack_configure(0))


@flood
def idle_connections(connect):
    for _ in range(520):
        connect(greets=False)
    time.sleep(1)


@flood
def toplevels(connect):
    client = connect()
    buffer, wm_base = client.buffer(solid(RED)), client["xdg_wm_base"]

    def open_window(_):
        surface = client.surface()
        wm_base.get_xdg_surface(surface).get_toplevel()
        surface.commit()
        client.commit(surface, buffer)

    in_bursts(client, limits.WINDOWS // 4, open_window, rounds=4)


@flood
def popups(connect):
    client = connect()
    window, buffer, rules = client.window(solid(RED)), client.buffer(solid(RED)), positioner(client)

    def open_popup(_):
        surface = client.surface()
        client["xdg_wm_base"].get_xdg_surface(surface).get_popup(window.xdg, rules)
        surface.commit()
        client.commit(surface, buffer)

    in_bursts(client, limits.WINDOWS - 1, open_popup, rounds=1)


@flood
def subsurfaces(connect, with_opaque_specks=False):
    client = connect()
    window, buffer = client.window(solid(RED)), client.buffer(solid((9, 9, 9, 9), 16, 16))
    specks = client["wl_compositor"].create_region()
    for x, y in itertools.product(range(0, 8, 2), repeat=2):
        specks.add(x, y, 1, 1)
    children = []

    def add(number):
        surface, subsurface = window.child(number % 100 * 10, number // 100 * 10)
        if with_opaque_specks:
            surface.set_opaque_region(specks)
        client.commit(surface, buffer)
        children.append(subsurface)

    def move(number):
        children[number % len(children)].set_position(number % 1000, 300)
        window.surface.commit()

    in_bursts(client, limits.SUBSURFACES, add, rounds=1)
    in_bursts(client, 200, move, rounds=5)


@flood
def opaque_regions(connect):
    subsurfaces(connect, with_opaque_specks=True)


@flood
def rectangles(connect):
    client = connect()
    region = client["wl_compositor"].create_region()
    in_bursts(client, 1600, lambda number: region.add(number % 200 * 2, number // 200 * 2, 1, 1))


@flood
def commits(connect):
    client = connect()
    window, buffer = client.window(), client.buffer(solid(RED))
    in_bursts(client, 1000, lambda _: client.commit(window.surface, buffer))


@flood
def waiting_commits(connect):
    client = connect()
    window, buffer = client.window(solid(RED)), client.buffer(solid(RED))
    fifo = client["wp_fifo_manager_v1"].get_fifo(window.surface)

    def queue(_):
        fifo.wait_barrier()
        fifo.set_barrier()
        client.commit(window.surface, buffer)

    in_bursts(client, limits.WAITING_COMMITS - 1, queue, rounds=1)
    client.dispatch_for(1)


@flood
def frame_callbacks(connect):
    client = connect()
    window = client.window(solid(RED))
    in_bursts(client, (limits.OBJECTS - 100) // ROUNDS, lambda _: window.surface.frame())
    window.show(solid(RED))


@flood
def objects(connect):
    """All of them are freed at once, as it leaves."""
    client = connect()
    pool = client["wl_shm"].create_pool(client.file(64), 64)
    in_bursts(
        client, (limits.OBJECTS - 100) // ROUNDS, lambda _: pool.create_buffer(0, 4, 4, 16, 0)
    )
