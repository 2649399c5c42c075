"""The trace: each event as one flat JSON object a line. docs/trace.md describes the format."""

import io
import json
import logging
import re
import time
from collections.abc import Callable, Iterable, Iterator
from enum import Enum
from functools import cache
from pathlib import Path
from typing import Any

from compositor import __version__
from compositor.base.errors import SetupError
from compositor.buffers.buffer import Buffer
from compositor.buffers.colour import Colour
from compositor.wire import events

VERSION = 1
_HEADER = '{"event": "trace",'

Record = dict[str, Any]


@cache
def _hyphenate(name: str) -> str:
    return re.sub("(?<=[a-z])(?=[A-Z])", "-", name).lower()


def as_record(event: events.Event) -> Record:
    record: Record = {}
    for key, value in event._asdict().items():
        if isinstance(value, Buffer):
            record |= _buffer_fields(
                value, in_full=isinstance(event, events.Create | events.Import)
            )
        elif isinstance(value, Colour):
            record[key] = {
                k: v.value if isinstance(v, Enum) else v for k, v in value._asdict().items()
            }
        elif key != "convert":
            record[key] = value
    return record


def _buffer_fields(buffer: Buffer, in_full: bool) -> Record:
    geometry = buffer.geometry
    fields: Record = {
        "client": buffer.client,
        "buffer": buffer.id,
        "serial": buffer.serial,
        "path": buffer.path,
        "format": geometry.format.name if geometry else None,
    }
    if in_full:
        files = [memory.identity for memory in buffer.memories]
        fields |= {
            "width": geometry.width if geometry else None,
            "height": geometry.height if geometry else None,
            "modifier": hex(geometry.modifier) if geometry else None,
            "y_inverted": buffer.y_inverted,
            "planes": [plane._asdict() for plane in geometry.planes] if geometry else [],
            "files": [files.index(file) for file in files],
        }
    return fields


class Recorder:
    """Stamps each event with the time, and hands it to every sink."""

    def __init__(self, bus: events.Events) -> None:
        self.sinks: list[Callable[[Record], None]] = []
        self.count = 0
        bus.listeners.append(
            lambda event: self.write(_hyphenate(type(event).__name__), as_record(event))
        )

    def begin(self, renderer: str, size: tuple[int, int]) -> None:
        header = {"version": VERSION, "wlplanes": __version__, "renderer": renderer, "size": size}
        self.write("trace", header)

    def write(self, name: str, fields: Record) -> None:
        microseconds = time.time_ns() // 1000
        # WAYLAND_DEBUG prints the same clock, in milliseconds, wrapped at 32 bits of microseconds.
        times = {"time": microseconds / 1e6, "wayland_time": (microseconds & 0xFFFFFFFF) / 1e3}
        record = {"event": name, **times, **fields}
        self.count += 1
        for sink in self.sinks:
            sink(record)


class TraceFile:
    """Writes each line as it happens, so that a kill loses nothing."""

    def __init__(self, path: Path) -> None:
        self._path = path
        try:
            self._file = path.open("wb", buffering=0)
        except OSError as error:
            raise SetupError(f"cannot write {path}: {error.strerror}") from None

    def __call__(self, record: Record) -> None:
        line = json.dumps(record).encode() + b"\n"
        try:
            while line and not self._file.closed:
                line = line[self._file.write(line) :]
        except OSError as error:
            logging.getLogger("wlplanes").error(
                "the trace %s stops here: %s", self._path, error.strerror
            )
            self.close()

    def close(self) -> None:
        self._file.close()


def read_trace(path: Path) -> Iterator[Record]:
    """Yields each record. A last line that was cut short is left out.

    Traces that were joined into one file are read as one run, each following the one before.
    """
    try:
        with path.open("rb") as raw:
            # A trace that went through PowerShell or an editor may have gained a byte-order mark.
            encoding = json.detect_encoding(raw.peek(4)[:4])
            lines = io.TextIOWrapper(raw, encoding, errors="replace")
            yield from _as_one_run(_records(path, lines))
    except OSError as error:
        raise SetupError(f"cannot read {path}: {error.strerror}") from None


def _as_one_run(records: Iterator[Record]) -> Iterator[Record]:
    """Each run counts its clients and buffers from 1, so those of a later run are moved up."""
    shifts: Record = {}
    highest: Record = {}
    for record in records:
        if (
            record["event"] == "trace"
            and "time" in highest
            and isinstance(record["time"], int | float)
        ):
            shifts = highest | {"time": highest["time"] - record["time"]}
            continue
        for key in "time", "client", "serial":
            if isinstance(record.get(key), int | float):
                record[key] += shifts.get(key, 0)
                highest[key] = max(highest.get(key, 0), record[key])
        yield record


def _records(path: Path, lines: Iterable[str]) -> Iterator[Record]:
    begun = False
    for number, line in enumerate(lines, 1):
        if not line.strip():
            continue
        try:
            # A trace that was joined on may begin with a byte-order mark, or in a cut line.
            record = json.loads(line[max(0, line.find(_HEADER)) :] if begun else line)
        except ValueError:
            record = None
            if begun and not line.endswith("\n"):
                return
        valid = isinstance(record, dict) and "event" in record and "time" in record
        if not begun and not (valid and record["event"] == "trace"):
            break
        if not valid:
            raise SetupError(f"{path}, line {number}: this is not an event of a trace")
        if record["event"] == "trace" and record.get("version") != VERSION:
            raise SetupError(
                f"{path} is a version {record.get('version')!r} trace, "
                f"and this wlplanes reads version {VERSION}"
            )
        begun = True
        yield record
    if not begun:
        raise SetupError(f"{path} is not a wlplanes trace")
