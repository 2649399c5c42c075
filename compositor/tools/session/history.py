"""What a session remembers of its trace, in memory that does not grow with the frames."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import NamedTuple

from compositor.base.text import printable
from compositor.tools.narration import why_dropped
from compositor.tools.session.spool import Spool
from compositor.tools.session.values import (
    Commits,
    Finding,
    Import,
    Window,
    WindowKey,
    key_of,
    window_from,
)
from compositor.tools.tally import Tally
from compositor.tools.trace import Record

# How many problems are kept, and how many titles. A client can make one of either every frame.
_MOST_KEPT = 1000


class Evidence(NamedTuple):
    """The pictures that came with one finding."""

    code: str
    pictures: Mapping[str, str]  # Each is a PNG in base64, by its name.


@dataclass
class _Repeated:
    """An import, and how many times in a row it came."""

    what: Import
    times: int = 1


class History:
    """Reads the trace a line at a time, and keeps what a session's waits and assertions need."""

    def __init__(self) -> None:
        self.spool = Spool()
        self.frames = 0  # How many frames have had client content.
        self.findings: list[Finding] = []
        self.evidence: list[Evidence] = []
        # For each code, the protocol's messages that came with its first finding.
        self.messages: dict[str, list[str]] = {}
        # These are protocol errors, failed imports, and findings that are errors.
        self.problems: list[str] = []
        self.cut_short = ""  # Why the first client was dropped through no fault of its own.
        # The windows that have been drawn, closed ones too, by title and app id.
        self.drawn: dict[tuple[str, str], Window] = {}
        self.open: dict[WindowKey, Window] = {}  # Those of them that are still open.
        self._undrawn: list[Window] = []  # Those that have been mapped since the last frame.
        self._imports: list[_Repeated] = []
        self._tally = Tally()
        self._header = b""  # The trace's first line.

    def successor(self) -> "History":
        """A history that begins now, and knows only which windows are open."""
        successor = History()
        successor.add(self._header)
        successor._undrawn = self._undrawn.copy()
        for window in self.open.values():
            successor._note_drawn(window)
        return successor

    @property
    def imports(self) -> list[Import]:
        imports: list[Import] = []
        for repeated in self._imports:
            imports += [repeated.what] * repeated.times
        return imports

    @property
    def commits(self) -> list[Commits]:
        return [Commits(**asdict(count)) for count in self._tally.surfaces]

    def add(self, line: bytes) -> None:
        self._header = self._header or line
        self.spool.add(line)
        record = json.loads(line)
        self._tally.hear(record)
        match record["event"]:
            case "frame":
                self._add_frame(record)
            case "window":
                self._add_window(record)
            case "import":
                self._add_import(record)
            case "finding":
                self._add_finding(record)
            case "error":
                self._add_error(record)
            case "import-failed":
                self._add_problem(f"import-failed: {record['message']}")

    def _add_frame(self, record: Record) -> None:
        if record["has_content"]:
            self.frames += 1
        while self._undrawn:
            self._note_drawn(self._undrawn.pop(0))

    def _add_window(self, record: Record) -> None:
        window = window_from(record)
        key = key_of(window)
        if not record["mapped"]:
            self.open.pop(key, None)
            self._undrawn = [other for other in self._undrawn if key_of(other) != key]
        elif key in self.open:
            self._note_drawn(window)  # It has only been renamed.
        else:
            self._undrawn.append(window)

    def _add_import(self, record: Record) -> None:
        new = Import(
            path=record["path"],
            format=record["format"],
            layout=record["layout"],
            provider=record["provider"],
            transfer=record["transfer"],
            width=record["width"],
            height=record["height"],
            client=record["client"],
            surface=record["surface"],
        )
        if self._imports and vars(self._imports[-1].what) == vars(new):
            self._imports[-1].times += 1
        else:
            self._imports.append(_Repeated(new))

    def _add_finding(self, record: Record) -> None:
        finding = Finding(
            code=record["code"],
            severity=record["severity"],
            message=record["message"],
            fix=record["fix"],
        )
        self.findings.append(finding)
        self.messages.setdefault(finding.code, record["messages"])
        if record.get("evidence"):
            self.evidence.append(Evidence(finding.code, record["evidence"]))
        if finding.severity == "error":
            self._add_problem(f"{finding.code}: {finding.message}")

    def _add_error(self, record: Record) -> None:
        if record["cause"] == "client":
            self._add_problem(f"{record['name']}: {record['message']}")
        else:
            why = why_dropped(record["client"], record["cause"], record["message"])
            self.cut_short = self.cut_short or printable(why)
            self._add_problem(why)

    def _add_problem(self, line: str) -> None:
        if len(self.problems) < _MOST_KEPT:
            self.problems.append(printable(line))

    def _note_drawn(self, window: Window) -> None:
        self.open[key_of(window)] = window
        self.drawn[window.title, window.app_id] = window
        if len(self.drawn) > _MOST_KEPT:
            oldest = next(iter(self.drawn))
            del self.drawn[oldest]
