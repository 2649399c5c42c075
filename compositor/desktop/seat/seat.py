"""wl_seat. A backend or a test feeds the devices; they find a surface and tell its client."""

import time
from collections import deque
from collections.abc import Callable
from typing import Protocol

from pywayland.protocol.wayland import WlSeat

from compositor.desktop.seat.data_device import DataDevices
from compositor.desktop.seat.keyboard import Keyboard, KeyboardResource
from compositor.desktop.seat.pointer import Pointer, PointerResource
from compositor.desktop.seat.touch import Touch, TouchResource
from compositor.desktop.surfaces.context import Context
from compositor.desktop.surfaces.wl_surface import WlSurfaceResource
from compositor.wire.client import Client
from compositor.wire.resource import NewId, Resource


class Grab(Protocol):
    """Takes a pressed pointer or finger away from clients until it is lifted."""

    def motion(self, x: float, y: float) -> None: ...
    def end(self, cancelled: bool) -> None: ...


class Seat:
    def __init__(self, context: Context) -> None:
        self.context = context
        self.on_press: Callable[[WlSurfaceResource | None], None] = lambda _: None
        self.confined_to: Client | None = None  # While its popup has a grab.
        self._recent: deque[tuple[int, int]] = deque(maxlen=64)
        self.data_devices = DataDevices(self)
        self.keyboard, self.pointer, self.touch = Keyboard(self), Pointer(self), Touch(self)
        context.before_surface_ends = self.pointer.leave_surface

    @staticmethod
    def now() -> int:
        return time.monotonic_ns() // 1_000_000 & 0xFFFFFFFF

    def input_serial(self, client: Client) -> int:
        """A serial for something that the user did, which the client may later quote."""
        serial = self.context.server.next_serial()
        self._recent.append((client.number, serial))
        return serial

    def gave_input(self, client: Client, serial: int) -> bool:
        return (client.number, serial) in self._recent

    def start_grab(self, client: Client, serial: int, make: Callable[[float, float], Grab]) -> bool:
        """Only a press that is still held, and that this client was told of, can start one."""
        return self.pointer.start_grab(client, serial, make) or self.touch.start_grab(
            client, serial, make
        )

    def surface_at(self, x: float, y: float) -> WlSurfaceResource | None:
        node = self.context.scene.surface_at(x, y)
        surface = self.context.surfaces[node] if node else None
        return surface if surface and self.confined_to in (None, surface.client) else None

    def to_local(
        self, surface: WlSurfaceResource, x: float, y: float
    ) -> tuple[float, float] | None:
        """None if the surface is no longer shown."""
        placement = self.context.scene.layout().get(surface.node)
        return (x - placement.place.x, y - placement.place.y) if placement else None

    @property
    def has_a_position(self) -> bool:
        """Whether a change of layout can concern it before the next frame."""
        return self.pointer.position is not None or self.touch.is_touched

    def scene_changed(self) -> None:
        self.pointer.refocus()
        self.touch.lift_from_vanished()


class SeatResource(Resource, interface=WlSeat, version=7):
    def __init__(self, new: NewId, seat: Seat) -> None:
        super().__init__(new)
        self._seat = seat
        self.send("name", "seat0")
        able = WlSeat.capability
        self.send("capabilities", able.pointer | able.keyboard | able.touch)

    def get_pointer(self, new: NewId) -> None:
        PointerResource(new, self._seat.pointer)

    def get_keyboard(self, new: NewId) -> None:
        KeyboardResource(new, self._seat.keyboard)

    def get_touch(self, new: NewId) -> None:
        TouchResource(new, self._seat.touch)

    release = Resource.destroy
