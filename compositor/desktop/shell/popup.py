"""xdg_popup: a menu or a tooltip, placed against its parent and kept on the output.

One that grabs takes the keyboard, and is dismissed by a press outside its window.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from pywayland.protocol.xdg_shell import XdgPopup, XdgWmBase

from compositor.base import limits
from compositor.desktop.scene.positioner import Rules
from compositor.desktop.scene.region import box_at
from compositor.desktop.scene.surface import Surface
from compositor.desktop.shell.desktop import Desktop
from compositor.desktop.shell.positioner import Positioner
from compositor.desktop.shell.window_base import WindowBase, WindowKind, XdgKind
from compositor.wire.resource import NewId

WmError = XdgWmBase.error


class _Geometry(NamedTuple):
    """A popup's position from its parent's corner, and its size."""

    x: int
    y: int
    width: int
    height: int


class Popup(XdgKind, interface=XdgPopup, version=7):
    """An xdg_popup. Once it has been dismissed, it never shows again."""

    kind_name = "popup"

    def __init__(
        self,
        new: NewId,
        base: WindowBase,
        desktop: Desktop,
        parent: WindowBase | None,
        positioner: Positioner,
    ) -> None:
        self._rules = _complete_rules(base, positioner)
        if parent and parent.kind is None:
            raise base.wm_error(WmError.invalid_popup_parent, "the parent is not yet a window")
        self._parent = parent.kind if parent else None
        self._depth: int = 1
        if isinstance(self._parent, Popup):
            self._depth += self._parent._depth
        if self._depth > limits.TREE_DEPTH:
            raise base.client.over_limit(f"popups more than {limits.TREE_DEPTH} deep")
        super().__init__(new, base)
        self.desktop = desktop
        self._dismissed = False
        self._placed: _Geometry | None = None  # As last configured.
        self._only_moved = False  # Whether that configure kept the size of the one before.
        self._acknowledged_at: tuple[int, int] | None = None
        if self._parent:
            self._join(self._parent)

    def take_parent(self, parent: WindowKind) -> None:
        """A layer surface's popup is made with no parent, and is given one here."""
        if self._parent:
            raise self.base.wm_error(WmError.invalid_popup_parent, "the popup already has a parent")
        self._join(parent)

    def grab(self, _seat: object, serial: int) -> None:
        parent = self._parent
        grabbing = self.desktop.grabbing
        if self.mapped:
            raise self.error(XdgPopup.error.invalid_grab, "a popup must grab before it is mapped")
        if self._dismissed or self in grabbing:
            return
        if isinstance(parent, Popup) and parent._dismissed:
            self.dismiss()
        elif isinstance(parent, Popup) and grabbing[-1:] != [parent]:
            message = "the parent is a popup, but not the topmost one with a grab"
            raise self.base.wm_error(WmError.not_the_topmost_popup, message)
        elif not self.desktop.seat.routing.gave_input(self.client, serial):
            self.dismiss()
        else:
            if not isinstance(parent, Popup):
                self.desktop.dismiss_grabbing()
            grabbing.append(self)

    def reposition(self, positioner: Positioner, token: int) -> None:
        self._rules = _complete_rules(self.base, positioner)
        if self.base.configured:
            self.send("repositioned", token)
            self.configure()

    def destroy(self) -> None:
        if any(popup.mapped for popup in self.popups):
            message = "a popup's own popups must be destroyed first"
            raise self.base.wm_error(WmError.not_the_topmost_popup, message)
        super().destroy()

    @property
    def can_configure(self) -> bool:
        return self._parent is not None

    @property
    def takes_keyboard(self) -> bool:
        return self._parent is not None and self._parent.takes_keyboard

    def must_follow(self, other: Surface) -> bool:
        """It would be dismissed if it overtook the commit that is to map its parent."""
        parent = self._parent
        return parent is not None and not parent.mapped and other is parent.window.surface

    def check(self) -> None:
        if self._parent is None:
            raise self.base.wm_error(WmError.invalid_popup_parent, "the popup has no parent")

    def configure(self) -> None:
        before = self._placed
        self._placed = self._place()
        x, y, width, height = self._placed
        self._only_moved = before is not None and (before.width, before.height) == (width, height)
        self.send("configure", x, y, width, height)
        self.base.finish_configure(partial(self._move_to, x, y))

    def acknowledged(self, take_effect: Callable[[], None]) -> None:
        # xdg_popup.repositioned makes new content optional, so a commit may never come.
        if self.mapped and self._only_moved:
            take_effect()

    def parent_moved(self) -> None:
        if self._rules.reactive and self.base.configured and self._place() != self._placed:
            self.configure()
        for popup in self.popups:
            popup.parent_moved()

    def map(self) -> None:
        assert self._parent
        if not self._parent.mapped:
            self.dismiss()
        if not self._dismissed and self._placed:
            self.mapped = True
            x, y = self._acknowledged_at or (self._placed.x, self._placed.y)
            self._move_to(x, y)
            self._parent.window.popups.append(self.window)
            self.desktop.update_focus()

    def unmap(self) -> None:
        assert self._parent
        self._parent.window.popups.remove(self.window)
        self.scene.changed()

    def hide(self) -> None:
        super().hide()
        if self in self.desktop.grabbing:
            self.desktop.grabbing.remove(self)
            self.desktop.update_focus()

    def dismiss(self) -> None:
        if not self._dismissed:
            self._dismissed = True
            self.hide()
            self.send("popup_done")

    def on_destroy(self) -> None:
        super().on_destroy()
        if self._parent:
            self._parent.popups.remove(self)

    def _join(self, parent: WindowKind) -> None:
        self._parent = parent
        self.window.parent = parent.window
        parent.popups.append(self)

    def _place(self) -> _Geometry:
        assert self._parent
        left, top = self._parent.window.corner()
        output_width, output_height = self.scene.logical_size
        output_from_parent = -left, -top, output_width - left, output_height - top
        x, y, width, height = self._rules.place(output_from_parent)
        x, y, _, _ = box_at(x, y, 0, 0)  # A client's numbers may put it absurdly far away.
        return _Geometry(x, y, width, height)

    def _move_to(self, x: int, y: int) -> None:
        self._acknowledged_at = x, y
        self.window.x, self.window.y = x, y
        self.scene.changed()


def _complete_rules(base: WindowBase, positioner: Positioner) -> Rules:
    if positioner.rules.size is None or positioner.rules.anchor_box is None:
        message = "the positioner needs a size and an anchor rectangle"
        raise base.wm_error(WmError.invalid_positioner, message)
    return positioner.rules
