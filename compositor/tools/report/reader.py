"""Reads a trace that a user has stored, and says which line is at fault if it cannot."""

import io
import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from compositor.base.errors import SetupError
from compositor.tools.report.fields import fault_in
from compositor.tools.trace import VERSION, Record

_HEADER = '{"event": "trace",'  # Every trace begins with this.


class Line(NamedTuple):
    """One record, and where it is in its file."""

    number: int
    record: Record


def read_trace(path: Path) -> Iterator[Line]:
    """Yields each record. A last line that was cut short is left out.

    Traces that were joined into one file are read as one run, each following the one before.
    """
    try:
        with path.open("rb") as raw:
            # A trace that went through PowerShell or an editor may have gained a byte-order mark.
            encoding = json.detect_encoding(raw.peek(4)[:4])
            texts = io.TextIOWrapper(raw, encoding, errors="replace")
            yield from _as_one_run(_lines(path, texts))
    except OSError as error:
        raise SetupError(f"cannot read {path}: {error.strerror}") from None


def _as_one_run(lines: Iterator[Line]) -> Iterator[Line]:
    """Each run counts its clients and buffers from 1, so those of a later run are moved up.

    Its times are moved too, so that it starts where the run before it ended.
    """
    shifts: Record = {}
    highest: Record = {}
    for line in lines:
        record = line.record
        starts_a_later_run = record["event"] == "trace" and "time" in highest
        if starts_a_later_run:
            shifts = highest.copy()
            shifts["time"] = highest["time"] - record["time"]
            shifts["taken"] = shifts["time"]
            continue
        for key in "time", "taken", "client", "serial":
            if isinstance(record.get(key), int | float):
                record[key] += shifts.get(key, 0)
                highest[key] = max(highest.get(key, 0), record[key])
        yield line


def _lines(path: Path, texts: Iterable[str]) -> Iterator[Line]:
    """Parses each line that is not blank."""
    numbered = ((number, text) for number, text in enumerate(texts, 1) if text.strip())
    number, text = next(numbered, (0, ""))
    header = _parse(text)
    if header is None or header["event"] != "trace":
        raise SetupError(f"{path} is not a wlplanes trace")
    yield _checked(path, Line(number, header))

    for number, text in numbered:
        # A trace that was joined on may begin with a byte-order mark, or in a cut line.
        start = max(text.find(_HEADER), 0)
        record = _parse(text[start:])
        if record:
            yield _checked(path, Line(number, record))
        elif text.endswith("\n"):
            raise SetupError(f"{path}, line {number}: this is not an event of a trace")


def _parse(text: str) -> Record | None:
    """None unless the text is a JSON object that names its event."""
    try:
        value = json.loads(text)
    except (ValueError, RecursionError):
        return None
    names_its_event = isinstance(value, dict) and isinstance(value.get("event"), str)
    return value if names_its_event else None


def _checked(path: Path, line: Line) -> Line:
    record = line.record
    version = record.get("version")
    if record["event"] == "trace" and version != VERSION:
        raise SetupError(
            f"{path} is a version {version!r} trace, and this wlplanes reads version {VERSION}"
        )
    if fault := fault_in(record):
        raise damaged(path, line, fault)
    return line


def damaged(path: Path, line: Line, cause: str) -> SetupError:
    event = line.record["event"]
    return SetupError(f"{path}, line {line.number}: this {event!r} event is damaged: {cause}")
