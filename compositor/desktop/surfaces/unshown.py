"""Tells the listeners what became of each commit that brought a buffer.

It is *shown* by the first frame in which its surface can be seen with that buffer. It is
*discarded* if another buffer replaces it before then, or its surface is destroyed.
"""

from collections.abc import Callable
from typing import NamedTuple

from compositor.buffers.buffer import Buffer
from compositor.desktop.scene.surface import Surface
from compositor.wire import events


class _Committed(NamedTuple):
    """A buffer, the id of its surface, and the serial of the commit that brought it."""

    buffer: Buffer
    surface: int
    commit: int


class Unshown:
    """The commits that have taken effect, and that no frame has shown yet."""

    def __init__(self, bus: events.Events) -> None:
        self._events = bus
        self._latest: dict[Surface, _Committed] = {}

    def replace(self, node: Surface, surface: int, buffer: Buffer | None, commit: int) -> None:
        """Call when a commit takes effect that brings a buffer, or that removes the content."""
        self.discard(node)
        if buffer:
            self._latest[node] = _Committed(buffer, surface, commit)

    def discard(self, node: Surface) -> None:
        if latest := self._latest.pop(node, None):
            self._events.emit(events.Discarded(latest.buffer, latest.surface, latest.commit))

    def after_frame(self, frame: int, is_seen: Callable[[Surface], bool]) -> None:
        seen = [node for node in self._latest if is_seen(node)]
        for node in seen:
            latest = self._latest.pop(node)
            self._events.emit(events.Shown(latest.buffer, latest.surface, latest.commit, frame))
