"""Which window is on top and has the keyboard, and which popups hold a grab."""

from collections.abc import Iterator

from compositor.desktop.scene.window import Window
from compositor.desktop.seat.data_device import DataDevices
from compositor.desktop.seat.seat import Seat
from compositor.desktop.shell import placement
from compositor.desktop.shell.floating import Floating
from compositor.desktop.shell.layers import Layered, Layers, Level
from compositor.desktop.shell.window_base import WindowKind
from compositor.desktop.surfaces.wl_surface import Surfaces, WlSurfaceResource
from compositor.wire.client import Client

_FOCUS_EVENT_BYTES = 512  # Roughly what a client is sent as it loses the focus and gets it back.
_ZONE_EVENT_BYTES = 128  # Roughly the configures that a change of the work area brings.


class Desktop:
    """The window manager. It knows every open window, and decides their order and the focus."""

    def __init__(self, surfaces: Surfaces, seat: Seat, data_devices: DataDevices) -> None:
        self.seat = seat
        self.data_devices = data_devices
        self.scene = surfaces.scene
        self.callbacks = surfaces.callbacks
        self.call_at = surfaces.server.call_at
        self.toplevels: dict[Window, Floating] = {}  # Those that are mapped.
        self.active: Floating | None = None  # Has the keyboard, unless a layer or a popup takes it.
        self.layers = Layers(self.scene)
        self.grabbing: list[WindowKind] = []  # Outermost first.
        self.nested = False  # Whether a person uses it, and so must be able to find each window.
        self._focused = True  # Whether our own window has its parent's focus.
        self._chosen_layer: Layered | None = None  # Has the keyboard, until a toplevel is chosen.
        self._activated: Floating | None = None  # The one that has been told that it is active.
        seat.routing.on_press = self._pressed

    def open_windows(self) -> Iterator[WindowKind]:
        """Every mapped window, from bottom to top."""
        layers = self.layers.mapped()
        below = [layer for layer in layers if layer.level < Level.top]
        above = [layer for layer in layers if layer.level >= Level.top]
        toplevels = [self.toplevels[window] for window in self.scene.windows]
        for each in *below, *toplevels, *above:
            yield from each.with_popups()

    def show(self, toplevel: Floating) -> None:
        """Puts a toplevel that has just been mapped on top, and makes it the active one."""
        if self.nested:
            toplevel.open_at(*self._place_for(toplevel))
        self.toplevels[toplevel.window] = toplevel
        self.scene.windows.append(toplevel.window)
        self.scene.changed()
        self.dismiss_grabbing()
        self.activate(toplevel)

    def hide(self, toplevel: Floating) -> None:
        """Takes a toplevel away. Its dialogs pass to its parent, and its focus to the top one."""
        del self.toplevels[toplevel.window]
        self.scene.windows.remove(toplevel.window)
        self.scene.changed()
        for other in toplevel.children.copy():
            other.link_to(toplevel.parent)
        if self._activated is toplevel:
            self._activated = None
            toplevel.activated = False
        if self.active is toplevel:
            self._activate_topmost()

    def minimise(self, toplevel: Floating) -> None:
        """Puts a toplevel out of sight, until it is next activated."""
        self._set_minimised(toplevel, True)
        if self.active is toplevel:
            self.dismiss_grabbing()
            self._activate_topmost()

    def suspend_covered(self) -> None:
        """Tells each toplevel that it has come to be covered, or that it no longer is."""
        covered = self.scene.covered_windows()
        for window, toplevel in self.toplevels.items():
            is_covered = window in covered
            if toplevel.suspended_as_covered != is_covered:
                toplevel.suspended_as_covered = is_covered
                toplevel.configure()

    def activate(self, toplevel: Floating | None) -> None:
        self.active = toplevel
        self._chosen_layer = None
        if toplevel:
            self._set_minimised(toplevel, False)
            self.restack(toplevel)
        self.update_focus()

    def layer_changed(self, layer: Layered, asks_for_keys: bool = False) -> None:
        """Arranges the layers again, and then whatever depends on them."""
        area_before = self.scene.work_area
        if asks_for_keys:
            self._chosen_layer = layer
        elif self._chosen_layer is layer and not (layer.mapped and layer.takes_keyboard):
            self._chosen_layer = None
        self.layers.arrange()
        if area_before != self.scene.work_area:
            self._refit_toplevels()
        if asks_for_keys:
            self._dismiss_grabbing_outside(layer.window)
        self.update_focus()

    def charge_for_focus(self, taker: Client) -> None:
        """Charges a client that takes the focus for the events that another will be sent.

        That one loses the focus now, and is offered the clipboard when it gets it back.
        """
        holders = self.active, self._keyboard_layer()
        losers = {holder.client for holder in holders if holder and holder.client is not taker}
        if losers:
            event_bytes = _FOCUS_EVENT_BYTES + self.data_devices.bytes_offered_by(taker)
            taker.disturb(event_bytes)
            for loser in losers:
                taker.burden(loser, event_bytes)

    def charge_for_zone(self, client: Client) -> None:
        """Charges a client for the configures that others get as its bar changes the work area."""
        client.disturb(_ZONE_EVENT_BYTES)
        resized = {each.client for each in self.toplevels.values() if each.fills_output}
        for other in resized:
            client.burden(other)

    def set_focused(self, focused: bool) -> None:
        """Our own window has gained or lost its parent's focus."""
        self._focused = focused
        self.update_focus()

    def request_close_all(self) -> bool:
        """Asks every toplevel to close, and says whether there was one to ask."""
        for toplevel in self.toplevels.values():
            toplevel.request_close()
        return bool(self.toplevels)

    def output_unplugged(self) -> None:
        """Toplevels wait for the next output. Layer surfaces belong to this one."""
        for layer in self.layers.all:
            layer.request_close()

    def update_focus(self) -> None:
        """Gives the keyboard to a popup with a grab, or else a layer, or else the active window."""
        popup = self._innermost_grab()
        self.seat.routing.confined_to = popup.client if popup else None

        layer = self._keyboard_layer()
        owner = self.layers.keyboard_owner()
        self._mark_activated(self.active if self._focused and not layer else None)

        holder: WindowKind | None = layer or self.active
        # A layer that owns the keyboard gives way only to its own popups.
        if popup and popup.takes_keyboard and (not owner or popup.window.root() is owner.window):
            holder = popup
        self.seat.keyboard.focus_on(holder.base.surface if holder and self._focused else None)

    def dismiss_grabbing(self) -> None:
        """Dismisses the outermost popup with a grab, which takes the others with it."""
        if self.grabbing:
            self.grabbing[0].dismiss()

    def output_resized(self) -> None:
        self.layers.arrange()
        self._refit_toplevels()

    def restack(self, toplevel: Floating) -> None:
        """Raises a window, and its dialogs above it."""
        # All other windows have rank 0. Those of one rank keep their order.
        rank = {member.window: 2 for member in toplevel.family()}
        rank[toplevel.window] = 1
        order = sorted(self.scene.windows, key=lambda window: rank.get(window, 0))
        if order != self.scene.windows:
            self.scene.windows[:] = order
            self.scene.changed()

    def _set_minimised(self, toplevel: Floating, minimised: bool) -> None:
        if toplevel.window.minimised != minimised:
            toplevel.window.minimised = minimised
            self.scene.changed()
            toplevel.configure()

    def _activate_topmost(self) -> None:
        windows = [window for window in self.scene.windows if not window.minimised]
        self.active = self.toplevels[windows[-1]] if windows else None
        if self.active:
            self.restack(self.active)
        self.update_focus()

    def _innermost_grab(self) -> WindowKind | None:
        for popup in reversed(self.grabbing):
            if popup.mapped:
                return popup
        return None

    def _dismiss_grabbing_outside(self, window: Window | None) -> None:
        if self.grabbing and self.grabbing[0].window.root() is not window:
            self.dismiss_grabbing()

    def _keyboard_layer(self) -> Layered | None:
        return self.layers.keyboard_owner() or self._chosen_layer

    def _mark_activated(self, toplevel: Floating | None) -> None:
        previous = self._activated
        if previous is toplevel:
            return
        self._activated = toplevel
        if previous:
            previous.activated = False
            previous.configure()
        if toplevel:
            toplevel.activated = True
            toplevel.configure()

    def _refit_toplevels(self) -> None:
        for toplevel in self.toplevels.values():
            if toplevel.fills_output:
                toplevel.configure()
            elif self.nested:
                window = toplevel.window
                x, y = placement.inside(window.corner(), window.size(), self.scene.work_area)
                toplevel.place(x, y)

    def _place_for(self, toplevel: Floating) -> placement.Point:
        size = toplevel.window.size()
        area = self.scene.work_area
        if toplevel.parent:
            return placement.centred_on(toplevel.parent.window, size, area)
        return placement.cascaded(self.scene.windows, size, area)

    def _pressed(self, surface: WlSurfaceResource | None) -> None:
        placed = self.scene.layout().get(surface.node) if surface else None
        root = placed.window.root() if placed else None
        self._dismiss_grabbing_outside(root)
        if root in self.toplevels:
            self.activate(self.toplevels[root])
        for layer in self.layers.all:
            if layer.window is root and layer.takes_keyboard:
                self._chosen_layer = layer
                self.update_focus()
