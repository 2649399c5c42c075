"""The state that lasts from commit to commit and decides how a buffer shows, with its checks.

Other protocols set `viewport` and `labels`, and their objects are blamed for what is wrong there.
"""

from pywayland.protocol.color_representation_v1 import WpColorRepresentationSurfaceV1
from pywayland.protocol.viewporter import WpViewport
from pywayland.protocol.wayland import WlSurface

from compositor.buffers.box import Box, clip_damage
from compositor.buffers.colour import Colour, Labels, Matrix
from compositor.buffers.mapping import Viewport, map_buffer
from compositor.desktop.scene.region import EMPTY, Region
from compositor.desktop.scene.surface import Shape
from compositor.desktop.surfaces.commit import Commit
from compositor.path.importer import Imported
from compositor.wire.resource import Resource


class Appearance:
    def __init__(self, surface: Resource, yuv_default: Matrix | None) -> None:
        self._surface, self._yuv_default = surface, yuv_default
        self.viewport, self.labels = Viewport(), Labels()
        self.viewport_object: Resource | None = None
        self.labels_object: Resource | None = None
        self.opaque: Region = EMPTY
        self.input: Region | None = None
        # Most commits change none of it, so the last result is kept with what it came from.
        self._inputs: object = None
        self._shape, self._colour = Shape(), Colour()

    def describe(self, commit: Commit, buffer: Imported | None, surface_damage: list[Box]) -> None:
        """Gives `commit` its shape, its colour, and all its damage in buffer pixels."""
        previous = self._shape.mapping
        inputs = buffer and buffer.kind, self.viewport, self.labels, self.opaque, self.input
        if inputs != self._inputs:
            self._work_out(buffer)
            self._inputs = inputs
        commit.shape, commit.colour, mapping = self._shape, self._colour, self._shape.mapping
        if mapping is None or buffer is None:
            commit.damage = []
        elif mapping != previous:
            # Damage is against what the surface showed, which now tells nothing about the buffer.
            commit.damage = [mapping.buffer]
        else:
            damage, height = commit.damage, buffer.height
            if buffer.info.y_inverted:
                # The protocol does not say which way up such a buffer's damage is, so take both.
                damage += [(x1, height - y2, x2, height - y1) for x1, y1, x2, y2 in damage]
            if surface_damage:
                damage += map(mapping.to_buffer.cover, surface_damage)
            commit.damage = clip_damage(damage, mapping.buffer)

    def _work_out(self, buffer: Imported | None) -> None:
        self._check_viewport(buffer)
        if buffer is None:
            self._shape = Shape()
            return
        if conflict := self.labels.conflict(buffer.is_yuv):
            assert self.labels_object
            message = f"{conflict}, but the buffer is {buffer.format or buffer.layout.name}"
            raise self.labels_object.error(
                WpColorRepresentationSurfaceV1.error.pixel_format, message
            )
        self._colour = self.labels.resolve(
            buffer.is_yuv, buffer.has_alpha, buffer.height, self._yuv_default
        )
        mapping = map_buffer(buffer.width, buffer.height, buffer.info.y_inverted, self.viewport)
        self._shape = Shape(mapping, self.opaque if buffer.has_alpha else None, self.input)

    def _check_viewport(self, buffer: Imported | None) -> None:
        viewport, scale = self.viewport, self.viewport.scale
        if buffer and (buffer.width % scale or buffer.height % scale):
            message = f"a {buffer.width}x{buffer.height} buffer does not divide by scale {scale}"
            raise self._surface.error(WlSurface.error.invalid_size, message)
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
