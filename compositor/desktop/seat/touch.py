"""wl_touch. Each finger stays with the surface that it landed on."""

from collections.abc import Callable
from dataclasses import dataclass

from pywayland.protocol.wayland import WlTouch

from compositor.desktop.seat.routing import Grab, Routing
from compositor.desktop.surfaces.wl_surface import WlSurfaceResource
from compositor.wire.client import Client
from compositor.wire.roster import Listed, Roster


@dataclass
class _Finger:
    """A finger that is down on a client's surface."""

    surface: WlSurfaceResource
    serial: int  # Of its `down` event.
    position: tuple[float, float]  # On the output.


class Touch:
    """The fingers that are down, by their ids. Each belongs to a surface or to a grab."""

    def __init__(self, routing: Routing) -> None:
        self._routing = routing
        self.resources: Roster[TouchResource] = Roster()
        self._fingers: dict[int, _Finger] = {}
        self._grabs: dict[int, Grab] = {}

    @property
    def is_touched(self) -> bool:
        return bool(self._fingers)

    def down(self, id: int, x: float, y: float) -> None:
        self.up(id)
        self._routing.on_press(self._routing.surface_at(x, y))
        # The press may have raised a window or closed a menu, so this looks again.
        surface = self._routing.surface_at(x, y)
        if surface is None:
            return
        if local := self._routing.to_local(surface, x, y):
            serial = self._routing.input_serial(surface.client)
            self._fingers[id] = _Finger(surface=surface, serial=serial, position=(x, y))
            self._send(surface.client, "down", serial, self._routing.now(), surface, id, *local)

    def move(self, id: int, x: float, y: float) -> None:
        if id in self._grabs:
            self._grabs[id].motion(x, y)
        elif id in self._fingers:
            finger = self._fingers[id]
            if local := self._routing.to_local(finger.surface, x, y):
                finger.position = x, y
                self._send(finger.surface.client, "motion", self._routing.now(), id, *local)

    def up(self, id: int) -> None:
        if id in self._grabs:
            self._grabs.pop(id).end(cancelled=False)
        elif finger := self._fingers.pop(id, None):
            client = finger.surface.client
            serial = self._routing.input_serial(client)
            self._send(client, "up", serial, self._routing.now(), id)

    def cancel(self) -> None:
        while self._grabs:
            _, grab = self._grabs.popitem()
            grab.end(cancelled=True)
        for client in {finger.surface.client for finger in self._fingers.values()}:
            self._take_from(client)

    def start_grab(self, client: Client, serial: int, make: Callable[[float, float], Grab]) -> bool:
        """Starts a grab if `serial` is of a finger on this client, and says whether it did."""
        for id, finger in self._fingers.items():
            if finger.serial == serial and finger.surface.client is client:
                self._take_from(client)
                self._grabs[id] = make(*finger.position)
                return True
        return False

    def lift_from_vanished(self) -> None:
        """Lifts each finger whose surface has been destroyed."""
        stranded = [id for id, finger in self._fingers.items() if not finger.surface.alive]
        for id in stranded:
            self.up(id)

    def _take_from(self, client: Client) -> None:
        """Cancels all of a client's fingers, as wl_touch cannot cancel only one."""
        for id, finger in list(self._fingers.items()):
            if finger.surface.client is client:
                del self._fingers[id]
        self.resources.send(client, "cancel")

    def _send(self, client: Client, event: str, *arguments: object) -> None:
        self.resources.send(client, event, *arguments)
        self.resources.send(client, "frame")


class TouchResource(Listed, interface=WlTouch, version=11):
    """One client's wl_touch."""
