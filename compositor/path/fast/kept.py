"""A surface's copy of its buffer, kept in our own memory where a shortcut can read it.

An unobscured window may keep it on the canvas itself, which halves the bytes that are moved. It
must leave before anything could be drawn over it: whenever the layout changes.
"""

from compositor.buffers.box import Box, subsample
from compositor.buffers.formats import ARGB8888, TEXEL_BYTES, XRGB8888
from compositor.buffers.geometry import Geometry
from compositor.egl.image import Images
from compositor.egl.storage import STORAGE
from compositor.path.fast.mirror import Mirror
from compositor.path.fast.rows import Rows
from compositor.path.fast.wide import WideConverter, WidePlanes
from compositor.path.textures import Textures


class KeptTextures(Textures):
    """A surface's textures, kept in our memory. They are plain ones if no shortcut takes them."""

    def __init__(self, converter: WideConverter) -> None:
        super().__init__()
        self._converter = converter
        self._mirrors: list[Mirror] = []
        self.kept: list[Rows] = []  # One for each plane of the format.
        self.wide: WidePlanes | None = None  # The same memory, as the wide shader sees it.
        self.on_canvas: Rows | None = None

    def upload(self, images: Images, damage: list[Box]) -> None:
        if not self.kept:
            super().upload(images, damage)
            return
        geometry = images.buffer.geometry
        memories = images.buffer.memories
        assert geometry
        for mirror in self._mirrors:
            mirror.stale = True
        if not self.wide:
            rows = self.on_canvas or self.kept[0]
            for box in damage:
                rows.load(memories[0], geometry.planes[0], box, texel_bytes=4)
            return
        for index, view in enumerate(geometry.format.planes):
            texel_bytes = TEXEL_BYTES[view.texel]
            for box in damage:
                texels = subsample(box, view.hsub, view.vsub)
                self.kept[index].load(memories[index], geometry.planes[index], texels, texel_bytes)

    def move_to_canvas(self, rows: Rows) -> None:
        """From now on, uploads go to this place on the canvas, which has the picture so far."""
        self.on_canvas = rows
        self._mirrors[0].rows = rows

    def leave_canvas(self) -> None:
        """Takes the picture back from the canvas, if it is there."""
        if self.on_canvas:
            self.kept[0].copy(self.on_canvas, (0, 0), [(0, 0, self.width, self.height)])
            self.on_canvas = None
            self._mirrors[0].rows = self.kept[0]

    def clear(self) -> None:
        super().clear()
        if self.wide:
            self.wide.delete()
        self._mirrors = []
        self.kept = []
        self.wide = None
        self.on_canvas = None

    def make_planes(self, images: Images) -> None:
        geometry = images.buffer.geometry
        if geometry and images.transfer == "copy" and not images.failure:
            self._make_room(geometry)
        if not (geometry and self.kept):
            super().make_planes(images)
            return
        for view in geometry.format.views:
            size = view.size(geometry.width, geometry.height)
            mirror = Mirror(self.kept[view.plane], size, STORAGE[view.texel])
            mirror.swizzle(view.swizzle)
            self._mirrors.append(mirror)
            self.planes.append(mirror)

    def _make_room(self, geometry: Geometry) -> None:
        """Makes none if no shortcut takes such a buffer."""
        if geometry.format in (ARGB8888, XRGB8888):
            self.kept = [Rows.allocate(4 * geometry.width, geometry.height)]
        elif self._converter.takes(geometry):
            self.wide = WidePlanes(geometry)
            self.kept = self.wide.rows
