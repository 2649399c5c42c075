"""What happens when the user closes the nested window: each client is asked, and may answer."""

import time
from collections.abc import Callable
from functools import partial

from compositor.desktop.frames import Frames
from compositor.desktop.shell.desktop import Desktop
from compositor.wire.server import Server

# A second close within this time ends the run. A later one asks again: it may follow a "Cancel".
_INSIST_SECONDS = 10
_ANSWER_SECONDS = 5  # If nothing is drawn for so long after the request, it was ignored.
_LINGER_SECONDS = 2  # With no window left, a program may still be saving, or about to ask.


class Closing:
    """Decides when a request to close our own window ends the run."""

    def __init__(
        self, server: Server, desktop: Desktop, frames: Frames, end: Callable[[], None]
    ) -> None:
        self._server = server
        self._desktop = desktop
        self._frames = frames
        self._end = end
        self.asked = False  # Whether clients have been asked to close.
        self.program_runs = False  # Whether a program that the run started is still alive.
        self._insist_until = 0.0
        self._linger_until: float | None = None

    def request(self) -> None:
        """Asks every toplevel to close. Ends the run if there is none, or if the user insists."""
        now = time.monotonic()
        if now < self._insist_until or not self._desktop.request_close_all():
            self._end()
            return
        self.asked = True
        self._insist_until = now + _INSIST_SECONDS
        end_if_ignored = partial(self._end_if_ignored, self._frames.number)
        self._server.call_at(now + _ANSWER_SECONDS, end_if_ignored)

    def check(self) -> None:
        """Called before the loop sleeps. After a request, the run ends once no window is left."""
        if not self.asked or self._desktop.toplevels:
            self._linger_until = None
            return
        now = time.monotonic()
        if self._linger_until is None:
            self._linger_until = now + _LINGER_SECONDS
            self._server.wake_at(self._linger_until)
        if now >= self._linger_until or not (self.program_runs or self._server.clients):
            self._end()

    def _end_if_ignored(self, frame: int) -> None:
        """Ends the run if windows remain, and nothing has been drawn since frame number `frame`."""
        # Whatever was drawn may be a question for the user, such as whether to save.
        nothing_drawn = self._frames.number == frame
        # While our own window is hidden the backend is busy, and no client could draw one.
        could_draw = not self._frames.backend.busy
        if self._desktop.toplevels and nothing_drawn and could_draw:
            self._end()
