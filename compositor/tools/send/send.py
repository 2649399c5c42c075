"""Shows a clip in a window, by one path and in one format."""

import itertools
import logging
import time
from collections.abc import Iterator
from contextlib import closing, suppress

from pywayland.protocol.color_representation_v1 import WpColorRepresentationManagerV1

from compositor.buffers.colour import MATRIX_CODES, RANGE_CODES, SITING_CODES, Labels
from compositor.tools.send.buffers import Arrangement, BufferMaker, SentBuffer
from compositor.tools.send.clips import Clip
from compositor.tools.send.window import Window, WindowClosedError
from compositor.wire.connection import Connection

_log = logging.getLogger("wlplanes")

_MOST_BUFFERS = 4
_MOST_CATCHING_UP = 0.1  # Seconds. After a longer stall the clip goes on from there, with no rush.


def send(
    clip: Clip, path: str, arrangement: Arrangement, count: int | None, fps: float | None
) -> None:
    """Shows `count` frames, or the clip once. With no `fps`, they go as fast as they are shown."""
    frames = _frames(clip, count)
    # Bad input is refused before any window opens.
    frames = itertools.chain([next(frames)], frames)
    with closing(Connection()) as connection, suppress(WindowClosedError):
        maker, window = BufferMaker(connection, path), Window(connection, "wlplanes send")
        if clip.source:
            clip.source.wait_with(window.wait_for_input)
        if clip.labels != Labels():
            _label(connection, window, clip)
        pace: _Pace | None = None
        contents: dict[SentBuffer, int] = {}  # The frame that each buffer holds, oldest first.
        for frame, planes in frames:
            buffer = next((b for b in contents if contents[b] == frame), None)
            if buffer is None:
                buffer = next((b for b in contents if not b.held), None)
                buffer = buffer or maker.make(clip.format, clip.size, arrangement)
                buffer.fill(clip.convert(planes))
            contents.pop(buffer, None)
            contents[buffer] = frame
            if pace:
                pace.wait_for_turn()
            window.show(buffer)
            if fps and not pace:
                pace = _Pace(window, fps)  # Only now: a first frame can take long to show.
            if len(contents) > _MOST_BUFFERS:
                # This compositor keeps buffers. Destroying one is allowed; writing to it is not.
                oldest = next(iter(contents))
                oldest.destroy()
                del contents[oldest]
            if window.closed:
                return
        if pace:
            pace.wait_for_turn()  # The last frame stays for as long as the others.


def _frames(clip: Clip, count: int | None) -> Iterator[tuple[int, list[bytes]]]:
    """Each with its place in the clip. A short clip loops, and with `count` 0 it does for ever."""

    def looped() -> Iterator[tuple[int, list[bytes]]]:
        while True:
            yield from enumerate(clip.read())
            if clip.source:
                clip.source.go_back(0)

    if clip.source and count in (None, 1):
        clip.source.never_go_back()
    return enumerate(clip.read()) if count is None else itertools.islice(looped(), count or None)


class _Pace:
    """Holds each frame back until its time. None is dropped, so a slow machine plays slowly."""

    def __init__(self, window: Window, fps: float) -> None:
        self._window, self._fps = window, fps
        self._due = time.monotonic() + 1 / fps
        self._lost = 0.0

    def wait_for_turn(self) -> None:
        lost = max(0, time.monotonic() - _MOST_CATCHING_UP - self._due)
        if self._lost <= 1 < self._lost + lost:
            _log.warning(
                "cannot keep to %.4g fps: the input, the conversion or the compositor is slower",
                self._fps,
            )
        self._lost += lost
        self._window.wait_for_time(self._due)
        self._due += lost + 1 / self._fps


def _label(connection: Connection, window: Window, clip: Clip) -> None:
    if WpColorRepresentationManagerV1.name not in connection.globals:
        _log.warning("the compositor takes no colour labels, and will guess")
        return
    labels = clip.labels
    colour = labels.resolve(is_yuv=True, has_alpha=False, height=clip.size[1], default=None)
    code_of = {
        v: k for codes in (MATRIX_CODES, RANGE_CODES, SITING_CODES) for k, v in codes.items()
    }
    manager = connection.bind(WpColorRepresentationManagerV1, 1)
    representation = connection.keep(manager.get_surface(window.surface))
    if labels.matrix or labels.range:
        representation.set_coefficients_and_range(code_of[colour.matrix], code_of[colour.range])
    if labels.siting:
        representation.set_chroma_location(code_of[labels.siting])
