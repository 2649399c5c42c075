"""xdg-shell: pings, popups, and the order in which things end."""

import time
from collections import deque

from pywayland.protocol import xdg_shell

from compositor.buffers.box import Box, intersect
from compositor.tools.checks.handshake import Handshake
from compositor.tools.checks.model import Model, helper
from compositor.tools.checks.surfaces import Surface
from compositor.tools.checks.toplevel import Configure, Toplevel
from compositor.tools.narration import describe_box

_ADJUSTMENTS = 0x3F
_PINGS, _PONG_SECONDS = 64, 1


class WmBase(Model, interface=xdg_shell.XdgWmBase):
    def begin(self) -> None:
        self._pings: deque[tuple[int, float]] = deque(maxlen=_PINGS)
        self._answers = False
        self.latest_acknowledged = -1

    def get_xdg_surface(self, window: "XdgSurface", surface: Surface) -> None:
        window.take(surface)
        window.wm_base = self

    def on_ping(self, serial: int) -> None:
        if not self._answers:
            self._pings.append((serial, time.monotonic()))

    def pong(self, _serial: int) -> None:
        self._answers = True
        self._pings.clear()

    def sweep(self, last: bool) -> None:
        # A slow client is told from a deaf one by its having answered a later event.
        if self._pings and self._pings[0][0] < self.latest_acknowledged:
            serial, sent = self._pings[0]
            if time.monotonic() - sent > _PONG_SECONDS:
                self._pings.clear()
                message = f"{self} ignored ping {serial}, yet acknowledged a later configure"
                self.find("unanswered-ping", message)


class PopupParent(Handshake, interface=None):
    def begin(self) -> None:
        super().begin()
        self.popups: list[Popup] = []

    def unmap(self, how: str) -> None:
        if remaining := [popup for popup in self.popups if not popup.dismissed]:
            self.find("parent-before-popup", f"{self} is {how} before its {remaining[0]}")
        super().unmap(how)


class XdgSurface(PopupParent, interface=xdg_shell.XdgSurface):
    wm_base: WmBase
    kind: "Toplevel | Popup | None" = None
    _had_kind = False
    _geometry: Box | None = None

    def __str__(self) -> str:
        return str(self.kind) if self.kind else super().__str__()

    @helper
    def geometry(self) -> Box | None:
        return self._geometry or self.surface.extent()

    def get_toplevel(self, kind: "Toplevel | Popup") -> None:
        if self._had_kind and not self.kind:
            self.find("reused-xdg-surface", f"{self} makes {kind}, after one that was destroyed")
        self.kind, self._had_kind, kind.window = kind, True, self
        self.start()

    def get_popup(self, popup: "Popup", parent: "XdgSurface | None", rules: "Positioner") -> None:
        self.get_toplevel(popup)
        popup.anchor = rules.anchor
        if parent:
            popup.adopt(parent)
        elif not self.peer.made_a_layer:
            self.find("parentless-popup", f"{popup} is made with no parent")

    def set_window_geometry(self, x: int, y: int, width: int, height: int) -> None:
        self._geometry = x, y, x + width, y + height

    def ack_configure(self, serial: int) -> None:
        super().ack_configure(serial)
        self.wm_base.latest_acknowledged = max(self.wm_base.latest_acknowledged, serial)

    def committed(self) -> None:
        if self.kind is None:
            if self._had_kind:
                message = f"{self.surface} is committed while {self} has no toplevel or popup"
                self.find("commit-without-role", message)
            return
        was_mapped = self.mapped
        super().committed()
        if isinstance(self.kind, Popup):
            self.kind.committed = True
            if self.mapped and not was_mapped:
                self.kind.check_mapping()
            self.kind.check_contact()
        else:
            self.kind.committed_as(was_mapped, self.mapped)
        if was_mapped and (new := [popup for popup in self.popups if not popup.committed]):
            self.find("uncommitted-popup", f"{self} is committed before its new {new[0]} is")
        if not (self.mapped and (extent := self.surface.extent())):
            return
        geometry = self._geometry or extent
        if not intersect(geometry, extent):
            self.find(
                "empty-geometry",
                f"the geometry of {self} is {describe_box(geometry)}, "
                f"and its content {describe_box(extent)}",
            )
        if isinstance(self.kind, Toplevel):
            width, height = geometry[2] - geometry[0], geometry[3] - geometry[1]
            if self._geometry is None and (own := self.surface.mapping):
                self.kind.check_overhang(width - own.width, height - own.height)
            if isinstance(self.agreed, Configure):
                self.kind.check_size(width, height, self.agreed)

    def lose_kind(self) -> None:
        super().lose_kind()
        self.kind = self._geometry = None

    def destroy(self) -> None:
        if not self._had_kind:
            self.find("unused-xdg-surface", f"{self} is destroyed without ever having had a role")
        super().destroy()


class Positioner(Model, interface=xdg_shell.XdgPositioner):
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
    window: XdgSurface
    anchor: Box
    _corner = 0, 0
    parent: PopupParent | None = None
    committed = dismissed = grabs = _too_early = False

    @helper
    def adopt(self, parent: PopupParent) -> None:
        self.parent = parent
        parent.popups.append(self)
        if isinstance(parent, XdgSurface):
            # A menu and its submenu may be opened together, and need only be mapped in order.
            if isinstance(parent.kind, Toplevel):
                self._require_mapped(parent, "made")
            elif not parent.asked:
                self.find("uncommitted-popup", f"{self} is made before its parent is committed")

    def grab(self, _seat: Model, _serial: int) -> None:
        if self.committed or self.window.popups:
            after = "its first commit" if self.committed else f"{self.window.popups[0]} is made"
            self.find("late-grab", f"{self} grabs after {after}")
        siblings = self.parent.popups if self.parent else []
        if rivals := [p for p in siblings if p.grabs and not p.dismissed and p is not self]:
            self.find("grab-not-topmost", f"{self} grabs while its sibling {rivals[0]} does")
        self.grabs = True

    def reposition(self, rules: Positioner, _token: int) -> None:
        self.anchor = rules.anchor
        if not self.window.asked:
            self.find(
                "request-before-configure", f"{self}.reposition comes before its first commit"
            )

    def on_configure(self, x: int, y: int, *_: int) -> None:
        self._corner = x, y

    @helper
    def check_contact(self) -> None:
        if self.dismissed or not (self.window.popups and isinstance(self.parent, XdgSurface)):
            return
        if (own := self.window.geometry()) and (parents := self.parent.geometry()):
            x, y = self._corner
            box = x, y, x + own[2] - own[0], y + own[3] - own[1]
            width, height = parents[2] - parents[0], parents[3] - parents[1]
            if not intersect(box, (-1, -1, width + 1, height + 1)):
                message = f"{self} is {describe_box(box)}, and its parent is {width}x{height}"
                self.find("detached-popup", message)

    def on_popup_done(self) -> None:
        self.dismissed = True

    @helper
    def check_mapping(self) -> None:
        parent = self.parent
        if parent is None or self.dismissed:
            return
        if not parent.mapped:
            self._require_mapped(parent, "mapped")
        elif isinstance(parent, XdgSurface) and (geometry := parent.geometry()):
            x1, y1, x2, y2 = self.anchor
            width, height = geometry[2] - geometry[0], geometry[3] - geometry[1]
            if x2 < 0 or y2 < 0 or x1 > width or y1 > height:
                self.find(
                    "popup-off-parent",
                    f"{self} is anchored to {describe_box(self.anchor)}, "
                    f"and its parent is {width}x{height}",
                )

    def destroy(self) -> None:
        self.window.lose_kind()
        if self.parent:
            self.parent.popups.remove(self)

    def _require_mapped(self, parent: Handshake, step: str) -> None:
        if not (parent.mapped or self._too_early):
            self._too_early = True
            self.find(
                "popup-before-parent", f"{self} is {step} before its parent {parent} is mapped"
            )
