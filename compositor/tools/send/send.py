"""Shows a clip in a window, by one path and in one format."""

import itertools
import logging
import time
from collections.abc import Iterator
from contextlib import closing, suppress

from pywayland.protocol.color_representation_v1 import WpColorRepresentationManagerV1

from compositor.buffers.colour import MATRIX_CODES, RANGE_CODES, SITING_CODES, Labels
from compositor.tools.send.buffers import Arrangement, BufferMaker, SentBuffer
from compositor.tools.send.clips import Clip, colour_of
from compositor.tools.send.window import Window, WindowClosedError
from compositor.wire.connection import Connection

_log = logging.getLogger("wlplanes")

# The protocol's number for each matrix, range and siting.
_CODE_OF = {
    meaning: code
    for table in (MATRIX_CODES, RANGE_CODES, SITING_CODES)
    for code, meaning in table.items()
}
_MOST_BUFFERS = 4
_MOST_CATCHING_UP = 0.1  # Seconds. After a longer stall the clip goes on from there, with no rush.
_MOST_LOST_QUIETLY = 1  # Seconds. The user is warned when stalls have cost more than this in all.

_Frames = Iterator[tuple[int, list[bytes]]]  # Each frame's index in the clip, and its planes.


def send(
    clip: Clip, path: str, arrangement: Arrangement, count: int | None, fps: float | None
) -> None:
    """Shows `count` frames, or the clip once. With no `fps`, they go as fast as they are shown."""
    frames = _frames(clip, count)
    first = next(frames)  # Bad input is refused here, before any window opens.
    frames = itertools.chain([first], frames)
    with closing(Connection()) as connection, suppress(WindowClosedError):
        maker = BufferMaker(connection, path)
        window = Window(connection, "wlplanes send")
        if clip.source:
            clip.source.wait_with(window.wait_for_input)
        if clip.labels != Labels():
            _label(connection, window, clip)
        buffers = _Buffers(maker, clip, arrangement)
        _play(frames, buffers, window, fps)


def _frames(clip: Clip, count: int | None) -> _Frames:
    """A clip with fewer than `count` frames loops. With a `count` of 0 it loops for ever."""
    if clip.source and count in (None, 1):
        clip.source.never_go_back()
    if count is None:
        return enumerate(clip.read())
    if count == 0:
        return _looped(clip)
    return itertools.islice(_looped(clip), count)


def _looped(clip: Clip) -> _Frames:
    while True:
        yield from enumerate(clip.read())
        if clip.source:
            clip.source.go_back(0)


class _Buffers:
    """The few buffers that a clip is shown in. Each is filled again once it has been released."""

    def __init__(self, maker: BufferMaker, clip: Clip, arrangement: Arrangement) -> None:
        self._maker = maker
        self._clip = clip
        self._arrangement = arrangement
        # The index of the frame that each buffer holds. The one last used is at the end.
        self._contents: dict[SentBuffer, int] = {}

    def with_frame(self, index: int, planes: list[bytes]) -> SentBuffer:
        """A buffer that holds this frame. In a short loop, one may have it already."""
        buffer = self._already_with(index)
        if buffer is None:
            buffer = self._free_buffer()
            buffer.fill(self._clip.convert(planes))
        self._contents.pop(buffer, None)
        self._contents[buffer] = index
        return buffer

    def destroy_surplus(self) -> None:
        """Some compositors keep buffers. Destroying one is allowed; writing to it is not."""
        if len(self._contents) > _MOST_BUFFERS:
            oldest = next(iter(self._contents))
            oldest.destroy()
            del self._contents[oldest]

    def _already_with(self, index: int) -> SentBuffer | None:
        for buffer, its_index in self._contents.items():
            if its_index == index:
                return buffer
        return None

    def _free_buffer(self) -> SentBuffer:
        for buffer in self._contents:
            if not buffer.held:
                return buffer
        return self._maker.make(self._clip.format, self._clip.size, self._arrangement)


def _play(frames: _Frames, buffers: _Buffers, window: Window, fps: float | None) -> None:
    pace: _Pace | None = None
    for index, planes in frames:
        buffer = buffers.with_frame(index, planes)
        if pace:
            pace.wait_for_turn()
        window.show(buffer)
        if fps and not pace:
            # The clock starts after the first frame, which can take long to show.
            pace = _Pace(window, fps)
        buffers.destroy_surplus()
        if window.closed:
            return
    if pace:
        pace.wait_for_turn()  # The last frame stays for as long as the others.


class _Pace:
    """Holds each frame back until its time. None is dropped, so a slow machine plays slowly."""

    def __init__(self, window: Window, fps: float) -> None:
        self._window = window
        self._fps = fps
        self._due = time.monotonic() + 1 / fps  # When the next frame is to be shown.
        self._lost = 0.0  # The seconds of stalls that will not be caught up.

    def wait_for_turn(self) -> None:
        lost = max(0, time.monotonic() - _MOST_CATCHING_UP - self._due)
        passes_the_limit = self._lost <= _MOST_LOST_QUIETLY < self._lost + lost
        if passes_the_limit:
            _log.warning(
                "cannot keep to %.4g fps: the input, the conversion or the compositor is slower",
                self._fps,
            )
        self._lost += lost
        self._window.wait_for_time(self._due)
        self._due += lost + 1 / self._fps


def _label(connection: Connection, window: Window, clip: Clip) -> None:
    """Tells the compositor how the clip's YUV becomes RGB."""
    if WpColorRepresentationManagerV1.name not in connection.globals:
        _log.warning("the compositor takes no colour labels, and will guess")
        return
    labels = clip.labels
    manager = connection.bind(WpColorRepresentationManagerV1, 1)
    representation = connection.keep(manager.get_surface(window.surface))
    if labels.matrix or labels.range:
        # One request carries both, so the one that is unsaid gets its default.
        colour = colour_of(labels, clip.size)
        representation.set_coefficients_and_range(_CODE_OF[colour.matrix], _CODE_OF[colour.range])
    if labels.siting:
        representation.set_chroma_location(_CODE_OF[labels.siting])
