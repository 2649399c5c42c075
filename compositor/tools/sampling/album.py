"""Keeps the stills that matter most, within a limit on their number and on their bytes.

Of each buffer it wants the first still, the latest, and any that shows a finding. When there is no
room, the buffers that have carried the most pixels to the screen keep theirs.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from compositor.base.limits import MIB
from compositor.tools.sampling.still import Still

MOST_STILLS = 24
MOST_BYTES = 64 * MIB  # Of all the stills together, before they are compressed.


class _Rank(NamedTuple):
    """How much a still matters. Ranks compare field by field."""

    has_finding: bool
    is_latest: bool
    weight: int


@dataclass
class _Page:
    """One buffer's stills, oldest first."""

    weight: int  # The buffer's pixels, times the number of its commits.
    stills: list[Still] = field(default_factory=list)

    def rank(self, still: Still) -> _Rank:
        return _Rank(bool(still.findings), still is self.stills[-1], self.weight)


class Album:
    """The stills of one run."""

    def __init__(self) -> None:
        self._pages: dict[int, _Page] = {}  # By the buffer's serial.
        self._last_dropped: _Rank | None = None

    def __iter__(self) -> Iterator[Still]:
        for page in self._pages.values():
            yield from page.stills

    def weigh(self, serial: int, weight: int) -> None:
        """Call at each commit of a buffer, since its stills matter more from then on."""
        if page := self._pages.get(serial):
            page.weight = weight

    def would_keep(self, weight: int) -> bool:
        """Whether a still of a buffer with this weight is worth the time that it takes."""
        rank = _Rank(has_finding=False, is_latest=True, weight=weight)
        return self._last_dropped is None or rank > self._last_dropped

    def add(self, still: Still, weight: int) -> None:
        page = self._pages.setdefault(still.serial, _Page(weight))
        if page.stills and still.is_the_same_as(page.stills[-1]):
            page.stills[-1].findings += still.findings
            return
        first = page.stills[:1]
        with_findings = [earlier for earlier in page.stills[1:] if earlier.findings]
        page.stills = [*first, *with_findings, still]
        while self._is_overfull():
            self._drop_the_least()

    def _is_overfull(self) -> bool:
        sizes = [still.bytes_needed for still in self]
        return len(sizes) > MOST_STILLS or sum(sizes) > MOST_BYTES

    def _drop_the_least(self) -> None:
        least = min(self, key=lambda still: self._pages[still.serial].rank(still))
        page = self._pages[least.serial]
        self._last_dropped = page.rank(least)
        page.stills.remove(least)
        if not page.stills:
            del self._pages[least.serial]
