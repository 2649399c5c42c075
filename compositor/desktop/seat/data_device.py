"""wl_data_device: the clipboard, offered to whoever has the keyboard, and drag-and-drop."""

from functools import partial

from pywayland.protocol.wayland import WlDataDevice, WlDataDeviceManager, WlDataSource

from compositor.desktop.scene.window import Window
from compositor.desktop.seat.data_source import Offer, Source
from compositor.desktop.seat.primary_selection import PrimaryOffer
from compositor.desktop.seat.seat import Seat
from compositor.desktop.seat.selection import DeviceBase, Selection
from compositor.desktop.surfaces.role import Role
from compositor.desktop.surfaces.wl_surface import WlSurfaceResource
from compositor.wire.client import Client
from compositor.wire.resource import NewId, Resource

_ICON_ROLE = "drag icon"


class DataDevices:
    """The seat's two selections, and the wl_data_devices that its clients have made."""

    def __init__(self, seat: Seat) -> None:
        self.seat = seat
        self.clipboard = Selection(seat.keyboard, Offer)
        self.primary = Selection(seat.keyboard, PrimaryOffer)
        self.resources = self.clipboard.devices

    def bytes_offered_by(self, client: Client) -> int:
        """The bytes of events that announce this client's selections to whoever gets the focus."""
        total = 0
        for source in self.clipboard.source, self.primary.source:
            if source and source.client is client:
                total += source.announcement_bytes
        return total


class DeviceManager(Resource, interface=WlDataDeviceManager, version=3):
    """The global from which a client gets data sources and data devices."""

    def __init__(self, new: NewId, devices: DataDevices) -> None:
        super().__init__(new)
        self._devices = devices

    def create_data_source(self, new: NewId) -> None:
        Source(new)

    def get_data_device(self, new: NewId, _seat: object) -> None:
        Device(new, self._devices)


class Device(DeviceBase, interface=WlDataDevice, version=3):
    """The object through which one client copies, starts drags, and is offered data."""

    def __init__(self, new: NewId, devices: DataDevices) -> None:
        super().__init__(new, devices.clipboard)
        self._devices = devices

    def set_selection(self, source: Source | None, _serial: int) -> None:
        if source and source.actions is not None:
            message = "a source with actions is for dragging, not for the clipboard"
            raise source.error(WlDataSource.error.invalid_source, message)
        if source is not self._selection.content:
            self._use(source)
            self.select(source)

    def start_drag(
        self, source: Source | None, _origin: object, icon: WlSurfaceResource | None, serial: int
    ) -> None:
        if icon and not icon.can_take_role(_ICON_ROLE):
            raise self.error(WlDataDevice.error.role, f"wl_surface@{icon.id} has another role")
        self._use(source)
        make_drag = partial(Drag, self._devices, self.client, source, icon)
        started = self._devices.seat.start_grab(self.client, serial, make_drag)
        if source and not started:
            source.cancel()

    def _use(self, source: Source | None) -> None:
        if source is None:
            return
        if source.used:
            raise self.error(WlDataDevice.error.used_source, "a data source can be used only once")
        source.used = True


class Drag(Role):
    """The grab that carries a source about, and the role of its icon."""

    def __init__(
        self,
        devices: DataDevices,
        client: Client,
        source: Source | None,
        icon: WlSurfaceResource | None,
        x: float,
        y: float,
    ) -> None:
        self._devices = devices
        self._client = client
        self._source = source
        self._icon = icon
        self._routing = devices.seat.routing
        self._scene = devices.seat.routing.scene
        self._target: WlSurfaceResource | None = None  # The surface that a drop would land on.
        self._offers: list[Offer] = []  # One for each data device of the target's client.
        # The place in the target that its client was too far behind to be told of.
        self._untold: tuple[float, float] | None = None
        self._position = x, y
        self._icon_offset = 0, 0
        self._over = False
        if source:
            source.on_gone = partial(self.end, cancelled=True)
        if icon:
            icon.role = self
            icon.role_name = _ICON_ROLE
        self.motion(x, y)

    def motion(self, x: float, y: float) -> None:
        if self._over:
            return
        self._position = x, y
        self._place_icon()
        target = self._routing.surface_at(x, y)
        if target and self._source is None and target.client is not self._client:
            target = None  # With no source, the drag is private to its client.
        local = self._routing.to_local(target, x, y) if target else None
        if target is not self._target:
            self._leave()
            if target and local:
                self._enter(target, local)
        elif target and local:
            self._untold = local
            if not target.client.is_behind:
                self._send_motion(target)

    def end(self, cancelled: bool) -> None:
        if self._over:
            return
        self._over = True
        self._remove_icon()
        willing = [offer for offer in self._offers if offer.takes_a_drop]
        is_wanted = willing or self._source is None
        if self._target and is_wanted and not cancelled:
            self._drop(self._target, willing)
        elif self._source:
            self._source.cancel()
        self._leave()

    def moved_by(self, dx: int, dy: int) -> None:
        x, y = self._icon_offset
        self._icon_offset = x + dx, y + dy
        self._place_icon()

    def surface_ended(self) -> None:
        self._remove_icon()

    def _place_icon(self) -> None:
        if self._icon:
            x, y = self._position
            dx, dy = self._icon_offset
            window = Window(self._icon.node)
            window.x = round(x) + dx
            window.y = round(y) + dy
            self._scene.icon = window
            self._scene.changed()

    def _remove_icon(self) -> None:
        if self._icon:
            self._icon.role = None
            self._icon = None
            self._scene.icon = None
            self._scene.changed()

    def _send_motion(self, target: WlSurfaceResource) -> None:
        if local := self._untold:
            self._untold = None
            self._devices.resources.send(target.client, "motion", self._routing.now(), *local)

    def _drop(self, target: WlSurfaceResource, offers: list[Offer]) -> None:
        self._send_motion(target)
        self._devices.resources.send(target.client, "drop")
        for offer in offers:
            offer.dropped = True
        if self._source:
            self._source.on_gone = None
            self._source.send("dnd_drop_performed")

    def _enter(self, target: WlSurfaceResource, local: tuple[float, float]) -> None:
        self._target = target
        for device in self._devices.resources.of(target.client):
            offer = Offer.make(device, self._source)
            if offer and self._source:
                offer.begin_drag(self._source)
                self._offers.append(offer)
            serial = self._routing.input_serial(target.client)
            device.send("enter", serial, target, *local, offer)

    def _leave(self) -> None:
        if self._target:
            self._devices.resources.send(self._target.client, "leave")
        for offer in self._offers:
            if offer.dropped:
                continue  # Its client has yet to read the data.
            if offer.accepted and offer.source and not self._over:
                offer.source.send("target", None)
            offer.content = None
        self._target = None
        self._untold = None
        self._offers = []
