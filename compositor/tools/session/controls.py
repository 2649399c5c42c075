"""Changes the clients' world: input, windows, the output and habits.

Each change is checked here, and sent as requests that `compositor/tools/steering.py` carries out,
or `filming.py` beside it.
"""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Literal, get_args

from compositor.base import habits, limits
from compositor.base.settings import LARGEST_SCALE
from compositor.tools.session.pings import Pings, poll
from compositor.tools.session.process import CompositorProcess
from compositor.tools.session.values import WindowKey
from compositor.tools.session.waits import Waits

Button = Literal["left", "right", "middle"]
Point = tuple[float, float]
Request = tuple[object, ...]  # The request's name, and then its arguments.

_BUTTON_CODES = {"left": 0x110, "right": 0x111, "middle": 0x112}  # As Linux numbers them.
_TRANSFORM_OF_DEGREES = {90: 1, 180: 2, 270: 3}
_TRANSFORMS = range(8)  # wl_output has four turns, each with a flip or without.
_KEYS_AT_ONCE = 64  # How many characters are typed between two waits for the clients.
_DRAG_STEPS = 8
_HABIT_CHOICES = {"release": get_args(habits.Release), "upload": get_args(habits.Upload)}


def button_request(name: str, *, down: bool) -> Request:
    if name not in _BUTTON_CODES:
        raise ValueError(f"button is 'left', 'right' or 'middle', not {name!r}")
    return "button", _BUTTON_CODES[name], down


class Controls:
    """Sends the changes. After each, `wait_for_frames` counts only the frames that follow it."""

    def __init__(self, compositor: CompositorProcess, waits: Waits, pings: Pings) -> None:
        self._call = compositor.call
        self._waits = waits
        self._pings = pings

    def send(self, *requests: Request) -> None:
        """Sends requests that together are one change."""
        self._waits.start_counting()
        for request in requests:
            self._call(*request)

    def configure(
        self, key: WindowKey, size: tuple[int, int] | None, states: Iterable[str]
    ) -> None:
        """Sends a window a configure, and does not wait for its client to follow."""
        names = [states] if isinstance(states, str) else list(states)
        self.send(("configure", *key, _checked_size(size, least=0), names))

    def set_output(
        self, size: tuple[int, int] | None, scale: float | None, transform: int | None
    ) -> None:
        """Changes those that are not None, and does not wait for the clients to follow."""
        if scale is not None:
            if not 1 <= scale <= LARGEST_SCALE:
                raise ValueError(f"scale is from 1 to {LARGEST_SCALE}, not {scale}")
            scale = float(scale)
        if transform is not None:
            transform = _TRANSFORM_OF_DEGREES.get(transform, int(transform))
            if transform not in _TRANSFORMS:
                raise ValueError(f"transform is from 0 to 7, or 90, 180 or 270, not {transform}")
        self.send(("output", _checked_size(size, least=1), scale, transform))

    def set_habits(self, changes: Mapping[str, str | int | None]) -> None:
        known = vars(habits.Habits())
        for name, value in changes.items():
            if name not in known:
                raise TypeError(f"{name} is not a habit that can change: {', '.join(known)} are")
            if value is not None:
                _check_habit(name, value)
        self.send(("habits", dict(changes)))

    @contextmanager
    def holding_output(self) -> Iterator[None]:
        self.send(("hold_output",))
        try:
            yield
        finally:
            self._call("let_go_of_output")

    def step(self, needs_new_buffer: bool, deadline: float) -> None:
        __tracebackhide__ = True
        awaited = None

        def has_stepped() -> bool:
            nonlocal awaited
            awaited = self._call("step", needs_new_buffer)
            return awaited is None

        if not poll(has_stepped, deadline):
            raise self._waits.gave_up(str(awaited))

    def type(self, text: str) -> None:
        self._waits.start_counting()
        for count, character in enumerate(text, 1):
            self._call("keys", character)
            if count % _KEYS_AT_ONCE == 0:
                self._pings.catch_up()  # A client that falls too far behind is disconnected.

    def drag(self, start: Point, end: Point, button: Button) -> None:
        self.send(("move", *map(float, start)), button_request(button, down=True))
        answering = self._pings.catch_up()
        for step in range(1, _DRAG_STEPS + 1):
            self._call("move", *_along_drag(start, end, step))
            if answering:  # A client that has missed one ping is not waited for again.
                answering = self._pings.catch_up()
        self._call(*button_request(button, down=False))


def _along_drag(start: Point, end: Point, step: int) -> list[float]:
    """The pointer's x and y after so many steps."""
    return [
        float(first + (last - first) * step / _DRAG_STEPS)
        for first, last in zip(start, end, strict=True)
    ]


def _checked_size(size: tuple[int, int] | None, least: int) -> list[int] | None:
    if size is None:
        return None
    sides = [int(side) for side in size]
    in_range = all(least <= side <= limits.BUFFER_SIDE for side in sides)
    if len(sides) != 2 or not in_range:
        raise ValueError(f"{size} is not a width and a height from {least} to {limits.BUFFER_SIDE}")
    return sides


def _check_habit(name: str, value: object) -> None:
    if name in _HABIT_CHOICES:
        if value not in _HABIT_CHOICES[name]:
            raise ValueError(f"{name} takes {_HABIT_CHOICES[name]}, not {value!r}")
        return
    kind = str if name == "withhold_frames" else int
    if not isinstance(value, kind):
        raise ValueError(f"{name} takes {kind.__name__}, not {value!r}")
