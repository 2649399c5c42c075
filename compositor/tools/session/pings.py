"""Learns whether clients are keeping up, by pinging them and by watching what they draw.

A client reads its events in order, so one that has answered a ping has read all that came before.
"""

import os
import time
from collections.abc import Callable

from compositor.tools.session.process import CompositorProcess

_POLL_SECONDS = 0.005
_QUIET_SECONDS = 0.25  # This is longer than a few frames, and shorter than a caret's blink.
_COURTESY_SECONDS = 5  # How long a client is waited for when it need not answer at all.


def poll(done: Callable[[], object], deadline: float) -> bool:
    """Asks again and again until `done` is true or the deadline has passed, and says which."""
    while not done():
        if time.monotonic() > deadline:
            return False
        time.sleep(_POLL_SECONDS)
    return True


class Pings:
    """The waits that ask the clients. Each deadline is a value of `time.monotonic`."""

    def __init__(self, compositor: CompositorProcess) -> None:
        self._call = compositor.call

    def answered(self, only_client: int | None, deadline: float) -> bool:
        """Whether the client with that number, or else every client, answers a ping in time."""
        return self._ping(lambda client, _pid: only_client in (None, client), deadline)

    def catch_up(self, deadline: float | None = None) -> bool:
        """Waits for the clients to read what they have been sent, and says whether they have.

        A client in this very process cannot answer while we wait, so it is not waited for.
        """
        if deadline is None:
            deadline = time.monotonic() + _COURTESY_SECONDS
        else:
            # Even when the time is up, a client is given a moment in which to answer.
            deadline = max(deadline, time.monotonic() + _QUIET_SECONDS)
        return self._ping(lambda _client, pid: pid != os.getpid(), deadline)

    def settle(self, deadline: float, enough: Callable[[], bool] = lambda: False) -> str | None:
        """Returns None once the clients are idle or have done `enough`, or else why they aren't."""
        while self.catch_up(deadline):
            changes_before = self._call("changes")
            self._watch_for_drawing(changes_before, enough)
            # A busy client answers the first ping before it draws what kept it busy.
            answering = enough() or (self.catch_up(deadline) and self.catch_up(deadline))
            if enough() or (answering and self._call("changes") == changes_before):
                return None
            if answering and time.monotonic() > deadline:
                return "one keeps drawing"
        return "one does not answer pings"

    def let_clients_follow(self) -> None:
        """Gives clients time to follow a configure. One may ignore it, so this never fails."""
        if any(window["pid"] != os.getpid() for window in self._call("windows")):
            deadline = time.monotonic() + _COURTESY_SECONDS
            self.settle(deadline, enough=lambda: self._call("answered"))

    def _watch_for_drawing(self, changes_before: int, enough: Callable[[], bool]) -> None:
        """Returns when a client draws or has done `enough`, or else after a quiet moment."""
        quiet_until = time.monotonic() + _QUIET_SECONDS
        poll(lambda: self._call("changes") != changes_before or enough(), quiet_until)

    def _ping(self, matters: Callable[[int, int], bool], deadline: float) -> bool:
        """`matters` is given a client's number and its pid, and says whether to wait for it."""

        def all_have_answered() -> bool:
            return not any(matters(client, pid) for client, pid in self._call("silent"))

        self._call("ping")
        return poll(all_have_answered, deadline)
