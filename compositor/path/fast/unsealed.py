"""Reads rows from a file that its client could shrink, straight to where they are wanted.

We must not touch a mapping of such a file, but the kernel may: where we would die of SIGBUS, it
only stops short. So scattered rows cost one `process_vm_readv`, in place of a `pread` for each.
"""

import mmap
import os
from array import array
from functools import lru_cache

from compositor.base.libraries import load
from compositor.buffers.memory import Memory

_libc = load(
    "libc.so.6",
    "libc6",
    """
    ssize_t pread64(int, uintptr_t, size_t, int64_t);
    ssize_t mmap64(uintptr_t, size_t, int, int, int, int64_t);
    int munmap(uintptr_t, size_t);
    ssize_t process_vm_readv(int, uintptr_t, size_t, uintptr_t, size_t, size_t);
    """,
)
_MOST_ROWS = 1024  # That one call takes.
_WORTH_SKIPPING = 2048  # Bytes between rows. Fewer are quicker to read and throw away.
_LONGEST_MAPPING = 1 << 30  # A sparse file must not use up our addresses.
_mappings: dict[Memory, tuple[int, int]] = {}  # Address and length.


def read_rows(
    memory: Memory, offset: int, step: int, target: int, stride: int, length: int, rows: int
) -> bool:
    """False if that failed, or `Memory.bands` would be quicker. That can say what is wrong."""
    if step == stride == length:
        return bool(_libc.pread64(memory.fd, target, length * rows, offset) == length * rows)
    if step - length < _WORTH_SKIPPING or rows > _MOST_ROWS:
        return False
    if not (start := _mapped(memory, offset + step * (rows - 1) + length)):
        return False
    ours, theirs = (
        _vectors(target, stride, length, rows),
        _vectors(start + offset, step, length, rows),
    )
    vectors = ours.buffer_info()[0], rows, theirs.buffer_info()[0], rows
    return bool(_libc.process_vm_readv(os.getpid(), *vectors, 0) == length * rows)


@lru_cache(16)  # A caret or a spinner damages the same place each time.
def _vectors(address: int, stride: int, length: int, rows: int) -> "array[int]":
    """An array of struct iovec."""
    vectors = array("L", [length]) * (2 * rows)
    vectors[::2] = array("L", range(address, address + stride * rows, stride))
    return vectors


def _mapped(memory: Memory, end: int) -> int:
    """The file's address, or 0. It is mapped once, as long as it then is."""
    if memory not in _mappings:
        size = min(memory.size, _LONGEST_MAPPING)
        address = _libc.mmap64(0, size, mmap.PROT_READ, mmap.MAP_SHARED, memory.fd, 0)
        _mappings[memory] = (0, 0) if address == -1 else (address, size)
        memory.on_free.append(lambda: _libc.munmap(*_mappings.pop(memory)))
    address, size = _mappings[memory]
    return address if end <= size else 0
