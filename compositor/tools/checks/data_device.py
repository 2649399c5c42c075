"""The clipboard, and drag-and-drop."""

from pywayland.protocol.wayland import WlDataDevice, WlDataOffer

from compositor.tools.checks.model import Model
from compositor.tools.checks.surfaces import Surface


class Device(Model, interface=WlDataDevice):
    """A seat's data device, which makes a surface the icon of a drag."""

    def start_drag(
        self, _source: Model, _origin: Model, icon: Surface | None, _serial: int
    ) -> None:
        if icon:
            icon.was_icon = True


class Offer(Model, interface=WlDataOffer):
    """Data that a client is offered. Once it is finished, it may only be destroyed."""

    _finished = False

    def accept(self, _serial: int, _mime_type: bytes | None) -> None:
        self._require_unfinished()

    def receive(self, _mime_type: bytes, _fd: int) -> None:
        self._require_unfinished()

    def set_actions(self, _actions: int, _preferred: int) -> None:
        self._require_unfinished()

    def finish(self) -> None:
        self._require_unfinished()
        self._finished = True

    def destroy(self) -> None:
        del self.peer.objects[self.id]  # No delete_id comes for an object that the server made.

    def _require_unfinished(self) -> None:
        if self._finished:
            self.find("offer-after-finish", f"{self} is used after its finish")
