"""What a session remembers of its trace, in memory that does not grow with the frames."""

import json
import os
import tempfile
import weakref
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import fields
from typing import Any, TypeVar

from compositor.base.text import printable
from compositor.tools.session.values import Finding, Import, Window, WindowKey, key_of, window_from

Record = dict[str, Any]
_T = TypeVar("_T")
_MOST = 1000  # Of problems, and of titles: a client can make one of either for every frame.


def _from_record(kind: type[_T], record: Mapping[str, Any]) -> _T:
    return kind(*(record[field.name] for field in fields(kind)))  # type: ignore[arg-type]


class Spool:
    """The whole trace, compressed into a file with no name, for a test that asks for it."""

    def __init__(self) -> None:
        self._fd, name = tempfile.mkstemp(prefix="wlplanes-")
        os.unlink(name)  # noqa: PTH108
        weakref.finalize(self, os.close, self._fd)
        self._packer, self._unpacker, self._read_to = zlib.compressobj(1), zlib.decompressobj(), 0
        self._records: list[Record] = []

    def add(self, line: bytes) -> None:
        if packed := self._packer.compress(line):
            os.write(self._fd, packed)

    def records(self) -> list[Record]:
        """Only what is new since the last call is parsed."""
        os.write(self._fd, self._packer.flush(zlib.Z_SYNC_FLUSH))
        new = os.pread(self._fd, os.fstat(self._fd).st_size - self._read_to, self._read_to)
        self._read_to += len(new)
        self._records += map(json.loads, self._unpacker.decompress(new).splitlines())
        return list(self._records)

    def stream(self) -> Iterator[Record]:
        """All of it, without keeping any."""
        os.write(self._fd, self._packer.flush(zlib.Z_SYNC_FLUSH))
        unpacker, at, rest = zlib.decompressobj(), 0, b""
        while packed := os.pread(self._fd, 1 << 14, at):
            at += len(packed)
            *lines, rest = (rest + unpacker.decompress(packed)).split(b"\n")
            yield from map(json.loads, lines)


class History:
    def __init__(self) -> None:
        self.spool = Spool()
        self.frames = 0  # With client content.
        self.findings: list[Finding] = []
        self.evidence: list[tuple[str, Mapping[str, str]]] = []  # With each finding's code.
        self.problems: list[
            str
        ] = []  # Protocol errors, failed imports and findings that are errors.
        self.drawn: dict[tuple[str, str], Window] = {}  # Every window that has been, by its names.
        self.open: dict[WindowKey, Window] = {}
        self._undrawn: list[Window] = []
        self._imports: list[tuple[Import, int]] = []  # Each with how many times it came in a row.

    @property
    def imports(self) -> list[Import]:
        return [each for each, times in self._imports for _ in range(times)]

    def add(self, line: bytes) -> None:
        self.spool.add(line)
        record = json.loads(line)
        match record["event"]:
            case "frame":
                self.frames += record["has_content"]
                while self._undrawn:
                    self._show(self._undrawn.pop(0))
            case "window":
                self._window(window_from(record), record["mapped"])
            case "import":
                new = _from_record(Import, record)
                times = (
                    self._imports.pop()[1]
                    if self._imports[-1:] and self._imports[-1][0] == new
                    else 0
                )
                self._imports.append((new, times + 1))
            case "finding":
                self.findings.append(_from_record(Finding, record))
                if record.get("evidence"):
                    self.evidence.append((record["code"], record["evidence"]))
                if record["severity"] == "error":
                    self._problem(record["code"], record)
            case "error":
                self._problem(record["name"], record)
            case "import-failed":
                self._problem("import-failed", record)

    def _problem(self, name: str, record: Record) -> None:
        if len(self.problems) < _MOST:
            self.problems.append(printable(f"{name}: {record['message']}"))

    def _window(self, window: Window, mapped: bool) -> None:
        key = key_of(window)
        if not mapped:
            self.open.pop(key, None)
            self._undrawn = [other for other in self._undrawn if key_of(other) != key]
        elif key in self.open:
            self._show(window)  # It has only been renamed.
        else:
            self._undrawn.append(window)

    def _show(self, window: Window) -> None:
        key = key_of(window)
        self.open[key] = self.drawn[window.title, window.app_id] = window
        if len(self.drawn) > _MOST:
            del self.drawn[next(iter(self.drawn))]
