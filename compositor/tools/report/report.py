"""Gathers trace records into one self-contained page. Its size does not grow with the run."""

import json
from collections import Counter
from dataclasses import asdict

from compositor.tools.narration import WAITING_FOR
from compositor.tools.page import joined
from compositor.tools.report import pictures, problems
from compositor.tools.report.stories import Stories
from compositor.tools.report.tables import tables
from compositor.tools.sampling.album import MOST_STILLS
from compositor.tools.sampling.sampler import SAMPLES
from compositor.tools.sampling.still import MOST_BYTES
from compositor.tools.tally import Tally
from compositor.tools.trace import Record

# Each uses only those before it.
_SCRIPTS = (
    "dom.js",
    "enlarge.js",
    "decoder.js",
    "pictures.js",
    "memory.js",
    "readout.js",
    "inspector.js",
    "what_if.js",
    "steps.js",
    "buffer.js",
    "timeline.js",
    "problems.js",
    "surfaces.js",
    "report.js",
)


class Report:
    """Call it with each record of a trace in turn, and then ask for the `page`.

    A record whose pixels or planes cannot be right raises ValueError.
    """

    def __init__(self) -> None:
        self._header: Record = {}
        self._stories = Stories()
        self._problems = problems.Problems()
        self._tally = Tally()
        self._totals: Counter[str] = Counter()  # By the event's name.
        self._end = 0.0

    def __call__(self, record: Record) -> None:
        event = record["event"]
        self._totals[event] += 1
        if event == "trace":
            self._header = record
        at = self._since_start(record["time"])
        if event == "still":
            self._add_still(record)
            return  # Stills are written as the run ends, and add nothing to its length.
        self._end = at
        self._stories.hear(record, at)
        self._tally.hear(record)
        if event == "sample":
            self._add_sample(record, at)
        elif event in problems.EVENTS:
            self._add_problem(record, at)
        elif event == "check-totals":
            self._problems.add_totals(record)

    def page(self) -> bytes:
        """The page, with its data, style and script inside it."""
        header = self._header
        stories = self._stories
        data = tables() | {
            "header": {key: header[key] for key in ("renderer", "bind") if key in header},
            "buffers": [stories.kept[serial].as_data() for serial in sorted(stories.kept)],
            "problems": self._problems.kept,
            "problemCounts": self._problems.counts(),
            "totals": self._totals,
            "surfaces": [asdict(count) for count in self._tally.surfaces],
            "waitingFor": WAITING_FOR,
            "end": self._end,
            "timelineEnd": stories.marks_end or self._end,
            "mostBytes": MOST_BYTES,
        }
        parts = {
            # With no "<" left in it, nothing that a client wrote can end the script element.
            "data": json.dumps(data).replace("<", "\\u003c"),
            "css": joined("common.css", "report.css"),
            "js": joined(*_SCRIPTS),
        }
        return joined("report.html").format_map(parts).encode()

    def _since_start(self, time: float) -> float:
        """The page's times are in milliseconds since the trace began."""
        return round(1000 * (time - float(self._header["time"])), 3)

    # One run has no more pictures than these keep, but several traces may have been joined.

    def _add_sample(self, record: Record, at: float) -> None:
        if self._totals["sample"] <= SAMPLES and (story := self._stories.keep(record)):
            story.add_picture(pictures.of_sample(record, at))

    def _add_still(self, record: Record) -> None:
        if self._totals["still"] <= MOST_STILLS:
            at = self._since_start(record["taken"])
            self._stories.keep_or_begin(record, at).add_picture(pictures.of_still(record, at))

    def _add_problem(self, record: Record, at: float) -> None:
        problem = self._problems.add(record, at)
        story = self._stories.keep(record) if problem else None
        if problem and story:
            problem["serial"] = record["serial"]
            if story.turn:
                story.turn["has_finding"] = True
                problem["nth"] = story.turn["nth"]
