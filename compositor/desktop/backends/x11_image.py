"""Gets frames into an X11 window: through shared memory, or over the socket to a remote server."""

import ctypes
from collections.abc import Sequence
from typing import Any

import xcffib
from xcffib import shm, xproto

from compositor.base.errors import SetupError
from compositor.buffers.box import Box, intersect
from compositor.desktop.backends.x11_requests import has_extension
from compositor.egl.texture import Texture

DEPTH = 24  # The bits of colour in a pixel of our window.
_PIXEL_BYTES = 4
_REQUEST_BYTES = 1 << 17  # The most bytes of pixels that one request carries over the socket.

# These are from <sys/ipc.h>.
_IPC_PRIVATE = 0
_IPC_CREAT = 0o1000
_IPC_RMID = 0

_libc = ctypes.CDLL(None)
_libc.shmat.restype = ctypes.c_void_p


class WindowImage:
    """A copy of the canvas in System V shared memory, which is what every X server can attach."""

    def __init__(self, connection: Any, window: int) -> None:
        self._x = connection
        self._window = window
        self._gc = connection.generate_id()
        connection.core.CreateGC(self._gc, window, 0, [])
        self._has_shm = has_extension(connection, "MIT-SHM")
        self._size = 0, 0
        self._address = 0  # Where the memory is in this process, or 0 before the first frame.
        self._segment = 0  # The server's id for the memory, or 0 if it has not attached it.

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
        """Puts these parts of the copy into the window."""
        whole = 0, 0, *self._size
        for box in boxes:
            part = intersect(box, whole)
            if not part:
                continue
            if self._segment:
                self._put_from_segment(part)
            else:
                self._put_over_socket(part)

    def close(self) -> None:
        if self._address:
            _libc.shmdt(ctypes.c_void_p(self._address))

    def _put_from_segment(self, box: Box) -> None:
        x1, y1, x2, y2 = box
        width, height = self._size
        self._x(shm.key).PutImage(
            drawable=self._window,
            gc=self._gc,
            total_width=width,
            total_height=height,
            src_x=x1,
            src_y=y1,
            src_width=x2 - x1,
            src_height=y2 - y1,
            dst_x=x1,
            dst_y=y1,
            depth=DEPTH,
            format=xproto.ImageFormat.ZPixmap,
            send_event=0,
            shmseg=self._segment,
            offset=0,
        )

    def _put_over_socket(self, box: Box) -> None:
        """A request has a limit on its size, so the box goes in bands of rows."""
        x1, y1, x2, y2 = box
        stride = _PIXEL_BYTES * self._size[0]
        row_bytes = _PIXEL_BYTES * (x2 - x1)
        rows_in_band = _REQUEST_BYTES // row_bytes
        left_edge = self._address + _PIXEL_BYTES * x1
        for top in range(y1, y2, rows_in_band):
            rows = range(top, min(top + rows_in_band, y2))
            data = b"".join(ctypes.string_at(left_edge + y * stride, row_bytes) for y in rows)
            self._x.core.PutImage(
                format=xproto.ImageFormat.ZPixmap,
                drawable=self._window,
                gc=self._gc,
                width=x2 - x1,
                height=len(rows),
                dst_x=x1,
                dst_y=top,
                left_pad=0,
                depth=DEPTH,
                data_len=len(data),
                data=data,
            )

    def _allocate(self, size: tuple[int, int]) -> None:
        if self._segment:
            self._x(shm.key).Detach(self._segment)
        self.close()
        width, height = size
        length = ctypes.c_size_t(_PIXEL_BYTES * width * height)
        id = _libc.shmget(_IPC_PRIVATE, length, _IPC_CREAT | 0o600)
        if id < 0:
            raise SetupError(f"no System V shared memory for a {width}x{height} window")
        self._size = size
        self._address = _libc.shmat(id, None, 0)
        self._segment = 0
        try:
            if self._has_shm:
                segment = self._x.generate_id()
                self._x(shm.key).AttachChecked(segment, id, read_only=True).check()
                self._segment = segment
        except xcffib.Error:
            self._has_shm = False  # A remote server has the extension, but cannot reach our memory.
        finally:
            # The kernel frees the memory once both sides have detached it, even after a crash.
            _libc.shmctl(id, _IPC_RMID, None)
