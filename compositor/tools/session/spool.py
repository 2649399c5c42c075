"""Keeps a whole trace out of memory until someone asks for it."""

import json
import os
import tempfile
import weakref
import zlib
from collections.abc import Iterator
from pathlib import Path

from compositor.tools.trace import Record

_CHUNK_BYTES = 1 << 14  # How much of the file `stream` reads at a time.


class Spool:
    """The lines of a trace, compressed into a file that has no name."""

    def __init__(self) -> None:
        self._fd, name = tempfile.mkstemp(prefix="wlplanes-")
        Path(name).unlink()
        # A test may ask for the trace after its session has closed.
        weakref.finalize(self, os.close, self._fd)
        self._packer = zlib.compressobj(zlib.Z_BEST_SPEED)
        self._unpacker = zlib.decompressobj()
        self._unwritten = b""  # What the disk has had no room for. All that follows depends on it.
        self._records: list[Record] = []
        self._read_to = 0  # How many bytes of the file are in `_records`.

    def add(self, line: bytes) -> None:
        if packed := self._packer.compress(line):
            self._write(packed)

    def records(self) -> list[Record]:
        """Returns every record. They are kept, so that the next call parses only what is new."""
        self._flush()
        unread = os.fstat(self._fd).st_size - self._read_to
        packed = os.pread(self._fd, unread, self._read_to)
        self._read_to += len(packed)
        lines = self._unpacker.decompress(packed).splitlines()
        self._records += map(json.loads, lines)
        return list(self._records)

    def stream(self) -> Iterator[Record]:
        """Yields every record, and keeps none."""
        self._flush()
        unpacker = zlib.decompressobj()
        offset = 0
        unfinished_line = b""
        while packed := os.pread(self._fd, _CHUNK_BYTES, offset):
            offset += len(packed)
            text = unfinished_line + unpacker.decompress(packed)
            *lines, unfinished_line = text.split(b"\n")
            yield from map(json.loads, lines)

    def _flush(self) -> None:
        self._write(self._packer.flush(zlib.Z_SYNC_FLUSH))

    def _write(self, packed: bytes) -> None:
        self._unwritten += packed
        # A disk that is filling up takes a part without complaint, and refuses only the rest.
        while self._unwritten:
            written = os.write(self._fd, self._unwritten)
            self._unwritten = self._unwritten[written:]
