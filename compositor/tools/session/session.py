"""What a test holds: one compositor, and the programs launched on it.

`Session` has the names that docs/testing.md promises, and no others. Its parts do the work.
"""

import base64
import os
import subprocess
import sys
import time
from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from compositor.buffers.names import parse_format
from compositor.buffers.texels import TEXELS, Texel
from compositor.tools.session.controls import Button, Point, button_request
from compositor.tools.session.parts import Parts
from compositor.tools.session.pictures import Expected, Rectangle
from compositor.tools.session.recording import Recording, record
from compositor.tools.session.values import (
    Commits,
    Finding,
    Geometry,
    Import,
    Window,
    key_among,
    key_even_if_closed,
    window_from,
)
from compositor.tools.session.waits import Name

_VERTICAL_AXIS = 0  # As wl_pointer numbers it.


class Session:
    """Starts `wlplanes run` headless with these options. Use it in a `with`, or `close` it."""

    def __init__(
        self,
        *options: str,
        check: bool = True,
        diff_directory: str | os.PathLike[str] = "wlplanes-diffs",
    ) -> None:
        words = [str(option) for option in options]
        if check:
            words.append("--check")
        self._parts = Parts(words, Path(diff_directory), keeps_log=True)
        self._check = check
        self._closed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    # Launching and waiting

    def launch(
        self, *command: str | os.PathLike[str], env: Mapping[str, str] | None = None, **popen: Any
    ) -> "subprocess.Popen[Any]":
        """Starts a program, which `close` will end. `env` adds to its environment."""
        self._parts.waits.start_counting()
        environment = {**self.env, **(env or {})}
        return self._parts.programs.launch(command, env=environment, **popen)

    @property
    def env(self) -> dict[str, str]:
        """The environment in which a program finds this compositor."""
        return dict(self._parts.compositor.env)

    def wait_for_window(
        self, title: Name = None, app_id: Name = None, *, timeout: float = 30
    ) -> Window:
        """Returns once a matching window has been drawn, even if it has since closed."""
        __tracebackhide__ = True
        return self._parts.waits.for_window(title, app_id, timeout)

    def wait_for_frames(self, count: int = 1, *, timeout: float = 30) -> None:
        """Counts frames with client content from the last launch, input or such wait."""
        __tracebackhide__ = True
        self._parts.waits.for_frames(count, timeout)

    def wait_until_idle(self, *, timeout: float = 30) -> None:
        """Returns when the clients have answered a ping, and draw nothing but a caret."""
        __tracebackhide__ = True
        why_not = self._parts.pings.settle(time.monotonic() + timeout)
        if why_not:
            raise self._parts.waits.gave_up(f"the clients to be idle: {why_not}")

    def ping(self, window: Window | None = None, *, timeout: float = 5) -> bool:
        """Whether that window's client, or else every client with a window, answers in time."""
        only_client = key_among(window, self.windows).client if window else None
        return self._parts.pings.answered(only_client, time.monotonic() + timeout)

    def close(self) -> None:
        """Ends the programs and the compositor."""
        if not self._closed:
            self._closed = True
            self._parts.programs.end()
            log = self._parts.compositor.close()
            sys.stderr.write(log)

    # Windows, the output and habits

    @property
    def windows(self) -> list[Window]:
        """What is open, popups included, from bottom to top."""
        return [window_from(fields) for fields in self._parts.compositor.call("windows")]

    def geometry(self, window: Window) -> Geometry:
        """Where it is on the output, in logical coordinates and without its shadow."""
        key = key_among(window, self.windows)
        x, y, width, height = self._parts.compositor.call("geometry", *key)
        return Geometry(x, y, width, height)

    def configure(
        self, window: Window, size: tuple[int, int] | None = None, states: Iterable[str] = ()
    ) -> None:
        """Configures a window as a desktop might, and gives its client time to follow."""
        self._parts.controls.configure(key_among(window, self.windows), size, states)
        self._parts.pings.let_clients_follow()

    def focus(self, window: Window | None) -> None:
        """Raises it and gives it the keyboard. None takes the keyboard from all."""
        if window:
            self._parts.controls.send(("focus", *key_among(window, self.windows)))
        else:
            self._parts.controls.send(("focus",))

    def request_close(self, window: Window) -> None:
        """As its close button would. A popup is dismissed."""
        self._parts.controls.send(("request_close", *key_among(window, self.windows)))

    def set_output(
        self,
        size: tuple[int, int] | None = None,
        scale: float | None = None,
        transform: int | None = None,
    ) -> None:
        """Changes those that are given. `transform` is wl_output's number, or 90, 180 or 270."""
        self._parts.controls.set_output(size, scale, transform)
        self._parts.pings.let_clients_follow()

    def unplug_output(self) -> None:
        """Withdraws the wl_output. Until it is back, no frame callback is sent."""
        self._parts.controls.send(("plug", False))

    def plug_output(self) -> None:
        self._parts.controls.send(("plug", True))

    def hold_output(self) -> AbstractContextManager[None]:
        """Inside its `with`, only `step` makes a frame."""
        return self._parts.controls.holding_output()

    def step(self, *, wait: bool = False, timeout: float = 30) -> None:
        """Refreshes the held output once. With `wait`, not before a buffer has been committed."""
        __tracebackhide__ = True
        self._parts.controls.step(bool(wait), time.monotonic() + timeout)

    def set_habits(self, **changes: str | int | None) -> None:
        """Takes the habits by the names of their options. None puts one back to the profile's."""
        self._parts.controls.set_habits(changes)

    # Input

    def type(self, text: str) -> None:
        """Types each character, with whatever modifier it needs."""
        self._parts.controls.type(text)

    def press(self, *keys: str) -> None:
        """Holds keys together: `press("ctrl", "c")`, `press("Return")`. Names are XKB's keysyms."""
        self._parts.controls.send(("keys", *keys))

    def key_down(self, key: str) -> None:
        self._parts.controls.send(("key", key, True))

    def key_up(self, key: str) -> None:
        self._parts.controls.send(("key", key, False))

    def move_pointer(self, x: float, y: float) -> None:
        self._parts.controls.send(("move", float(x), float(y)))

    def button_down(self, button: Button = "left") -> None:
        self._parts.controls.send(button_request(button, down=True))

    def button_up(self, button: Button = "left") -> None:
        self._parts.controls.send(button_request(button, down=False))

    def click(self, x: float, y: float, button: Button = "left") -> None:
        self._parts.controls.send(
            ("move", float(x), float(y)),
            button_request(button, down=True),
            button_request(button, down=False),
        )

    def drag(self, start: Point, end: Point, button: Button = "left") -> None:
        """Presses, moves in steps and lets go, with time for the client to answer each."""
        self._parts.controls.drag(start, end, button)

    def scroll(self, clicks: int) -> None:
        """Turns the wheel where the pointer is. Positive is down."""
        self._parts.controls.send(("scroll", _VERTICAL_AXIS, int(clicks)))

    def touch_down(self, x: float, y: float, finger: int = 0) -> None:
        self._parts.controls.send(("touch", "down", int(finger), float(x), float(y)))

    def touch_move(self, x: float, y: float, finger: int = 0) -> None:
        self._parts.controls.send(("touch", "move", int(finger), float(x), float(y)))

    def touch_up(self, finger: int = 0) -> None:
        self._parts.controls.send(("touch", "up", int(finger)))

    # Looking

    def screenshot(self) -> NDArray[np.uint8]:
        """The last frame with client content, as rows by columns by RGB."""
        (width, height), data = self._parts.compositor.call("screenshot")
        bgrx = np.frombuffer(base64.b64decode(data), np.uint8).reshape(height, width, 4)
        return bgrx[..., 2::-1].copy()

    def assert_picture(
        self,
        expected: Expected,
        *,
        at: tuple[int, int] = (0, 0),
        tolerance: int = 2,
        timeout: float = 5,
        mask: Iterable[Rectangle] = (),
    ) -> None:
        """Waits for part of the screenshot to match an array or an image file."""
        __tracebackhide__ = True
        self._parts.goldens.assert_picture(
            self.screenshot, expected, at=at, tolerance=tolerance, timeout=timeout, mask=mask
        )

    def record(self) -> AbstractContextManager[Recording]:
        """Keeps every frame with client content that is made inside its `with`."""
        return record(self._parts.compositor, self._parts.goldens)

    def plane(
        self, index: int = 0, *, surface: Window | int | None = None, format: str | None = None
    ) -> NDArray[Any]:
        """A plane of the buffer last committed, with no padding, in memory's own order.

        `surface` and `format` choose among the latest buffers of all surfaces.
        """
        window = None
        if isinstance(surface, Window):
            window = key_even_if_closed(surface, self.windows)
            surface = None
        format_name = parse_format(format).name if format else None
        request = "plane", int(index), window, surface, format_name
        texel_name, rows, data = self._parts.compositor.call(*request)
        texel = TEXELS[texel_name]
        samples = np.frombuffer(base64.b64decode(data), _sample_type(texel))
        channels = texel.bytes // samples.itemsize
        shape = (rows, -1, channels) if channels > 1 else (rows, -1)
        return samples.reshape(shape).copy()

    @property
    def imports(self) -> list[Import]:
        """How each buffer so far was imported."""
        with self._parts.compositor.synced_history() as history:
            return history.imports

    @property
    def commits(self) -> list[Commits]:
        """For each surface so far, how many commits were shown and how many discarded."""
        with self._parts.compositor.synced_history() as history:
            return history.commits

    @property
    def findings(self) -> list[Finding]:
        """What `--check` has found so far."""
        if not self._check:
            raise RuntimeError("there are no findings without check=True, or --check")
        compositor = self._parts.compositor
        return [*compositor.sync().findings, *compositor.suspicions()]

    def assert_no_errors(self) -> None:
        """Fails on a protocol error, a failed import or a finding that is an error."""
        __tracebackhide__ = True
        problems = self._parts.compositor.problems()
        if problems:
            raise AssertionError("\n".join(problems))

    @property
    def events(self) -> list[dict[str, Any]]:
        """The trace so far. Once asked for, it is kept in memory."""
        with self._parts.compositor.synced_history() as history:
            return history.spool.records()


def _sample_type(texel: Texel) -> str:
    """NumPy's type for a texel's fields or, if they are not whole bytes, for its whole word."""
    if texel.is_float:
        return "<f2"
    if set(texel.bits) in ({8}, {16}):
        return f"<u{texel.bits[0] // 8}"
    return f"<u{texel.bytes}"


def parts_of(session: Session) -> Parts:
    """For wlplanes' own tools and tests. As a method, this would be a promise to every user."""
    return session._parts
