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

_State = XdgToplevel.state


class Configure(NamedTuple):
    """What one configure tells a toplevel. A side of 0 is left to the client."""

    size: tuple[int, int]
    states: frozenset[int]


class Toplevel(Model, interface=XdgToplevel):
    """An xdg_toplevel. Its xdg_surface, `window`, follows the handshake and tells it of commits."""

    window: Handshake
    decorated = False
    _min_size = 0, 0
    _max_size = 0, 0
    _committed = False
    _wants_fullscreen = False
    _hid_fullscreen = False  # It was unmapped while fullscreen, which has not been reported.

    @helper
    def committed_as(self, was_mapped: bool, mapped: bool) -> None:
        """Its surface has been committed, which may have mapped or unmapped it."""
        self._committed = True
        self.check_decoration()
        if was_mapped and not mapped and self._wants_fullscreen:
            self._hid_fullscreen = True

    @helper
    def check_decoration(self) -> None:
        """Finds a window that goes on with a decoration after it was unmapped while fullscreen."""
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
        self.window.offered = Configure(size=(width, height), states=frozenset(array("I", states)))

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
    def check_overhang(self, extra_width: int, extra_height: int) -> None:
        """Takes how much the window's subsurfaces add to the size of its own surface."""
        max_width, max_height = self._max_size
        if 0 < max_width <= extra_width or 0 < max_height <= extra_height:
            self.find(
                "overhanging-maximum",
                f"{self} is at most {max_width}x{max_height}, "
                f"and its subsurfaces add {extra_width}x{extra_height}",
            )

    @helper
    def check_size(self, width: int, height: int, agreed: Configure) -> None:
        """Compares the size that is committed with the configure that was acknowledged."""
        given_width, given_height = agreed.size
        what = f"{self} commits {width}x{height} after acknowledging {given_width}x{given_height}"
        if _State.fullscreen in agreed.states:
            if 0 < given_width < width or 0 < given_height < height:
                self.find("fullscreen-size", f"{what}, fullscreen")
        elif _State.maximized in agreed.states:
            wrong_width = given_width > 0 and width != given_width
            wrong_height = given_height > 0 and height != given_height
            if wrong_width or wrong_height:
                self.find("maximized-size", f"{what}, maximized")
        elif _State.resizing in agreed.states:
            min_width, min_height = self._min_size
            too_wide = given_width != 0 and width > max(given_width, min_width)
            too_tall = given_height != 0 and height > max(given_height, min_height)
            if too_wide or too_tall:
                self.find("resizing-size", f"{what}, resizing")

    def _require_configure(self, request: str) -> None:
        if not (self.window.asked and self.window.acknowledged):
            message = f"{self}.{request} comes before a configure is acknowledged"
            self.find("request-before-configure", message)


class Decorator(Model, interface=ZxdgDecorationManagerV1):
    """The global that gives a toplevel a decoration."""

    def get_toplevel_decoration(self, decoration: "Decoration", toplevel: Toplevel) -> None:
        decoration.toplevel = toplevel
        toplevel.decorated = True
        toplevel.check_decoration()


class Decoration(Model, interface=ZxdgToplevelDecorationV1):
    """The object through which a toplevel asks who is to draw its title bar."""

    toplevel: Toplevel

    def set_mode(self, _mode: int) -> None:
        self.toplevel.check_decoration()

    def unset_mode(self) -> None:
        self.toplevel.check_decoration()

    def destroy(self) -> None:
        self.toplevel.decorated = False
