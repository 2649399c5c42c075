"""What a surface shows: the desktop's side of the buffer path.

A commit imports its buffer and notes its damage, but reads no pixel. That is done just before the
next frame, so a client that commits faster than the output refreshes costs one upload a frame.
A buffer goes back to its client when it has been copied, or when another has replaced it.
"""

import time
from collections.abc import Callable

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


class Content:
    def __init__(
        self,
        surface: Resource,
        importer: Importer,
        textures: Textures,
        habits: Habits,
        call_at: Callable[[float, Callable[[], object]], None],
    ) -> None:
        self._surface, self._importer, self.textures = surface, importer, textures
        self._habits, self._call_at = habits, call_at
        self._buffer: Buffer | None = None  # Held.
        self._damage: list[Box] = []
        self._colour = Colour()
        self._unread = False
        self._reserved = self._charged = 0

    def admit(self, buffer: Buffer | None) -> Images | None:
        """At a commit: imports its buffer, and refuses one that is cut short or has no room."""
        images = self._importer.images_of(buffer) if buffer else None
        self._reserved = images.texture_bytes if images else 0
        if self._reserved > self._charged:
            self._charge(self._reserved)
        if buffer:
            try:
                buffer.check_files()
            except BufferReadError as error:
                raise _unreadable(buffer, error) from None
        return images

    def take(self, commit: Commit) -> None:
        """When the commit takes effect: its buffer replaces the one before."""
        if commit.attached:
            previous, self._buffer = self._buffer, commit.buffer
            self._unread = commit.buffer is not None
            if commit.buffer is None:
                self.textures.clear()
            if previous:
                self.give_back(previous)
        if mapping := commit.shape.mapping:
            everything = commit.attached and self._habits.upload == "everything"
            if everything or commit.colour != self._colour:
                self._damage = [mapping.buffer]
            else:
                self._damage = clip_damage(self._damage + commit.damage, mapping.buffer)
        self._colour = commit.colour

    def refresh(self) -> list[Box] | None:
        """Before a frame: updates the textures. Returns what changed, or None for "not yet"."""
        buffer, textures = self._buffer, self.textures
        images = self._importer.images_of(buffer) if buffer else textures.images
        if self._charged > self._reserved:
            # What is shown may be older than what was last committed, and larger.
            self._charge(max(self._reserved, images.texture_bytes if images else 0))
        copied = images is not None and images.transfer == "copy"
        if buffer and copied and buffer.busy_fd() is not None:
            return None  # Its client began drawing again, and reading now would block everyone.
        damage, self._damage, textures.colour = self._damage, [], self._colour
        if not (buffer and images and (self._unread or damage)):
            return damage
        self._unread = False
        try:
            damage = textures.update(images, damage, self._colour)
        except BufferReadError as error:
            textures.clear()
            raise _unreadable(buffer, error) from None
        if copied and self._surface.client.events.listeners:
            self._surface.client.events.emit(events.Upload(buffer, self._surface.id, damage))
        if copied and self._habits.releases_once_copied:
            self._buffer = None
            buffer.let_go()
        return damage

    def give_back(self, buffer: Buffer) -> None:
        if delay := self._habits.release_delay:
            self._call_at(time.monotonic() + delay, buffer.let_go)
        else:
            buffer.let_go(release=delay is not None)

    def end(self) -> None:
        self.textures.clear()
        self._charge(0)
        if self._buffer:
            self.give_back(self._buffer)
            self._buffer = None

    def _charge(self, texture_bytes: int) -> None:
        more = texture_bytes - self._charged
        self._surface.client.charge("bytes of textures", more, limits.TEXTURE_BYTES)
        self._charged = texture_bytes


def _unreadable(buffer: Buffer, error: BufferReadError) -> ProtocolError:
    """The error that libwayland sends for a bad shm file, which clients know."""
    target = "wl_buffer" if buffer.resource else "wl_display"
    return ProtocolError(buffer.resource, target, WlShm.error.invalid_fd, str(error))
