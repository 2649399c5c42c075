"""Finds a client whose buffers or pools pile up.

A client that is resized faster than it reads its events also has many buffers for a moment, since
it has yet to hear of their release. So a pile counts only if it lasts, or if it is still there when
the checks are asked for their findings.
"""

import time
from collections import Counter
from collections.abc import Sized

from compositor.tools.checks.model import Peer
from compositor.wire import events

# A client may have this many live buffers, and as many pools: some, and a few more a surface.
_SPARE = 64
_MORE_A_SURFACE = 4
_LASTING_SECONDS = 3
_POOL_GROWTHS = 32  # A pool that is resized this many times is reported.


class Piles:
    """Counts one client's live buffers and pools. `surfaces` are those that have had content."""

    def __init__(self, peer: Peer, surfaces: Sized) -> None:
        self._peer = peer
        self._surfaces = surfaces
        self._buffers = 0
        self._newest_buffer = ""  # Its name.
        # How many sizes each live pool has had, by its serial.
        self._pool_sizes: Counter[int] = Counter()
        self._piled_since: float | None = None

    def buffer_made(self, name: str) -> None:
        self._buffers += 1
        self._newest_buffer = name
        self._changed()

    def buffer_destroyed(self) -> None:
        self._buffers -= 1
        self._changed()

    def pool_changed(self, pool: events.Pool) -> None:
        if pool.size == 0:  # It has been freed.
            del self._pool_sizes[pool.serial]
        else:
            self._pool_sizes[pool.serial] += 1
        if self._pool_sizes[pool.serial] > _POOL_GROWTHS:
            message = f"has grown {_POOL_GROWTHS} times, to {pool.size} bytes"
            self._peer.find("unbounded-growth", f"wl_shm_pool@{pool.pool} {message}")
        self._changed()

    def sweep(self) -> None:
        """Reports a pile that is there now, however new it is."""
        if pile := self._describe():
            self._peer.find("unbounded-growth", pile)

    def _changed(self) -> None:
        if not self._describe():
            self._piled_since = None
        elif self._piled_since is None:
            self._piled_since = time.monotonic()
        elif time.monotonic() - self._piled_since > _LASTING_SECONDS:
            self.sweep()

    def _describe(self) -> str:
        """What there is too much of. It is empty if there is no pile."""
        allowance = _SPARE + _MORE_A_SURFACE * len(self._surfaces)
        if self._buffers > allowance:
            return f"{self._newest_buffer} is one of {self._buffers} that are alive at once"
        if len(self._pool_sizes) > allowance:
            return f"{len(self._pool_sizes)} wl_shm pools are alive at once"
        return ""
