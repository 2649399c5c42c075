"""One wl_surface.commit, from the request until it takes effect.

Most take effect at once. `queues.py` has those that must wait, and says what for.
"""

from collections.abc import Callable
from typing import Protocol, Self

from compositor.buffers.box import Box, limit_damage
from compositor.buffers.buffer import Buffer
from compositor.buffers.colour import Colour
from compositor.desktop.scene.surface import Surface, Update
from compositor.wire.callback import Callback, finish_callbacks
from compositor.wire.client import Client
from compositor.wire.resource import Resource


class Committer(Protocol):
    """What a commit needs of its surface."""

    id: int
    client: Client
    node: Surface

    def must_follow(self, other: Surface) -> bool: ...

    def submit(self, commit: "Commit") -> None: ...
    def take_effect(self, commit: "Commit") -> None: ...
    def give_back_unshown(self, buffer: Buffer, commit: int) -> None: ...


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
    attached_by = 0  # The serial of the commit that brought the buffer. It may be an absorbed one.
    handover: Handover | None = None  # Only with explicit synchronisation.
    sets_barrier = False
    waits_for_barrier = False
    target_time: int | None = None  # It is not shown before this time, in nanoseconds.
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
            self.attached_by = earlier.attached_by
            self.handover = earlier.handover
            earlier.buffer = None
            earlier.handover = None
        self.sets_barrier |= earlier.sets_barrier
        self.offset = self.offset[0] + earlier.offset[0], self.offset[1] + earlier.offset[1]
        self.damage = limit_damage(earlier.damage + self.damage)
        # The earlier list grows in place, so that a long run of commits is not copied each time.
        earlier.frame_callbacks += self.frame_callbacks
        self.frame_callbacks = earlier.frame_callbacks
        earlier.frame_callbacks = []
        earlier.discard()

    def applied(self) -> None:
        if self.handover:
            self.handover.applied()
        self.surface.take_effect(self)

    def discard(self) -> None:
        """Gives up all that it holds, as it will never be shown."""
        if self.handover:
            self.handover.superseded()
        if self.buffer:
            self.surface.give_back_unshown(self.buffer, self.attached_by)
        finish_callbacks(self.frame_callbacks, None)
        discard_feedbacks(self.feedbacks)


def discard_feedbacks(feedbacks: list[Resource]) -> None:
    """Tells each presentation feedback that its commit was never shown, and empties the list."""
    for feedback in feedbacks:
        feedback.send("discarded")
        feedback.destroy()
    feedbacks.clear()
