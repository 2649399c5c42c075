"""What a surface shows, and when its client gets each buffer back.

A commit only notes the buffer and its damage. The pixels are read just before the next frame, so a
client that commits faster than the output costs one upload a frame.
"""

import time
from typing import TYPE_CHECKING

from pywayland.protocol.wayland import WlShm

from compositor.base import limits
from compositor.base.errors import BufferReadError
from compositor.base.settings import LATE_RELEASE_SECONDS
from compositor.buffers.box import Box, clip_damage
from compositor.buffers.colour import Colour
from compositor.desktop.surfaces.commit import Commit, discard_feedbacks
from compositor.desktop.surfaces.context import Context
from compositor.path.hosted import ClientBuffer
from compositor.path.importer import Imported
from compositor.wire import events
from compositor.wire.client import ProtocolError
from compositor.wire.resource import Resource

if TYPE_CHECKING:
    from compositor.desktop.surfaces.wl_surface import WlSurfaceResource

_RETRY_SECONDS = 0.005


def unreadable(buffer: ClientBuffer, error: BufferReadError) -> ProtocolError:
    """The error that libwayland sends for a bad shm file, which clients know."""
    target = "wl_buffer" if buffer.resource else "wl_display"
    return ProtocolError(buffer.resource, target, WlShm.error.invalid_fd, str(error))


class Content:
    def __init__(self, surface: "WlSurfaceResource", context: Context) -> None:
        self.surface, self._context = surface, context
        self.picture = context.new_picture(surface.id)
        self.feedbacks: list[Resource] = []
        self._buffer: ClientBuffer | None = None
        self._damage: list[Box] = []
        self._colour = Colour()
        self._unread = False
        self._reserved = self._charged = 0

    def reserve(self, buffer: Imported | None) -> None:
        """Refuses at once a buffer that there will be no room for."""
        self._reserved = buffer.texture_bytes if buffer else 0
        if self._reserved > self._charged:
            self._charge(self._reserved)

    def take(self, commit: Commit) -> None:
        if commit.attached:
            previous, self._buffer = self._buffer, commit.buffer
            self._unread = commit.buffer is not None
            if commit.buffer is None:
                self.picture.clear()
            else:
                self.picture.stop_sharing()
            if previous:
                self.give_back(previous)
        if mapping := commit.shape.mapping:
            everything = self._context.settings.upload_everything and commit.attached
            if everything or commit.colour != self._colour:
                self._damage = [mapping.buffer]
            else:
                self._damage = clip_damage(self._damage + commit.damage, mapping.buffer)
        self._colour = commit.colour
        if self.feedbacks:
            discard_feedbacks(self.feedbacks)
        self.feedbacks = commit.feedbacks
        self._context.committed[self] = None

    def refresh(self) -> None:
        """Brings the picture up to date, and tells the scene what changed."""
        buffer, mapping = self._buffer, self.surface.node.shape.mapping
        damage, self._damage = self._damage, []
        if self._charged > self._reserved:
            # What is shown may be older than what was last committed, and larger.
            shown = buffer.imported if buffer else self.picture.imported
            self._charge(max(self._reserved, shown.texture_bytes if shown else 0))
        if mapping is None:
            return
        if buffer and (self._unread or damage):
            try:
                damage = self._read(buffer, damage)
            except BufferReadError as error:
                self.picture.clear()
                raise unreadable(buffer, error) from None
        else:
            self.picture.recolour(self._colour)
        if source := self.picture.source:
            # A changed chroma sample is interpolated into its neighbours' pixels.
            self._context.scene.damage(self.surface.node, damage, 2 * source.subsampling[0] - 2)

    def give_back(self, buffer: ClientBuffer) -> None:
        habit = self._context.settings.release
        if habit == "late":
            self._context.server.call_at(time.monotonic() + LATE_RELEASE_SECONDS, buffer.let_go)
        else:
            buffer.let_go(release=habit != "never")

    def end(self) -> None:
        self._context.committed.pop(self, None)
        self.picture.clear()
        self._charge(0)
        discard_feedbacks(self.feedbacks)
        if self._buffer:
            self.give_back(self._buffer)
            self._buffer = None

    def _retry(self) -> None:
        if self._buffer:
            self._context.committed[self] = None

    def _charge(self, texture_bytes: int) -> None:
        if texture_bytes != self._charged:
            more = texture_bytes - self._charged
            self.surface.client.charge("bytes of textures", more, limits.TEXTURE_BYTES)
            self._charged = texture_bytes

    def _read(self, buffer: ClientBuffer, damage: list[Box]) -> list[Box]:
        imported, context = buffer.imported, self._context
        if imported.transfer != "copy":
            self._unread = False
            return self.picture.share(imported, buffer.shared_textures, damage, self._colour)
        if buffer.busy_fd() is not None:
            # Its client began drawing again after the commit. Reading now would block everyone.
            self._damage = damage
            context.server.call_at(time.monotonic() + _RETRY_SECONDS, self._retry)
            return []
        self._unread = False
        buffer.check_files()
        damage = self.picture.upload(imported, damage, self._colour)
        if context.events.listeners:
            context.events.emit(events.Upload(buffer.info, self.surface.id, damage))
        if context.settings.release == "at-once":
            self._buffer = None
            buffer.let_go()
        return damage
