"""The story of one buffer, put together from the records that are about it.

Each commit of a buffer begins a *turn*, which ends when the client gets the buffer back. The page
shows one *moment* at a time: a turn, with a picture that was taken in it if there is one.
"""

from collections import deque
from dataclasses import dataclass

from compositor.buffers.formats import BY_NAME
from compositor.tools.narration import describe_boxes, image_call, query_call
from compositor.tools.trace import Record

_CALLS_KEPT = 8  # Of each of the two calls to EGL. A buffer needs at most four.
_WAITS_KEPT = 5  # For one commit. That is one for each reason to wait.
_FACTS = (
    "client",
    "buffer",
    "serial",
    "path",
    "format",
    "width",
    "height",
    "modifier",
    "y_inverted",
    "planes",
    "files",
    "layout",
    "provider",
    "transfer",
)


@dataclass
class Window:
    """Shared by all the buffers that it has shown, so that they have its last title."""

    title: str = ""


class Story:
    """Times are in milliseconds since the trace began."""

    def __init__(self, record: Record, at: float) -> None:
        self.facts: Record = {}
        self.learn(record)
        self.created = at
        self.window = Window()
        # For the timeline. Each is an event and its time, and for a wait also its reason.
        self.marks: list[tuple[str, float] | tuple[str, float, str]] = []
        self.commits = 0
        self.turn: Record | None = None  # The latest.
        self._turns: dict[int, Record] = {}  # Those that are kept, by their `nth`.
        self._before_commit: Record = {}  # The times that the next turn will begin with.
        self._awaiting_point: deque[Record] = deque()  # The turns with no release point yet.
        self._queries: list[str] = []
        self._images: list[str] = []
        self._pictures: list[Record] = []

    def learn(self, record: Record) -> None:
        """Takes what a record says about the buffer itself. Raises ValueError if it cannot be."""
        self.facts |= {key: record[key] for key in _FACTS if key in record}
        format = BY_NAME.get(record.get("format") or "")
        if format and len(record["planes"]) < len(format.planes):  # A tiled buffer may have more.
            raise ValueError(f"{format} has {len(format.planes)} planes")
        if format and not (record.get("width") and record.get("height")):
            raise ValueError("it has a format and no size")

    def begin_turn(self, commit: Record, at: float) -> None:
        self.commits += 1
        self.turn = self._before_commit | {
            "nth": self.commits,
            "commit": commit.get("commit"),
            "surface": commit["surface"],
            "committed": at,
            "damage": describe_boxes(commit["damage"]),
        }
        self._before_commit = {}
        if "acquire-point" in self.turn:
            self._awaiting_point.append(self.turn)

    def keep_turn(self) -> None:
        """Remembers the latest turn after the next has begun."""
        if self.turn:
            self._turns[self.commits] = self.turn

    def hear(self, record: Record, at: float) -> None:
        match record["event"]:
            case "attach" | "acquire-point":
                self._before_commit[record["event"]] = at
            case "wait":
                waits = self._before_commit.get("waits", [])
                self._before_commit["waits"] = [*waits, (record["reason"], at)][:_WAITS_KEPT]
            case "query":
                self._queries = [*self._queries, query_call(record)][:_CALLS_KEPT]
            case "image":
                self._images = [*self._images, image_call(record)][:_CALLS_KEPT]
            case "import":
                self.learn(record)
            case _ if self.turn:
                self._hear_in_turn(self.turn, record, at)

    def _hear_in_turn(self, turn: Record, record: Record, at: float) -> None:
        match record["event"]:
            case "upload":
                turn.setdefault("upload", {"at": at, "boxes": describe_boxes(record["boxes"])})
            case "draw":
                how = {key: record[key] for key in ("frame", "shader", "fast_paths", "colour")}
                turn.setdefault("draw", how | {"at": at})
            case "discarded" if turn["commit"] == record["commit"]:
                turn["discarded"] = at
            case "release":
                turn.setdefault("release", at)
            case "release-point" if self._awaiting_point:
                # If the buffer was committed again meanwhile, this ends an earlier turn.
                self._awaiting_point.popleft()["release-point"] = at

    def add_picture(self, picture: Record) -> None:
        self._pictures = [earlier for earlier in self._pictures if not _outdoes(picture, earlier)]
        self._pictures.append(picture)

    def as_data(self) -> Record:
        return self.facts | {
            "created": self.created,
            "title": self.window.title,
            "marks": self.marks,
            "commits": self.commits,
            "queries": self._queries,
            "images": self._images,
            "moments": self._moments(),
        }

    def _moments(self) -> list[Record]:
        """One for each picture, and one for the first turn and for each turn with a finding."""
        moments = [
            {"at": picture["at"], "turn": self._turn_of(picture), "picture": picture}
            for picture in self._pictures
        ]
        pictured = [moment["turn"] for moment in moments]
        for nth, turn in self._turns.items():
            is_notable = nth == 1 or turn.get("has_finding")
            if is_notable and turn not in pictured:
                moments.append({"at": turn["committed"], "turn": turn, "picture": None})
        return sorted(moments, key=lambda moment: moment["at"])

    def _turn_of(self, picture: Record) -> Record | None:
        """None if that turn was not kept."""
        if picture["kind"] == "sample":  # Older ones do not name their commit.
            return self._turns.get(1)
        its_turns = (turn for turn in self._turns.values() if turn["commit"] == picture["commit"])
        return next(its_turns, None)


def _outdoes(picture: Record, earlier: Record) -> bool:
    """Whether the earlier picture is a sample of the same commit, with nothing more to show."""
    if earlier["kind"] != "sample" or earlier["commit"] != picture["commit"]:
        return False
    return bool(picture["memory"]) or not earlier["channels"]
