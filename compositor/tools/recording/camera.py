"""Copies each frame that has client content, and hands it to a writer.

The copies that are not yet written may take only so much memory. When they have, the output is
held until the writer has made room. So a frame may be late, but none that is made is lost.
"""

import time
from functools import partial
from pathlib import Path

from compositor.base.limits import MIB
from compositor.base.text import counted
from compositor.desktop.core import Core
from compositor.tools.recording.writer import Writer
from compositor.tools.screenshot import read_canvas
from compositor.wire import events

BACKLOG_BYTES = 64 * MIB  # Frames wait once so much is unwritten. That is 19 of 1280x720.
PATIENCE_SECONDS = 60  # How long the writer is waited for, before the recording fails.
_NEWS_BYTES = 4096


class Camera:
    """One recording. It runs from when it is made until `finish`, or until it fails."""

    def __init__(self, core: Core, folder: Path) -> None:
        self._writer = Writer(folder)
        self._core = core
        self._folder = folder
        self.failure: str | None = None  # Why it has stopped short, as a user is told.
        self._is_running = True
        # The client and id of each surface that has shown a new buffer since the last frame taken.
        self._renewed: set[tuple[int, int]] = set()
        self._waits = 0  # How many times the output has been held.
        core.frames.after_content.append(self._take_frame)
        core.server.events.listeners.append(self._on_event)
        self._stop_watching = core.server.watch(self._writer.news.fileno(), self._on_news)

    @property
    def frames(self) -> int:
        """How many are in their files."""
        return self._writer.written

    def finish(self) -> None:
        """Waits for the files, and logs all that a user should know of them."""
        if not self._is_running:
            return
        self._is_running = False
        core = self._core
        core.frames.after_content.remove(self._take_frame)
        core.frames.holders.discard(self)
        core.server.events.listeners.remove(self._on_event)
        self._stop_watching()
        self._writer.close(PATIENCE_SECONDS)

        if self._waits:
            core.server.log.warning(
                "frames waited %s for the recording to be written; none was lost for that, "
                "but a client that keeps time may have skipped some",
                counted(self._waits, "time"),
            )
        if cause := self._writer.failure:
            frames = counted(self.frames, "frame")
            self.failure = f"the recording in {self._folder} stops after {frames}: {cause}"
            core.server.log.error("%s", self.failure)

    def _on_event(self, event: events.Event) -> None:
        if isinstance(event, events.Shown):
            self._renewed.add((event.buffer.client, event.surface))

    def _take_frame(self) -> None:
        self._writer.add(read_canvas(self._core), self._renewed_surfaces())
        self._renewed.clear()
        if not self._has_room():
            self._waits += 1
            self._core.frames.holders.add(self)
            give_up = partial(self._give_up_if_stuck, self._writer.written)
            self._core.server.call_at(time.monotonic() + PATIENCE_SECONDS, give_up)

    def _renewed_surfaces(self) -> list[str]:
        """Names those that are on the canvas. A cursor is shown too, but is not among them."""
        surfaces = (self._core.surfaces[node] for node in self._core.scene.visible())
        keys = ((surface.client.number, surface.id) for surface in surfaces)
        return [f"{client}:{id}" for client, id in keys if (client, id) in self._renewed]

    def _has_room(self) -> bool:
        width, height = self._core.renderer.canvas.size
        unwritten = self._writer.added - self._writer.written
        return unwritten * 4 * width * height < BACKLOG_BYTES

    def _on_news(self) -> None:
        self._writer.news.recv(_NEWS_BYTES)  # It only wakes us, so its bytes are thrown away.
        if self._writer.failure:
            self.finish()
        elif self._has_room():
            self._core.frames.holders.discard(self)

    def _give_up_if_stuck(self, written_before: int) -> None:
        if self._is_running and self._writer.written == written_before:
            self._writer.failure = f"no frame was written in {PATIENCE_SECONDS:g} s"
            self.finish()
