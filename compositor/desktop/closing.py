"""What happens when the user closes the nested window: each client is asked, and may answer."""

import time
from collections.abc import Callable
from functools import partial

from compositor.desktop.frames import Frames
from compositor.desktop.shell.desktop import Desktop
from compositor.wire.server import Server

_INSIST_SECONDS = 10  # A second close this soon means it. A later one may follow a "Cancel".
_ANSWER_SECONDS = 5
_LINGER_SECONDS = 2  # With no window left, a program may still be saving, or about to ask.


class Closing:
    def __init__(
        self, server: Server, desktop: Desktop, frames: Frames, end: Callable[[], None]
    ) -> None:
        self._server, self._desktop, self._frames, self._end = server, desktop, frames, end
        self.asked = False
        self.program_runs = False  # One that the run started, and would end.
        self._insist_until = 0.0
        self._linger_until: float | None = None

    def request(self) -> None:
        now = time.monotonic()
        if now < self._insist_until or not self._desktop.request_close_all():
            self._end()
            return
        self.asked, self._insist_until = True, now + _INSIST_SECONDS
        ignored = partial(self._end_if_ignored, self._frames.number)
        self._server.call_at(now + _ANSWER_SECONDS, ignored)

    def check(self) -> None:
        """Called before the loop sleeps. Once clients have been asked, the last window ends it."""
        if not self.asked or self._desktop.toplevels:
            self._linger_until = None
            return
        now = time.monotonic()
        if self._linger_until is None:
            self._linger_until = now + _LINGER_SECONDS
            self._server.call_at(self._linger_until, lambda: None)
        if now >= self._linger_until or not (self.program_runs or self._server.clients):
            self._end()

    def _end_if_ignored(self, frame: int) -> None:
        """Whatever was drawn may be a question. In a hidden window, no client could draw one."""
        frames = self._frames
        if self._desktop.toplevels and frames.number == frame and not frames.backend.busy:
            self._end()
