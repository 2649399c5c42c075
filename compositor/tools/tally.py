"""Counts, for each surface, the commits that were shown and those that were discarded.

Only a commit that brings a buffer counts. `--check`, the fixture and the report all count here.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

_MOST_SURFACES = 200  # A client can make a surface for each frame. The totals count them all.


@dataclass
class Count:
    """What became of one surface's commits."""

    client: int
    surface: int  # Its id, which its client may later give to another surface.
    format: str | None = None  # That of the last buffer that was counted.
    shown: int = 0
    discarded: int = 0


class Tally:
    """The counts of one run."""

    def __init__(self) -> None:
        self.shown = 0
        self.discarded = 0
        self.surfaces: list[Count] = []  # In the order in which they were first counted.
        self._alive: dict[tuple[int, int], Count] = {}  # By client and id.

    def add(self, client: int, surface: int, format: str | None, *, shown: bool) -> None:
        count = self._alive.get((client, surface)) or self._begin(client, surface)
        count.format = format
        if shown:
            count.shown += 1
            self.shown += 1
        else:
            count.discarded += 1
            self.discarded += 1

    def end(self, client: int, surface: int) -> None:
        """Call when a surface is destroyed, so that the next with its id is counted apart."""
        self._alive.pop((client, surface), None)

    def hear(self, record: Mapping[str, Any]) -> None:
        """Takes any record of a trace."""
        event = record["event"]
        if event in ("shown", "discarded"):
            is_shown = event == "shown"
            self.add(record["client"], record["surface"], record.get("format"), shown=is_shown)
        elif event == "surface-destroy":
            self.end(record["client"], record["surface"])

    def _begin(self, client: int, surface: int) -> Count:
        count = Count(client, surface)
        self._alive[client, surface] = count
        if len(self.surfaces) < _MOST_SURFACES:
            self.surfaces.append(count)
        return count
