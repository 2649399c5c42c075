"""The trace: each event as one flat JSON object a line. docs/trace.md describes the format."""

import json
import logging
import re
import time
from collections.abc import Callable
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

Record = dict[str, Any]

_log = logging.getLogger("wlplanes")


@cache
def _hyphenate(name: str) -> str:
    """Turns "ImportFailed" into "import-failed"."""
    return re.sub("(?<=[a-z])(?=[A-Z])", "-", name).lower()


def wayland_time(nanoseconds: int) -> float:
    """The time of day as WAYLAND_DEBUG has it: in milliseconds, wrapped at 2³² microseconds."""
    return (nanoseconds // 1000 & 0xFFFFFFFF) / 1e3


def as_record(event: events.Event) -> Record:
    """The event's fields, as values that JSON can hold."""
    record: Record = {}
    for key, value in event._asdict().items():
        if isinstance(value, Buffer):
            record |= _buffer_fields(value)
            if isinstance(event, events.Create | events.Import):
                record |= geometry_fields(value)
        elif isinstance(value, Colour):
            record[key] = _colour_fields(value)
        elif key != "convert":  # That is a function.
            record[key] = value
    return record


def _buffer_fields(buffer: Buffer) -> Record:
    """What every record about a buffer says of it."""
    return {
        "client": buffer.client,
        "buffer": buffer.id,
        "serial": buffer.serial,
        "path": buffer.path,
        "format": buffer.geometry.format.name if buffer.geometry else None,
    }


def geometry_fields(buffer: Buffer) -> Record:
    """What a record says of where a buffer's pixels lie."""
    geometry = buffer.geometry
    files = [memory.identity for memory in buffer.memories]
    return {
        "width": geometry.width if geometry else None,
        "height": geometry.height if geometry else None,
        "modifier": hex(geometry.modifier) if geometry else None,
        "y_inverted": buffer.y_inverted,
        "planes": [plane._asdict() for plane in geometry.planes] if geometry else [],
        # A file is numbered by the first plane that lies in it.
        "files": [files.index(file) for file in files],
    }


def _colour_fields(colour: Colour) -> Record:
    fields: Record = {}
    for name, value in colour._asdict().items():
        fields[name] = value.value if isinstance(value, Enum) else value
    return fields


class Recorder:
    """Stamps each event with the time, and hands it to every sink."""

    def __init__(self, bus: events.Events) -> None:
        self.sinks: list[Callable[[Record], None]] = []
        self.count = 0  # How many records have been written.
        bus.listeners.append(self._on_event)

    def begin(self, renderer: str, size: tuple[int, int], bind: str | None) -> None:
        """Writes the record that a trace starts with."""
        header = {
            "version": VERSION,
            "wlplanes": __version__,
            "renderer": renderer,
            "size": size,
            "bind": bind,
        }
        self.write("trace", header)

    def write(self, name: str, fields: Record) -> None:
        """Writes one record, whose `event` is `name`."""
        nanoseconds = time.time_ns()
        record = {
            "event": name,
            "time": nanoseconds // 1000 / 1e6,
            "wayland_time": wayland_time(nanoseconds),
            **fields,
        }
        self.count += 1
        for sink in self.sinks:
            sink(record)

    def _on_event(self, event: events.Event) -> None:
        self.write(_hyphenate(type(event).__name__), as_record(event))


class TraceFile:
    """Writes each line as it happens, so that a kill loses nothing."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.failed = False  # A line could not be written, and the trace stopped there.
        try:
            self._file = path.open("wb", buffering=0)
        except OSError as error:
            raise SetupError(f"cannot write {path}: {error.strerror}") from None

    def __call__(self, record: Record) -> None:
        line = json.dumps(record).encode() + b"\n"
        try:
            while line and not self._file.closed:
                written = self._file.write(line)
                line = line[written:]
        except OSError as error:
            _log.error("the trace %s stops here: %s", self._path, error.strerror)
            self.failed = True
            self.close()

    def close(self) -> None:
        self._file.close()
