"""wlr-virtual-pointer: lets any client move the seat's one pointer, click and scroll.

Nothing happens until `frame`.
"""

from collections.abc import Callable
from functools import partial

from pywayland.protocol.wayland import WlPointer

from compositor.base import limits
from compositor.desktop.seat.seat import VIRTUAL_DEVICES, Seat
from compositor.wire.client import Client
from compositor.wire.protocols import VirtualPointer, VirtualPointerManager
from compositor.wire.resource import NewId, Resource

Error = VirtualPointer.error
Source = WlPointer.axis_source
_EVENT_BYTES = 48  # What one event counts for, with the frame that follows it.
_MOST_CLICKS = 1 << 16  # In one scroll. At 120 steps a click, this still fits an event's integer.
# The smallest distance that an event can carry. The pointer stops this far inside the output's
# right and bottom edges.
_SMALLEST_STEP = 1 / 256


class PointerManager(Resource, interface=VirtualPointerManager, version=2):
    """The global from which a client gets virtual pointers."""

    def __init__(self, new: NewId, seat: Seat, charge_for_focus: Callable[[Client], None]) -> None:
        super().__init__(new)
        self._seat = seat
        self._charge_for_focus = charge_for_focus

    def create_virtual_pointer(self, _seat: object, new: NewId) -> None:
        VirtualPointerResource(new, self._seat, self._charge_for_focus)

    def create_virtual_pointer_with_output(self, seat: object, _output: object, new: NewId) -> None:
        self.create_virtual_pointer(seat, new)


class VirtualPointerResource(Resource, interface=VirtualPointer, version=2):
    """One client's virtual pointer. It saves up its requests until `frame`."""

    quota = VIRTUAL_DEVICES

    def __init__(self, new: NewId, seat: Seat, charge_for_focus: Callable[[Client], None]) -> None:
        super().__init__(new)
        self._seat = seat
        self._pointer = seat.pointer
        self._scene = seat.routing.scene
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
            self._add(partial(self._scroll, axis, distance, clicks))

    def axis_stop(self, _time: int, axis: int) -> None:
        self._check_axis(axis)
        self._add(partial(self._scroll, axis, distance=0, clicks=0))

    def axis_source(self, source: int) -> None:
        if source > Source.wheel_tilt:
            raise self.error(Error.invalid_axis_source, f"there is no axis source {source}")
        self._source = source

    def frame(self) -> None:
        pending = self._pending
        self._pending = []
        for action in pending:
            action()
        self._source = Source.wheel

    def on_destroy(self) -> None:
        for button in self._held:
            self._pointer.button(button, False)

    def _add(self, action: Callable[[], None]) -> None:
        if len(self._pending) >= limits.HELD:
            raise self.client.over_limit(f"more than {limits.HELD} pointer events in one frame")
        self.client.disturb(_EVENT_BYTES)
        self._pending.append(action)

    def _check_axis(self, axis: int) -> None:
        if axis > WlPointer.axis.horizontal_scroll:
            raise self.error(Error.invalid_axis, f"there is no axis {axis}")

    def _move_by(self, dx: float, dy: float) -> None:
        x, y = self._pointer.position or (0, 0)
        self._move_to(x + dx, y + dy)

    def _move_to(self, x: float, y: float) -> None:
        width, height = self._scene.logical_size
        x = max(0, min(x, width - _SMALLEST_STEP))
        y = max(0, min(y, height - _SMALLEST_STEP))
        focus_before = self._pointer.focus
        self._pointer.move(x, y)
        # Motion is merged for a client that is behind, but `enter` and `leave` pile up.
        if self._pointer.focus is not focus_before:
            self._burden_focus()

    def _burden_focus(self) -> None:
        if focus := self._pointer.focus:
            self.client.burden(focus.client)

    def _scroll(self, axis: int, distance: float, clicks: int) -> None:
        self._burden_focus()
        # The source is read only here, as the client may name it anywhere in the frame.
        self._pointer.scroll(axis, distance, clicks, self._source)

    def _button(self, button: int, pressed: bool) -> None:
        if pressed and len(self._held) >= limits.HELD:
            raise self.client.over_limit(f"more than {limits.HELD} buttons held")
        self._burden_focus()
        if pressed:
            self._held.add(button)
        else:
            self._held.discard(button)
        focus = self._seat.keyboard.focus
        self._pointer.button(button, pressed)
        if focus is not self._seat.keyboard.focus:
            self._charge_for_focus(self.client)
