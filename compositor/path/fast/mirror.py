"""Textures whose true texels are in our memory. GL is given them only if a shader needs them."""

from typing import Self

from compositor.buffers.box import Box
from compositor.egl import gl
from compositor.egl.storage import BGRA, Storage
from compositor.egl.texture import Texture
from compositor.path.fast.rows import Rows


class Mirror(Texture):
    """Whoever changes `rows` sets `stale`."""

    storage: Storage
    stale = _has_room = False

    def __init__(self, rows: Rows, size: tuple[int, int], storage: Storage) -> None:
        super().__init__()
        self.rows, self.size, self.storage, self.stale = rows, size, storage, True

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
        rows, texel_bytes = self.rows, self.storage.bytes
        for box in boxes:
            address = rows.address + box[1] * rows.stride + box[0] * texel_bytes
            self.store(box, address, rows.stride // texel_bytes)


class Canvas(Mirror):
    """What a plain shader draws here must be read back, with `fetch`."""

    @classmethod
    def of_size(cls, width: int, height: int) -> Self:
        return cls(Rows.allocate(4 * width, height), (width, height), BGRA)

    def fetch(self, boxes: list[Box]) -> None:
        for box in boxes:
            super().read_into(box, self.rows.at(*box[:2]).address, self.size[0])

    def read_into(
        self, box: Box, address: int, row_length: int, order: int = gl.GL_BGRA_EXT
    ) -> None:
        width, height = box[2] - box[0], box[3] - box[1]
        if order == gl.GL_BGRA_EXT:
            target = Rows(address, 4 * (row_length or width))
            target.copy(self.rows, box[:2], [(0, 0, width, height)])
        else:
            self.send([box])
            super().read_into(box, address, row_length, order)
