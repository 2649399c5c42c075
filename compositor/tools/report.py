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
from compositor.tools.sampler import SAMPLES
from compositor.tools.trace import Record

_PAGE = Path(__file__).parent / "page"
_BUFFERS, _MARKS, _PROBLEMS, _CALLS, _TEXT = 200, 6000, 200, 16, 200
_WITH_EVIDENCE = 8
_MARKED = "commit", "draw", "release", "destroy", "acquire-point", "release-point"


class Report:
    def __init__(self) -> None:
        self._header: Record = {}
        self._buffers: dict[int, Record] = {}
        self._titles: dict[int, str] = {}
        self._problems: list[Record] = []
        self._totals: Counter[str] = Counter()
        self._marks = 0
        self._end = self._timeline_end = 0.0

    def __call__(self, record: Record) -> None:
        event = record["event"]
        self._totals[event] += 1
        if event == "trace":
            self._header = record
        at = self._end = round((record["time"] - self._header["time"]) * 1000, 3)
        if self._marks < _MARKS:
            self._timeline_end = at
        if event == "create" and len(self._buffers) < _BUFFERS:
            self._buffers[record["serial"]] = record | {"marks": [["create", at]], "calls": []}
        elif event == "window" and (
            record["client"] in self._titles or len(self._titles) < _BUFFERS
        ):
            self._titles[record["client"]] = (record["title"] or record["app_id"])[:_TEXT]
        elif event in ("finding", "error", "import-failed") and len(self._problems) < _PROBLEMS:
            self._add_problem(record | {"at": at})
        if event != "pool" and (buffer := self._buffers.get(record.get("serial", 0))):
            self._add_to(buffer, record, at)

    def write(self, path: Path) -> None:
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
        # With no "<" left in it, nothing that a client wrote can end the script element.
        parts = {"data": json.dumps(data).replace("<", "\\u003c")}
        parts |= {kind: (_PAGE / f"report.{kind}").read_text("utf-8") for kind in ("css", "js")}
        try:
            path.write_text((_PAGE / "report.html").read_text("utf-8").format_map(parts), "utf-8")
        except OSError as error:
            raise SetupError(f"cannot write {path}: {error.strerror}") from None

    def _add_problem(self, problem: Record) -> None:
        problems = self._problems
        if (
            problem.get("code") == "protocol-error"
            and problems
            and problems[-1]["event"] == "error"
        ):
            problems.pop()  # The finding says the same.
        if sum(bool(earlier.get("evidence")) for earlier in problems) >= _WITH_EVIDENCE:
            problem.pop("evidence", None)
        problems.append(problem)

    def _add_to(self, buffer: Record, record: Record, at: float) -> None:
        event = record["event"]
        if event in _MARKED and self._marks < _MARKS:
            self._marks += 1
            buffer["marks"].append([event, at])
        if event in ("query", "image") and len(buffer["calls"]) < _CALLS:
            buffer["calls"].append((query_call if event == "query" else image_call)(record))
        elif event == "import":
            buffer.update(record)
        elif event == "draw":
            buffer.setdefault(
                "draw", {key: record[key] for key in ("shader", "fast_paths", "colour")}
            )
        elif event == "sample" and self._totals["sample"] <= SAMPLES:
            buffer["sample"] = record


def _sources(layout: Layout) -> dict[str, str]:
    return {file: (SHADERS / file).read_text("utf-8") for file in SHADER_FILES[layout]}


def _extents(buffer: Record) -> dict[str, Any]:
    format = BY_NAME.get(buffer["format"])
    if format is None:
        return {"extents": []}
    size = buffer["width"], buffer["height"]
    return {"extents": [format.plane_extent(index, *size) for index in range(len(format.planes))]}
