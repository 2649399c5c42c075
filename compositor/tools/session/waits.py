"""Waits for a window or for frames to appear in the history, and explains a wait that fails."""

import re
import time
from collections.abc import Callable
from typing import TypeVar

from compositor.tools.session.process import CompositorProcess
from compositor.tools.session.programs import Programs
from compositor.tools.session.values import Window

Name = str | re.Pattern[str] | None  # None matches any name.
_T = TypeVar("_T")

_CHECK_PROGRAMS_SECONDS = 0.1  # How often a wait looks whether the programs have failed.


def _matches(name: Name, text: str) -> bool:
    if isinstance(name, re.Pattern):
        return bool(name.search(text))
    return name in (None, text)


class Waits:
    """The waits that read the history. They give up early if the programs have failed."""

    def __init__(self, compositor: CompositorProcess, programs: Programs) -> None:
        self._compositor = compositor
        self._programs = programs
        self.frames_before = 0  # How many of the history's frames `for_frames` does not count.

    def start_counting(self) -> None:
        """Makes `for_frames` count only the frames that are still to come."""
        self.frames_before = self._compositor.sync().frames

    def for_window(self, title: Name, app_id: Name, timeout: float) -> Window:
        __tracebackhide__ = True

        def first_match() -> Window | None:
            history = self._compositor.history
            for window in (*history.open.values(), *history.drawn.values()):
                if _matches(title, window.title) and _matches(app_id, window.app_id):
                    return window
            return None

        names = ", ".join(repr(name) for name in (title, app_id) if name is not None)
        return self._wait(first_match, f"a window {names}".rstrip(), timeout)

    def for_frames(self, count: int, timeout: float) -> None:
        __tracebackhide__ = True
        compositor = self._compositor
        wanted = self.frames_before + count
        try:
            self._wait(lambda: compositor.history.frames >= wanted, f"{count} frame(s)", timeout)
        finally:
            self.frames_before = min(wanted, compositor.history.frames)

    def gave_up(self, what: str) -> TimeoutError:
        """The error for a wait that has failed, with all that might explain it."""
        compositor = self._compositor
        lines = [f"gave up waiting for {what}", *self._programs.endings()]
        try:
            lines += compositor.problems() or compositor.call("stalls")
        except RuntimeError as stopped:
            lines += [*compositor.history.problems, str(stopped)]
        with compositor.news:
            seen = ", ".join(map(repr, compositor.history.drawn.values()))
        lines.append(f"windows so far: {seen or 'none'}")
        return TimeoutError("\n".join(lines))

    def _wait(self, look: Callable[[], _T | None], what: str, timeout: float) -> _T:
        """Calls `look` whenever the history grows, and returns its first true result."""
        __tracebackhide__ = True
        compositor = self._compositor
        deadline = time.monotonic() + timeout
        while True:
            # This is asked first, so that what a program did just before it failed is still seen.
            failed = self._programs.failed
            with compositor.news:
                found = compositor.news.wait_for(look, _CHECK_PROGRAMS_SECONDS)
            if found:
                return found
            if failed or compositor.ended or time.monotonic() > deadline:
                raise self.gave_up(what)
