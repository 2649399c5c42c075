"""xdg-shell: pings, popups, and the order in which things end."""

import math
import time
from dataclasses import dataclass

from pywayland.protocol import xdg_shell

from compositor.buffers.box import Box, intersect
from compositor.tools.checks.handshake import Handshake
from compositor.tools.checks.model import Model, helper
from compositor.tools.checks.surfaces import Surface
from compositor.tools.checks.toplevel import Configure, Toplevel
from compositor.tools.narration import describe_box
from compositor.wire import tap

_ADJUSTMENTS = 0b111111  # The protocol names six: to slide, flip and resize, in x and in y.
_PINGS = 64  # How many unanswered pings are remembered.
_PONG_SECONDS = 1  # How long a client has to answer one that it has read, maybe on another thread.
_PING_OPCODE = 0


@dataclass
class _Ping:
    """A ping that has not been answered."""

    serial: int
    read_at: float = math.inf  # When its client showed that it had read it, by time.monotonic.


class WmBase(Model, interface=xdg_shell.XdgWmBase):
    """The global that makes xdg_surfaces, and whose pings a client must answer.

    A slow client may not have read a ping yet. But it reads its events in order, so a ping is sent
    ahead of each configure, and a client that acknowledges the configure has read the ping.
    """

    def begin(self) -> None:
        self._pings: list[_Ping] = []  # Oldest first.

    def get_xdg_surface(self, window: "XdgSurface", surface: Surface) -> None:
        window.take(surface)
        window.wm_base = self

    @helper
    def send_ping(self, serial: int) -> None:
        tap.post(self.peer.client, self.id, _PING_OPCODE, serial)

    @helper
    def note_read(self, serial: int) -> None:
        """The client has read every event up to the one with this serial."""
        for ping in self._pings:
            if ping.serial <= serial:
                ping.read_at = min(ping.read_at, time.monotonic())

    def on_ping(self, serial: int) -> None:
        if len(self._pings) < _PINGS:
            self._pings.append(_Ping(serial))

    def pong(self, serial: int) -> None:
        """To answer one ping is to answer all that came before it."""
        self._pings = [ping for ping in self._pings if ping.serial > serial]

    def sweep(self, last: bool) -> None:
        if not self._pings:
            return
        ping = self._pings[0]
        if time.monotonic() - ping.read_at > _PONG_SECONDS:
            self._pings.clear()
            message = f"{self} ignored ping {ping.serial}, yet acknowledged a later configure"
            self.find("unanswered-ping", message)


class PopupParent(Handshake, interface=None):
    """A window that can have popups, which must go before it does."""

    def begin(self) -> None:
        super().begin()
        self.popups: list[Popup] = []

    def unmap(self, how: str) -> None:
        remaining = [popup for popup in self.popups if not popup.dismissed]
        if remaining:
            self.find("parent-before-popup", f"{self} is {how} before its {remaining[0]}")
        super().unmap(how)


class XdgSurface(PopupParent, interface=xdg_shell.XdgSurface):
    """An xdg_surface. It is a window while it has a *kind*, which is a toplevel or a popup."""

    wm_base: WmBase
    kind: "Toplevel | Popup | None" = None
    _had_kind = False
    _geometry: Box | None = None  # As the client set it, if it has.

    def __str__(self) -> str:
        return str(self.kind) if self.kind else super().__str__()

    @helper
    def geometry(self) -> Box | None:
        """The part that counts as the window. Unless the client says otherwise, that is all."""
        return self._geometry or self.surface.extent()

    def get_toplevel(self, toplevel: Toplevel) -> None:
        self._take_kind(toplevel)

    def get_popup(self, popup: "Popup", parent: "XdgSurface | None", rules: "Positioner") -> None:
        self._take_kind(popup)
        popup.anchor = rules.anchor
        if parent:
            popup.adopt(parent)
        elif not self.peer.made_a_layer:
            self.find("parentless-popup", f"{popup} is made with no parent")

    def set_window_geometry(self, x: int, y: int, width: int, height: int) -> None:
        self._geometry = x, y, x + width, y + height

    def on_configure(self, serial: int, *_: int) -> None:
        super().on_configure(serial)
        self.wm_base.send_ping(serial)  # We hear of an event just before it is sent.

    def ack_configure(self, serial: int) -> None:
        super().ack_configure(serial)
        self.wm_base.note_read(serial)

    def committed(self) -> None:
        if self.kind is None:
            if self._had_kind:
                message = f"{self.surface} is committed while {self} has no toplevel or popup"
                self.find("commit-without-role", message)
            return
        was_mapped = self.mapped
        super().committed()
        self.kind.committed_as(was_mapped, self.mapped)
        if was_mapped:
            self._check_new_popups()
        if self.mapped:
            self._check_geometry()

    def lose_kind(self) -> None:
        super().lose_kind()
        self.kind = None
        self._geometry = None

    def destroy(self) -> None:
        if not self._had_kind:
            self.find("unused-xdg-surface", f"{self} is destroyed without ever having had a role")
        super().destroy()

    def _take_kind(self, kind: "Toplevel | Popup") -> None:
        if self._had_kind and not self.kind:
            self.find("reused-xdg-surface", f"{self} makes {kind}, after one that was destroyed")
        self.kind = kind
        self._had_kind = True
        kind.window = self
        self.start()

    def _check_new_popups(self) -> None:
        new = [popup for popup in self.popups if not popup.committed]
        if new:
            self.find("uncommitted-popup", f"{self} is committed before its new {new[0]} is")

    def _check_geometry(self) -> None:
        extent = self.surface.extent()
        if extent is None:
            return
        geometry = self._geometry or extent
        if not intersect(geometry, extent):
            self.find(
                "empty-geometry",
                f"the geometry of {self} is {describe_box(geometry)}, "
                f"and its content {describe_box(extent)}",
            )
        if isinstance(self.kind, Toplevel):
            width, height = _size(geometry)
            if self._geometry is None and (own := self.surface.mapping):
                self.kind.check_overhang(width - own.width, height - own.height)
            if isinstance(self.agreed, Configure):
                self.kind.check_size(width, height, self.agreed)


class Positioner(Model, interface=xdg_shell.XdgPositioner):
    """The rules by which a popup is placed."""

    anchor: Box = 0, 0, 0, 0

    def set_anchor_rect(self, x: int, y: int, width: int, height: int) -> None:
        self.anchor = x, y, x + width, y + height
        if min(width, height) == 0:
            message = f"the anchor rectangle of {self} is {describe_box(self.anchor)}"
            self.find("empty-anchor", message)

    def set_constraint_adjustment(self, adjustment: int) -> None:
        if adjustment & ~_ADJUSTMENTS:
            self.find("unknown-adjustment", f"{self} is given the adjustment {adjustment:#x}")


class Popup(Model, interface=xdg_shell.XdgPopup):
    """An xdg_popup. Its xdg_surface, `window`, follows the handshake and tells it of commits."""

    window: XdgSurface
    anchor: Box
    parent: PopupParent | None = None
    committed = False
    dismissed = False
    grabs = False
    _corner = 0, 0  # Where it was last configured to be, within its parent's geometry.
    _reported_early = False  # It is reported only once for coming before its parent.

    @helper
    def adopt(self, parent: PopupParent) -> None:
        """Becomes one of the parent's popups."""
        self.parent = parent
        parent.popups.append(self)
        if isinstance(parent, XdgSurface):
            # A menu and its submenu may be opened together, and need only be mapped in order.
            if isinstance(parent.kind, Toplevel):
                self._require_mapped(parent, "made")
            elif not parent.asked:
                self.find("uncommitted-popup", f"{self} is made before its parent is committed")

    @helper
    def committed_as(self, was_mapped: bool, mapped: bool) -> None:
        """Its surface has been committed, which may have mapped or unmapped it."""
        self.committed = True
        if mapped and not was_mapped:
            self._check_mapping()
        self._check_contact()

    def grab(self, _seat: Model, _serial: int) -> None:
        if self.committed:
            self.find("late-grab", f"{self} grabs after its first commit")
        elif self.window.popups:
            self.find("late-grab", f"{self} grabs after {self.window.popups[0]} is made")
        siblings = self.parent.popups if self.parent else []
        for sibling in siblings:
            if sibling is not self and sibling.grabs and not sibling.dismissed:
                self.find("grab-not-topmost", f"{self} grabs while its sibling {sibling} does")
                break
        self.grabs = True

    def reposition(self, rules: Positioner, _token: int) -> None:
        self.anchor = rules.anchor
        if not self.window.asked:
            message = f"{self}.reposition comes before its first commit"
            self.find("request-before-configure", message)

    def on_configure(self, x: int, y: int, *_: int) -> None:
        self._corner = x, y

    def on_popup_done(self) -> None:
        self.dismissed = True

    def destroy(self) -> None:
        self.window.lose_kind()
        if self.parent:
            self.parent.popups.remove(self)

    def _check_mapping(self) -> None:
        """It has just been mapped. Its parent must be too, and its anchor must be on the parent."""
        parent = self.parent
        if parent is None or self.dismissed:
            return
        if not parent.mapped:
            self._require_mapped(parent, "mapped")
        elif isinstance(parent, XdgSurface) and (geometry := parent.geometry()):
            x1, y1, x2, y2 = self.anchor
            width, height = _size(geometry)
            if x2 < 0 or y2 < 0 or x1 > width or y1 > height:
                self.find(
                    "popup-off-parent",
                    f"{self} is anchored to {describe_box(self.anchor)}, "
                    f"and its parent is {width}x{height}",
                )

    def _check_contact(self) -> None:
        """If it has popups of its own, it must overlap or touch its parent."""
        if self.dismissed or not self.window.popups or not isinstance(self.parent, XdgSurface):
            return
        geometry = self.window.geometry()
        parent_geometry = self.parent.geometry()
        if geometry is None or parent_geometry is None:
            return
        x, y = self._corner
        width, height = _size(geometry)
        box = x, y, x + width, y + height
        parent_width, parent_height = _size(parent_geometry)
        # With a pixel more on each side, the parent overlaps whatever touches it.
        around_parent = -1, -1, parent_width + 1, parent_height + 1
        if not intersect(box, around_parent):
            self.find(
                "detached-popup",
                f"{self} is {describe_box(box)}, and its parent is {parent_width}x{parent_height}",
            )

    def _require_mapped(self, parent: Handshake, step: str) -> None:
        if not (parent.mapped or self._reported_early):
            self._reported_early = True
            message = f"{self} is {step} before its parent {parent} is mapped"
            self.find("popup-before-parent", message)


def _size(box: Box) -> tuple[int, int]:
    x1, y1, x2, y2 = box
    return x2 - x1, y2 - y1
