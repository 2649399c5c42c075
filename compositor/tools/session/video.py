"""Holds a recording to the clip that should be in it, and names the first frame that is not.

The two are walked together, and only a few pictures are in memory at once. A recording has more
frames than its clip, and a correct player must not be blamed for these:

- Those before the clip and after it, such as a window's background.
- Those in which the first picture is sent again. Players do so while they wait to start.
- Those in which the picture only stays, because something else was committed. They differ from a
  repeat in that the video's surface has no new buffer. Which surface that is, is learnt on the
  way: it has had a new buffer each time that the picture changed.
"""

from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from compositor.tools.recording import frame_files
from compositor.tools.session.pictures import Comparison, Rgb, read_rgb

_LOOK_AHEAD = 1000  # How much of the clip is searched for a picture. A clip may have no end.


class Fault(NamedTuple):
    """What went wrong, with the picture that was due and the frame that came in its place."""

    words: str
    due: Comparison
    place: int = 0  # The frame's index in the recording.
    frame: Rgb | None = None  # None if there is no difference to draw.

    def explain(self, diff: Path) -> str:
        """The whole message. It draws the difference in `diff`."""
        if self.frame is None:
            return self.words
        return f"{self.words}. In recording[{self.place}], {self.due.explain(self.frame, diff)}"


class Playback:
    """One walk through a recording's folder. A *number* is the clip's, an *index* the folder's."""

    def __init__(self, folder: Path, length: int, clip: Iterator[Comparison]) -> None:
        self._folder = folder
        self._length = length
        self._clip = clip
        self._shown_at: list[int] = []  # The index of each of the clip's frames that was found.
        # The surfaces that may be the video's. It is empty until the picture has changed.
        self._video: frozenset[str] = frozenset()
        self._has_moved = False  # Whether the clip has left its first picture.

    def first_fault(self) -> Fault | None:
        current = next(self._clip, None)
        if current is None:
            raise ValueError("expected has no frames, so there is nothing to prove")
        if not self._length:
            return Fault("frame 0 is missing: the recording has no frames", current)
        start = self._find(current, range(self._length))
        if start is None:
            return self._explain_first(current)
        self._shown_at.append(start)

        for due in self._clip:
            if fault := self._advance(current, due):
                return fault
            current = due
        return None

    def _advance(self, current: Comparison, due: Comparison) -> Fault | None:
        """Goes on to the frame in which `due` takes the place of `current`."""
        number = len(self._shown_at)
        for index in range(self._shown_at[-1] + 1, self._length):
            frame = self._read(index)
            renewed = self._renewed(index)
            is_unchanged = current.matches(frame)
            was_sent = bool(renewed) and self._video <= renewed
            if is_unchanged and not was_sent:
                continue
            if due.matches(frame):
                self._shown_at.append(index)
                if not is_unchanged:
                    self._note_change(renewed)
                return None
            if not is_unchanged:
                return self._explain(due, index)
            if self._has_moved:
                words = f"frame {number - 1} is repeated, where frame {number} was due"
                return Fault(words, due, index, frame)

        last = self._shown_at[-1]
        words = f"frame {number} is missing: the recording ends with frame {number - 1}"
        frame = self._read(last)
        return Fault(words, due) if due.matches(frame) else Fault(words, due, last, frame)

    def _note_change(self, renewed: frozenset[str]) -> None:
        self._has_moved = True
        # If none of them is left, the player has gone on in another surface.
        self._video = (self._video & renewed) or renewed

    def _explain_first(self, first: Comparison) -> Fault:
        """Nothing marks where the clip was to start, so the frame most like its first is taken."""
        indices = self._indices_of_video() or range(self._length)
        nearest = min(indices, key=lambda index: first.distance(self._read(index)))
        return self._explain(first, nearest)

    def _indices_of_video(self) -> list[int]:
        """The frames sent by whichever surface shows the clip's second picture, if one does."""
        second = next(self._clip, None)
        if second is None:
            return []
        self._clip = chain([second], self._clip)
        found = self._find(second, range(self._length))
        if found is None:
            return []
        video = self._renewed(found)
        return [index for index in range(self._length) if video <= self._renewed(index)]

    def _explain(self, due: Comparison, index: int) -> Fault:
        """Tells what it means that the frame at `index` came when another picture was due."""
        number = len(self._shown_at)
        frame = self._read(index)
        words = f"frame {number} is wrong"
        if (later := self._number_ahead(frame)) is not None:
            # It may have come too early, before the clip was found to start, or too late.
            start = min(self._shown_at, default=0)
            elsewhere = chain(range(start), range(index + 1, self._length))
            is_elsewhere = self._find(due, elsewhere) is not None
            verdict = "out of order" if is_elsewhere else "missing"
            words = f"frame {number} is {verdict}: frame {later} came in its place"
        elif (earlier := self._number_behind(due.like(frame))) is not None:
            words = f"frame {earlier} is out of order: it came again, where frame {number} was due"
        return Fault(words, due, index, frame)

    def _number_ahead(self, frame: Rgb) -> int | None:
        """Which of the pictures after the one that is due this is. It uses the clip up."""
        ahead = enumerate(islice(self._clip, _LOOK_AHEAD), len(self._shown_at) + 1)
        return next((number for number, picture in ahead if picture.matches(frame)), None)

    def _number_behind(self, picture: Comparison) -> int | None:
        """Which of those already shown it is. The clip cannot go back, but the recording can."""
        index = self._find(picture, reversed(self._shown_at))
        return None if index is None else self._shown_at.index(index)

    def _find(self, picture: Comparison, indices: Iterable[int]) -> int | None:
        return next((index for index in indices if picture.matches(self._read(index))), None)

    def _read(self, index: int) -> Rgb:
        return read_rgb(frame_files.path_of(self._folder, index))

    def _renewed(self, index: int) -> frozenset[str]:
        return frame_files.read_renewed(frame_files.path_of(self._folder, index))
