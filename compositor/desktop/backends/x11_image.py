"""Gets frames into an X11 window: through shared memory, or over the socket to a remote server."""

import ctypes
from collections.abc import Sequence
from typing import Any

import xcffib
from xcffib import shm, xproto

from compositor.base.errors import SetupError
from compositor.buffers.box import Box, intersect
from compositor.egl.texture import Texture

_IPC_PRIVATE, _IPC_CREAT, _IPC_RMID = 0, 0o1000, 0
_REQUEST_BYTES = 1 << 17

_libc = ctypes.CDLL(None)
_libc.shmat.restype = ctypes.c_void_p


class WindowImage:
    """A copy of the canvas in System V shared memory, which is what every X server can attach."""

    def __init__(self, connection: Any, window: int) -> None:
        self._x, self._window = connection, window
        self._gc = connection.generate_id()
        connection.core.CreateGC(self._gc, window, 0, [])
        self._has_shm = connection.core.QueryExtension(7, "MIT-SHM").reply().present
        self._size = 0, 0
        self._address = self._segment = 0

    def update(self, canvas: Texture, damage: Sequence[Box]) -> None:
        size = canvas.size
        if size != self._size:
            self._allocate(size)
            damage = [(0, 0, *size)]
        canvas.read_in_place(damage, self._address, size[0])
        self.show(damage)
        # Once it has answered, the server has finished reading.
        self._x.core.GetInputFocus().reply()

    def show(self, boxes: Sequence[Box]) -> None:
        target, z_pixmap = (self._window, self._gc), xproto.ImageFormat.ZPixmap
        for x1, y1, x2, y2 in filter(None, (intersect(box, (0, 0, *self._size)) for box in boxes)):
            if self._segment:
                part = x1, y1, x2 - x1, y2 - y1, x1, y1
                self._x(shm.key).PutImage(
                    *target, *self._size, *part, 24, z_pixmap, 0, self._segment, 0
                )
                continue
            row_bytes, stride = 4 * (x2 - x1), 4 * self._size[0]
            band = _REQUEST_BYTES // row_bytes
            for top in range(y1, y2, band):
                rows = range(top, min(top + band, y2))
                data = b"".join(
                    ctypes.string_at(self._address + y * stride + 4 * x1, row_bytes) for y in rows
                )
                self._x.core.PutImage(
                    z_pixmap, *target, x2 - x1, len(rows), x1, top, 0, 24, len(data), data
                )

    def close(self) -> None:
        if self._address:
            _libc.shmdt(ctypes.c_void_p(self._address))

    def _allocate(self, size: tuple[int, int]) -> None:
        if self._segment:
            self._x(shm.key).Detach(self._segment)
        self.close()
        id = _libc.shmget(_IPC_PRIVATE, ctypes.c_size_t(4 * size[0] * size[1]), _IPC_CREAT | 0o600)
        if id < 0:
            raise SetupError("no System V shared memory for a {}x{} window".format(*size))
        self._size, self._address, self._segment = size, _libc.shmat(id, None, 0), 0
        try:
            if self._has_shm:
                segment = self._x.generate_id()
                self._x(shm.key).AttachChecked(segment, id, True).check()
                self._segment = segment
        except xcffib.Error:
            self._has_shm = False
        finally:
            _libc.shmctl(id, _IPC_RMID, None)
