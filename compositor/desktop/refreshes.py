"""The output's beat. A screen is redrawn at even intervals, and each such moment is a *refresh*.

We have no screen, so the clock stands in for one. Refreshes are counted whether or not a frame is
made in them. Times are in nanoseconds, by `time.monotonic_ns`.
"""

from typing import NamedTuple


class Refresh(NamedTuple):
    """The refresh in which a frame is shown."""

    number: int  # 0 if the output has no refresh rate.
    time: int
    period: int  # The time until the next refresh, or 0 if there is no rate.


class Refreshes:
    """Says when the next frame may be made, and gives each frame a refresh of its own."""

    def __init__(self, hertz: float, now: int) -> None:
        self._period = round(1e9 / hertz) if hertz else 0
        self._origin = now  # The time of refresh 0.
        self._taken = -1  # The number of the last refresh that has had a frame.

    def first_free(self, earliest: int) -> int:
        """The first moment from `earliest` on that lies in a refresh with no frame yet."""
        return max(earliest, self._origin + (self._taken + 1) * self._period)

    def next_beat(self, earliest: int) -> int:
        """The first moment from `earliest` on at which such a refresh begins."""
        moment = self.first_free(earliest)
        if not self._period:
            return moment
        until_the_beat = (self._origin - moment) % self._period
        return moment + until_the_beat

    def take(self, now: int) -> Refresh:
        """The refresh of a frame that is being made now."""
        period = self._period
        if not period:
            return Refresh(number=0, time=now, period=0)
        number = (now - self._origin) // period
        if number <= self._taken:
            # A test has asked for this frame before its time, so the beat starts again from here.
            number = self._taken + 1
            self._origin = now - number * period
        self._taken = number
        return Refresh(number=number, time=self._origin + number * period, period=period)
