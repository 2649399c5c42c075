"""wl_shm: a client shares a file as a pool, and cuts buffers out of it.

The protocol gives one offset and one stride, so the later planes of a YUV buffer are placed by
convention (`shm_geometry`). libwayland's own wl_shm is not used: it checks only the first plane,
and relies on catching SIGBUS. Whether the file is as long as its pool is checked when a buffer is
committed and again when it is read, since a client can cut it at any time.
"""

import itertools
from collections.abc import Sequence

from pywayland.protocol.wayland import WlShm, WlShmPool

from compositor.base.errors import BufferReadError
from compositor.buffers.formats import ARGB8888, XRGB8888, Format, describe_fourcc, shm_code
from compositor.buffers.geometry import InvalidBufferError, shm_geometry
from compositor.buffers.memory import Memory
from compositor.wire import events
from compositor.wire.resource import NewId, Resource
from compositor.wire.wl_buffer import WlBuffer

_pool_serials = itertools.count(1)


class Shm(Resource, interface=WlShm, version=2):
    """One client's wl_shm, which lists the formats and makes pools."""

    def __init__(self, new: NewId, formats: Sequence[Format]) -> None:
        super().__init__(new)
        # Every compositor must take the first two.
        self._formats = {shm_code(format): format for format in (ARGB8888, XRGB8888, *formats)}
        for code in self._formats:
            self.send("format", code)

    def create_pool(self, new: NewId, fd: int, size: int) -> None:
        if size <= 0:
            raise self.error(WlShm.error.invalid_stride, f"a pool's size cannot be {size}")
        try:
            memory = self.client.keep(Memory(fd))
        except BufferReadError as error:
            raise self.error(WlShm.error.invalid_fd, str(error)) from None
        pool = Pool(new, memory, self._formats)
        pool.resize(size)


class Pool(Resource, interface=WlShmPool, version=2):
    """A file that buffers are cut from. They share it, so it may outlive the pool."""

    def __init__(self, new: NewId, memory: Memory, formats: dict[int, Format]) -> None:
        super().__init__(new)
        self._memory = memory
        self._formats = formats
        self._size = 0
        self._serial = next(_pool_serials)
        memory.on_free.append(lambda: self._trace_size(0))

    def create_buffer(
        self, new: NewId, offset: int, width: int, height: int, stride: int, code: int
    ) -> None:
        format = self._formats.get(code)
        if format is None:
            message = f"format {describe_fourcc(code)} was not advertised"
            if code in (ARGB8888.fourcc, XRGB8888.fourcc):
                message += " by its fourcc: in wl_shm, ARGB8888 is 0 and XRGB8888 is 1"
            raise self.error(WlShm.error.invalid_format, message)
        geometry = shm_geometry(format, width, height, offset, stride)
        try:
            geometry.check([self._size] * len(geometry.planes))
        except InvalidBufferError as error:
            raise self.invalid_buffer(WlShm.error.invalid_stride, error) from None
        WlBuffer(new, "shm", geometry, [self._memory] * len(geometry.planes))

    def resize(self, size: int) -> None:
        if size < self._size:
            message = f"a pool cannot shrink, here from {self._size} bytes to {size}"
            raise self.error(WlShm.error.invalid_fd, message)
        self._size = size
        self._trace_size(size)

    def on_destroy(self) -> None:
        self._memory.drop()

    def _trace_size(self, size: int) -> None:
        """A size of 0 says that the file has been closed."""
        event = events.Pool(client=self.client.number, pool=self.id, serial=self._serial, size=size)
        self.client.events.emit(event)
