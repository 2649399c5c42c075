"""The part of a session that waits for its clients."""

import os
import re
import time
from collections.abc import Callable

from compositor.tools.session.process import CompositorProcess
from compositor.tools.session.programs import Programs
from compositor.tools.session.values import Window

Name = str | re.Pattern[str] | None

_CHECK_PROGRAMS_SECONDS, _POLL_SECONDS = 0.1, 0.005
_QUIET_SECONDS = 0.25  # Longer than a few frames, and shorter than a caret's blink.
_COURTESY_SECONDS = 5


def _matches(name: Name, text: str) -> bool:
    return bool(name.search(text)) if isinstance(name, re.Pattern) else name in (None, text)


class Waits:
    _compositor: CompositorProcess
    _programs: Programs
    _mark = 0  # Frames are counted from this one on.

    @property
    def windows(self) -> list[Window]:
        """What is open, popups included, from bottom to top."""
        return [Window._of(record) for record in self._compositor.call("windows")]

    def wait_for_window(
        self, title: Name = None, app_id: Name = None, *, timeout: float = 30
    ) -> Window:
        """Returns once a matching window has been drawn, even if it has since closed."""
        __tracebackhide__ = True
        found: list[Window] = []

        def drawn() -> bool:
            history = self._compositor.history
            known = *history.open.values(), *history.drawn.values()
            found.extend(
                w for w in known if _matches(title, w.title) and _matches(app_id, w.app_id)
            )
            return bool(found)

        named = ", ".join(repr(name) for name in (title, app_id) if name is not None)
        self._wait(drawn, f"a window {named}".rstrip(), timeout)
        return found[0]

    def wait_for_frames(self, count: int = 1, *, timeout: float = 30) -> None:
        """Counts frames with client content from the last launch, input or such wait."""
        __tracebackhide__ = True
        compositor, last = self._compositor, self._mark + count
        try:
            self._wait(lambda: compositor.history.frames >= last, f"{count} frame(s)", timeout)
        finally:
            self._mark = min(last, compositor.history.frames)

    def ping(self, window: Window | None = None, *, timeout: float = 5) -> bool:
        """Whether that window's client, or else every client with a window, answers in time."""
        only = self._key(window)[0] if window else None
        return self._ping(lambda client, _: only in (None, client), time.monotonic() + timeout)

    def wait_until_idle(self, *, timeout: float = 30) -> None:
        """Returns when the clients have answered a ping, and draw nothing but a caret."""
        __tracebackhide__ = True
        if why_not := self._settle(time.monotonic() + timeout):
            raise self._gave_up(f"the clients to be idle: {why_not}")

    def _settle(self, deadline: float, enough: Callable[[], bool] = lambda: False) -> str | None:
        """None once they are idle, or have done `enough`. Otherwise, why they are not."""
        call = self._compositor.call
        while self._catch_up(deadline):
            before, quiet_until = call("changes"), time.monotonic() + _QUIET_SECONDS
            self._poll(lambda: call("changes") != before or enough(), quiet_until)  # noqa: B023
            # A busy client answers the first ping before it draws what kept it busy.
            answering = enough() or (self._catch_up(deadline) and self._catch_up(deadline))
            if enough() or (answering and call("changes") == before):
                return None
            if answering and time.monotonic() > deadline:
                return "one keeps drawing"
        return "one does not answer pings"

    def _await_answer(self) -> None:
        """Gives clients time to follow a configure. One may ignore it, so this never fails."""
        if any(window["pid"] != os.getpid() for window in self._compositor.call("windows")):
            deadline = time.monotonic() + _COURTESY_SECONDS
            self._settle(deadline, lambda: self._compositor.call("answered"))

    def _catch_up(self, deadline: float = 0) -> bool:
        """A client in this very process cannot answer while we wait, so it is not waited for."""
        deadline = max(
            deadline, time.monotonic() + (_QUIET_SECONDS if deadline else _COURTESY_SECONDS)
        )
        return self._ping(lambda _, pid: pid != os.getpid(), deadline)

    def _ping(self, matters: Callable[[int, int], bool], deadline: float) -> bool:
        call = self._compositor.call
        call("ping")
        return self._poll(lambda: not any(matters(*who) for who in call("silent")), deadline)

    @staticmethod
    def _poll(done: Callable[[], object], deadline: float) -> bool:
        while not done():
            if time.monotonic() > deadline:
                return False
            time.sleep(_POLL_SECONDS)
        return True

    def _key(self, window: Window) -> tuple[int, int]:
        """Of that window or, if it has closed, of an open one with the same names."""
        open_now = self.windows
        for candidate in [w for w in open_now if w._key == window._key] or open_now[::-1]:
            if candidate._key and (candidate._key == window._key or candidate == window):
                return candidate._key
        raise ValueError(f"{window} is not open")

    def _start_counting(self) -> None:
        self._mark = self._compositor.sync().frames

    def _wait(self, done: Callable[[], bool], what: str, timeout: float) -> None:
        __tracebackhide__ = True
        compositor, deadline = self._compositor, time.monotonic() + timeout
        while True:
            failed = self._programs.failed
            with compositor.news:
                if compositor.news.wait_for(done, _CHECK_PROGRAMS_SECONDS):
                    return
            if failed or compositor.ended or time.monotonic() > deadline:
                raise self._gave_up(what)

    def _gave_up(self, what: str) -> TimeoutError:
        compositor = self._compositor
        with compositor.news:
            reasons = self._programs.endings() + compositor.history.problems
            seen = ", ".join(map(repr, compositor.history.drawn.values()))
        reasons += [compositor.log()] if compositor.ended else []
        lines = f"gave up waiting for {what}", *reasons, f"windows so far: {seen or 'none'}"
        return TimeoutError("\n".join(lines))
