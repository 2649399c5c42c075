"""The state that lasts from commit to commit and decides how a buffer shows, with its checks.

The viewporter and colour protocols set `viewport` and `labels`, so an error in those is sent on
their objects.
"""

from typing import Any

from pywayland.protocol.color_representation_v1 import WpColorRepresentationSurfaceV1
from pywayland.protocol.viewporter import WpViewport
from pywayland.protocol.wayland import WlSurface

from compositor.buffers.box import Box, clip_damage
from compositor.buffers.colour import Colour, Labels, Matrix
from compositor.buffers.mapping import Viewport, map_buffer
from compositor.desktop.scene.region import EMPTY, Region
from compositor.desktop.scene.surface import Shape
from compositor.desktop.surfaces.commit import Commit
from compositor.egl.image import Images
from compositor.wire.resource import Resource


class Appearance:
    """What a client has set on one surface: its viewport, its colour labels and its regions."""

    def __init__(self, surface: Resource, yuv_default: Matrix | None) -> None:
        self._surface = surface
        self._yuv_default = yuv_default
        self.viewport = Viewport()
        self.viewport_object: Resource | None = None
        self.labels = Labels()
        self.labels_object: Resource | None = None
        self.opaque: Region = EMPTY
        self.input: Region | None = None  # None is the whole surface.
        # Most commits change none of it, so the last result is kept with what it came from.
        self._shape = Shape()
        self._colour = Colour()
        self._worked_out_from: object = None

    def change_viewport(self, **changes: Any) -> None:
        self.viewport = self.viewport._replace(**changes)

    def describe(self, commit: Commit, images: Images | None, surface_damage: list[Box]) -> None:
        """Gives `commit` its shape, its colour, and all its damage in buffer pixels."""
        previous_mapping = self._shape.mapping
        kind = images.kind if images else None
        inputs = kind, self.viewport, self.labels, self.opaque, self.input
        if inputs != self._worked_out_from:
            self._work_out(images)
            self._worked_out_from = inputs
        commit.shape = self._shape
        commit.colour = self._colour

        mapping = self._shape.mapping
        if mapping is None or images is None:
            commit.damage = []
        elif mapping != previous_mapping:
            # Damage is a difference from what the surface showed. The buffer lies on the surface in
            # a new way, so any of its pixels may differ.
            commit.damage = [mapping.buffer]
        else:
            damage = commit.damage
            if images.buffer.y_inverted:
                # The protocol does not say which way up such a buffer's damage is, so take both.
                damage += _upside_down(damage, images.height)
            if surface_damage:
                damage += map(mapping.to_buffer.cover, surface_damage)
            commit.damage = clip_damage(damage, mapping.buffer)

    def _work_out(self, images: Images | None) -> None:
        """Checks that the settings suit these images, and finds the shape and the colour."""
        if images:
            self._check_scale(images)
        self._check_viewport(images)
        if images is None:
            self._shape = Shape()
            return
        self._check_labels(images)
        self._colour = self.labels.resolve(
            images.is_yuv, images.has_alpha, images.height, self._yuv_default
        )
        mapping = map_buffer(images.width, images.height, images.buffer.y_inverted, self.viewport)
        # A buffer with no alpha is opaque everywhere, whatever region its client has set.
        opaque = self.opaque if images.has_alpha else None
        self._shape = Shape(mapping=mapping, opaque=opaque, input=self.input)

    def _check_scale(self, images: Images) -> None:
        scale = self.viewport.scale
        if images.width % scale or images.height % scale:
            message = f"a {images.width}x{images.height} buffer does not divide by scale {scale}"
            raise self._surface.error(WlSurface.error.invalid_size, message)

    def _check_viewport(self, images: Images | None) -> None:
        viewport = self.viewport
        if viewport.source is None or self.viewport_object is None:
            return
        x, y, width, height = viewport.source
        if images:
            right, bottom = viewport.uncropped_size(images.width, images.height)
            if x + width > right or y + height > bottom:
                message = f"source {width}x{height} at ({x}, {y}) is outside {right}x{bottom}"
                raise self.viewport_object.error(WpViewport.error.out_of_buffer, message)
        if viewport.destination is None and (width % 1 or height % 1):
            message = f"with no destination, the source size {width}x{height} must be whole"
            raise self.viewport_object.error(WpViewport.error.bad_size, message)

    def _check_labels(self, images: Images) -> None:
        if conflict := self.labels.conflict(images.is_yuv):
            assert self.labels_object
            code = WpColorRepresentationSurfaceV1.error.pixel_format
            message = f"{conflict}, but the buffer is {images.format or images.layout.name}"
            raise self.labels_object.error(code, message)


def _upside_down(boxes: list[Box], height: int) -> list[Box]:
    return [(x1, height - y2, x2, height - y1) for x1, y1, x2, y2 in boxes]
