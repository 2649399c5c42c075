"""xdg_toplevel: a floating window. It opens on top, at whatever size it likes."""

from enum import IntEnum
from functools import partial
from typing import Protocol

from pywayland.protocol.xdg_decoration_unstable_v1 import ZxdgToplevelDecorationV1 as Decoration
from pywayland.protocol.xdg_shell import XdgToplevel

from compositor.desktop.shell.desktop import Desktop
from compositor.desktop.shell.drag import Move, Resize
from compositor.desktop.shell.floating import Floating
from compositor.desktop.shell.placement import inside
from compositor.desktop.shell.window_base import WindowBase
from compositor.wire.client import ProtocolError
from compositor.wire.resource import NewId, Resource

State = XdgToplevel.state
Error = XdgToplevel.error


class Decorator(Protocol):
    """What a toplevel needs of its xdg-decoration object."""

    def before_configure(self) -> None: ...
    def stop_waiting(self) -> None: ...
    def error(self, code: IntEnum, message: str) -> ProtocolError: ...


class Toplevel(Floating, interface=XdgToplevel, version=7):
    """An xdg_toplevel's requests, and its coming and going on the desktop."""

    def __init__(self, new: NewId, base: WindowBase, desktop: Desktop) -> None:
        super().__init__(new, base)
        self.desktop = desktop
        self.decoration: Decorator | None = None
        self._renamed()

    def set_title(self, title: str) -> None:
        self.title = title
        self._renamed()

    def set_app_id(self, app_id: str) -> None:
        self.app_id = app_id
        self._renamed()

    def set_parent(self, candidate: Resource | None) -> None:
        parent = candidate if isinstance(candidate, Toplevel) else None  # It may be inert.
        if parent and parent in self.family():
            raise self.error(Error.invalid_parent, "a window cannot be its own ancestor")
        self.link_to(parent if parent and parent.mapped else None)
        if self.parent and self.mapped:
            self.desktop.restack(self.parent)

    def set_min_size(self, width: int, height: int) -> None:
        self.min_size = self._size_limit(width, height)

    def set_max_size(self, width: int, height: int) -> None:
        self.max_size = self._size_limit(width, height)

    def set_maximized(self) -> None:
        self.want(State.maximized, True)

    def unset_maximized(self) -> None:
        self.want(State.maximized, False)

    def set_fullscreen(self, _output: object) -> None:
        self.want(State.fullscreen, True)

    def unset_fullscreen(self) -> None:
        self.want(State.fullscreen, False)

    def set_minimized(self) -> None:
        """Our own profiles decline, as the protocol allows: no panel could bring it back."""
        if self.mapped and self.client.profile.minimises:
            self.desktop.minimise(self)

    def show_window_menu(self, *_: object) -> None:
        """Declined, as the protocol allows."""

    def move(self, _seat: object, serial: int) -> None:
        if self.mapped and not self.fills_output:
            self.desktop.seat.start_grab(self.client, serial, partial(Move, self))

    def resize(self, _seat: object, serial: int, edges: int) -> None:
        if edges not in XdgToplevel.resize_edge.__members__.values():
            raise self.error(Error.invalid_resize_edge, f"{edges} is not an edge or a corner")
        if self.mapped and not self.fills_output:
            self.desktop.seat.start_grab(self.client, serial, partial(Resize, self, edges))

    def destroy(self) -> None:
        if self.decoration:
            message = "the decoration must be destroyed before its xdg_toplevel"
            raise self.decoration.error(Decoration.error.orphaned, message)
        super().destroy()

    def configure(self) -> None:
        if self.decoration:
            self.decoration.before_configure()
        super().configure()

    def check(self) -> None:
        if self.decoration and self.base.committed:
            self.decoration.stop_waiting()
        min_width, min_height = self.min_size
        max_width, max_height = self.max_size
        if 0 < max_width < min_width or 0 < max_height < min_height:
            message = f"the minimum size {self.min_size} is over the maximum {self.max_size}"
            raise self.error(Error.invalid_size, message)

    def map(self) -> None:
        self.desktop.charge_for_focus(self.client)
        self.mapped = True
        self.desktop.show(self)
        self.announce()

    def unmap(self) -> None:
        self.desktop.hide(self)
        self.link_to(None)
        self.forget_state()
        self.announce()

    def return_to(self, x: int, y: int) -> None:
        if self.desktop.nested:  # The output may have shrunk since.
            x, y = inside((x, y), self.window.size(), self.scene.work_area)
        self.place(x, y)

    def _size_limit(self, width: int, height: int) -> tuple[int, int]:
        if width < 0 or height < 0:
            raise self.error(Error.invalid_size, f"the size limit {width}x{height} is negative")
        return width, height

    def _renamed(self) -> None:
        self.desktop.callbacks.rename(self.window.surface, self.app_id, self.title)
        if self.mapped:
            self.announce()
