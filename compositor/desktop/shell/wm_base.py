"""xdg_wm_base: makes a surface into a window, which then becomes a toplevel or a popup."""

from functools import partial

from pywayland.protocol.xdg_shell import XdgSurface, XdgWmBase

from compositor.base.profiles import UNASKED_CONFIGURE
from compositor.desktop.shell.desktop import Desktop
from compositor.desktop.shell.popup import Popup
from compositor.desktop.shell.positioner import Positioner
from compositor.desktop.shell.toplevel import Toplevel
from compositor.desktop.shell.window_base import WindowBase
from compositor.desktop.surfaces.wl_surface import WlSurfaceResource
from compositor.wire.resource import NewId, Resource


class WmBase(Resource, interface=XdgWmBase, version=7):
    """The global from which a client gets its xdg_surfaces and positioners."""

    def __init__(self, new: NewId, desktop: Desktop) -> None:
        super().__init__(new)
        self.desktop = desktop
        self.windows: set[WindowBase] = set()
        self.awaited_pong: int | None = None

    def create_positioner(self, new: NewId) -> None:
        Positioner(new)

    def get_xdg_surface(self, new: NewId, surface: WlSurfaceResource) -> None:
        if not surface.can_take_role("xdg_toplevel", "xdg_popup"):
            raise self.error(XdgWmBase.error.role, f"wl_surface@{surface.id} already has a role")
        if surface.has_buffer:
            message = f"wl_surface@{surface.id} already has a buffer"
            raise self.error(XdgWmBase.error.invalid_surface_state, message)
        XdgSurfaceResource(new, surface, self)

    def ping(self) -> None:
        """For a test that asks. No client is dropped for its silence, so one can be debugged."""
        self.awaited_pong = self.client.next_serial()
        self.send("ping", self.awaited_pong)

    def pong(self, serial: int) -> None:
        if serial == self.awaited_pong:
            self.awaited_pong = None

    def destroy(self) -> None:
        if self.windows:
            message = f"{len(self.windows)} xdg_surface(s) must be destroyed first"
            raise self.error(XdgWmBase.error.defunct_surfaces, message)
        super().destroy()


class XdgSurfaceResource(WindowBase, interface=XdgSurface, version=7):
    """Adds to WindowBase the two requests that make it a toplevel or a popup."""

    def __init__(self, new: NewId, surface: WlSurfaceResource, wm_base: WmBase) -> None:
        super().__init__(new, surface, wm_base.desktop.scene, wm_base)
        self._desktop = wm_base.desktop
        self._siblings = wm_base.windows
        self._siblings.add(self)

    def get_toplevel(self, new: NewId) -> None:
        self._claim("xdg_toplevel")
        self.kind = Toplevel(new, self, self._desktop)

    def get_popup(self, new: NewId, parent: WindowBase | None, positioner: Positioner) -> None:
        self._claim("xdg_popup")
        self.kind = Popup(new, self, self._desktop, parent, positioner)

    def on_destroy(self) -> None:
        super().on_destroy()
        self._siblings.remove(self)

    def _claim(self, role: str) -> None:
        if self.kind:
            message = f"this surface already has an {self.kind.interface.name}"
            raise self.error(XdgSurface.error.already_constructed, message)
        if self.surface.role_name not in (None, role):
            message = f"wl_surface@{self.surface.id} was an {self.surface.role_name}"
            raise self.wm_error(XdgWmBase.error.role, message)
        self.surface.role_name = role
        if self.client.is_allowed(UNASKED_CONFIGURE):
            # This runs after the present batch of requests, which may have the first commit too.
            self._desktop.call_at(0, partial(self.client.guard, self.configure_if_due))
        else:
            self.begin_stall()
