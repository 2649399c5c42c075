"""Which window is on top and has the keyboard, and which popups hold a grab."""

from typing import TYPE_CHECKING

from compositor.desktop.scene.window import Window
from compositor.desktop.seat.seat import Seat
from compositor.desktop.surfaces.context import Context
from compositor.desktop.surfaces.wl_surface import WlSurfaceResource

if TYPE_CHECKING:
    from compositor.desktop.shell.popup import Popup
    from compositor.desktop.shell.toplevel import Toplevel


class Desktop:
    def __init__(self, context: Context, seat: Seat) -> None:
        self.context, self.seat, self.scene = context, seat, context.scene
        self.toplevels: dict[Window, Toplevel] = {}  # Those that are mapped.
        self.active: Toplevel | None = None
        self.grabbing: list[Popup] = []  # Outermost first.
        seat.on_press = self._pressed

    def show(self, toplevel: "Toplevel") -> None:
        self.toplevels[toplevel.window] = toplevel
        self.scene.windows.append(toplevel.window)
        self.scene.changed()
        self.dismiss_grabbing()
        self.activate(toplevel)

    def hide(self, toplevel: "Toplevel") -> None:
        del self.toplevels[toplevel.window]
        self.scene.windows.remove(toplevel.window)
        self.scene.changed()
        for other in toplevel.children.copy():
            other.link_to(toplevel.parent)
        if self.active is toplevel:
            self.active = None
            self.activate(self.toplevels[self.scene.windows[-1]] if self.scene.windows else None)

    def activate(self, toplevel: "Toplevel | None") -> None:
        previous, self.active = self.active, toplevel
        if toplevel:
            self.restack(toplevel)
        if previous is not toplevel:
            for changed in filter(None, (previous, toplevel)):
                changed.configure()
        self.update_focus()

    def update_focus(self) -> None:
        popup = next((popup for popup in reversed(self.grabbing) if popup.mapped), None)
        holder = popup or self.active
        self.seat.confined_to = popup.client if popup else None
        self.seat.keyboard.focus_on(holder.base.surface if holder else None)

    def dismiss_grabbing(self) -> None:
        if self.grabbing:
            self.grabbing[0].dismiss()

    def output_resized(self) -> None:
        for toplevel in self.toplevels.values():
            if toplevel.fills_output:
                toplevel.configure()

    def restack(self, toplevel: "Toplevel") -> None:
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
