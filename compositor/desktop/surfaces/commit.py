"""One wl_surface.commit, from the request until it takes effect.

Most take effect at once. One whose dma-buf a GPU is still drawing waits for that. The same client's
later commits wait behind it, which keeps their order; every other client goes on.
"""

from collections import deque
from collections.abc import Callable
from typing import Protocol, Self

from compositor.base import limits
from compositor.buffers.box import Box, limit_damage
from compositor.buffers.buffer import Buffer
from compositor.buffers.colour import Colour
from compositor.desktop.scene.surface import Update
from compositor.wire.callback import Callback, finish_callbacks
from compositor.wire.client import Client
from compositor.wire.resource import Resource
from compositor.wire.server import Server


class Committer(Protocol):
    """What a commit needs of its surface."""

    def submit(self, commit: "Commit") -> None: ...
    def take_effect(self, commit: "Commit") -> None: ...
    def give_back(self, buffer: Buffer) -> None: ...


class Handover(Protocol):
    """What a commit needs of its explicit synchronisation."""

    def busy_fd(self) -> int | None: ...
    def applied(self) -> None: ...
    def superseded(self) -> None: ...


class Commit(Update):
    serial = 0  # Given when it is committed. The trace and the checks know it by this.
    attached = destroyed_before_commit = False
    buffer: Buffer | None = None  # Held.
    handover: Handover | None = None
    offset = 0, 0
    colour = Colour()
    role_state: Callable[[], None] | None = None  # Applies what the role has gathered.

    def __init__(self, surface: Committer) -> None:
        self.surface = surface
        self.damage: list[Box] = []  # In buffer pixels.
        self.frame_callbacks: list[Callback] = []
        self.feedbacks: list[Resource] = []

    def absorb(self, earlier: Self) -> None:
        super().absorb(earlier)
        if not self.attached:
            self.attached, self.buffer, earlier.buffer = earlier.attached, earlier.buffer, None
            self.handover, earlier.handover = earlier.handover, None
        self.offset = self.offset[0] + earlier.offset[0], self.offset[1] + earlier.offset[1]
        self.damage = limit_damage(earlier.damage + self.damage)
        earlier.frame_callbacks += self.frame_callbacks
        self.frame_callbacks, earlier.frame_callbacks = earlier.frame_callbacks, []
        earlier.discard()

    def busy_fd(self) -> int | None:
        """While its buffer is not ready to be read, an fd that turns readable when it is."""
        if self.handover and (fd := self.handover.busy_fd()) is not None:
            return fd
        return self.buffer.busy_fd() if self.buffer else None

    def applied(self) -> None:
        if self.handover:
            self.handover.applied()
        self.surface.take_effect(self)

    def discard(self) -> None:
        if self.handover:
            self.handover.superseded()
        if self.buffer:
            self.surface.give_back(self.buffer)
        finish_callbacks(self.frame_callbacks, None)
        discard_feedbacks(self.feedbacks)


def discard_feedbacks(feedbacks: list[Resource]) -> None:
    for feedback in feedbacks:
        feedback.send("discarded")
        feedback.destroy()
    feedbacks.clear()


class CommitQueue:
    """Exists only while a client has a commit waiting."""

    def __init__(self, server: Server, client: Client, on_empty: Callable[[], object]) -> None:
        self._server, self._client, self._on_empty = server, client, on_empty
        self._commits: deque[Commit] = deque()
        self._stop_watching: Callable[[], None] | None = None

    def add(self, commit: Commit) -> None:
        self._commits.append(commit)
        if len(self._commits) > limits.WAITING_COMMITS:
            raise self._client.over_limit(f"more than {limits.WAITING_COMMITS} unfinished commits")
        if self._stop_watching is None:
            self._advance()

    def forget(self, surface: Committer) -> None:
        for commit in [commit for commit in self._commits if commit.surface is surface]:
            self._commits.remove(commit)
            commit.discard()
        self._advance()

    def _advance(self) -> None:
        if self._stop_watching:
            self._stop_watching()
            self._stop_watching = None
        while self._commits:
            try:
                if (fd := self._commits[0].busy_fd()) is not None:
                    self._stop_watching = self._server.watch(fd, self._advance)
                    return
            except (OSError, MemoryError) as failure:  # There is no fd left to wait with.
                self._client.fail(failure)
                return
            commit = self._commits.popleft()
            self._client.guard(commit.surface.submit, commit)
        self._on_empty()
