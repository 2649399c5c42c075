"""Tells a leak from a program that is still starting up.

A scenario goes through its steps in *rounds*, and what the client uses is counted after each. A
leak grows in every round. So may a large program for a while, as it loads what it needs. That
while is its *warm-up*, and only the rounds after it can show a leak.
"""

import math
import time
from collections import Counter
from collections.abc import Collection, Mapping

from compositor.base.text import printable

# How much the client has of each thing, by a verdict's word for it, and then by name or interface.
Usage = Mapping[str, Counter[str]]
BUFFERS = "buffers"
OPEN_FILES = "open files"
MEMORY = "KiB of memory"
OBJECTS = "objects"
NAMELESS = ""  # The one name of a thing that has none, such as memory.

_WARM_UP_SECONDS = 10  # These are counted from the first round.
# Growth is a leak once it has gone on for this many rounds after that, and for this long.
_LEAKING_ROUNDS = 10
_LEAKING_SECONDS = 4
_LEAST_GROWTH = {MEMORY: 512}  # What counts as growth in a round. For the rest, 1 does.
# Growth by 2 GiB in all ends the warm-up early, to spare the machine.
_HUGE_GROWTH = {MEMORY: 2 * 1024 * 1024}
_NAMES_TOLD = 3  # How many kinds of file or object a verdict names.


class Growth:
    """Follows the things that have grown in every round so far."""

    def __init__(self, first: Usage, known_leaks: Collection[str]) -> None:
        """`known_leaks` are those that an earlier scenario has shown, which need no warm-up."""
        self._known_leaks = known_leaks
        self._first = first
        self._last = first
        self._ends = [time.monotonic()]  # Of each round.
        self.growing = list(first)

    def add(self, usage: Usage) -> None:
        """Takes the counts at the end of another round."""
        self.growing = [
            what
            for what in self.growing
            if usage[what].total() - self._last[what].total() >= _LEAST_GROWTH.get(what, 1)
        ]
        self._last = usage
        self._ends.append(time.monotonic())

    @property
    def leaks(self) -> list[str]:
        """The things that have grown for long enough to be leaks."""
        return [what for what in self.growing if self._has_lasted(self._warm_up_of(what))]

    def describe(self, things: Collection[str]) -> list[str]:
        """A verdict's line for each of these. There are none while the rounds are still few."""
        rounds = len(self._ends)
        if rounds < _LEAKING_ROUNDS:
            return []
        return [
            f"its {what} grew in each of {rounds} rounds, "
            f"from {self._first[what].total()} to {self._last[what].total()}{self._culprits(what)}"
            for what in things
        ]

    def _culprits(self, what: str) -> str:
        gains = self._last[what] - self._first[what]
        del gains[NAMELESS]
        parts = [
            f"{gain} more of {printable(name)}" for name, gain in gains.most_common(_NAMES_TOLD)
        ]
        if len(gains) > _NAMES_TOLD:
            parts.append("and others")
        return f": {', '.join(parts)}" if parts else ""

    def _warm_up_of(self, what: str) -> float:
        gain = self._last[what].total() - self._first[what].total()
        is_huge = gain > _HUGE_GROWTH.get(what, math.inf)
        return 0 if is_huge or what in self._known_leaks else _WARM_UP_SECONDS

    def _has_lasted(self, warm_up_seconds: float) -> bool:
        warm_at = self._ends[0] + warm_up_seconds
        ends = [end for end in self._ends if end >= warm_at]
        return len(ends) >= _LEAKING_ROUNDS and ends[-1] - warm_at > _LEAKING_SECONDS
