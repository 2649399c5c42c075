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
    """All that one wl_surface.commit changes. Until that request, it is the pending state.

    It ends in one of three ways: it is applied, a later commit absorbs it, or it is discarded.
    """

    serial = 0  # Given when it is committed. The trace and the checks know it by this.
    attached = False  # Whether it replaces the buffer. If `buffer` is None, it removes the content.
    destroyed_before_commit = False  # Whether the client destroyed the wl_buffer that it attached.
    buffer: Buffer | None = None  # We hold it, so its client must not write to it.
    handover: Handover | None = None  # Only with explicit synchronisation.
    offset = 0, 0  # How far the surface's top left corner moves.
    colour = Colour()
    role_state: Callable[[], None] | None = None  # Applies what the role has gathered.

    def __init__(self, surface: Committer) -> None:
        self.surface = surface
        self.damage: list[Box] = []  # In buffer pixels.
        self.frame_callbacks: list[Callback] = []
        self.feedbacks: list[Resource] = []  # Each asks to be told when this commit is shown.

    def absorb(self, earlier: Self) -> None:
        """Takes over all that still matters of a commit that never applied. The rest is dropped."""
        super().absorb(earlier)
        if not self.attached:
            self.attached = earlier.attached
            self.buffer = earlier.buffer
            self.handover = earlier.handover
            earlier.buffer = None
            earlier.handover = None
        self.offset = self.offset[0] + earlier.offset[0], self.offset[1] + earlier.offset[1]
        self.damage = limit_damage(earlier.damage + self.damage)
        # The earlier list grows in place, so that a long run of commits is not copied each time.
        earlier.frame_callbacks += self.frame_callbacks
        self.frame_callbacks = earlier.frame_callbacks
        earlier.frame_callbacks = []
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
        """Gives up all that it holds, as it will never be shown."""
        if self.handover:
            self.handover.superseded()
        if self.buffer:
            self.surface.give_back(self.buffer)
        finish_callbacks(self.frame_callbacks, None)
        discard_feedbacks(self.feedbacks)


def discard_feedbacks(feedbacks: list[Resource]) -> None:
    """Tells each presentation feedback that its commit was never shown, and empties the list."""
    for feedback in feedbacks:
        feedback.send("discarded")
        feedback.destroy()
    feedbacks.clear()


class CommitQueue:
    """One client's waiting commits, oldest first. It exists only while there are some."""

    def __init__(self, server: Server, client: Client, on_empty: Callable[[], object]) -> None:
        self._server = server
        self._client = client
        self._on_empty = on_empty
        self._commits: deque[Commit] = deque()
        self._stop_watching: Callable[[], None] | None = None

    def add(self, commit: Commit) -> None:
        self._commits.append(commit)
        if len(self._commits) > limits.WAITING_COMMITS:
            raise self._client.over_limit(f"more than {limits.WAITING_COMMITS} unfinished commits")
        if self._stop_watching is None:
            self._advance()

    def forget(self, surface: Committer) -> None:
        """Discards the commits of a surface that is being destroyed."""
        its_commits = [commit for commit in self._commits if commit.surface is surface]
        for commit in its_commits:
            self._commits.remove(commit)
            commit.discard()
        self._advance()

    def _advance(self) -> None:
        """Submits commits in order until one is not ready, and arranges to go on when it is."""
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
