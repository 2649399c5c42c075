"""Follows every buffer of a run, and keeps the stories of as many as a page has room for."""

from dataclasses import dataclass, field

from compositor.tools.report.story import Story, Window
from compositor.tools.trace import Record

# The most that a report keeps. A buffer with a picture or a finding is kept besides.
_BUFFERS = 200
_MARKS = 6000  # On the timeline, of all buffers together.
_TURNS = 2000  # Of all buffers together.
_TITLE_LETTERS = 200

_MARKED_EVENTS = (
    "wait",
    "commit",
    "draw",
    "discarded",
    "release",
    "destroy",
    "acquire-point",
    "release-point",
)


@dataclass
class _Surface:
    """A surface that is alive."""

    window: Window = field(default_factory=Window)  # Its own, if it turns out to be one.
    showing: Story | None = None


class Stories:
    """Call `hear` with each record, and its time in milliseconds since the trace began."""

    def __init__(self) -> None:
        self.kept: dict[int, Story] = {}  # By serial.
        self.marks_end: float | None = None  # When the timeline ran out of marks, if it has.
        self._alive: dict[int, Story] = {}  # By serial.
        self._surfaces: dict[tuple[int, int], _Surface] = {}  # By client and id.
        self._marks = 0
        self._turns = 0

    def hear(self, record: Record, at: float) -> None:
        match record["event"]:
            case "create":
                self._begin(record, at)
            case "commit":
                self._commit(record, at)
            case "window":
                title = record["title"] or record["app_id"]
                self._surface(record).window.title = title[:_TITLE_LETTERS]
            case "callback":
                self._call_back(record, at)
            case "surface-destroy":
                self._surfaces.pop((record["client"], record["surface"]), None)
        if story := self._story_of(record):
            story.hear(record, at)
            self._mark(story, record, at)
        if record["event"] == "destroy":
            self._alive.pop(record.get("serial", 0), None)

    def keep(self, record: Record) -> Story | None:
        """The story of the buffer that a record is about, which is kept from now on."""
        story = self._story_of(record)
        if story:
            self.kept[record["serial"]] = story
            story.keep_turn()
        return story

    def keep_or_begin(self, still: Record, at: float) -> Story:
        """A still may be of a buffer that was forgotten. It says enough to begin again."""
        if still["serial"] not in self.kept:
            self.kept[still["serial"]] = self._story_of(still) or Story(still, at)
        return self.kept[still["serial"]]

    def _story_of(self, record: Record) -> Story | None:
        if record["event"] == "pool":  # It has a serial too, which is not a buffer's.
            return None
        serial = record.get("serial", 0)
        return self.kept.get(serial) or self._alive.get(serial)

    def _surface(self, record: Record, key: str = "surface") -> _Surface:
        return self._surfaces.setdefault((record["client"], record[key]), _Surface())

    def _begin(self, record: Record, at: float) -> None:
        story = Story(record, at)
        self._alive[record["serial"]] = story
        if len(self.kept) < _BUFFERS:
            self.kept[record["serial"]] = story

    def _commit(self, record: Record, at: float) -> None:
        story = self._story_of(record)
        if story is None:
            return
        self._surface(record).showing = story
        # A subsurface belongs to the window at its root. Older traces do not say which that is.
        story.window = self._surface(record, "root" if record.get("root") else "surface").window
        story.begin_turn(record, at)
        if story.commits == 1 or self._turns < _TURNS:
            self._turns += 1
            story.keep_turn()

    def _call_back(self, record: Record, at: float) -> None:
        story = self._surface(record).showing
        if story and story.turn:
            story.turn.setdefault("callback", at)

    def _mark(self, story: Story, record: Record, at: float) -> None:
        event = record["event"]
        if event not in _MARKED_EVENTS or self.marks_end is not None:
            return
        story.marks.append((event, at, record["reason"]) if event == "wait" else (event, at))
        self._marks += 1
        if self._marks == _MARKS:
            self.marks_end = at
