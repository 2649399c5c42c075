"""wl_surface: requests gather pending state, and `commit` checks it and seals it as a Commit.

What a surface is for is its role's business.
"""

from pywayland.protocol.wayland import WlSurface

from compositor.base import limits
from compositor.base.errors import BufferReadError
from compositor.buffers.box import Box, limit_damage
from compositor.desktop.scene.region import EMPTY, Region
from compositor.desktop.scene.surface import Surface
from compositor.desktop.surfaces.appearance import Appearance
from compositor.desktop.surfaces.commit import Commit, CommitQueue
from compositor.desktop.surfaces.content import Content, unreadable
from compositor.desktop.surfaces.context import Context
from compositor.desktop.surfaces.role import Role
from compositor.desktop.surfaces.wl_region import RegionResource, charge_for_region
from compositor.path.hosted import ClientBuffer
from compositor.path.importer import Imported
from compositor.wire import events
from compositor.wire.callback import create_callback
from compositor.wire.resource import Foreign, NewId, Resource

_DAMAGE_BOXES, _OPAQUE_BOXES = 1024, 64


class WlSurfaceResource(Resource, interface=WlSurface, version=5):
    def __init__(self, new: NewId, context: Context) -> None:
        new.client.charge("surfaces", 1, limits.SURFACES)
        super().__init__(new)
        self.context = context
        self.node = Surface(context.scene.changed)
        self.content = Content(self, context)
        self.role: Role | None = None
        self.role_name: str | None = None  # Outlives the role's object.
        self.withholds_frames = False

        self.pending = Commit(self)
        self.appearance = Appearance(self, context.settings.yuv_default)
        self._attached: ClientBuffer | None = None
        self._surface_damage: list[Box] = []
        self._latest: Imported | None = None  # Describes the buffer last committed.

        context.surfaces[self.node], context.pictures[self.node] = self, self.content.picture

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
        self._attached = self.context.recognise(buffer.pointer) if buffer else None
        if self.context.events.listeners:
            info = self._attached.info if self._attached else None
            self.context.events.emit(events.Attach(self.client.number, self.id, info))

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
            raise self.error(
                WlSurface.error.invalid_transform, f"there is no transform {transform}"
            )
        self.appearance.viewport = self.appearance.viewport._replace(transform=transform)

    def set_buffer_scale(self, scale: int) -> None:
        if scale < 1:
            raise self.error(WlSurface.error.invalid_scale, f"scale {scale} is not positive")
        self.appearance.viewport = self.appearance.viewport._replace(scale=scale)

    def commit(self) -> None:
        commit, buffer, self._attached = self.pending, self._attached, None
        if buffer and not buffer.resource:
            buffer, commit.destroyed_before_commit = None, True
        if commit.attached:
            self._latest = buffer.imported if buffer else None
            self.content.reserve(self._latest)
        self.appearance.describe(commit, self._latest, self._surface_damage)
        self._surface_damage = []
        if self.role:
            self.role.prepare(commit)
        self.node.seal(commit)
        if buffer:
            try:
                buffer.check_files()
            except BufferReadError as error:
                raise unreadable(buffer, error) from None
            buffer.hold()
            commit.buffer = buffer
        self.pending = Commit(self)

        client, queues = self.client, self.context.queues
        if client not in queues and (buffer is None or buffer.busy_fd() is None):
            self.submit(commit)
            return
        if client not in queues:
            queues[client] = CommitQueue(self.context.server, client, lambda: queues.pop(client))
        queues[client].add(commit)

    def submit(self, commit: Commit) -> None:
        """The commit's buffer is ready."""
        if self.context.events.listeners:
            self.client.guard(self.context.events.emit, commit.as_event())
        self.node.commit(commit)

    def take_effect(self, commit: Commit) -> None:
        self.content.take(commit)
        if self.context.settings.withhold_frames is None or not self._root().withholds_frames:
            self.context.frame_callbacks += commit.frame_callbacks
        if self.role and commit.offset != (0, 0):
            self.role.moved_by(*commit.offset)
        if commit.role_state:
            commit.role_state()

    def destroy(self) -> None:
        self.context.before_surface_ends(self)
        super().destroy()

    def on_destroy(self) -> None:
        if queue := self.context.queues.get(self.client):
            queue.forget(self)
        if self.role:
            self.role.surface_ended()
        self.pending.discard()
        self.node.end()
        self.content.end()
        del self.context.surfaces[self.node], self.context.pictures[self.node]
        if self.context.events.listeners:
            self.context.events.emit(events.SurfaceDestroy(self.client.number, self.id))
        self.client.refund("surfaces", 1)
        self._keep_input(None)

    def _root(self) -> "WlSurfaceResource":
        *_, root = self.node.lineage()
        return self.context.surfaces[root]

    def _keep_input(self, region: Region | None) -> None:
        charge_for_region(self.client, self.appearance.input, region)
        self.appearance.input = region


def _add_damage(boxes: list[Box], x: int, y: int, width: int, height: int) -> None:
    if width > 0 and height > 0:
        boxes.append((x, y, x + width, y + height))
        if len(boxes) > _DAMAGE_BOXES:
            boxes[:] = limit_damage(boxes)
