"""wl_pointer. Focus follows the pointer, but stays with a surface while a button is held."""

import time
from collections.abc import Callable

from pywayland.protocol.wayland import WlPointer

from compositor.desktop.seat.routing import Grab, Routing
from compositor.desktop.surfaces.commit import Commit
from compositor.desktop.surfaces.role import Role
from compositor.desktop.surfaces.wl_surface import WlSurfaceResource
from compositor.wire.client import Client
from compositor.wire.resource import NewId
from compositor.wire.roster import Listed, Roster

Source = WlPointer.axis_source
_CURSOR_ROLE = "cursor"
# The versions of wl_pointer that brought these.
_WHEEL_TILT_SINCE = 6
_VALUE120_SINCE = 8
_STEPS_PER_CLICK = 120  # axis_value120 counts in these parts of a wheel's click.
_RETRY_SECONDS = 0.05  # How often we look whether a client that is owed a motion has caught up.


class Cursor(Role):
    """The role of the surface that the focused client has chosen as its cursor.

    With no surface, the cursor is hidden.
    """

    def __init__(
        self, pointer: "Pointer", surface: WlSurfaceResource | None, x: int, y: int
    ) -> None:
        self._pointer = pointer
        self.surface = surface
        self.hotspot = x, y

    def prepare(self, commit: Commit) -> None:
        commit.role_state = self._pointer.note_cursor_change

    def moved_by(self, dx: int, dy: int) -> None:
        x, y = self.hotspot
        self.hotspot = x - dx, y - dy

    def surface_ended(self) -> None:
        self._pointer.use_cursor(Cursor(self._pointer, None, 0, 0))


class Pointer:
    """The seat's one pointer: where it is, what it holds down, and which surface it is over."""

    def __init__(self, routing: Routing) -> None:
        self._routing = routing
        self.resources: Roster[PointerResource] = Roster()
        self.position: tuple[float, float] | None = None
        self.focus: WlSurfaceResource | None = None
        self.cursor: Cursor | None = None  # None is our own arrow.
        self.cursor_changed = False
        self._local = 0.0, 0.0  # The position within the focused surface.
        # A client that has fallen behind is told of no motion but the last, once it catches up.
        self._owes_motion = False  # Whether the focus has yet to be told of `_local`.
        self._will_retry = False  # Whether a timer is set for that.
        self._buttons: set[int] = set()
        # Where each press was, by its serial. They are kept until every button is up.
        self._presses: dict[int, tuple[float, float]] = {}
        self.grab: Grab | None = None

    def move(self, x: float, y: float) -> None:
        self.position = x, y
        if self.grab:
            self.grab.motion(x, y)
        self.refocus()

    def leave(self) -> None:
        """The pointer has left the output, and whatever was held is let go."""
        self.end_grab(cancelled=True)
        for button in self._buttons.copy():
            self.button(button, False)
        self.position = None
        self.refocus()

    def leave_surface(self, surface: WlSurfaceResource) -> None:
        """Leaves a surface that is about to end, while an event can still name it."""
        if self.focus is surface:
            self._set_focus(None, self._local)

    def button(self, button: int, pressed: bool) -> None:
        was_pressed = button in self._buttons
        if pressed == was_pressed:
            return
        self.refocus()
        if pressed and not self._buttons:
            self._routing.on_press(self.focus)
            self.refocus()  # The press may have raised a window, or closed a menu.
        if pressed:
            self._buttons.add(button)
        else:
            self._buttons.discard(button)
        if self.focus:
            self._send_owed_motion()
            serial = self._routing.input_serial(self.focus.client)
            if pressed and self.position:
                self._presses[serial] = self.position
            self._send(self.focus.client, "button", serial, self._routing.now(), button, pressed)
        if not self._buttons:
            self._presses.clear()
            self.end_grab(cancelled=False)
            self.refocus()

    def scroll(self, axis: int, distance: float, clicks: int, source: int | None = None) -> None:
        """`clicks` is 0 for a finger, whose distance of 0 means that it has stopped."""
        if not self.focus:
            return
        client = self.focus.client
        self._send_owed_motion()
        if source is None:
            source = Source.wheel if clicks else Source.finger
        for resource in self.resources.of(client):
            too_new = source == Source.wheel_tilt and resource.version < _WHEEL_TILT_SINCE
            resource.send("axis_source", Source.wheel if too_new else source)
            if clicks and resource.version < _VALUE120_SINCE:
                resource.send("axis_discrete", axis, clicks)
            elif clicks:
                resource.send("axis_value120", axis, _STEPS_PER_CLICK * clicks)
        if distance:
            self._send(client, "axis", self._routing.now(), axis, distance)
        else:
            self._send(client, "axis_stop", self._routing.now(), axis)

    def start_grab(self, client: Client, serial: int, make: Callable[[float, float], Grab]) -> bool:
        """Starts a grab if `serial` is of a press that this client has, and says whether it did."""
        has_focus = self.focus and self.focus.client is client
        if not has_focus or serial not in self._presses or self.position is None:
            return False
        self._set_focus(None, self._local)
        # It starts where the press was, so that a client's delay in asking loses no motion.
        pressed_at = self._presses[serial]
        self.grab = make(*pressed_at)
        if self.position != pressed_at:
            self.grab.motion(*self.position)
        return True

    def lend_to(self, grab: Grab) -> None:
        """Starts a grab with no press behind it, which the next click ends."""
        if not (self.grab or self._buttons):
            self.grab = grab
            self.refocus()

    def end_grab(self, cancelled: bool) -> None:
        if grab := self.grab:
            self.grab = None
            grab.end(cancelled)
            if not (cancelled or self._buttons):
                self.refocus()

    def refocus(self) -> None:
        """Works out which surface has the pointer and where, and tells clients of any change."""
        target = None
        local = None
        if self.position and not self.grab:
            target = self.focus if self._buttons else self._routing.surface_at(*self.position)
            if target:
                local = self._routing.to_local(target, *self.position)
        if local is None:
            self._set_focus(None, self._local)
        elif target is not self.focus:
            self._set_focus(target, local)
        elif target and local != self._local:
            self._local = local
            self._owes_motion = True
            self._send_motion_unless_behind()

    def greet(self, resource: "PointerResource") -> None:
        """Sends `enter` to this wl_pointer, if its client has the focus."""
        if self.focus and self.focus.alive and self.focus.client is resource.client:
            resource.enter(self.focus, self._local)
            resource.send("frame")

    def use_cursor(self, cursor: Cursor | None) -> None:
        if self.cursor and self.cursor.surface:
            self.cursor.surface.role = None
        if cursor is not self.cursor:
            self.cursor_changed = True
        self.cursor = cursor
        if cursor and cursor.surface:
            cursor.surface.role = cursor
            cursor.surface.role_name = _CURSOR_ROLE

    def note_cursor_change(self) -> None:
        self.cursor_changed = True

    def _set_focus(self, surface: WlSurfaceResource | None, local: tuple[float, float]) -> None:
        previous = self.focus
        self.focus = surface
        self._local = local
        if previous is surface:
            return
        self._owes_motion = False
        same_client = previous and surface and previous.client is surface.client
        if previous and previous.alive:
            serial = previous.client.next_serial()
            self.resources.send(previous.client, "leave", serial, previous)
            if not same_client:  # Otherwise one frame holds both the leave and the enter.
                self.resources.send(previous.client, "frame")
        if not same_client:
            self.use_cursor(None)
        if surface:
            for resource in self.resources.of(surface.client):
                self.greet(resource)

    def _send_motion_unless_behind(self) -> None:
        is_behind = self.focus is not None and self.focus.client.is_behind
        if not is_behind:
            self._send_owed_motion()
        elif not self._will_retry:
            self._will_retry = True
            self._routing.call_at(time.monotonic() + _RETRY_SECONDS, self._retry_motion)

    def _retry_motion(self) -> None:
        self._will_retry = False
        if self._owes_motion:
            self._send_motion_unless_behind()

    def _send_owed_motion(self) -> None:
        """A click or a scroll has no position, so even a client that is behind gets this first."""
        if self._owes_motion and self.focus:
            self._send(self.focus.client, "motion", self._routing.now(), *self._local)
        self._owes_motion = False

    def _send(self, client: Client, event: str, *arguments: object) -> None:
        self.resources.send(client, event, *arguments)
        self.resources.send(client, "frame")


class PointerResource(Listed, interface=WlPointer, version=11):
    """One client's wl_pointer."""

    def __init__(self, new: NewId, pointer: Pointer) -> None:
        super().__init__(new, pointer.resources)
        self._pointer = pointer
        pointer.greet(self)

    def enter(self, surface: WlSurfaceResource, local: tuple[float, float]) -> None:
        self.send("enter", self.client.next_serial(), surface, *local)

    def set_cursor(self, _serial: int, surface: WlSurfaceResource | None, x: int, y: int) -> None:
        if surface and not _can_be_cursor(surface):
            raise self.error(WlPointer.error.role, f"wl_surface@{surface.id} has another role")
        pointer = self._pointer
        if pointer.focus and pointer.focus.client is self.client:
            pointer.use_cursor(Cursor(pointer, surface, x, y))


def _can_be_cursor(surface: WlSurfaceResource) -> bool:
    return isinstance(surface.role, Cursor) or surface.can_take_role(_CURSOR_ROLE)
