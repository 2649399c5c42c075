"""wl_surface: a rectangle that a client shows buffers in.

Its requests change nothing by themselves. They gather as *pending* state, and `commit` checks all
of that and applies it at once, so that no frame shows half an update.

A commit goes through four methods here:

1. `commit` checks it, and holds its buffer.
2. `submit` passes it to the scene, once it has nothing to wait for (see `queues.py`).
3. `take_effect` makes it what the surface shows. A synchronised subsurface waits for its parent.
4. `refresh` reads its pixels, just before the next frame.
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
from compositor.desktop.surfaces.commit import Commit, discard_feedbacks
from compositor.desktop.surfaces.content import Content
from compositor.desktop.surfaces.queues import CommitQueues
from compositor.desktop.surfaces.role import Role
from compositor.desktop.surfaces.stalls import Stalls
from compositor.desktop.surfaces.unshown import Unshown
from compositor.desktop.surfaces.wl_compositor import RegionResource, charge_for_region
from compositor.egl.image import Images
from compositor.path.buffer_path import BufferPath
from compositor.path.textures import Textures
from compositor.wire import events
from compositor.wire.callback import create_callback
from compositor.wire.resource import Foreign, NewId, Quota, Resource
from compositor.wire.server import Server

OFFSET_REQUEST_SINCE = 5  # From this version on, an offset has a request of its own.

_MOST_DAMAGE_BOXES = 1024  # More pending boxes than this are merged into one.
_MOST_OPAQUE_BOXES = 16  # An opaque region with more is ignored.
_LAST_TRANSFORM = 7  # There are four turns, and each may be flipped.
_RETRY_SECONDS = 0.005  # How soon we look again at a buffer that could not be read yet.


class Surfaces(dict[Surface, "WlSurfaceResource"]):
    """Every wl_surface by its node in the scene, and their work for the next frame."""

    def __init__(self, server: Server, scene: Scene, habits: Habits) -> None:
        self.server = server
        self.scene = scene
        # The surfaces to refresh before the next frame. A dict is a set that keeps its order.
        self.committed: dict[WlSurfaceResource, None] = {}
        self.stalls = Stalls(server)
        self.callbacks = FrameCallbacks(self, scene, self.stalls, server.profile, habits)
        self.queues = CommitQueues(server)
        self.unshown = Unshown(server.events)
        # Called when a client asks to destroy a surface, while events can still name it.
        self.before_end: Callable[[WlSurfaceResource], None] = lambda _: None


class WlSurfaceResource(Resource, interface=WlSurface, version=6):
    """A wl_surface. Its `content` has its pixels, and its `node` is its part of the scene."""

    quota = Quota("surfaces", limits.SURFACES)

    def __init__(
        self,
        new: NewId,
        surfaces: Surfaces,
        path: BufferPath,
        new_textures: Callable[[], Textures],
        habits: Habits,
        yuv_default: Matrix | None,
    ) -> None:
        super().__init__(new)
        self._surfaces = surfaces
        self.stalls = surfaces.stalls
        self._path = path
        self._events = self.client.events
        self.node = Surface(surfaces.scene.changed)
        self.content = Content(self, path.importer, new_textures(), habits, surfaces.server.call_at)
        self.feedbacks: list[Resource] = []  # Presentation feedback for what it now shows.
        self.role: Role | None = None
        self.role_name: str | None = None  # Outlives the role's object.
        # Explicit synchronisation sets this, to check each commit and give it its handover.
        self.synchronise: Callable[[Commit, Buffer | None], None] | None = None

        self.was_committed = False
        self.has_fifo = False
        self.has_timer = False
        self.pending = Commit(self)
        self.appearance = Appearance(self, yuv_default)
        self._attached: Buffer | None = None  # It is not held until it is committed.
        self._surface_damage: list[Box] = []  # Pending, and in the surface's coordinates.
        self._latest: Images | None = None  # Describes the buffer last committed.
        surfaces[self.node] = self

    @property
    def has_buffer(self) -> bool:
        """Whether one is attached, or was committed and has not been removed."""
        return self._attached is not None or self._latest is not None

    @property
    def role_shows(self) -> bool:
        return self.role is not None and self.role.shows

    def can_take_role(self, *names: str) -> bool:
        """Whether it may take one of these. A surface can never change to another kind of role."""
        return self.role is None and self.role_name in (None, *names)

    def must_follow(self, other: Surface) -> bool:
        """Whether a commit that is made here now must wait for the earlier ones of `other`."""
        if self.node.changes_with(other):
            return True
        return self.role is not None and self.role.must_follow(other)

    def attach(self, buffer: Resource | Foreign | None, x: int, y: int) -> None:
        if self.version < OFFSET_REQUEST_SINCE:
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
        self.pending.frame_callbacks.append(create_callback(new, self.id))

    def set_opaque_region(self, region: RegionResource | None) -> None:
        # It is only a hint, and an intricate one would cost more than it saves.
        if region and len(region.region) <= _MOST_OPAQUE_BOXES:
            self.appearance.opaque = region.region
        else:
            self.appearance.opaque = EMPTY

    def set_input_region(self, region: RegionResource | None) -> None:
        self._keep_input(region.region if region else None)

    def set_buffer_transform(self, transform: int) -> None:
        if not 0 <= transform <= _LAST_TRANSFORM:
            message = f"there is no transform {transform}"
            raise self.error(WlSurface.error.invalid_transform, message)
        self.appearance.change_viewport(transform=transform)

    def set_buffer_scale(self, scale: int) -> None:
        if scale < 1:
            raise self.error(WlSurface.error.invalid_scale, f"scale {scale} is not positive")
        self.appearance.change_viewport(scale=scale)

    def commit(self) -> None:
        commit = self.pending
        commit.serial = self.client.next_commit
        self.client.next_commit += 1

        buffer = self._attached
        self._attached = None
        if buffer and not buffer.resource:
            # Its wl_buffer is gone, so this commit removes the content as if none was attached.
            buffer = None
            commit.destroyed_before_commit = True

        self._check_and_complete(commit, buffer)
        if buffer:
            buffer.hold()
            commit.buffer = buffer
            commit.attached_by = commit.serial
        self.pending = Commit(self)
        self.was_committed = True

        self._surfaces.queues.add(commit)

    def submit(self, commit: Commit) -> None:
        """Called once the commit has left its queue. The scene decides when it takes effect."""
        if self._events.listeners:
            self.client.guard(self._events.emit, self._as_event(commit))
        self.node.commit(commit)

    def take_effect(self, commit: Commit) -> None:
        """Makes the commit what this surface shows, from the next frame on."""
        if commit.attached and self._events.listeners:
            self._surfaces.unshown.replace(self.node, self.id, commit.buffer, commit.attached_by)
        self.content.take(commit)
        if commit.sets_barrier:
            self._surfaces.queues.barriers.add(self.node)
        self._surfaces.committed[self] = None
        self._surfaces.callbacks.add(self.node, commit.frame_callbacks)
        if self.feedbacks:  # No frame has shown the commit before this one.
            discard_feedbacks(self.feedbacks)
        self.feedbacks = commit.feedbacks
        if self.role and commit.offset != (0, 0):
            self.role.moved_by(*commit.offset)
        if commit.role_state:
            commit.role_state()

    def give_back_unshown(self, buffer: Buffer, commit: int) -> None:
        """For the buffer of a commit that never took effect. `commit` is that one's serial."""
        self._events.emit(events.Discarded(buffer, self.id, commit))
        self.content.give_back(buffer)

    def refresh(self) -> None:
        """Before a frame: brings the textures up to date, and tells the scene what changed."""
        damage = self.content.refresh()
        textures = self.content.textures
        if damage is None:
            self._surfaces.server.call_at(time.monotonic() + _RETRY_SECONDS, self._retry)
        elif textures.planes:
            # A changed chroma sample is interpolated into its neighbours' pixels.
            pixels_per_sample = textures.subsampling[0]
            reach = 2 * (pixels_per_sample - 1)
            self._surfaces.scene.damage(self.node, damage, reach)

    def destroy(self) -> None:
        self._surfaces.before_end(self)
        super().destroy()

    def on_destroy(self) -> None:
        self._surfaces.queues.forget(self)
        if self.role:
            self.role.surface_ended()
        self.pending.discard()
        self.node.end()
        self._surfaces.unshown.discard(self.node)
        self.content.end()
        discard_feedbacks(self.feedbacks)
        self._surfaces.callbacks.forget(self.node)
        self._surfaces.committed.pop(self, None)
        del self._surfaces[self.node]
        self._events.emit(events.SurfaceDestroy(self.client.number, self.id))
        self._keep_input(None)

    def _check_and_complete(self, commit: Commit, buffer: Buffer | None) -> None:
        """Has each part of the surface add its share to the commit. A part may refuse it."""
        if commit.attached:
            self._latest = self.content.admit(buffer)
        self.appearance.describe(commit, self._latest, self._surface_damage)
        self._surface_damage = []
        if self.role:
            self.role.prepare(commit)
        if self.synchronise:
            self.synchronise(commit, buffer)
        self.node.seal(commit)

    def _retry(self) -> None:
        if self.alive:
            self._surfaces.committed[self] = None

    def _as_event(self, commit: Commit) -> events.Commit:
        buffer = commit.buffer
        mapping = commit.shape.mapping
        images = self._path.importer.images_of(buffer) if buffer else None
        *_, root = self.node.lineage()
        return events.Commit(
            client=self.client.number,
            surface=self.id,
            root=self._surfaces[root].id,
            commit=commit.serial,
            buffer=buffer,
            removes_content=commit.attached and buffer is None,
            damage=commit.damage,
            crop=mapping.crop if mapping else None,
            colour=commit.colour if mapping else None,
            destroyed_before_commit=commit.destroyed_before_commit,
            convert=partial(self._path.convert, images, commit.colour) if images else None,
        )

    def _keep_input(self, region: Region | None) -> None:
        charge_for_region(self.client, self.appearance.input, region)
        self.appearance.input = region


def _add_damage(boxes: list[Box], x: int, y: int, width: int, height: int) -> None:
    if width > 0 and height > 0:
        boxes.append((x, y, x + width, y + height))
        if len(boxes) > _MOST_DAMAGE_BOXES:
            boxes[:] = limit_damage(boxes)
