"""wlr-virtual-pointer: lets any client move the seat's one pointer, click and scroll.

Nothing happens until `frame`.
"""

from collections.abc import Callable
from functools import partial

from pywayland.protocol.wayland import WlPointer

from compositor.base import limits
from compositor.desktop.seat.seat import Seat
from compositor.wire.client import Client
from compositor.wire.protocols import VirtualPointer, VirtualPointerManager
from compositor.wire.resource import NewId, Resource

Error, Source = VirtualPointer.error, WlPointer.axis_source
_EVENT = 48  # Bytes, with the frame that follows it.
_MOST_CLICKS = 1 << 16
_LAST_STEP = 1 / 256


class PointerManager(Resource, interface=VirtualPointerManager, version=2):
    def __init__(self, new: NewId, seat: Seat, charge_for_focus: Callable[[Client], None]) -> None:
        super().__init__(new)
        self._parts = seat, charge_for_focus

    def create_virtual_pointer(self, _seat: object, new: NewId) -> None:
        self.client.charge("virtual devices", 1, limits.VIRTUAL_DEVICES)
        VirtualPointerResource(new, *self._parts)

    def create_virtual_pointer_with_output(self, seat: object, _output: object, new: NewId) -> None:
        self.create_virtual_pointer(seat, new)


class VirtualPointerResource(Resource, interface=VirtualPointer, version=2):
    def __init__(self, new: NewId, seat: Seat, charge_for_focus: Callable[[Client], None]) -> None:
        super().__init__(new)
        self._seat, self._pointer, self._scene = seat, seat.pointer, seat.routing.scene
        self._charge_for_focus = charge_for_focus
        self._pending: list[Callable[[], None]] = []
        self._source: int = Source.wheel
        self._held: set[int] = set()

    def motion(self, _time: int, dx: float, dy: float) -> None:
        self._add(partial(self._move_by, dx, dy))

    def motion_absolute(self, _time: int, x: int, y: int, x_extent: int, y_extent: int) -> None:
        if x_extent and y_extent:
            width, height = self._scene.logical_size
            self._add(partial(self._move_to, x * width / x_extent, y * height / y_extent))

    def button(self, _time: int, button: int, state: int) -> None:
        self._add(partial(self._button, button, bool(state)))

    def axis(self, time: int, axis: int, distance: float) -> None:
        self.axis_discrete(time, axis, distance, 0)

    def axis_discrete(self, _time: int, axis: int, distance: float, clicks: int) -> None:
        self._check_axis(axis)
        clicks = max(-_MOST_CLICKS, min(clicks, _MOST_CLICKS))
        if distance:
            self._add(lambda: self._pointer.scroll(axis, distance, clicks, self._source))

    def axis_stop(self, _time: int, axis: int) -> None:
        self._check_axis(axis)
        self._add(lambda: self._pointer.scroll(axis, 0, 0, self._source))

    def axis_source(self, source: int) -> None:
        if source > Source.wheel_tilt:
            raise self.error(Error.invalid_axis_source, f"there is no axis source {source}")
        self._source = source

    def frame(self) -> None:
        pending, self._pending = self._pending, []
        for action in pending:
            action()
        self._source = Source.wheel

    def on_destroy(self) -> None:
        self.client.refund("virtual devices", 1)
        for button in self._held:
            self._pointer.button(button, False)

    def _add(self, action: Callable[[], None]) -> None:
        if len(self._pending) >= limits.HELD:
            raise self.client.over_limit(f"more than {limits.HELD} pointer events in one frame")
        self.client.disturb(_EVENT)
        self._pending.append(action)

    def _check_axis(self, axis: int) -> None:
        if axis > WlPointer.axis.horizontal_scroll:
            raise self.error(Error.invalid_axis, f"there is no axis {axis}")

    def _move_by(self, dx: float, dy: float) -> None:
        x, y = self._pointer.position or (0, 0)
        self._move_to(x + dx, y + dy)

    def _move_to(self, x: float, y: float) -> None:
        right, bottom = (side - _LAST_STEP for side in self._scene.logical_size)
        self._pointer.move(max(0, min(x, right)), max(0, min(y, bottom)))

    def _button(self, button: int, pressed: bool) -> None:
        if pressed and len(self._held) >= limits.HELD:
            raise self.client.over_limit(f"more than {limits.HELD} buttons held")
        self._held.add(button) if pressed else self._held.discard(button)
        focus = self._seat.keyboard.focus
        self._pointer.button(button, pressed)
        if focus is not self._seat.keyboard.focus:
            self._charge_for_focus(self.client)
