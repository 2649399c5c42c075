"""The keys that a nested desktop keeps for itself. Parents take those with Tab or Super."""

from contextlib import suppress

from compositor.desktop.seat.keymap import Modifiers
from compositor.desktop.shell.desktop import Desktop
from compositor.desktop.shell.floating import Floating
from compositor.desktop.shell.placement import in_reach

# The bits of the modifiers.
_SHIFT = 1
_CONTROL = 4
_ALT = 8
_SUPER = 64

# Keys, by evdev's codes.
_QWERTY = {"n": 49, "m": 50}
_ESCAPE = 1
_ENTER = 28
_ARROWS = {105: (-1, 0), 106: (1, 0), 103: (0, -1), 108: (0, 1)}  # Each with its direction.

_NUDGE = 32  # How far an arrow key moves a window, in logical units.


class Carry:
    """A window that follows the pointer and the arrow keys, with no button held."""

    def __init__(self, toplevel: Floating, pointer: tuple[float, float] | None) -> None:
        self._toplevel = toplevel
        self._pointer = pointer  # Where the pointer was last seen.
        self._start = toplevel.window.corner()

    def nudge(self, dx: int, dy: int) -> None:
        toplevel = self._toplevel
        if toplevel.mapped:
            x, y = toplevel.window.corner()
            x, y = in_reach((x + dx, y + dy), toplevel.window.size(), toplevel.scene.work_area)
            toplevel.place(x, y)

    def motion(self, x: float, y: float) -> None:
        was_x, was_y = self._pointer or (x, y)
        self._pointer = x, y
        self.nudge(round(x) - round(was_x), round(y) - round(was_y))

    def end(self, cancelled: bool) -> None:
        pass

    def put_back(self) -> None:
        if self._toplevel.mapped:
            self._toplevel.place(*self._start)


class Shortcuts:
    """Ctrl+Alt+N goes to the next window, and Ctrl+Alt+M picks up the active one to move it."""

    def __init__(self, desktop: Desktop) -> None:
        self._desktop = desktop
        self._seat = desktop.seat

    def take(self, code: int, modifiers: Modifiers) -> bool:
        """Acts on a key that is pressed, and says whether it was ours."""
        if not self._desktop.nested:
            return False
        grab = self._seat.pointer.grab
        if isinstance(grab, Carry) and self._steer(grab, code):
            return True
        held = modifiers.depressed & (_SHIFT | _CONTROL | _ALT | _SUPER)
        if held != _CONTROL | _ALT:
            return False
        if code == self._key_of("n"):
            self._next_window()
            return True
        if code == self._key_of("m"):
            self._pick_up_window()
            return True
        return False

    def _steer(self, carry: Carry, code: int) -> bool:
        """An arrow moves the window and any other key drops it. Says whether the key was ours."""
        if code in _ARROWS:
            across, down = _ARROWS[code]
            carry.nudge(_NUDGE * across, _NUDGE * down)
            return True
        if code == _ESCAPE:
            carry.put_back()
        self._seat.pointer.end_grab(cancelled=False)
        return code in (_ESCAPE, _ENTER)

    def _pick_up_window(self) -> None:
        desktop = self._desktop
        pointer = self._seat.pointer
        if desktop.active and not desktop.active.fills_output:
            desktop.dismiss_grabbing()
            pointer.lend_to(Carry(desktop.active, pointer.position))

    def _key_of(self, letter: str) -> int:
        with suppress(ValueError):  # A layout may have no Latin letters.
            return self._seat.keyboard.keymap.chord(letter)[-1]
        return _QWERTY[letter]

    def _next_window(self) -> None:
        """Goes through the windows in the order of their opening, so that each gets its turn."""
        desktop = self._desktop
        if toplevels := list(desktop.toplevels.values()):
            index = toplevels.index(desktop.active) + 1 if desktop.active else 0
            desktop.dismiss_grabbing()
            desktop.activate(toplevels[index % len(toplevels)])
