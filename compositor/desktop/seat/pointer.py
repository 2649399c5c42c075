"""wl_pointer. Focus follows the pointer, but stays with a surface while a button is held."""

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


class Cursor(Role):
    """The role of the surface that the focused client has chosen. None of them hides the cursor."""

    def __init__(
        self, pointer: "Pointer", surface: WlSurfaceResource | None, x: int, y: int
    ) -> None:
        self._pointer, self.surface, self.hotspot = pointer, surface, (x, y)

    def prepare(self, commit: Commit) -> None:
        commit.role_state = self._pointer.note_cursor_change

    def moved_by(self, dx: int, dy: int) -> None:
        self.hotspot = self.hotspot[0] - dx, self.hotspot[1] - dy

    def surface_ended(self) -> None:
        self._pointer.use_cursor(Cursor(self._pointer, None, 0, 0))


class Pointer:
    def __init__(self, routing: Routing) -> None:
        self._routing = routing
        self.resources: Roster[PointerResource] = Roster()
        self.position: tuple[float, float] | None = None
        self.focus: WlSurfaceResource | None = None
        self.cursor: Cursor | None = None  # None is our own arrow.
        self.cursor_changed = False
        self._local = 0.0, 0.0
        self._buttons: set[int] = set()
        self._presses: dict[int, tuple[float, float]] = {}  # Where, by serial.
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
        """While an event can still name it."""
        if self.focus is surface:
            self._set_focus(None, self._local)

    def button(self, button: int, pressed: bool) -> None:
        if pressed == (button in self._buttons):
            return
        self.refocus()
        if pressed and not self._buttons:
            self._routing.on_press(self.focus)
            self.refocus()
        self._buttons ^= {button}
        if self.focus:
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
        if source is None:
            source = Source.wheel if clicks else Source.finger
        for resource in self.resources.of(client):
            too_new = source == Source.wheel_tilt and resource.version < 6
            resource.send("axis_source", Source.wheel if too_new else source)
            if clicks and resource.version < 8:
                resource.send("axis_discrete", axis, clicks)
            elif clicks:
                resource.send("axis_value120", axis, 120 * clicks)
        if distance:
            self._send(client, "axis", self._routing.now(), axis, distance)
        else:
            self._send(client, "axis_stop", self._routing.now(), axis)

    def start_grab(self, client: Client, serial: int, make: Callable[[float, float], Grab]) -> bool:
        ours = self.focus and self.focus.client is client and serial in self._presses
        if not ours or self.position is None:
            return False
        self._set_focus(None, self._local)
        # From where the press was, so that a client's delay in asking loses none of the motion.
        self.grab = make(*self._presses[serial])
        if self.position != self._presses[serial]:
            self.grab.motion(*self.position)
        return True

    def lend_to(self, grab: Grab) -> None:
        """A grab with no press behind it, which the next click ends."""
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
        target = local = None
        if self.position and not self.grab:
            target = self.focus if self._buttons else self._routing.surface_at(*self.position)
            local = self._routing.to_local(target, *self.position) if target else None
        if local is None:
            self._set_focus(None, self._local)
        elif target is not self.focus:
            self._set_focus(target, local)
        elif target and local != self._local:
            self._local = local
            self._send(target.client, "motion", self._routing.now(), *local)

    def greet(self, resource: "PointerResource") -> None:
        if self.focus and self.focus.alive and self.focus.client is resource.client:
            resource.enter(self.focus, self._local)
            resource.send("frame")

    def use_cursor(self, cursor: Cursor | None) -> None:
        if self.cursor and self.cursor.surface:
            self.cursor.surface.role = None
        self.cursor_changed |= cursor is not self.cursor
        self.cursor = cursor
        if cursor and cursor.surface:
            cursor.surface.role, cursor.surface.role_name = cursor, _CURSOR_ROLE

    def note_cursor_change(self) -> None:
        self.cursor_changed = True

    def _set_focus(self, surface: WlSurfaceResource | None, local: tuple[float, float]) -> None:
        previous, self.focus, self._local = self.focus, surface, local
        if previous is surface:
            return
        same_client = previous and surface and previous.client is surface.client
        if previous and previous.alive:
            serial = previous.client.next_serial()
            self.resources.send(previous.client, "leave", serial, previous)
            if not same_client:
                self.resources.send(previous.client, "frame")
        if not same_client:
            self.use_cursor(None)
        for resource in self.resources.of(surface.client) if surface else ():
            self.greet(resource)

    def _send(self, client: Client, event: str, *arguments: object) -> None:
        self.resources.send(client, event, *arguments)
        self.resources.send(client, "frame")


class PointerResource(Listed, interface=WlPointer, version=11):
    def __init__(self, new: NewId, pointer: Pointer) -> None:
        super().__init__(new, pointer.resources)
        self._pointer = pointer
        pointer.greet(self)

    def enter(self, surface: WlSurfaceResource, local: tuple[float, float]) -> None:
        self.send("enter", self.client.next_serial(), surface, *local)

    def set_cursor(self, _serial: int, surface: WlSurfaceResource | None, x: int, y: int) -> None:
        pointer = self._pointer
        if (
            surface
            and not isinstance(surface.role, Cursor)
            and not surface.can_take_role(_CURSOR_ROLE)
        ):
            raise self.error(WlPointer.error.role, f"wl_surface@{surface.id} has another role")
        if pointer.focus and pointer.focus.client is self.client:
            pointer.use_cursor(Cursor(pointer, surface, x, y))
