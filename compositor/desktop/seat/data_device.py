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
    def __init__(self, seat: Seat) -> None:
        self.seat = seat
        self.clipboard = Selection(seat.keyboard, Offer)
        self.primary = Selection(seat.keyboard, PrimaryOffer)
        self.resources = self.clipboard.devices

    def bytes_offered_by(self, client: Client) -> int:
        """What its selections add to the events of each client that gets the keyboard."""
        sources = self.clipboard.source, self.primary.source
        return sum(s.announcement_bytes for s in sources if s and s.client is client)


class DeviceManager(Resource, interface=WlDataDeviceManager, version=3):
    def __init__(self, new: NewId, devices: DataDevices) -> None:
        super().__init__(new)
        self._devices = devices

    def create_data_source(self, new: NewId) -> None:
        Source(new)

    def get_data_device(self, new: NewId, _seat: object) -> None:
        Device(new, self._devices)


class Device(DeviceBase, interface=WlDataDevice, version=3):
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
        drag = partial(Drag, self._devices, self.client, source, icon)
        if not self._devices.seat.start_grab(self.client, serial, drag) and source:
            source.cancel()

    def _use(self, source: Source | None) -> None:
        if source and source.used:
            raise self.error(WlDataDevice.error.used_source, "a data source can be used only once")
        if source:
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
        self._devices, self._client, self._source, self._icon = devices, client, source, icon
        self._routing, self._scene = devices.seat.routing, devices.seat.routing.scene
        self._target: WlSurfaceResource | None = None
        self._offers: list[Offer] = []
        self._position, self._icon_offset = (x, y), (0, 0)
        self._over = False
        if source:
            source.on_gone = partial(self.end, True)
        if icon:
            icon.role, icon.role_name = self, _ICON_ROLE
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
            self._devices.resources.send(target.client, "motion", self._routing.now(), *local)

    def end(self, cancelled: bool) -> None:
        if self._over:
            return
        self._over = True
        self.surface_ended()
        taken = [o for o in self._offers if o.alive and o.action and (o.accepted or o.version < 3)]
        if self._target and not cancelled and (taken or self._source is None):
            self._devices.resources.send(self._target.client, "drop")
            for offer in taken:
                offer.dropped = True
            if self._source:
                self._source.on_gone = None
                self._source.send("dnd_drop_performed")
        elif self._source:
            self._source.cancel()
        self._leave()

    def moved_by(self, dx: int, dy: int) -> None:
        self._icon_offset = self._icon_offset[0] + dx, self._icon_offset[1] + dy
        self._place_icon()

    def surface_ended(self) -> None:
        if self._icon:
            self._icon.role = self._icon = self._scene.icon = None
            self._scene.changed()

    def _place_icon(self) -> None:
        if self._icon:
            window = self._scene.icon = Window(self._icon.node)
            window.x, window.y = (
                round(p) + o for p, o in zip(self._position, self._icon_offset, strict=True)
            )
            self._scene.changed()

    def _enter(self, target: WlSurfaceResource, local: tuple[float, float]) -> None:
        self._target = target
        for device in self._devices.resources.of(target.client):
            offer = Offer.make(device, self._source)
            if offer and self._source:
                offer.begin_drag(self._source)
                self._offers.append(offer)
            device.send("enter", self._routing.input_serial(target.client), target, *local, offer)

    def _leave(self) -> None:
        if self._target:
            self._devices.resources.send(self._target.client, "leave")
        for offer in self._offers:
            if not offer.dropped:
                if offer.accepted and offer.source and not self._over:
                    offer.source.send("target", None)
                offer.content = None
        self._target, self._offers = None, []
