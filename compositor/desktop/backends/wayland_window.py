"""Our toplevel in a Wayland parent: its size, its scale, its title bar and its focus."""

from typing import Any

from pywayland.protocol.xdg_decoration_unstable_v1 import (
    ZxdgDecorationManagerV1,
    ZxdgToplevelDecorationV1,
)
from pywayland.protocol.xdg_shell import XdgToplevel

from compositor.base import limits
from compositor.desktop.backends.base import Notices
from compositor.desktop.backends.wayland_scale import ParentScale, Size
from compositor.wire.connection import Connection, listen

_FILLING = frozenset((XdgToplevel.state.maximized, XdgToplevel.state.fullscreen))
_SERVER_SIDE = ZxdgToplevelDecorationV1.mode.server_side


class ParentWindow:
    def __init__(self, parent: Connection, compositor: Any, size: Size, notices: Notices) -> None:
        self._notices, self._first_pixels = notices, size
        self.changed = False  # The parent is owed a frame.
        self.has_title_bar = False
        self.activated = True  # A parent with no seat never says.
        self._was_activated = False
        self._serial: int | None = None
        self._configured = False
        self._proposal: tuple[int, int, bytes] = 0, 0, b""
        # In logical units. A side of 0 is ours to choose.
        self._given = self._floating = self._size = 0, 0
        self.surface = parent.keep(compositor.create_surface())
        self.scale = ParentScale(parent, self.surface, self._resize)
        self._xdg_surface, self.toplevel = parent.make_toplevel(
            self.surface, "wlplanes", configure=self._on_proposal, close=notices.closed
        )
        listen(self._xdg_surface, configure=self._on_configure)
        if parent.version_of(ZxdgDecorationManagerV1):
            manager = parent.bind(ZxdgDecorationManagerV1, 1)
            decoration = manager.get_toplevel_decoration(self.toplevel)
            parent.keep(decoration, configure=self._on_decoration).set_mode(_SERVER_SIDE)
        parent.roundtrip()  # For the outputs' scales.
        parent.roundtrip()
        self.surface.commit()
        parent.wait_until(lambda: self._configured)

    def prepare_frame(self, size: Size) -> None:
        """Called before each commit, with the size of the buffer."""
        if self._serial is not None:
            self._xdg_surface.ack_configure(self._serial)
        self.scale.describe(self.surface, size)
        self._serial, self.changed = None, False

    def note_shown(self) -> None:
        """Until now the scale was a guess. From now on a new one keeps the size in units."""
        if not any(self._floating):
            self._floating = self.scale.to_logical(self._first_pixels)

    def _on_decoration(self, mode: int) -> None:
        self.has_title_bar = mode == _SERVER_SIDE

    def _on_proposal(self, width: int, height: int, states: bytes) -> None:
        self._proposal = width, height, states

    def _on_configure(self, serial: int) -> None:
        self._serial, self._configured = serial, True
        self._given, states = self._proposal[:2], set(memoryview(self._proposal[2]).cast("I"))
        self._resize()
        if any(self._given) and _FILLING.isdisjoint(states):
            self._floating = self._size
        if self._was_activated != (activated := XdgToplevel.state.activated in states):
            self.activated = self._was_activated = activated
            self._notices.set_focused(activated)

    def _resize(self) -> None:
        scale, given = self.scale, self._given
        ours = self._floating if any(self._floating) else scale.to_logical(self._first_pixels)
        most = int(limits.BUFFER_SIDE / scale.value)
        self._size = min(given[0] or ours[0], most), min(given[1] or ours[1], most)
        self.changed = True
        self._notices.set_output(scale.to_pixels(self._size), scale.value)
