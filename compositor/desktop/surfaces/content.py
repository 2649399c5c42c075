"""What a surface shows: the desktop's side of the buffer path.

A commit imports its buffer and notes its damage, but reads no pixel. That is done just before the
next frame, so a client that commits faster than the output refreshes costs one upload a frame.
A buffer goes back to its client when it has been copied, or when another has replaced it.
"""

import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from pywayland.protocol.wayland import WlShm

from compositor.base import limits
from compositor.base.errors import BufferReadError
from compositor.base.habits import Habits
from compositor.buffers.box import Box, clip_damage
from compositor.buffers.buffer import Buffer
from compositor.buffers.colour import Colour
from compositor.desktop.surfaces.commit import Commit
from compositor.egl.image import Images
from compositor.path.importer import Importer
from compositor.path.textures import Textures
from compositor.wire import events
from compositor.wire.client import ProtocolError
from compositor.wire.resource import Resource


@dataclass(eq=False)
class _Delayed:
    """One hold on a buffer that has been replaced. The same buffer may be held more than once."""

    buffer: Buffer


class Content:
    """One surface's buffer and textures, and what has changed since the textures were updated.

    A buffer passes through `admit`, `take` and `refresh`, in that order.
    """

    def __init__(
        self,
        surface: Resource,
        importer: Importer,
        textures: Textures,
        habits: Habits,
        call_at: Callable[[float, Callable[[], object]], None],
    ) -> None:
        self.textures = textures
        self._surface = surface
        self._importer = importer
        self._habits = habits
        self._call_at = call_at
        self._buffer: Buffer | None = None  # We hold it, so its client must not write to it.
        self._overdue: deque[_Delayed] = deque()  # Those that a habit keeps from their client.
        self.is_unread = False  # Whether the textures have yet to take that buffer.
        self._damage: list[Box] = []  # What has changed since the last refresh, in buffer pixels.
        self._colour = Colour()
        # A client may have only so many bytes of textures, over all its surfaces.
        self._bytes_needed = 0  # For the buffer that was committed last.
        self._bytes_charged = 0  # What this surface counts towards that limit.

    def admit(self, buffer: Buffer | None) -> Images | None:
        """At a commit: imports its buffer, and refuses one that is cut short or has no room."""
        images = self._importer.images_of(buffer, self._surface.id) if buffer else None
        self._bytes_needed = images.texture_bytes if images else 0
        if self._bytes_needed > self._bytes_charged:
            self._charge(self._bytes_needed)
        if buffer:
            try:
                buffer.check_files()
            except BufferReadError as error:
                raise _unreadable(buffer, error) from None
        return images

    def take(self, commit: Commit) -> None:
        """When the commit takes effect: its buffer replaces the one before."""
        if commit.attached:
            self._replace_buffer(commit.buffer)
        if mapping := commit.shape.mapping:
            ignores_damage = commit.attached and self._habits.upload == "everything"
            if ignores_damage or commit.colour != self._colour:
                self._damage = [mapping.buffer]
            else:
                self._damage = clip_damage(self._damage + commit.damage, mapping.buffer)
        self._colour = commit.colour

    def refresh(self) -> list[Box] | None:
        """Before a frame: updates the textures.

        Returns the boxes of the buffer that have changed, or None if it cannot be read yet.
        """
        buffer = self._buffer
        # If the buffer has gone back to its client, the textures still know what it was like.
        images = self._importer.images_of(buffer) if buffer else self.textures.images
        if self._bytes_charged > self._bytes_needed:
            self._refund_spare_bytes(images)

        is_copied = images is not None and images.transfer == "copy"
        if buffer and is_copied and buffer.busy_fd() is not None:
            return None  # Its client began drawing again, and reading now would block everyone.

        damage = self._damage
        self._damage = []
        self.textures.colour = self._colour
        if buffer and images and (self.is_unread or damage):
            damage = self._update_textures(buffer, images, damage)
            if is_copied:
                self._finish_copy(buffer, damage)
        return damage

    def give_back(self, buffer: Buffer) -> None:
        """Lets go of a buffer. The habits say whether its client hears at once, late or never."""
        delay = self._habits.release_delay
        if self._habits.keeps_one_replaced:
            while self._overdue:
                self._end_delay(self._overdue[0])
        if delay is None:
            buffer.let_go(release=False)
        elif delay:
            delayed = _Delayed(buffer)
            self._overdue.append(delayed)
            self._call_at(time.monotonic() + delay, partial(self._end_delay, delayed))
        else:
            buffer.let_go()

    def end(self) -> None:
        """When the surface is destroyed: frees the textures and gives the buffer back."""
        self.textures.clear()
        self._charge(0)
        if self._buffer:
            self.give_back(self._buffer)
            self._buffer = None

    def _end_delay(self, delayed: _Delayed) -> None:
        if delayed in self._overdue:
            self._overdue.remove(delayed)
            delayed.buffer.let_go()

    def _replace_buffer(self, buffer: Buffer | None) -> None:
        previous = self._buffer
        self._buffer = buffer
        self.is_unread = buffer is not None
        if buffer is None:
            self.textures.clear()
        if previous:
            self.give_back(previous)

    def _update_textures(self, buffer: Buffer, images: Images, damage: list[Box]) -> list[Box]:
        """Returns what has changed, which is more than `damage` if new textures were needed."""
        self.is_unread = False
        try:
            return self.textures.update(images, damage, self._colour)
        except BufferReadError as error:
            self.textures.clear()
            raise _unreadable(buffer, error) from None

    def _finish_copy(self, buffer: Buffer, uploaded: list[Box]) -> None:
        """The textures have pixels of their own, so the client may have its buffer back."""
        bus = self._surface.client.events
        if bus.listeners:
            bus.emit(events.Upload(buffer, self._surface.id, uploaded))
        if self._habits.releases_once_copied:
            self._buffer = None
            buffer.let_go()

    def _refund_spare_bytes(self, shown: Images | None) -> None:
        # What is shown may be older than what was last committed, and larger.
        bytes_shown = shown.texture_bytes if shown else 0
        self._charge(max(self._bytes_needed, bytes_shown))

    def _charge(self, texture_bytes: int) -> None:
        """Makes this surface count for so many bytes. Raises if its client would have too many."""
        more = texture_bytes - self._bytes_charged
        self._surface.client.charge("bytes of textures", more, limits.TEXTURE_BYTES)
        self._bytes_charged = texture_bytes


def _unreadable(buffer: Buffer, error: BufferReadError) -> ProtocolError:
    """The error that libwayland sends for a bad shm file, which clients know."""
    target = "wl_buffer" if buffer.resource else "wl_display"
    return ProtocolError(buffer.resource, target, WlShm.error.invalid_fd, str(error))
