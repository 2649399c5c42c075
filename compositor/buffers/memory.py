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
from collections.abc import Iterator
from typing import NamedTuple, Self

from compositor.base.errors import BufferReadError
from compositor.base.ioctl import ioctl
from compositor.base.libraries import address_of, ffi
from compositor.base.polling import is_ready
from compositor.base.shared import SharedFile
from compositor.buffers.libc import filesystem_of, libc, map_for_reading

_DMA_BUF_MAGIC = 0x444D4142
_TMPFS_MAGIC = 0x01021994  # A memfd is in tmpfs.
_DMA_BUF_IOCTL_SYNC = 0x40086200
_SYNC_READ = 1
_SYNC_WRITE = 2
_SYNC_END = 4

# Rows that must be copied pass through here in bands that stay in the CPU's cache.
_STAGING_BYTES = 1 << 20
_LONGEST_SPAN = 1 << 31  # In bytes. Drivers work out addresses in 32 bits.
_WORTH_SKIPPING = 4096  # Bytes between rows that cost as much to read as another call does.


class _Staging(threading.local):
    """Each thread has its own, as a host may run a plugin in one and call `eglext` in another."""

    def __init__(self) -> None:
        self._memory = ffi.from_buffer(mmap.mmap(-1, _STAGING_BYTES, flags=mmap.MAP_PRIVATE))
        self.address = address_of(self._memory)


_staging = _Staging()


class Band(NamedTuple):
    """Some of the rows that were asked for, at an address where they can be read."""

    first_row: int
    rows: int
    address: int
    stride: int

    def equals(self, other: int, row_bytes: int) -> bool:
        """Whether the same rows lie at the address `other`, with no padding between them."""
        if self.stride == row_bytes:
            return not libc.memcmp(self.address, other, self.rows * row_bytes)
        return not any(
            libc.memcmp(self.address + row * self.stride, other + row * row_bytes, row_bytes)
            for row in range(self.rows)
        )


def sealed_file(content: bytes, name: str) -> int:
    """The fd of a file that every client can be given, because none can change it.

    A client that leaks such files finds `name` among its open ones.
    """
    fd = os.memfd_create(f"wlplanes-{name}", os.MFD_CLOEXEC | os.MFD_ALLOW_SEALING)
    try:
        os.write(fd, content)
        seals = fcntl.F_SEAL_SHRINK | fcntl.F_SEAL_GROW | fcntl.F_SEAL_WRITE
        fcntl.fcntl(fd, fcntl.F_ADD_SEALS, seals)
        # Older clients map it shared, which a write-sealed file allows only through a read-only fd.
        return os.open(f"/proc/self/fd/{fd}", os.O_RDONLY | os.O_CLOEXEC)
    finally:
        os.close(fd)


class Memory(SharedFile):
    """Owns a duplicate of `fd`. Raises BufferReadError if that cannot hold pixels."""

    def __init__(self, fd: int, beside_a_gpu: bool = False) -> None:
        status = os.fstat(fd)
        filesystem = filesystem_of(fd)
        self.is_dmabuf = filesystem == _DMA_BUF_MAGIC
        if not self.is_dmabuf and not stat.S_ISREG(status.st_mode):
            kinds = {stat.S_IFIFO: "a pipe", stat.S_IFSOCK: "a socket", stat.S_IFDIR: "a directory"}
            kind = kinds.get(stat.S_IFMT(status.st_mode), "a device")
            raise BufferReadError(f"the fd is {kind}, not a file or a dma-buf")
        flags = fcntl.fcntl(fd, fcntl.F_GETFL)
        if flags & os.O_PATH or flags & os.O_ACCMODE == os.O_WRONLY:
            raise BufferReadError("the fd is not open for reading")
        self.fd = os.dup(fd)
        # The virtual device's dma-bufs are memfds underneath. The kernel's have no seals.
        self.is_virtual = self.is_dmabuf and self._sealed()
        # A GPU orders pixels in tiles, unless it was asked for rows.
        self.may_be_tiled = beside_a_gpu and self.is_dmabuf and not self.is_virtual
        self.identity = status.st_dev, status.st_ino  # The same for every fd of one file.
        self.on_free = []
        self.cannot_shrink = self.is_dmabuf or (filesystem == _TMPFS_MAGIC and self._sealed())
        self._address = 0
        self._mapped_bytes = 0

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
        """A new memfd with these bytes in it."""
        memory = cls.allocate(len(content))
        os.pwrite(memory.fd, content, 0)
        return memory

    @property
    def size(self) -> int:
        return os.lseek(self.fd, 0, os.SEEK_END) if self.is_dmabuf else os.fstat(self.fd).st_size

    @property
    def busy(self) -> bool:
        """Whether a device is still writing here. The fd turns readable when it is done."""
        return self.is_dmabuf and not is_ready(self.fd, select.POLLIN)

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
        """Where these bytes can be read in place, or 0 if `bands` must be used."""
        direct = end <= self._mapped_bytes and end - start < _LONGEST_SPAN and not self.is_dmabuf
        return self._address + start if direct else 0

    def bands(
        self, offset: int, stride: int, row_bytes: int, rows: int, align: int = 1
    ) -> Iterator[Band]:
        """Yields the rows in bands, each of which can be read until the next is asked for.

        A band's stride is a multiple of `align`, as GL needs.
        """
        self.require(offset + stride * (rows - 1) + row_bytes)
        self._sync(_SYNC_READ)
        try:
            if self._mapped_bytes and stride % align == 0 and stride * rows < _LONGEST_SPAN:
                yield Band(0, rows, self._address + offset, stride)
            else:
                yield from self._staged_bands(offset, stride, row_bytes, rows, align)
        finally:
            self._sync(_SYNC_READ | _SYNC_END)

    def read(self, start: int, end: int) -> bytes:
        """A copy of these bytes. Raises BufferReadError unless all of them can be read."""
        if self.is_dmabuf or end <= self._mapped_bytes:  # A dma-buf can only be mapped.
            return self.read_rows(start, stride=end - start, row_bytes=end - start, rows=1)
        return self._pread(start, end - start)

    def read_rows(self, offset: int, stride: int, row_bytes: int, rows: int) -> bytes:
        """A copy of the rows, without their padding."""
        if stride == row_bytes and not self.cannot_shrink:
            self.require(offset + rows * row_bytes)
            return self._pread(offset, rows * row_bytes)  # Bands would copy each byte three times.
        pieces: list[bytes] = []
        for band in self.bands(offset, stride, row_bytes, rows):
            if band.stride == row_bytes:
                pieces.append(ctypes.string_at(band.address, band.rows * row_bytes))
            else:
                for row in range(band.rows):
                    pieces.append(ctypes.string_at(band.address + row * band.stride, row_bytes))
        return b"".join(pieces)

    def holds_rows(self, offset: int, stride: int, row_bytes: int, pixels: bytes) -> bool:
        """Whether `read_rows` would give these bytes. It is quicker, since it keeps no copy."""
        theirs = address_of(ffi.from_buffer(pixels))
        for band in self.bands(offset, stride, row_bytes, len(pixels) // row_bytes):
            start = theirs + band.first_row * row_bytes
            if not band.equals(start, row_bytes):
                return False
        return True

    def write_rows(self, offset: int, stride: int, row_bytes: int, pixels: bytes) -> None:
        """Stores unpadded rows. For our own allocations and for screencopy."""
        rows = len(pixels) // row_bytes
        self.require(offset + stride * (rows - 1) + row_bytes)
        source = memoryview(pixels)
        if stride == row_bytes:
            pieces = {offset: source}
        else:
            pieces = {
                offset + row * stride: source[row * row_bytes : (row + 1) * row_bytes]
                for row in range(rows)
            }
        try:
            if self.is_dmabuf:
                self._write_mapped(pieces)
            else:
                for position, piece in pieces.items():
                    os.pwrite(self.fd, piece, position)
        except OSError as error:
            raise BufferReadError(f"the file cannot be written: {error.strerror}") from None

    def free(self) -> None:
        self._unmap()
        os.close(self.fd)
        for callback in self.on_free:
            callback()

    def _staged_bands(
        self, offset: int, stride: int, row_bytes: int, rows: int, align: int
    ) -> Iterator[Band]:
        """For rows that cannot be read where they lie."""
        keeps_padding = stride % align == 0 and stride - row_bytes < _WORTH_SKIPPING
        staged_stride = stride if keeps_padding else row_bytes
        rows_that_fit = _STAGING_BYTES // staged_stride
        for first_row in range(0, rows, rows_that_fit):
            count = min(rows_that_fit, rows - first_row)
            start = offset + first_row * stride
            if keeps_padding:
                self._stage(start, 0, stride * (count - 1) + row_bytes)
            else:
                for row in range(count):
                    self._stage(start + row * stride, row * row_bytes, row_bytes)
            yield Band(first_row, count, _staging.address, staged_stride)

    def _write_mapped(self, pieces: dict[int, memoryview]) -> None:
        """A dma-buf takes no `pwrite`. The pieces are by their place in the file."""
        with mmap.mmap(self.fd, self.size) as mapping:
            self._sync(_SYNC_WRITE)
            for position, piece in pieces.items():
                mapping[position : position + len(piece)] = piece
            self._sync(_SYNC_WRITE | _SYNC_END)

    def _sealed(self) -> bool:
        try:
            return bool(fcntl.fcntl(self.fd, fcntl.F_GET_SEALS) & fcntl.F_SEAL_SHRINK)
        except OSError:
            return False

    def _map(self, size: int) -> None:
        self._unmap()
        try:
            self._address = map_for_reading(self.fd, size)
            self._mapped_bytes = size
        except OSError as error:
            if self.is_dmabuf:  # Any other file can still be read with `pread`.
                raise BufferReadError(f"the dma-buf cannot be mapped: {error.strerror}") from None

    def _unmap(self) -> None:
        if self._mapped_bytes:
            libc.munmap(self._address, self._mapped_bytes)
            self._mapped_bytes = 0

    def _pread(self, start: int, length: int) -> bytes:
        try:
            content = os.pread(self.fd, length, start)
        except OSError as error:
            raise BufferReadError(f"the file cannot be read: {error.strerror}") from None
        if len(content) < length:
            raise self._cut_short()
        return content

    def _stage(self, position: int, at: int, length: int) -> None:
        """Copies bytes from `position` in the file to `at` in the staging area."""
        if self._mapped_bytes:
            libc.memcpy(_staging.address + at, self._address + position, length)
            return
        got = libc.pread64(self.fd, _staging.address + at, length, position)
        if got < 0:
            raise BufferReadError(f"the file cannot be read: {os.strerror(ffi.errno)}")
        if got < length:
            raise self._cut_short()

    def _cut_short(self) -> BufferReadError:
        return BufferReadError(f"the file was cut to {self.size} bytes while it was being read")

    def _sync(self, flags: int) -> None:
        """Tells a dma-buf's driver that the CPU starts or stops using it, so that caches agree."""
        if not self.is_dmabuf:
            return
        try:
            ioctl(self.fd, _DMA_BUF_IOCTL_SYNC, "Q", flags)
        except OSError as error:
            if error.errno != errno.ENOTTY:  # With no such request, there is nothing to be done.
                raise BufferReadError(f"the CPU cannot use the dma-buf: {error.strerror}") from None
