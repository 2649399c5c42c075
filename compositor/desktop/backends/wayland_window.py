"""Our toplevel in a Wayland parent: its size, its scale, its title bar and its focus."""

from typing import Any, NamedTuple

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


class _Proposal(NamedTuple):
    """What xdg_toplevel.configure said. It takes effect at the next xdg_surface.configure."""

    size: Size
    states: bytes  # An array of 32-bit numbers.


class ParentWindow:
    """Opens our window, and makes our output follow the size and scale that the parent gives it."""

    def __init__(self, parent: Connection, compositor: Any, size: Size, notices: Notices) -> None:
        self._notices = notices
        self._first_pixels = size
        self.changed = False  # The parent is owed a frame.
        self.has_title_bar = False
        self.activated = True  # A parent with no seat never says.
        self._was_activated = False  # What the last configure said.
        self._serial: int | None = None  # Of a configure that is yet to be acknowledged.
        self._configured = False
        self._proposal = _Proposal(size=(0, 0), states=b"")
        # These three sizes are in logical units.
        self._given = 0, 0  # What the parent asks for. A side of 0 is ours to choose.
        self._floating = 0, 0  # What to go back to after being maximized or fullscreen, if known.
        self._size = 0, 0
        self.surface = parent.keep(compositor.create_surface())
        self.scale = ParentScale(parent, self.surface, self._resize)
        self._xdg_surface, self.toplevel = parent.make_toplevel(
            self.surface, "wlplanes", configure=self._on_proposal, close=notices.closed
        )
        listen(self._xdg_surface, configure=self._on_configure)
        if parent.version_of(ZxdgDecorationManagerV1):
            self._ask_for_title_bar(parent)
        # The first roundtrip brings the outputs, and the second brings their scales.
        parent.roundtrip()
        parent.roundtrip()
        self.surface.commit()
        parent.wait_until(lambda: self._configured)

    def prepare_frame(self, size: Size) -> None:
        """Called before each commit, with the size of the buffer."""
        if self._serial is not None:
            self._xdg_surface.ack_configure(self._serial)
        self.scale.describe(self.surface, size)
        self._serial = None
        self.changed = False

    def note_shown(self) -> None:
        """Fixes the size in units, so that a later change of scale changes the size in pixels.

        Before the parent has shown a frame, the scale is a guess, and the size in pixels is kept.
        """
        if not any(self._floating):
            self._floating = self.scale.to_logical(self._first_pixels)

    def _ask_for_title_bar(self, parent: Connection) -> None:
        manager = parent.bind(ZxdgDecorationManagerV1, 1)
        decoration = manager.get_toplevel_decoration(self.toplevel)
        parent.keep(decoration, configure=self._on_decoration)
        decoration.set_mode(_SERVER_SIDE)

    def _on_decoration(self, mode: int) -> None:
        self.has_title_bar = mode == _SERVER_SIDE

    def _on_proposal(self, width: int, height: int, states: bytes) -> None:
        self._proposal = _Proposal(size=(width, height), states=states)

    def _on_configure(self, serial: int) -> None:
        self._serial = serial
        self._configured = True
        self._given = self._proposal.size
        states = set(memoryview(self._proposal.states).cast("I"))
        self._resize()
        if any(self._given) and _FILLING.isdisjoint(states):
            self._floating = self._size
        activated = XdgToplevel.state.activated in states
        if activated != self._was_activated:
            self.activated = activated
            self._was_activated = activated
            self._notices.set_focused(activated)

    def _resize(self) -> None:
        scale = self.scale
        given_width, given_height = self._given
        if any(self._floating):
            our_width, our_height = self._floating
        else:
            our_width, our_height = scale.to_logical(self._first_pixels)
        longest_side = int(limits.BUFFER_SIDE / scale.value)
        width = min(given_width or our_width, longest_side)
        height = min(given_height or our_height, longest_side)
        self._size = width, height
        self.changed = True
        self._notices.set_output(scale.to_pixels(self._size), scale.value)
