"""Names xdg-shell's states and edges, and opens its popups."""

import struct

from tests.support.client import GREEN, solid

MAXIMIZED, FULLSCREEN, RESIZING, ACTIVATED = 1, 2, 3, 4
SUSPENDED = 9
TOP_LEFT, BOTTOM_RIGHT = 5, 8


def numbers(array):
    """The states or capabilities in an event's array."""
    return [number for (number,) in struct.iter_unpack("I", array)]


def positioner(client, size=(50, 40), anchor=(10, 10, 20, 20), adjustment=0):
    rules = client["xdg_wm_base"].create_positioner()
    rules.set_size(*size)
    rules.set_anchor_rect(*anchor)
    rules.set_anchor(BOTTOM_RIGHT)
    rules.set_gravity(BOTTOM_RIGHT)
    rules.set_constraint_adjustment(adjustment)
    return rules


def open_popup(client, parent, rules, grab=None, colour=GREEN):
    surface = client.surface()
    xdg = client["xdg_wm_base"].get_xdg_surface(surface)
    xdg.handlers["configure"] = xdg.ack_configure
    popup = xdg.get_popup(parent, rules)
    popup.xdg, popup.surface = xdg, surface
    if grab:
        popup.grab(client["wl_seat"], grab)
    surface.commit()
    client.roundtrip()
    client.show(surface, solid(colour, *popup.last("configure")[2:]))
    return popup
