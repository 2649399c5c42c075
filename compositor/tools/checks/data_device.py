"""The clipboard, and drag-and-drop."""

from pywayland.protocol.wayland import WlDataDevice, WlDataOffer

from compositor.tools.checks.model import Model
from compositor.tools.checks.surfaces import Surface


class Device(Model, interface=WlDataDevice):
    def start_drag(self, _source: Model, _origin: Model, icon: Surface | None, _: int) -> None:
        if icon:
            icon.follows_pointer = icon.was_icon = True


class Offer(Model, interface=WlDataOffer):
    _finished = False

    def finish(self) -> None:
        self._use()
        self._finished = True

    def destroy(self) -> None:
        del self.peer.objects[self.id]  # No delete_id comes for an object that the server made.

    def _use(self, *_: object) -> None:
        if self._finished:
            self.find("offer-after-finish", f"{self} is used after its finish")

    accept = receive = set_actions = _use
