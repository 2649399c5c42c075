"""wl_surface: a rectangle that a client shows buffers in.

Its requests change nothing by themselves. They gather as *pending* state, and `commit` checks all
of that and applies it at once, so that no frame shows half an update.
"""

import time
from collections.abc import Callable
from functools import partial

from pywayland.protocol.wayland import WlSurface

from compositor.base import limits
from compositor.base.habits import Habits
from compositor.buffers.box import Box, limit_damage
from compositor.buffers.buffer import Buffer
from compositor.buffers.colour import Matrix
from compositor.desktop.scene.region import EMPTY, Region
from compositor.desktop.scene.scene import Scene
from compositor.desktop.scene.surface import Surface
from compositor.desktop.surfaces.appearance import Appearance
from compositor.desktop.surfaces.callbacks import FrameCallbacks
from compositor.desktop.surfaces.commit import Commit, CommitQueue, discard_feedbacks
from compositor.desktop.surfaces.content import Content
from compositor.desktop.surfaces.role import Role
from compositor.desktop.surfaces.wl_compositor import RegionResource, charge_for_region
from compositor.egl.image import Images
from compositor.path.buffer_path import BufferPath
from compositor.path.textures import Textures
from compositor.wire import events
from compositor.wire.callback import create_callback
from compositor.wire.client import Client
from compositor.wire.resource import Foreign, NewId, Resource
from compositor.wire.server import Server

_DAMAGE_BOXES, _OPAQUE_BOXES = 1024, 64
_RETRY_SECONDS = 0.005


class Surfaces(dict[Surface, "WlSurfaceResource"]):
    """Every wl_surface by its node in the scene, and their work for the next frame."""

    def __init__(self, server: Server, scene: Scene, habits: Habits) -> None:
        self.server, self.scene = server, scene
        self.committed: dict[WlSurfaceResource, None] = {}
        self.callbacks = FrameCallbacks(habits)
        self.queues: dict[Client, CommitQueue] = {}
        self.before_end: Callable[[WlSurfaceResource], None] = lambda _: None


class WlSurfaceResource(Resource, interface=WlSurface, version=6):
    def __init__(
        self,
        new: NewId,
        surfaces: Surfaces,
        path: BufferPath,
        new_textures: Callable[[], Textures],
        habits: Habits,
        yuv_default: Matrix | None,
    ) -> None:
        new.client.charge("surfaces", 1, limits.SURFACES)
        super().__init__(new)
        self._surfaces, self._path, self._events = surfaces, path, self.client.events
        self.node = Surface(surfaces.scene.changed)
        self.content = Content(self, path.importer, new_textures(), habits, surfaces.server.call_at)
        self.give_back = self.content.give_back
        self.feedbacks: list[Resource] = []  # Presentation feedback for what it now shows.
        self.role: Role | None = None
        self.synchronise: Callable[[Commit, Buffer | None], None] | None = None  # Explicit sync.
        self.role_name: str | None = None  # Outlives the role's object.

        self.pending = Commit(self)
        self.appearance = Appearance(self, yuv_default)
        self._attached: Buffer | None = None
        self._surface_damage: list[Box] = []
        self._latest: Images | None = None  # Describes the buffer last committed.
        surfaces[self.node] = self

    @property
    def has_buffer(self) -> bool:
        return self._attached is not None or self._latest is not None

    def can_take_role(self, *names: str) -> bool:
        return self.role is None and self.role_name in (None, *names)

    def attach(self, buffer: Resource | Foreign | None, x: int, y: int) -> None:
        if self.version < 5:
            self.pending.offset = x, y
        elif x or y:
            message = f"attach takes no offset ({x}, {y}) from version 5 on; use wl_surface.offset"
            raise self.error(WlSurface.error.invalid_offset, message)
        if buffer and self.role:
            self.role.check_attach()
        self.pending.attached = True
        self._attached = self._path.importer.buffer_of(buffer.pointer) if buffer else None
        if self._events.listeners:
            self._events.emit(events.Attach(self.client.number, self.id, self._attached))

    def offset(self, x: int, y: int) -> None:
        self.pending.offset = x, y

    def damage(self, x: int, y: int, width: int, height: int) -> None:
        _add_damage(self._surface_damage, x, y, width, height)

    def damage_buffer(self, x: int, y: int, width: int, height: int) -> None:
        _add_damage(self.pending.damage, x, y, width, height)

    def frame(self, new: NewId) -> None:
        self.pending.frame_callbacks.append(create_callback(new))

    def set_opaque_region(self, region: RegionResource | None) -> None:
        # It is only a hint, and an intricate one would cost more than it saves.
        simple = region and len(region.region) <= _OPAQUE_BOXES
        self.appearance.opaque = region.region if region and simple else EMPTY

    def set_input_region(self, region: RegionResource | None) -> None:
        self._keep_input(region.region if region else None)

    def set_buffer_transform(self, transform: int) -> None:
        if not 0 <= transform <= 7:
            message = f"there is no transform {transform}"
            raise self.error(WlSurface.error.invalid_transform, message)
        self.appearance.change_viewport(transform=transform)

    def set_buffer_scale(self, scale: int) -> None:
        if scale < 1:
            raise self.error(WlSurface.error.invalid_scale, f"scale {scale} is not positive")
        self.appearance.change_viewport(scale=scale)

    def commit(self) -> None:
        commit, buffer, self._attached = self.pending, self._attached, None
        commit.serial = self.client.next_commit
        self.client.next_commit += 1
        if buffer and not buffer.resource:
            buffer, commit.destroyed_before_commit = None, True
        if commit.attached:
            self._latest = self.content.admit(buffer)
        self.appearance.describe(commit, self._latest, self._surface_damage)
        self._surface_damage = []
        if self.role:
            self.role.prepare(commit)
        if self.synchronise:
            self.synchronise(commit, buffer)
        self.node.seal(commit)
        if buffer:
            buffer.hold()
            commit.buffer = buffer
        self.pending = Commit(self)

        client, queues = self.client, self._surfaces.queues
        if client not in queues and commit.busy_fd() is None:
            self.submit(commit)
            return
        if client not in queues:
            queues[client] = CommitQueue(self._surfaces.server, client, lambda: queues.pop(client))
        queues[client].add(commit)

    def submit(self, commit: Commit) -> None:
        """The commit's buffer is ready."""
        if self._events.listeners:
            self.client.guard(self._events.emit, self._as_event(commit))
        self.node.commit(commit)

    def take_effect(self, commit: Commit) -> None:
        self.content.take(commit)
        self._surfaces.committed[self] = None
        self._surfaces.callbacks.add(self.node, commit.frame_callbacks)
        if self.feedbacks:
            discard_feedbacks(self.feedbacks)
        self.feedbacks = commit.feedbacks
        if self.role and commit.offset != (0, 0):
            self.role.moved_by(*commit.offset)
        if commit.role_state:
            commit.role_state()

    def refresh(self) -> None:
        """Before a frame: brings the textures up to date, and tells the scene what changed."""
        damage, textures = self.content.refresh(), self.content.textures
        if damage is None:
            self._surfaces.server.call_at(time.monotonic() + _RETRY_SECONDS, self._retry)
        elif textures.planes:
            # A changed chroma sample is interpolated into its neighbours' pixels.
            self._surfaces.scene.damage(self.node, damage, 2 * textures.subsampling[0] - 2)

    def destroy(self) -> None:
        self._surfaces.before_end(self)
        super().destroy()

    def on_destroy(self) -> None:
        if queue := self._surfaces.queues.get(self.client):
            queue.forget(self)
        if self.role:
            self.role.surface_ended()
        self.pending.discard()
        self.node.end()
        self.content.end()
        discard_feedbacks(self.feedbacks)
        self._surfaces.callbacks.forget(self.node)
        self._surfaces.committed.pop(self, None)
        del self._surfaces[self.node]
        self._events.emit(events.SurfaceDestroy(self.client.number, self.id))
        self.client.refund("surfaces", 1)
        self._keep_input(None)

    def _retry(self) -> None:
        if self.alive:
            self._surfaces.committed[self] = None

    def _as_event(self, commit: Commit) -> events.Commit:
        buffer, mapping = commit.buffer, commit.shape.mapping
        images = self._path.importer.images_of(buffer) if buffer else None
        return events.Commit(
            self.client.number,
            self.id,
            commit.serial,
            buffer,
            commit.attached and buffer is None,
            commit.damage,
            mapping.crop if mapping else None,
            commit.colour if mapping else None,
            commit.destroyed_before_commit,
            partial(self._path.convert, images, commit.colour) if images else None,
        )

    def _keep_input(self, region: Region | None) -> None:
        charge_for_region(self.client, self.appearance.input, region)
        self.appearance.input = region


def _add_damage(boxes: list[Box], x: int, y: int, width: int, height: int) -> None:
    if width > 0 and height > 0:
        boxes.append((x, y, x + width, y + height))
        if len(boxes) > _DAMAGE_BOXES:
            boxes[:] = limit_damage(boxes)
