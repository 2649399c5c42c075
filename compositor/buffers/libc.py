"""The C library's calls on files and memory, which take plain addresses.

Python's own will not do: its `pread` makes new bytes each time, and its `mmap` keeps a second fd
open for each file.
"""

import mmap
import os

from compositor.base.libraries import ffi, load_from_process

libc = load_from_process(
    """
    int fstatfs(int, long *);
    int memcmp(uintptr_t, uintptr_t, size_t);
    void memcpy(uintptr_t, uintptr_t, size_t);
    uintptr_t mmap64(uintptr_t, size_t, int, int, int, int64_t);
    int munmap(uintptr_t, size_t);
    ssize_t pread64(int, uintptr_t, size_t, int64_t);
    ssize_t process_vm_readv(int, uintptr_t, size_t, uintptr_t, size_t, size_t);
    """,
)
_MAP_FAILED = int(ffi.cast("uintptr_t", -1))


def map_for_reading(fd: int, size: int) -> int:
    """The address at which the file's first `size` bytes now lie. Raises OSError."""
    address: int = libc.mmap64(0, size, mmap.PROT_READ, mmap.MAP_SHARED, fd, 0)
    if address == _MAP_FAILED:
        raise OSError(ffi.errno, os.strerror(ffi.errno))
    return address


def filesystem_of(fd: int) -> int:
    """The magic number of the file system that the file is in."""
    statfs = ffi.new("long[32]")  # More than a struct statfs needs. Its type comes first.
    libc.fstatfs(fd, statfs)
    return int(statfs[0])
