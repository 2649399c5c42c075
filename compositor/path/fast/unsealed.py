"""Reads rows from a file that its client could shrink, straight to where they are wanted.

We must not touch a mapping of such a file, but the kernel may: where we would die of SIGBUS, it
only stops short. So scattered rows cost one `process_vm_readv`, in place of a `pread` for each.
"""

import os
from array import array
from functools import lru_cache
from typing import NamedTuple

from compositor.buffers.libc import libc, map_for_reading
from compositor.buffers.memory import Memory

_MOST_ROWS = 1024  # The most that one call takes.
_WORTH_SKIPPING = 2048  # Bytes between rows. Fewer are quicker to read and throw away.
_LONGEST_MAPPING = 1 << 30  # In bytes. A sparse file must not use up our addresses.


class _Mapping(NamedTuple):
    """Where a file is mapped. Both are 0 if it could not be."""

    address: int
    size: int


_mappings: dict[Memory, _Mapping] = {}


def read_rows(
    memory: Memory, offset: int, step: int, target: int, stride: int, length: int, rows: int
) -> bool:
    """Copies rows of `length` bytes, which are `step` apart in the file and `stride` at `target`.

    False if that failed, or if `Memory.bands` would be quicker. That can also say what is wrong.
    """
    if step == stride == length:
        return bool(libc.pread64(memory.fd, target, length * rows, offset) == length * rows)
    if step - length < _WORTH_SKIPPING or rows > _MOST_ROWS:
        return False
    mapping = _mapping_of(memory)
    if offset + step * (rows - 1) + length > mapping.size:
        return False
    ours = _vectors(target, stride, length, rows)
    theirs = _vectors(mapping.address + offset, step, length, rows)
    our_address, _ = ours.buffer_info()
    their_address, _ = theirs.buffer_info()
    copied: int = libc.process_vm_readv(os.getpid(), our_address, rows, their_address, rows, 0)
    return copied == length * rows


@lru_cache(16)  # A caret or a spinner damages the same place each time.
def _vectors(address: int, stride: int, length: int, rows: int) -> "array[int]":
    """An array of struct iovec: an address and a length for each row."""
    vectors = array("L", [length]) * (2 * rows)
    vectors[::2] = array("L", range(address, address + stride * rows, stride))
    return vectors


def _mapping_of(memory: Memory) -> _Mapping:
    """A file is mapped once, as long as it then is."""
    if memory not in _mappings:
        size = min(memory.size, _LONGEST_MAPPING)
        try:
            _mappings[memory] = _Mapping(map_for_reading(memory.fd, size), size)
        except OSError:
            _mappings[memory] = _Mapping(address=0, size=0)
        memory.on_free.append(lambda: libc.munmap(*_mappings.pop(memory)))
    return _mappings[memory]
