"""Textures whose true texels are in our memory. GL is given them only if a shader needs them."""

from typing import Self

from compositor.buffers.box import Box
from compositor.egl import gl
from compositor.egl.storage import BGRA, Storage
from compositor.egl.texture import Texture
from compositor.path.fast.rows import Rows


class Mirror(Texture):
    """A texture that is filled from `rows` when it is bound. Whoever changes them sets `stale`."""

    storage: Storage

    def __init__(self, rows: Rows, size: tuple[int, int], storage: Storage) -> None:
        self.stale = False  # Texture's constructor binds it, which must not send anything yet.
        super().__init__()
        self.rows = rows
        self.size = size
        self.storage = storage
        self.stale = True
        self._has_room = False

    def bind(self, smooth: bool = False) -> None:
        if self.stale:
            self.send([(0, 0, *self.size)])
            self.stale = False
        super().bind(smooth)

    def send(self, boxes: list[Box]) -> None:
        """Brings these parts of GL's copy up to date."""
        if not self._has_room:
            super().bind()
            self.make_room(*self.size, self.storage)
            self._has_room = True
        texel_bytes = self.storage.bytes
        for box in boxes:
            x, y, _, _ = box
            address = self.rows.address + y * self.rows.stride + x * texel_bytes
            self.store(box, address, self.rows.stride // texel_bytes)


class Canvas(Mirror):
    """The output's picture. What a plain shader draws here must be read back, with `fetch`."""

    @classmethod
    def of_size(cls, width: int, height: int) -> Self:
        return cls(Rows.allocate(4 * width, height), (width, height), BGRA)

    def fetch(self, boxes: list[Box]) -> None:
        """Brings these parts of `rows` up to date from GL's copy."""
        for box in boxes:
            super().read_into(box, self.rows.at(*box[:2]).address, self.size[0])

    def read_into(
        self, box: Box, address: int, row_length: int, order: int = gl.GL_BGRA_EXT
    ) -> None:
        x1, y1, x2, y2 = box
        width, height = x2 - x1, y2 - y1
        if order == gl.GL_BGRA_EXT:
            target = Rows(address, 4 * (row_length or width))
            target.copy(self.rows, (x1, y1), [(0, 0, width, height)])
        else:
            self.send([box])
            super().read_into(box, address, row_length, order)
