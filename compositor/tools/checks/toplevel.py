"""xdg_toplevel and its decoration: sizes against states, and requests that come too soon."""

from array import array
from typing import NamedTuple

from pywayland.protocol.xdg_decoration_unstable_v1 import (
    ZxdgDecorationManagerV1,
    ZxdgToplevelDecorationV1,
)
from pywayland.protocol.xdg_shell import XdgToplevel

from compositor.tools.checks.handshake import Handshake
from compositor.tools.checks.model import Model, helper

_MAXIMIZED, _FULLSCREEN, _RESIZING = 1, 2, 3


class Configure(NamedTuple):
    size: tuple[int, int]
    states: frozenset[int]


class Toplevel(Model, interface=XdgToplevel):
    window: Handshake
    _min_size = _max_size = 0, 0
    decorated = _committed = _wants_fullscreen = _hid_fullscreen = False

    @helper
    def committed_as(self, was_mapped: bool, mapped: bool) -> None:
        self._committed = True
        self.check_decoration()
        self._hid_fullscreen |= was_mapped and not mapped and self._wants_fullscreen

    @helper
    def check_decoration(self) -> None:
        if self.decorated and self._hid_fullscreen:
            self._hid_fullscreen = False
            self.find("hidden-fullscreen", f"{self} was unmapped while fullscreen")

    def set_parent(self, parent: "Toplevel | None") -> None:
        if parent and not parent._committed:
            self.find("uncommitted-parent", f"{self} is given {parent}, which was never committed")

    def set_fullscreen(self, _output: Model | None) -> None:
        self._wants_fullscreen = True

    def unset_fullscreen(self) -> None:
        self._wants_fullscreen = False

    def on_configure(self, width: int, height: int, states: bytes) -> None:
        self.window.offered = Configure((width, height), frozenset(array("I", states)))

    def set_min_size(self, width: int, height: int) -> None:
        self._min_size = width, height

    def set_max_size(self, width: int, height: int) -> None:
        self._max_size = width, height

    def move(self, *_: object) -> None:
        self._require_configure("move")

    def resize(self, *_: object) -> None:
        self._require_configure("resize")

    def show_window_menu(self, *_: object) -> None:
        self._require_configure("show_window_menu")

    def destroy(self) -> None:
        self.window.lose_kind()

    @helper
    def check_overhang(self, *overhang: int) -> None:
        if any(0 < most <= more for most, more in zip(self._max_size, overhang, strict=True)):
            message = "{} is at most {}x{}, and its subsurfaces add {}x{}"
            self.find("overhanging-maximum", message.format(self, *self._max_size, *overhang))

    @helper
    def check_size(self, width: int, height: int, agreed: Configure) -> None:
        # A side of 0 is left to the client.
        sides = list(zip((width, height), agreed.size, self._min_size, strict=True))
        message = "{} commits {}x{} after acknowledging {}x{}".format(
            self, width, height, *agreed.size
        )
        if _FULLSCREEN in agreed.states:
            if any(0 < given < side for side, given, _ in sides):
                self.find("fullscreen-size", f"{message}, fullscreen")
        elif _MAXIMIZED in agreed.states:
            if any(0 < given != side for side, given, _ in sides):
                self.find("maximized-size", f"{message}, maximized")
        elif _RESIZING in agreed.states and any(
            given and side > max(given, least) for side, given, least in sides
        ):
            self.find("resizing-size", f"{message}, resizing")

    def _require_configure(self, request: str) -> None:
        if not (self.window.asked and self.window.acknowledged):
            message = f"{self}.{request} comes before a configure is acknowledged"
            self.find("request-before-configure", message)


class Decorator(Model, interface=ZxdgDecorationManagerV1):
    def get_toplevel_decoration(self, decoration: "Decoration", toplevel: Toplevel) -> None:
        decoration.toplevel, toplevel.decorated = toplevel, True
        toplevel.check_decoration()


class Decoration(Model, interface=ZxdgToplevelDecorationV1):
    toplevel: Toplevel

    def set_mode(self, *_: int) -> None:
        self.toplevel.check_decoration()

    unset_mode = set_mode

    def destroy(self) -> None:
        self.toplevel.decorated = False
