"""Turns the bytes that were copied for a sample into its record, when no client waits for us.

The shader must run on the compositor's thread, and its first run takes as long as a few frames. So
it runs when the clients pause. If they never do, it runs after a few seconds all the same, so that
a run which is killed has its samples. The encoding is done on another thread.
"""

import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import NamedTuple

from compositor.base.errors import BufferReadError
from compositor.tools.sampling.grid import sample_record
from compositor.tools.snapshot import Snapshot
from compositor.tools.trace import Record, Recorder
from compositor.wire import events
from compositor.wire.server import Server

_LOOK_SECONDS = 0.1  # How often we look for work. Each look draws at most one sample.
_PAUSE_SECONDS = 0.25  # With no commit for so long, the clients have paused.
_OVERDUE_SECONDS = 5  # A sample waits no longer than this for a pause.
_ENCODING_SECONDS = 60  # How long the end of a run waits for a sample to be encoded.


class _Undrawn(NamedTuple):
    """All that a sample is made from. None of it is in the client's memory."""

    commit: events.Commit
    snapshot: Snapshot | None
    draw: Callable[[], events.Pixels]
    overdue_at: float


class Darkroom:
    """The samples that are not yet in the trace."""

    def __init__(self, server: Server, recorder: Recorder) -> None:
        self._server = server
        self._recorder = recorder
        self._undrawn: deque[_Undrawn] = deque()
        self._unwritten: deque[Future[Record]] = deque()
        self._encoder = ThreadPoolExecutor(max_workers=1)
        self._paused_at = 0.0  # When the clients will have paused, unless they commit again.

    def note_commit(self) -> None:
        self._paused_at = time.monotonic() + _PAUSE_SECONDS

    def add(self, commit: events.Commit, draw: Callable[[], events.Pixels]) -> None:
        """Call at the commit. `draw` is called later, and gives what the shader makes of it."""
        assert commit.buffer
        if not self._has_work():
            self._look_later()
        overdue_at = time.monotonic() + _OVERDUE_SECONDS
        self._undrawn.append(_Undrawn(commit, Snapshot.of(commit.buffer), draw, overdue_at))

    def finish(self) -> None:
        while self._undrawn:
            self._draw_next()
        while self._unwritten:
            self._write_next()
        self._encoder.shutdown(wait=False)

    def _has_work(self) -> bool:
        return bool(self._undrawn or self._unwritten)

    def _look_later(self) -> None:
        self._server.call_at(time.monotonic() + _LOOK_SECONDS, self._look)

    def _look(self) -> None:
        while self._unwritten and self._unwritten[0].done():
            self._write_next()
        if self._undrawn and time.monotonic() >= min(self._paused_at, self._undrawn[0].overdue_at):
            self._draw_next()
        if self._has_work():
            self._look_later()

    def _draw_next(self) -> None:
        sample = self._undrawn.popleft()
        with suppress(BufferReadError):  # GL has no room for it.
            pixels = sample.draw()
            encoding = self._encoder.submit(sample_record, sample.commit, pixels, sample.snapshot)
            self._unwritten.append(encoding)

    def _write_next(self) -> None:
        encoding = self._unwritten.popleft()
        try:
            record = encoding.result(_ENCODING_SECONDS)
        except Exception:  # A sample is not worth the run.
            self._server.log.exception("a sample is left out of the trace")
        else:
            self._recorder.write("sample", record)
