"""The part of a session that changes its clients' world: input, windows, the output and habits."""

from collections.abc import Iterable
from typing import Literal, get_args

from compositor.base import habits, limits
from compositor.tools.session.values import Geometry, Window
from compositor.tools.session.waits import Waits

Button = Literal["left", "right", "middle"]
Point = tuple[float, float]

_BUTTONS = {"left": 0x110, "right": 0x111, "middle": 0x112}
_DEGREES = {90: 1, 180: 2, 270: 3}
_KEYS_AT_ONCE, _DRAG_STEPS = 64, 8
_HABIT_CHOICES = {"release": get_args(habits.Release), "upload": get_args(habits.Upload)}


def _button(name: str, down: bool) -> tuple[object, ...]:
    if name not in _BUTTONS:
        raise ValueError(f"button is 'left', 'right' or 'middle', not {name!r}")
    return "button", _BUTTONS[name], down


def _size(size: tuple[int, int] | None, least: int) -> list[int] | None:
    sides = None if size is None else [int(side) for side in size]
    if sides is not None and (
        len(sides) != 2 or not least <= min(sides) <= max(sides) <= limits.BUFFER_SIDE
    ):
        raise ValueError(f"{size} is not a width and a height from {least} to {limits.BUFFER_SIDE}")
    return sides


class Controls(Waits):
    _check: bool

    def configure(
        self, window: Window, size: tuple[int, int] | None = None, states: Iterable[str] = ()
    ) -> None:
        """Configures a window as a desktop might, and gives its client time to follow."""
        names = [states] if isinstance(states, str) else list(states)
        self._do(("configure", *self._key(window), _size(size, 0), names))
        self._await_answer()

    def geometry(self, window: Window) -> Geometry:
        """Where it is on the output, in logical coordinates and without its shadow."""
        return Geometry(*self._compositor.call("geometry", *self._key(window)))

    def focus(self, window: Window | None) -> None:
        """Raises it and gives it the keyboard. None takes the keyboard from all."""
        self._do(("focus", *(self._key(window) if window else ())))

    def request_close(self, window: Window) -> None:
        """As its close button would. A popup is dismissed."""
        self._do(("request_close", *self._key(window)))

    def set_output(
        self,
        size: tuple[int, int] | None = None,
        scale: float | None = None,
        transform: int | None = None,
    ) -> None:
        """Changes those that are given. `transform` is wl_output's number, or 90, 180 or 270."""
        if scale is not None and not 1 <= scale <= 8:
            raise ValueError(f"scale is from 1 to 8, not {scale}")
        if transform is not None and (
            transform := _DEGREES.get(transform, int(transform))
        ) not in range(8):
            raise ValueError(f"transform is from 0 to 7, or 90, 180 or 270, not {transform}")
        self._do(("output", _size(size, 1), scale and float(scale), transform))
        self._await_answer()

    def unplug_output(self) -> None:
        """Withdraws the wl_output. Until it is back, no frame callback is sent."""
        self._do(("plug", False))

    def plug_output(self) -> None:
        self._do(("plug", True))

    def set_habits(self, **changes: str | int | None) -> None:
        """Takes the habits by the names of their options. None ends one."""
        usual = vars(habits.Habits("on-replacement" if self._check else "at-once"))
        for name, value in changes.items():
            if name not in usual:
                raise TypeError(f"{name} is not a habit that can change: {', '.join(usual)} are")
            kind = str if name == "withhold_frames" else int
            choices = _HABIT_CHOICES.get(name)
            if value is not None and not (value in choices if choices else isinstance(value, kind)):
                raise ValueError(f"{name} takes {choices or kind.__name__}, not {value!r}")
        self._do(("habits", {k: usual[k] if v is None else v for k, v in changes.items()}))

    def type(self, text: str) -> None:
        """Types each character, with whatever modifier it needs."""
        self._start_counting()
        for count, character in enumerate(text, 1):
            self._compositor.call("keys", character)
            if count % _KEYS_AT_ONCE == 0:
                self._catch_up()  # A client that falls too far behind is disconnected.

    def press(self, *keys: str) -> None:
        """Holds keys together: `press("ctrl", "c")`, `press("Return")`. Names are XKB's keysyms."""
        self._do(("keys", *keys))

    def key_down(self, key: str) -> None:
        self._do(("key", key, True))

    def key_up(self, key: str) -> None:
        self._do(("key", key, False))

    def move_pointer(self, x: float, y: float) -> None:
        self._do(("move", float(x), float(y)))

    def button_down(self, button: Button = "left") -> None:
        self._do(_button(button, True))

    def button_up(self, button: Button = "left") -> None:
        self._do(_button(button, False))

    def click(self, x: float, y: float, button: Button = "left") -> None:
        self._do(("move", float(x), float(y)), _button(button, True), _button(button, False))

    def drag(self, start: Point, end: Point, button: Button = "left") -> None:
        """Presses, moves in steps and lets go, with time for the client to answer each."""
        self._do(("move", *map(float, start)), _button(button, True))
        answering = self._catch_up()
        for step in range(1, _DRAG_STEPS + 1):
            at = (a + (b - a) * step / _DRAG_STEPS for a, b in zip(start, end, strict=True))
            self._compositor.call("move", *map(float, at))
            answering = answering and self._catch_up()
        self._compositor.call(*_button(button, False))

    def scroll(self, clicks: int) -> None:
        """Turns the wheel where the pointer is. Positive is down."""
        self._do(("scroll", 0, int(clicks)))

    def touch_down(self, x: float, y: float, finger: int = 0) -> None:
        self._do(("touch", "down", int(finger), float(x), float(y)))

    def touch_move(self, x: float, y: float, finger: int = 0) -> None:
        self._do(("touch", "move", int(finger), float(x), float(y)))

    def touch_up(self, finger: int = 0) -> None:
        self._do(("touch", "up", int(finger)))

    def _do(self, *requests: tuple[object, ...]) -> None:
        self._start_counting()
        for request in requests:
            self._compositor.call(*request)
