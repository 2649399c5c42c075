"""wl_surface: requests gather pending state, and `commit` checks it and seals it as a Commit.

What a surface is for is its role's business. Other protocols add state by setting `viewport` and
`labels`, and the commit blames their objects for what is wrong with it.
"""

from pywayland.protocol.color_representation_v1 import WpColorRepresentationSurfaceV1
from pywayland.protocol.viewporter import WpViewport
from pywayland.protocol.wayland import WlCallback, WlSurface

from compositor import events, limits
from compositor.buffers.box import Box, intersect, limit_damage
from compositor.buffers.colour import Labels
from compositor.client_buffer import ClientBuffer
from compositor.errors import BufferReadError
from compositor.frontend.commit import Commit, CommitQueue
from compositor.frontend.content import Content, unreadable
from compositor.frontend.context import Context
from compositor.frontend.role import Role
from compositor.frontend.wl_region import RegionResource
from compositor.importer import Imported
from compositor.scene.mapping import Mapping, Viewport, map_buffer
from compositor.scene.region import EMPTY, Region, box_at
from compositor.scene.surface import Shape, Surface
from compositor.wire.resource import Foreign, NewId, Resource

_TEXTURES = "bytes of textures"
_DAMAGE_BOXES = 1024


class Callback(Resource, interface=WlCallback):
    pass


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
        self.viewport, self.labels = Viewport(), Labels()
        self.viewport_object: Resource | None = None
        self.labels_object: Resource | None = None
        self._attached: ClientBuffer | None = None
        self._surface_damage: list[Box] = []
        self._opaque: Region = EMPTY
        self._input: Region | None = None
        self._latest: Imported | None = None  # Describes the buffer last committed.
        self._mapping: Mapping | None = None
        self._texture_bytes = 0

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
        self.pending.frame_callbacks.append(Callback(new))

    def set_opaque_region(self, region: RegionResource | None) -> None:
        self._opaque = region.region if region else EMPTY

    def set_input_region(self, region: RegionResource | None) -> None:
        self._input = region.region if region else None

    def set_buffer_transform(self, transform: int) -> None:
        if not 0 <= transform <= 7:
            raise self.error(
                WlSurface.error.invalid_transform, f"there is no transform {transform}"
            )
        self.viewport = self.viewport._replace(transform=transform)

    def set_buffer_scale(self, scale: int) -> None:
        if scale < 1:
            raise self.error(WlSurface.error.invalid_scale, f"scale {scale} is not positive")
        self.viewport = self.viewport._replace(scale=scale)

    def commit(self) -> None:
        commit, buffer, self._attached = self.pending, self._attached, None
        if buffer and not buffer.resource:
            buffer, commit.destroyed_before_commit = None, True
        if commit.attached:
            self._latest = buffer.imported if buffer else None
            self._charge_for_textures()
        self._describe(commit)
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
        self.client.refund(_TEXTURES, self._texture_bytes)

    def _root(self) -> "WlSurfaceResource":
        *_, root = self.node.lineage()
        return self.context.surfaces[root]

    def _describe(self, commit: Commit) -> None:
        """Works out the surface's shape, colour and damage with its latest buffer."""
        latest, surface_damage, self._surface_damage = self._latest, self._surface_damage, []
        previous, self._mapping = self._mapping, None
        self._check_viewport(latest)
        if latest is None:
            commit.damage = []
            return
        if conflict := self.labels.conflict(latest.is_yuv):
            assert self.labels_object
            code = WpColorRepresentationSurfaceV1.error.pixel_format
            message = f"{conflict}, but the buffer is {latest.format or latest.layout.name}"
            raise self.labels_object.error(code, message)
        default = self.context.settings.yuv_default
        commit.colour = self.labels.resolve(latest.is_yuv, latest.has_alpha, latest.height, default)
        y_inverted = latest.info.y_inverted
        mapping = self._mapping = map_buffer(latest.width, latest.height, y_inverted, self.viewport)
        commit.shape = Shape(mapping, self._opaque if latest.has_alpha else None, self._input)
        # Damage is against what the surface showed, which under another mapping tells us nothing.
        if mapping != previous:
            commit.damage = [mapping.buffer]
        else:
            commit.damage = _buffer_damage(mapping, commit.damage, surface_damage, y_inverted)

    def _check_viewport(self, buffer: Imported | None) -> None:
        viewport, scale = self.viewport, self.viewport.scale
        if buffer and (buffer.width % scale or buffer.height % scale):
            message = f"a {buffer.width}x{buffer.height} buffer does not divide by scale {scale}"
            raise self.error(WlSurface.error.invalid_size, message)
        if viewport.source is None or self.viewport_object is None:
            return
        x, y, width, height = viewport.source
        if viewport.destination is None and (width % 1 or height % 1):
            message = f"with no destination, the source size {width}x{height} must be whole"
            raise self.viewport_object.error(WpViewport.error.bad_size, message)
        if buffer:
            right, bottom = viewport.uncropped_size(buffer.width, buffer.height)
            if x + width > right or y + height > bottom:
                message = f"source {width}x{height} at ({x}, {y}) is outside {right}x{bottom}"
                raise self.viewport_object.error(WpViewport.error.out_of_buffer, message)

    def _charge_for_textures(self) -> None:
        needed = self._latest.texture_bytes if self._latest else 0
        if needed != self._texture_bytes:
            self.client.charge(_TEXTURES, needed - self._texture_bytes, limits.TEXTURE_BYTES)
            self._texture_bytes = needed


def _add_damage(boxes: list[Box], x: int, y: int, width: int, height: int) -> None:
    if width > 0 and height > 0:
        boxes.append(box_at(x, y, width, height))
        if len(boxes) > _DAMAGE_BOXES:
            boxes[:] = limit_damage(boxes)


def _buffer_damage(
    mapping: Mapping, in_buffer: list[Box], in_surface: list[Box], y_inverted: bool
) -> list[Box]:
    if y_inverted:
        # The protocol does not say which way up such a buffer's damage is, so take both.
        height = mapping.buffer[3]
        in_buffer += [(x1, height - y2, x2, height - y1) for x1, y1, x2, y2 in in_buffer]
    in_buffer += map(mapping.to_buffer.cover, in_surface)
    return limit_damage(
        [clipped for box in in_buffer if (clipped := intersect(box, mapping.buffer))]
    )
