"""zwp_primary_selection: the text last marked, which the middle button pastes."""

from pywayland.protocol.wp_primary_selection_unstable_v1 import (
    ZwpPrimarySelectionDeviceManagerV1,
    ZwpPrimarySelectionDeviceV1,
    ZwpPrimarySelectionOfferV1,
    ZwpPrimarySelectionSourceV1,
)

from compositor.desktop.seat.selection import DeviceBase, OfferBase, Selection, SourceBase
from compositor.wire.resource import NewId, Resource


class PrimaryManager(Resource, interface=ZwpPrimarySelectionDeviceManagerV1):
    """The global from which a client gets sources and devices for the primary selection."""

    def __init__(self, new: NewId, selection: Selection) -> None:
        super().__init__(new)
        self._selection = selection

    def create_source(self, new: NewId) -> None:
        PrimarySource(new)

    def get_device(self, new: NewId, _seat: object) -> None:
        PrimaryDevice(new, self._selection)


class PrimarySource(SourceBase, interface=ZwpPrimarySelectionSourceV1):
    """What a client has marked."""


class PrimaryOffer(OfferBase, interface=ZwpPrimarySelectionOfferV1):
    """What was last marked, as a client that might paste it sees it."""


class PrimaryDevice(DeviceBase, interface=ZwpPrimarySelectionDeviceV1):
    """The object through which one client sets the primary selection, and is offered it."""

    def set_selection(self, source: PrimarySource | None, _serial: int) -> None:
        # A cancelled source is invalid, but the protocol has no error for it, so it is ignored.
        if source is None or source.current:
            self.select(source)
