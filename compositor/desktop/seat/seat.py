"""wl_seat. A backend or a test feeds the devices; they find a surface and tell its client."""

from collections.abc import Callable

from pywayland.protocol.wayland import WlSeat

from compositor.base import limits
from compositor.desktop.seat.keyboard import Keyboard, KeyboardResource
from compositor.desktop.seat.pointer import Pointer, PointerResource
from compositor.desktop.seat.routing import Grab, Routing
from compositor.desktop.seat.touch import Touch, TouchResource
from compositor.desktop.surfaces.wl_surface import Surfaces
from compositor.wire.client import Client
from compositor.wire.resource import NewId, Quota, Resource

# Virtual keyboards and virtual pointers count towards one limit.
VIRTUAL_DEVICES = Quota("virtual devices", limits.VIRTUAL_DEVICES)


class Seat:
    """One user's input devices: a keyboard, a pointer and a touch screen."""

    def __init__(self, surfaces: Surfaces) -> None:
        self.routing = Routing(surfaces)
        self.keyboard = Keyboard(self.routing)
        self.pointer = Pointer(self.routing)
        self.touch = Touch(self.routing)
        surfaces.before_end = self.pointer.leave_surface

    def start_grab(self, client: Client, serial: int, make: Callable[[float, float], Grab]) -> bool:
        """Only a press that is still held, and that this client was told of, can start one."""
        if self.pointer.start_grab(client, serial, make):
            return True
        return self.touch.start_grab(client, serial, make)

    @property
    def has_a_position(self) -> bool:
        """Whether the pointer or a finger is on the output, where a new layout affects it."""
        return self.pointer.position is not None or self.touch.is_touched

    def scene_changed(self) -> None:
        self.pointer.refocus()
        self.touch.lift_from_vanished()


class SeatResource(Resource, interface=WlSeat, version=11):
    """One client's wl_seat. It always has all three devices."""

    def __init__(self, new: NewId, seat: Seat) -> None:
        super().__init__(new)
        self._seat = seat
        self.send("name", "seat0")
        capability = WlSeat.capability
        self.send("capabilities", capability.pointer | capability.keyboard | capability.touch)

    def get_pointer(self, new: NewId) -> None:
        PointerResource(new, self._seat.pointer)

    def get_keyboard(self, new: NewId) -> None:
        KeyboardResource(new, self._seat.keyboard)

    def get_touch(self, new: NewId) -> None:
        TouchResource(new, self._seat.touch.resources)
