"""Gathers trace records into one self-contained page. Its size does not grow with the run."""

import json
from collections import Counter
from pathlib import Path
from typing import Any

from compositor.base.data import SHADERS
from compositor.base.errors import SetupError
from compositor.buffers.formats import BY_NAME, Layout
from compositor.path.painter import SHADER_FILES
from compositor.tools.narration import image_call, query_call
from compositor.tools.sampling.sampler import SAMPLES
from compositor.tools.trace import Record

_PAGE = Path(__file__).parents[1] / "page"

# The most that a report keeps of each thing.
_BUFFERS = 200
_TITLES = 200  # A client has one.
_TITLE_LETTERS = 200
_MARKS = 6000  # On the timeline, of all buffers together.
_CALLS_A_BUFFER = 16  # Calls to EGL.
_PROBLEMS = 200
_PROBLEMS_WITH_EVIDENCE = 8

_MARKED_EVENTS = "commit", "draw", "release", "destroy", "acquire-point", "release-point"
_PROBLEM_EVENTS = "finding", "error", "import-failed"


class Report:
    """Call it with each record of a trace in turn, and then `write` the page."""

    def __init__(self) -> None:
        self._header: Record = {}
        self._buffers: dict[int, Record] = {}  # By serial.
        self._titles: dict[int, str] = {}  # By client.
        self._problems: list[Record] = []
        self._totals: Counter[str] = Counter()  # By the event's name.
        self._marks = 0
        # Times are in milliseconds since the trace began.
        self._end = 0.0
        self._timeline_end = 0.0  # Earlier than the end, if the marks ran out.

    def __call__(self, record: Record) -> None:
        event = record["event"]
        self._totals[event] += 1
        if event == "trace":
            self._header = record
        at = round((record["time"] - self._header["time"]) * 1000, 3)
        self._end = at
        if self._marks < _MARKS:
            self._timeline_end = at
        if event == "create":
            self._add_buffer(record, at)
        elif event == "window":
            self._add_title(record)
        elif event in _PROBLEM_EVENTS:
            self._add_problem(record, at)
        # A pool has a serial too, which must not be taken for a buffer's.
        if event != "pool" and (buffer := self._buffers.get(record.get("serial", 0))):
            self._add_to(buffer, record, at)

    def write(self, path: Path) -> None:
        """Writes the page, with its data, style and script inside it."""
        data = {
            "header": self._header,
            "buffers": [buffer | _extents(buffer) for buffer in self._buffers.values()],
            "titles": self._titles,
            "problems": self._problems,
            "totals": self._totals,
            "end": self._end,
            "timelineEnd": self._timeline_end,
            "shaders": {layout.name: _sources(layout) for layout in Layout},
        }
        parts = {
            # With no "<" left in it, nothing that a client wrote can end the script element.
            "data": json.dumps(data).replace("<", "\\u003c"),
            "css": (_PAGE / "report.css").read_text("utf-8"),
            "js": (_PAGE / "report.js").read_text("utf-8"),
        }
        try:
            template = (_PAGE / "report.html").read_text("utf-8")
            path.write_text(template.format_map(parts), "utf-8")
        except OSError as error:
            raise SetupError(f"cannot write {path}: {error.strerror}") from None

    def _add_buffer(self, record: Record, at: float) -> None:
        if len(self._buffers) < _BUFFERS:
            self._buffers[record["serial"]] = record | {"marks": [["create", at]], "calls": []}

    def _add_title(self, record: Record) -> None:
        client = record["client"]
        if client in self._titles or len(self._titles) < _TITLES:
            title = record["title"] or record["app_id"]
            self._titles[client] = title[:_TITLE_LETTERS]

    def _add_problem(self, record: Record, at: float) -> None:
        problems = self._problems
        if len(problems) >= _PROBLEMS:
            return
        problem = record | {"at": at}
        follows_an_error = problems and problems[-1]["event"] == "error"
        if follows_an_error and problem.get("code") == "protocol-error":
            problems.pop()  # The finding says the same.
        with_evidence = [earlier for earlier in problems if earlier.get("evidence")]
        if len(with_evidence) >= _PROBLEMS_WITH_EVIDENCE:
            problem.pop("evidence", None)
        problems.append(problem)

    def _add_to(self, buffer: Record, record: Record, at: float) -> None:
        """Adds to a buffer's story a record that is about it."""
        event = record["event"]
        if event in _MARKED_EVENTS and self._marks < _MARKS:
            self._marks += 1
            buffer["marks"].append([event, at])
        if event in ("query", "image") and len(buffer["calls"]) < _CALLS_A_BUFFER:
            call = query_call(record) if event == "query" else image_call(record)
            buffer["calls"].append(call)
        elif event == "import":
            buffer.update(record)
        elif event == "draw":
            how = {key: record[key] for key in ("shader", "fast_paths", "colour")}
            buffer.setdefault("draw", how)  # Only the first is kept.
        elif event == "sample" and self._totals["sample"] <= SAMPLES:
            buffer["sample"] = record


def _sources(layout: Layout) -> dict[str, str]:
    """The text of each file in the layout's shader."""
    return {file: (SHADERS / file).read_text("utf-8") for file in SHADER_FILES[layout]}


def _extents(buffer: Record) -> dict[str, Any]:
    """The bytes in a row and the number of rows, for each of the buffer's planes."""
    format = BY_NAME.get(buffer["format"])
    if format is None:
        return {"extents": []}
    size = buffer["width"], buffer["height"]
    return {"extents": [format.plane_extent(index, *size) for index in range(len(format.planes))]}
