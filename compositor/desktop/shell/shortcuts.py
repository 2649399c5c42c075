"""The keys that a nested desktop keeps for itself. Parents take those with Tab or Super."""

from contextlib import suppress

from compositor.desktop.seat.keymap import Modifiers
from compositor.desktop.shell.desktop import Desktop
from compositor.desktop.shell.floating import Floating
from compositor.desktop.shell.placement import in_reach

_SHIFT, _CONTROL, _ALT, _SUPER = 1, 4, 8, 64
# The rest are evdev's codes.
_QWERTY = {"n": 49, "m": 50}
_ESCAPE, _ENTER = 1, 28
_ARROWS = {105: (-1, 0), 106: (1, 0), 103: (0, -1), 108: (0, 1)}
_NUDGE = 32


class Carry:
    """A window that follows the pointer and the arrow keys, with no button held."""

    def __init__(self, toplevel: Floating, pointer: tuple[float, float] | None) -> None:
        self._toplevel, self._pointer = toplevel, pointer
        self._start = toplevel.window.corner()

    def nudge(self, dx: int, dy: int) -> None:
        toplevel = self._toplevel
        if toplevel.mapped:
            (x, y), size = toplevel.window.corner(), toplevel.window.size()
            toplevel.place(*in_reach((x + dx, y + dy), size, toplevel.scene.work_area))

    def motion(self, x: float, y: float) -> None:
        (was_x, was_y), self._pointer = self._pointer or (x, y), (x, y)
        self.nudge(round(x) - round(was_x), round(y) - round(was_y))

    def end(self, cancelled: bool) -> None:
        pass

    def put_back(self) -> None:
        if self._toplevel.mapped:
            self._toplevel.place(*self._start)


class Shortcuts:
    def __init__(self, desktop: Desktop) -> None:
        self._desktop, self._seat = desktop, desktop.seat

    def take(self, code: int, modifiers: Modifiers) -> bool:
        """Acts on a key that is pressed, and says whether it was ours."""
        desktop, pointer = self._desktop, self._seat.pointer
        if not desktop.nested:
            return False
        if isinstance(carry := pointer.grab, Carry):
            if code in _ARROWS:
                carry.nudge(*(_NUDGE * way for way in _ARROWS[code]))
                return True
            if code == _ESCAPE:
                carry.put_back()
            pointer.end_grab(cancelled=False)
            if code in (_ESCAPE, _ENTER):
                return True
        if modifiers.depressed & (_SHIFT | _CONTROL | _ALT | _SUPER) != _CONTROL | _ALT:
            return False
        if code == self._key_of("n"):
            self._next_window()
        elif code != self._key_of("m"):
            return False
        elif desktop.active and not desktop.active.fills_output:
            desktop.dismiss_grabbing()
            pointer.lend_to(Carry(desktop.active, pointer.position))
        return True

    def _key_of(self, letter: str) -> int:
        with suppress(ValueError):  # A layout may have no Latin letters.
            return self._seat.keyboard.keymap.chord(letter)[-1]
        return _QWERTY[letter]

    def _next_window(self) -> None:
        """In the order of opening, so that every one gets its turn."""
        desktop = self._desktop
        if toplevels := list(desktop.toplevels.values()):
            index = toplevels.index(desktop.active) + 1 if desktop.active else 0
            desktop.dismiss_grabbing()
            desktop.activate(toplevels[index % len(toplevels)])
