"""A client's file, read so that nothing the client does to it can crash us.

Touching a mapping past the end of a truncated file raises SIGBUS, which Python cannot survive. So
only what cannot shrink is mapped: a dma-buf, or a memfd sealed against shrinking. Any other file is
read with `pread`, where truncation is just a short read.
"""

import ctypes
import errno
import fcntl
import mmap
import os
import select
import stat
import threading
from collections.abc import Callable, Iterator
from typing import Self

from compositor.base.errors import BufferReadError
from compositor.base.ioctl import ioctl
from compositor.base.libraries import address_of, ffi, load
from compositor.base.shared import Shared

_DMA_BUF_MAGIC, _TMPFS_MAGIC = 0x444D4142, 0x01021994
_DMA_BUF_IOCTL_SYNC = 0x40086200
_SYNC_READ, _SYNC_WRITE, _SYNC_END = 1, 2, 4

# Rows that must be copied pass through here in bands that stay in the CPU's cache.
_STAGING_BYTES = 1 << 20
_LONGEST_SPAN = 1 << 31  # Drivers work out addresses in 32 bits.
_WORTH_SKIPPING = 4096  # Bytes between rows that cost as much to read as another call does.


class _Staging(threading.local):
    """Each thread has its own, as a host may run a plugin in one and call `eglext` in another."""

    def __init__(self) -> None:
        self._memory = ffi.from_buffer(mmap.mmap(-1, _STAGING_BYTES, flags=mmap.MAP_PRIVATE))
        self.address = address_of(self._memory)


_staging = _Staging()

# Python's mmap would keep a second fd open for each file.
_libc = ctypes.CDLL(None, use_errno=True)
_libc.mmap.restype = ctypes.c_ssize_t
_libc.mmap.argtypes = ctypes.c_void_p, ctypes.c_size_t, *[ctypes.c_int] * 3, ctypes.c_long
_libc.munmap.argtypes = ctypes.c_void_p, ctypes.c_size_t
_pread = load("libc.so.6", "libc6", "ssize_t pread64(int, uintptr_t, size_t, int64_t);").pread64


def _filesystem(fd: int) -> int:
    statfs = (ctypes.c_long * 32)()
    _libc.fstatfs(fd, statfs)
    return int(statfs[0])


def sealed_file(content: bytes) -> int:
    """The fd of a file that every client can be given, because none can change it."""
    fd = os.memfd_create("wlplanes", os.MFD_CLOEXEC | os.MFD_ALLOW_SEALING)
    os.write(fd, content)
    fcntl.fcntl(fd, fcntl.F_ADD_SEALS, fcntl.F_SEAL_SHRINK | fcntl.F_SEAL_GROW | fcntl.F_SEAL_WRITE)
    # Older clients map it shared, which a write-sealed file allows only through a read-only fd.
    read_only = os.open(f"/proc/self/fd/{fd}", os.O_RDONLY | os.O_CLOEXEC)
    os.close(fd)
    return read_only


class Memory(Shared):
    """Owns a duplicate of `fd`. Raises BufferReadError if that cannot hold pixels."""

    def __init__(self, fd: int, beside_a_gpu: bool = False) -> None:
        status, filesystem = os.fstat(fd), _filesystem(fd)
        self.is_dmabuf = filesystem == _DMA_BUF_MAGIC
        if not self.is_dmabuf and not stat.S_ISREG(status.st_mode):
            kinds = {stat.S_IFIFO: "a pipe", stat.S_IFSOCK: "a socket", stat.S_IFDIR: "a directory"}
            kind = kinds.get(stat.S_IFMT(status.st_mode), "a device")
            raise BufferReadError(f"the fd is {kind}, not a file or a dma-buf")
        flags = fcntl.fcntl(fd, fcntl.F_GETFL)
        if flags & os.O_PATH or flags & os.O_ACCMODE == os.O_WRONLY:
            raise BufferReadError("the fd is not open for reading")
        self.fd = os.dup(fd)
        # A GPU orders pixels in tiles, unless it was asked for rows.
        self.may_be_tiled = beside_a_gpu and self.is_dmabuf
        self.identity = status.st_dev, status.st_ino
        self.on_free: list[Callable[[], None]] = []
        self.cannot_shrink = self.is_dmabuf or (filesystem == _TMPFS_MAGIC and self._sealed())
        self._address = self._mapped_bytes = 0

    @classmethod
    def allocate(cls, size: int) -> Self:
        """A new memfd, sealed so that whoever receives it can map it."""
        fd = os.memfd_create("wlplanes", os.MFD_CLOEXEC | os.MFD_ALLOW_SEALING)
        try:
            os.ftruncate(fd, size)
            fcntl.fcntl(fd, fcntl.F_ADD_SEALS, fcntl.F_SEAL_SHRINK)
            return cls(fd)
        finally:
            os.close(fd)

    @classmethod
    def holding(cls, content: bytes) -> Self:
        memory = cls.allocate(len(content))
        os.pwrite(memory.fd, content, 0)
        return memory

    @property
    def size(self) -> int:
        return os.lseek(self.fd, 0, os.SEEK_END) if self.is_dmabuf else os.fstat(self.fd).st_size

    @property
    def busy(self) -> bool:
        """Whether a device is still writing here. The fd turns readable when it is done."""
        if not self.is_dmabuf:
            return False
        poll = select.poll()
        poll.register(self.fd, select.POLLIN)
        return not poll.poll(0)

    def require(self, end: int) -> None:
        """Raises BufferReadError unless the bytes up to `end` can be read."""
        if end <= self._mapped_bytes:
            return
        size = self.size
        if size < end:
            raise BufferReadError(f"the file holds only {size} bytes, but the buffer needs {end}")
        if self.cannot_shrink:
            self._map(size if self.is_dmabuf else end)

    def direct_address(self, start: int, end: int) -> int:
        """Where these bytes can be read with no more ado, or else 0."""
        direct = end <= self._mapped_bytes and end - start < _LONGEST_SPAN and not self.is_dmabuf
        return self._address + start if direct else 0

    def bands(
        self, offset: int, stride: int, row_bytes: int, rows: int, align: int = 1
    ) -> Iterator[tuple[int, int, int, int]]:
        """Yields the rows as (first row, row count, address, stride), each valid until the next.

        The stride that comes back is a multiple of `align`, as GL needs.
        """
        self.require(offset + stride * (rows - 1) + row_bytes)
        self._sync(_SYNC_READ)
        try:
            if self._mapped_bytes and stride % align == 0 and stride * rows < _LONGEST_SPAN:
                yield 0, rows, self._address + offset, stride
                return
            whole = stride % align == 0 and stride - row_bytes < _WORTH_SKIPPING
            step = stride if whole else row_bytes
            band = _STAGING_BYTES // step
            for first in range(0, rows, band):
                count, start = min(band, rows - first), offset + first * stride
                if whole:
                    self._stage(start, 0, stride * (count - 1) + row_bytes)
                else:
                    for row in range(count):
                        self._stage(start + row * stride, row * row_bytes, row_bytes)
                yield first, count, _staging.address, step
        finally:
            self._sync(_SYNC_READ | _SYNC_END)

    def read_rows(self, offset: int, stride: int, row_bytes: int, rows: int) -> bytes:
        """A copy of the rows, without their padding."""
        pieces: list[bytes] = []
        for _, count, address, step in self.bands(offset, stride, row_bytes, rows):
            if step == row_bytes:
                pieces.append(ctypes.string_at(address, count * step))
            else:
                pieces += (ctypes.string_at(address + n * step, row_bytes) for n in range(count))
        return b"".join(pieces)

    def write_rows(self, offset: int, stride: int, row_bytes: int, pixels: bytes) -> None:
        """Stores unpadded rows. For our own allocations and for screencopy."""
        rows = len(pixels) // row_bytes
        self.require(offset + stride * (rows - 1) + row_bytes)
        source, step = memoryview(pixels), len(pixels) if stride == row_bytes else row_bytes
        pieces = (
            (offset + start // step * stride, source[start : start + step])
            for start in range(0, len(pixels), step)
        )
        try:
            if self.is_dmabuf:
                self._write_mapped(pieces)
            else:
                for position, piece in pieces:
                    os.pwrite(self.fd, piece, position)
        except OSError as error:
            raise BufferReadError(f"the file cannot be written: {error.strerror}") from None

    def free(self) -> None:
        self._unmap()
        os.close(self.fd)
        for callback in self.on_free:
            callback()

    def _write_mapped(self, pieces: Iterator[tuple[int, memoryview]]) -> None:
        with mmap.mmap(self.fd, self.size) as mapping:
            self._sync(_SYNC_WRITE)
            for position, piece in pieces:
                mapping[position : position + len(piece)] = piece
            self._sync(_SYNC_WRITE | _SYNC_END)

    def _sealed(self) -> bool:
        try:
            return bool(fcntl.fcntl(self.fd, fcntl.F_GET_SEALS) & fcntl.F_SEAL_SHRINK)
        except OSError:
            return False

    def _map(self, size: int) -> None:
        self._unmap()
        address = _libc.mmap(None, size, mmap.PROT_READ, mmap.MAP_SHARED, self.fd, 0)
        if address != -1:
            self._address, self._mapped_bytes = ctypes.c_size_t(address).value, size
        elif self.is_dmabuf:
            reason = os.strerror(ctypes.get_errno())
            raise BufferReadError(f"the dma-buf cannot be mapped: {reason}")

    def _unmap(self) -> None:
        if self._mapped_bytes:
            _libc.munmap(self._address, self._mapped_bytes)
            self._mapped_bytes = 0

    def _stage(self, position: int, at: int, length: int) -> None:
        if self._mapped_bytes:
            ctypes.memmove(_staging.address + at, self._address + position, length)
        elif (got := _pread(self.fd, _staging.address + at, length, position)) < length:
            if got < 0:
                raise BufferReadError(f"the file cannot be read: {os.strerror(ffi.errno)}")
            raise BufferReadError(f"the file was cut to {self.size} bytes while it was being read")

    def _sync(self, flags: int) -> None:
        """Tells a dma-buf's driver that the CPU starts or stops using it, so that caches agree."""
        if not self.is_dmabuf:
            return
        try:
            ioctl(self.fd, _DMA_BUF_IOCTL_SYNC, "Q", flags)
        except OSError as error:
            if error.errno != errno.ENOTTY:  # With no such request, there is nothing to be done.
                raise BufferReadError(f"the CPU cannot use the dma-buf: {error.strerror}") from None
