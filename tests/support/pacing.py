"""A surface whose commits have fifo barriers and target times, and that learns what was shown."""

import time
from typing import NamedTuple

from tests.support.client import solid

HOUR = 3600 * 10**9  # In nanoseconds. No test waits for a commit that is this far ahead.


class Presented(NamedTuple):
    time: int  # In nanoseconds.
    period: int
    sequence: int


class Paced:
    def __init__(self, client, surface=None):
        self.client = client
        self.surface = surface or client.window().surface
        self.fifo = client["wp_fifo_manager_v1"].get_fifo(self.surface)
        self.timer = client["wp_commit_timing_manager_v1"].get_timer(self.surface)

    def commit(self, content, fifo=False, at=None):
        """`content` is a colour or a buffer. Returns the commit's presentation feedback."""
        if fifo:
            self.fifo.set_barrier()
            self.fifo.wait_barrier()
        if at is not None:
            seconds, nanoseconds = divmod(at, 10**9)
            self.timer.set_timestamp(seconds >> 32, seconds, nanoseconds)
        feedback = self.client["wp_presentation"].feedback(self.surface)
        is_a_colour = isinstance(content, tuple)
        self.client.commit(self.surface, solid(content) if is_a_colour else content)
        return feedback

    def presented(self, feedback):
        """Waits for the feedback's answer, which must be that its commit was shown."""
        self.client.wait(lambda: feedback.all("presented") or feedback.all("discarded"))
        assert not feedback.all("discarded")
        high, low, nanoseconds, period, count_high, count_low, _ = feedback.last("presented")
        shown_at = (high << 32 | low) * 10**9 + nanoseconds
        return Presented(shown_at, period, count_high << 32 | count_low)


def from_now(seconds):
    return time.monotonic_ns() + round(seconds * 1e9)
