"""Which window is on top and has the keyboard, and which popups hold a grab."""

from collections.abc import Iterator

from compositor.desktop.scene.window import Window
from compositor.desktop.seat.data_device import DataDevices
from compositor.desktop.seat.seat import Seat
from compositor.desktop.shell.floating import Floating
from compositor.desktop.shell.window_base import WindowKind
from compositor.desktop.surfaces.wl_surface import Surfaces, WlSurfaceResource


class Desktop:
    def __init__(self, surfaces: Surfaces, seat: Seat, data_devices: DataDevices) -> None:
        self.seat, self.data_devices, self.scene = seat, data_devices, surfaces.scene
        self.callbacks, self.call_at = surfaces.callbacks, surfaces.server.call_at
        self.toplevels: dict[Window, Floating] = {}  # Those that are mapped.
        self.active: Floating | None = None
        self.grabbing: list[WindowKind] = []  # Outermost first.
        self.nested = False  # Whether a person uses it, and so must be able to find each window.
        self._focused = True
        seat.routing.on_press = self._pressed

    def open_windows(self) -> Iterator[WindowKind]:
        """Bottom to top."""
        for window in self.scene.windows:
            yield from self.toplevels[window].with_popups()

    def show(self, toplevel: Floating) -> None:
        self.toplevels[toplevel.window] = toplevel
        self.scene.windows.append(toplevel.window)
        self.scene.changed()
        self.dismiss_grabbing()
        self.activate(toplevel)

    def hide(self, toplevel: Floating) -> None:
        del self.toplevels[toplevel.window]
        self.scene.windows.remove(toplevel.window)
        self.scene.changed()
        for other in toplevel.children.copy():
            other.link_to(toplevel.parent)
        if self.active is toplevel:
            self.active, toplevel.activated = None, False
            self.activate(self.toplevels[self.scene.windows[-1]] if self.scene.windows else None)

    def activate(self, toplevel: Floating | None) -> None:
        previous, self.active = self.active, toplevel
        if toplevel:
            self.restack(toplevel)
        if previous is not toplevel:
            for changed in filter(None, (previous, toplevel)):
                changed.activated = changed is toplevel and self._focused
                changed.configure()
        self.update_focus()

    def set_focused(self, focused: bool) -> None:
        """Our own window has gained or lost its parent's focus."""
        if focused == self._focused:
            return
        self._focused = focused
        if self.active:
            self.active.activated = focused
            self.active.configure()
        self.update_focus()

    def request_close_all(self) -> bool:
        """Says whether there was a toplevel to ask."""
        for toplevel in self.toplevels.values():
            toplevel.request_close()
        return bool(self.toplevels)

    def output_unplugged(self) -> None:
        """Toplevels wait for the next output."""

    def update_focus(self) -> None:
        popup = next((popup for popup in reversed(self.grabbing) if popup.mapped), None)
        holder = (popup or self.active) if self._focused else None
        self.seat.routing.confined_to = popup.client if popup else None
        self.seat.keyboard.focus_on(holder.base.surface if holder else None)

    def dismiss_grabbing(self) -> None:
        if self.grabbing:
            self.grabbing[0].dismiss()

    def output_resized(self) -> None:
        for toplevel in self.toplevels.values():
            if toplevel.fills_output:
                toplevel.configure()

    def restack(self, toplevel: Floating) -> None:
        """Raises a window, and its dialogs above it."""
        rank = {member.window: 1 + (member is not toplevel) for member in toplevel.family()}
        order = sorted(self.scene.windows, key=lambda window: rank.get(window, 0))
        if order != self.scene.windows:
            self.scene.windows[:] = order
            self.scene.changed()

    def _pressed(self, surface: WlSurfaceResource | None) -> None:
        placement = self.scene.layout().get(surface.node) if surface else None
        toplevel = self.toplevels.get(placement.window.root()) if placement else None
        if toplevel is None or toplevel is not self.active:
            self.dismiss_grabbing()
        if toplevel:
            self.activate(toplevel)
