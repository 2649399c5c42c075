"""xdg_positioner: gathers the rules for placing a popup. The sums are in scene.positioner."""

from pywayland.protocol.xdg_shell import XdgPositioner

from compositor.desktop.scene.positioner import DIRECTIONS, Rules
from compositor.wire.client import ProtocolError
from compositor.wire.resource import Resource


class Positioner(Resource, interface=XdgPositioner, version=7):
    """An xdg_positioner. Each request makes new Rules, so what a popup was given never changes."""

    rules = Rules()

    def set_size(self, width: int, height: int) -> None:
        if width <= 0 or height <= 0:
            raise self._invalid(f"size {width}x{height} is empty")
        self.rules = self.rules._replace(size=(width, height))

    def set_anchor_rect(self, x: int, y: int, width: int, height: int) -> None:
        if width < 0 or height < 0:
            raise self._invalid(f"the anchor rectangle's size {width}x{height} is negative")
        self.rules = self.rules._replace(anchor_box=(x, y, x + width, y + height))

    def set_anchor(self, anchor: int) -> None:
        if anchor >= len(DIRECTIONS):
            raise self._invalid(f"there is no anchor {anchor}")
        self.rules = self.rules._replace(anchor=anchor)

    def set_gravity(self, gravity: int) -> None:
        if gravity >= len(DIRECTIONS):
            raise self._invalid(f"there is no gravity {gravity}")
        self.rules = self.rules._replace(gravity=gravity)

    def set_constraint_adjustment(self, adjustment: int) -> None:
        self.rules = self.rules._replace(adjustment=adjustment)

    def set_offset(self, x: int, y: int) -> None:
        self.rules = self.rules._replace(offset=(x, y))

    def set_reactive(self) -> None:
        self.rules = self.rules._replace(reactive=True)

    def set_parent_size(self, _width: int, _height: int) -> None:
        """A hint that we have no use for: popups are constrained by the output alone."""

    def set_parent_configure(self, _serial: int) -> None:
        """Another hint about the parent that we have no use for."""

    def _invalid(self, message: str) -> ProtocolError:
        return self.error(XdgPositioner.error.invalid_input, message)
