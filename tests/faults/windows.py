"""Clients that get a window's handshake, size or lifetime wrong."""

import struct

from tests.faults.catalogue import fault, wrong_order_if
from tests.support.client import BLUE, RED, solid

MAXIMIZED, FULLSCREEN = 1, 2


class Manual:
    """A toplevel that does nothing unless it is told to."""

    def __init__(self, client):
        self.client, self.surface = client, client.surface()
        self.xdg = client["xdg_wm_base"].get_xdg_surface(self.surface)
        self.toplevel = self.xdg.get_toplevel()

    def ask(self):
        self.xdg.events.clear()
        self.surface.commit()
        self.client.wait(lambda: self.xdg.events)
        return self

    def acknowledge(self):
        self.client.roundtrip()
        if self.xdg.events:
            self.xdg.ack_configure(self.xdg.last("configure")[0])
            self.xdg.events.clear()
        return self

    def show(self, width=64, height=64):
        self.client.show(self.surface, solid(RED, width, height))
        return self

    def offered(self, state):
        """The size that comes with a state. A compositor may decline, and then it is None."""
        for _ in range(3):
            self.client.roundtrip()
            width, height, states = self.toplevel.last("configure")
            if (state,) in struct.iter_unpack("I", states):
                return width, height
            self.show()
        return None


def mapped(client):
    return Manual(client).ask().acknowledge().show()


@fault("protocol-error", "wl_registry@2 is sent invalid_object: invalid version")
def binds_too_new(client, faulty):
    offered = client.globals["wl_compositor"]
    client.bind("wl_compositor", offered + 1 if faulty else offered)


@fault("protocol-error", "wl_display@1 is sent invalid_object: invalid object 999")
def unknown_object(client, faulty):
    client.send(struct.pack("2I", 999 if faulty else client.surface().id, 8 << 16))


@fault("protocol-error", "wl_display@1 is sent invalid_method: invalid arguments")
def short_message(client, faulty):
    words = (0, 0, 1) if faulty else (0, 0, 1, 1)
    size = 8 + 4 * len(words)
    client.send(struct.pack(f"{size // 4}I", client.surface().id, size << 16 | 2, *words))


@fault("protocol-error", "invalid_scale")
def zero_scale(client, faulty):
    client.surface().set_buffer_scale(0 if faulty else 1)


@fault("buffer-in-first-commit", "64x64 buffer in its first commit")
def buffer_at_once(client, faulty):
    window = Manual(client)
    if not faulty:
        window.ask().acknowledge()
    client.commit(window.surface, solid(RED, 64, 64))


@fault("unacknowledged-configure", "acknowledged nothing")
def never_acknowledges(client, faulty):
    window = Manual(client).ask()
    if not faulty:
        window.acknowledge()
    client.commit(window.surface, solid(RED))


@fault("remap-without-configure", "after it was unmapped")
def maps_again_at_once(client, faulty):
    window = mapped(client).acknowledge()
    client.commit(window.surface, None)
    client.roundtrip()
    if not faulty:
        window.ask().acknowledge()
    client.commit(window.surface, solid(BLUE))


@fault("stale-acknowledgement", "from before it was unmapped")
def acknowledges_after_unmapping(client, faulty):
    window = mapped(client)
    window.toplevel.set_fullscreen(None)
    window.offered(FULLSCREEN)
    serial = window.xdg.last("configure")
    wrong_order_if(
        faulty,
        lambda: client.commit(window.surface, None),
        lambda: window.xdg.ack_configure(*serial),
    )


@fault("no-initial-commit", "waiting for a configure", ["uncommitted-window"], hangs=True)
def waits_without_committing(client, faulty):
    window = Manual(client)
    if not faulty:
        window.surface.commit()
    client.wait(lambda: window.xdg.events)
    window.acknowledge().show()


@fault("unacknowledged-configure", "acknowledged nothing")
def trusts_a_roundtrip_before_its_commit(client, faulty):
    window = Manual(client).acknowledge().ask()
    if not faulty:
        window.acknowledge()
    client.commit(window.surface, solid(RED))


@fault("uncommitted-window", "was never committed")
def never_commits(client, faulty):
    window = Manual(client)
    client.roundtrip() if faulty else window.ask()
    client.close()


@fault("frame-before-map", "waiting for a frame callback for wl_surface@", hangs=True)
def waits_for_a_frame_first(client, faulty):
    window = Manual(client).ask().acknowledge()
    callback = window.surface.frame()
    window.surface.commit()
    client.wait(lambda: callback.events) if faulty else client.roundtrip()
    window.show()
    client.wait(lambda: callback.events)


@fault("frame-before-map", "which is not mapped", hangs=True)
def waits_for_a_frame_with_no_role(client, faulty):
    surface = client.surface()
    callback = surface.frame()
    client.commit(surface, solid(RED))
    client.wait(lambda: callback.events) if faulty else client.roundtrip()
    mapped(client)


@fault("piled-up-callbacks", "256 unanswered")
def piles_up_callbacks(client, faulty):
    window = mapped(client)
    for _ in range(3):
        for _ in range(100):
            window.surface.frame()
        if not faulty:
            window.show()


@fault("request-before-configure", "move comes before")
def moves_too_soon(client, faulty):
    seat = client["wl_seat"]
    (Manual(client) if faulty else mapped(client)).toplevel.move(seat, 0)


@fault("maximized-size", "commits 64x64 after acknowledging")
def keeps_its_size_when_maximized(client, faulty):
    window = mapped(client)
    window.toplevel.set_maximized()
    if size := window.offered(MAXIMIZED):
        window.show()  # The old size is right until the acknowledgement.
        window.acknowledge().show(*((64, 64) if faulty else size))


@fault("maximized-size", "after acknowledging")
def keeps_its_shadow_when_maximized(client, faulty):
    window = mapped(client)
    window.toplevel.set_maximized()
    if size := window.offered(MAXIMIZED):
        if not faulty:
            window.xdg.set_window_geometry(8, 8, *size)
        window.acknowledge().show(size[0] + 16, size[1] + 16)


@fault("fullscreen-size", "fullscreen")
def too_large_for_fullscreen(client, faulty):
    window = mapped(client)
    window.toplevel.set_fullscreen(None)
    if size := window.offered(FULLSCREEN):
        window.acknowledge().show(size[0] + 1 if faulty else 64, 64)


@fault("empty-geometry", "10x10 at (64, 0), and its content 64x64 at (0, 0)")
def geometry_beside_the_surface(client, faulty):
    window = mapped(client)
    window.xdg.set_window_geometry(64 if faulty else 60, 0, 10, 10)
    client.commit(window.surface, solid(RED, 64, 64))


@fault("surface-before-role", "before its xdg_toplevel@")
def destroys_the_surface_first(client, faulty):
    window = mapped(client)
    if faulty:
        window.surface.destroy()
        client.roundtrip()
    window.toplevel.destroy()
    window.xdg.destroy()
    if not faulty:
        window.surface.destroy()


@fault("surface-before-role", "before its wl_subsurface@")
def destroys_a_child_surface_first(client, faulty):
    surface, subsurface = client.window(solid(RED)).child()
    wrong_order_if(faulty, surface.destroy, subsurface.destroy)


@fault("orphaned-subsurface", "its parent is gone")
def restacks_an_orphan(client, faulty):
    parent = client.surface()
    lower, upper = client.surface(), client.surface()
    client["wl_subcompositor"].get_subsurface(lower, parent)
    subsurface = client["wl_subcompositor"].get_subsurface(upper, parent)
    wrong_order_if(faulty, parent.destroy, lambda: subsurface.place_below(lower))


@fault("orphaned-subsurface", "is moved")
def moves_an_orphan(client, faulty):
    parent = client.surface()
    subsurface = client["wl_subcompositor"].get_subsurface(client.surface(), parent)
    wrong_order_if(faulty, parent.destroy, lambda: subsurface.set_position(1, 1))


@fault("commit-without-role", "has no toplevel or popup")
def commits_after_the_toplevel(client, faulty):
    window = mapped(client)
    window.toplevel.destroy()
    if not faulty:
        window.xdg.destroy()
    client.commit(window.surface, None)


@fault("unused-xdg-surface", "without ever having had a role")
def never_gives_a_role(client, faulty):
    xdg = client["xdg_wm_base"].get_xdg_surface(client.surface())
    if not faulty:
        xdg.get_toplevel().destroy()
    xdg.destroy()


@fault("reused-xdg-surface", "after one that was destroyed")
def second_toplevel(client, faulty):
    window = Manual(client).ask()
    window.toplevel.destroy()
    if not faulty:
        window.xdg.destroy()
        window.xdg = client["xdg_wm_base"].get_xdg_surface(window.surface)
    window.xdg.get_toplevel().destroy()


@fault("invalid-utf8", "set_title has the bytes e9 at offset 3")
def latin1_title(client, faulty):
    client.window(solid(RED), title="café".encode("latin-1" if faulty else "utf-8"))


@fault("invalid-utf8", "offer has the bytes ff")
def latin1_mime_type(client, faulty):
    client["wl_data_device_manager"].create_data_source().offer(b"a/\xff" if faulty else b"a/b")


@fault("reused-icon", "was a drag's icon")
def makes_a_subsurface_of_an_icon(client, faulty):
    origin, icon = client.surface(), client.surface()
    device = client["wl_data_device_manager"].get_data_device(client["wl_seat"])
    device.start_drag(None, origin, icon, 0)
    client["wl_subcompositor"].get_subsurface(icon if faulty else client.surface(), origin)


@fault("overhanging-maximum", "is at most 32x8, and its subsurfaces add 32x32")
def is_smaller_than_its_subsurface(client, faulty):
    window, child = Manual(client).ask().acknowledge(), client.surface()
    client["wl_subcompositor"].get_subsurface(child, window.surface)
    client.commit(child, solid(BLUE, 64, 64))
    window.toplevel.set_max_size(*((32, 8) if faulty else (64, 64)))
    client.commit(window.surface, solid(RED, 32, 32))


@fault("uncommitted-parent", "which was never committed")
def names_its_parent_too_soon(client, faulty):
    parent = Manual(client) if faulty else mapped(client)
    dialog = Manual(client)
    dialog.toplevel.set_parent(parent.toplevel)
    dialog.ask()
    if faulty:
        parent.ask()


@fault("hidden-fullscreen", "was unmapped while fullscreen")
def decorates_after_hiding_fullscreen(client, faulty):
    manager, window = client["zxdg_decoration_manager_v1"], mapped(client)
    window.toplevel.set_fullscreen(None)
    if not faulty:
        window.toplevel.unset_fullscreen()
    client.commit(window.surface, None)
    manager.get_toplevel_decoration(window.toplevel)
