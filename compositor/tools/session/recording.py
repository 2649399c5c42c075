"""The frames that a test has recorded. They stay in their files, and are read one at a time."""

import shutil
import tempfile
import weakref
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import overload

from compositor.tools.recording import frame_files
from compositor.tools.session.goldens import Goldens
from compositor.tools.session.pictures import Comparison, Expected, Rectangle, Rgb, read_rgb
from compositor.tools.session.process import CompositorProcess
from compositor.tools.session.video import Playback


class Recording(Sequence[Rgb]):
    """Every frame with client content, each as rows by columns by RGB."""

    def __init__(self, goldens: Goldens) -> None:
        self._goldens = goldens
        self._folder = Path(tempfile.mkdtemp(prefix="wlplanes-recording-"))
        # A test may look at the frames after its session has closed.
        weakref.finalize(self, shutil.rmtree, self._folder, ignore_errors=True)
        self._length: int | None = None  # None until it has ended.

    def __len__(self) -> int:
        if self._length is None:
            raise RuntimeError("a recording can be read only after its `with` block has ended")
        return self._length

    @overload
    def __getitem__(self, index: int) -> Rgb: ...

    @overload
    def __getitem__(self, index: slice) -> list[Rgb]: ...

    def __getitem__(self, index: int | slice) -> Rgb | list[Rgb]:
        length = len(self)
        if isinstance(index, slice):
            return [self[each] for each in range(length)[index]]
        if not -length <= index < length:
            raise IndexError(f"a recording of length {length} has no frame {index}")
        return read_rgb(frame_files.path_of(self._folder, index % length))

    def assert_video(
        self,
        expected: Iterable[Expected],
        *,
        at: tuple[int, int] = (0, 0),
        tolerance: int = 2,
        mask: Iterable[Rectangle] = (),
    ) -> None:
        """Fails unless these pictures were shown, each once and in order."""
        __tracebackhide__ = True
        if isinstance(expected, str | Path):
            raise TypeError(f"expected is a list of pictures or files, not the path {expected}")
        rectangles = list(mask)
        clip = (Comparison(picture, at, tolerance, rectangles) for picture in expected)
        playback = Playback(self._folder, len(self), clip)
        if fault := playback.first_fault():
            raise AssertionError(fault.explain(self._goldens.next_diff()))


@contextmanager
def record(compositor: CompositorProcess, goldens: Goldens) -> Iterator[Recording]:
    """Has the compositor record during the block. Raises OSError if a frame was not saved."""
    recording = Recording(goldens)
    folder = str(recording._folder)
    compositor.call("record", folder)
    try:
        yield recording
    finally:
        length, failure = compositor.call("finish_recording", folder)
        recording._length = length
    if failure:
        raise OSError(failure)
