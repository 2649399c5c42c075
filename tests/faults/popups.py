"""Clients that get popups wrong."""

from tests.faults.catalogue import fault, wrong_order_if
from tests.support.client import GREEN, RED, solid


class Popup:
    def __init__(self, client, parent, anchor=(10, 10, 20, 20), adjustment=0):
        self.client, self.surface = client, client.surface()
        self.rules = rules = client["xdg_wm_base"].create_positioner()
        rules.set_size(40, 40)
        rules.set_anchor_rect(*anchor)
        rules.set_constraint_adjustment(adjustment)
        self.xdg = client["xdg_wm_base"].get_xdg_surface(self.surface)
        self.xdg.handlers["configure"] = self.xdg.ack_configure
        self.popup = self.xdg.get_popup(parent and parent.xdg, rules)

    def ask(self):
        self.surface.commit()
        self.client.wait(lambda: self.xdg.events or self.popup.all("popup_done"))
        return self

    def open(self):
        self.ask().client.commit(self.surface, solid(GREEN, 40, 40))
        self.client.roundtrip()
        return self

    def close(self):
        for proxy in self.popup, self.xdg, self.surface:
            proxy.destroy()


def window(client):
    return client.window(solid(RED, 64, 64))


@fault("empty-anchor", "0x0 at (10, 10)")
def anchored_to_a_point(client, faulty):
    side = 0 if faulty else 1
    Popup(client, window(client), (10, 10, side, side)).open()


@fault("unknown-adjustment", "0xffffffff")
def every_adjustment(client, faulty):
    Popup(client, window(client), adjustment=0xFFFFFFFF if faulty else 0x3F).open()


@fault("popup-off-parent", "20x20 at (100, 10), and its parent is 64x64")
def anchored_outside(client, faulty):
    Popup(client, window(client), (100 if faulty else 44, 10, 20, 20)).open()


@fault("parentless-popup", "no parent")
def no_parent(client, faulty):
    if "zwlr_layer_shell_v1" in client.globals:
        client.bind("zwlr_layer_shell_v1")  # That alone is no excuse.
    Popup(client, None if faulty else window(client))


@fault("popup-before-parent", "is made before its parent xdg_toplevel@")
def opens_before_its_parent(client, faulty):
    Popup(client, client.window() if faulty else window(client)).open()


@fault("buffer-in-first-commit", "40x40")
def popup_buffer_at_once(client, faulty):
    popup = Popup(client, window(client))
    client.commit((popup if faulty else popup.ask()).surface, solid(GREEN, 40, 40))


@fault("parent-before-popup", "is destroyed before its xdg_popup@")
def destroys_the_lower_popup(client, faulty):
    lower = Popup(client, window(client)).open()
    upper = Popup(client, lower).ask()
    wrong_order_if(faulty, lower.close, upper.close)


@fault("parent-before-popup", "is unmapped before its xdg_popup@")
def hides_under_its_popup(client, faulty):
    parent = window(client)
    popup = Popup(client, parent).open()
    if not faulty:
        popup.close()
    client.commit(parent.surface, None)


@fault("late-grab", "after its first commit")
def grabs_after_committing(client, faulty):
    popup = Popup(client, window(client))
    (popup.ask() if faulty else popup).popup.grab(client["wl_seat"], 0)


@fault("request-before-configure", "reposition comes before")
def repositions_too_soon(client, faulty):
    popup = Popup(client, window(client))
    (popup if faulty else popup.open()).popup.reposition(popup.rules, 1)


@fault("late-grab", "after its first commit")
def grabs_once_hidden(client, faulty):
    popup = Popup(client, window(client))
    if faulty:
        client.commit(popup.open().surface, None)
    popup.popup.grab(client["wl_seat"], 0)


@fault("uncommitted-popup", "is committed before its new xdg_popup@")
def commits_the_parent_first(client, faulty):
    parent = window(client)
    popup = Popup(client, parent)
    wrong_order_if(faulty, parent.surface.commit, popup.surface.commit)


@fault("uncommitted-popup", "is made before its parent is committed")
def submenu_before_any_commit(client, faulty):
    menu = Popup(client, window(client))
    Popup(client, menu if faulty else menu.open())


@fault("uncommitted-popup", "is made before its parent is committed")
def submenu_of_a_hidden_menu(client, faulty):
    menu = Popup(client, window(client)).open()
    if faulty:
        client.commit(menu.surface, None)
    Popup(client, menu)


@fault("detached-popup", "is 2x40 at (")
def shrinks_away_from_its_parent(client, faulty):
    menu = Popup(client, window(client), anchor=(4, 4, 8, 8))
    menu.open()
    Popup(client, menu).ask()
    client.commit(menu.surface, solid(GREEN, 2 if faulty else 40, 40))
