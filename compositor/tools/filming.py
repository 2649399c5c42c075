"""The control socket's requests that record the output, hold it and step it."""

from pathlib import Path

from compositor.base.errors import SetupError
from compositor.desktop.core import Core
from compositor.tools.recording.camera import Camera
from compositor.wire import events


class Filming:
    """Keeps a test's recordings, each known by its folder, and holds the output for the test."""

    def __init__(self, core: Core) -> None:
        self._core = core
        self._frames = core.frames
        self._cameras: dict[str, Camera] = {}
        self._has_new_buffer = False  # Whether one has been committed since the last frame.

    def do_record(self, folder: str) -> None:
        try:
            self._cameras[folder] = Camera(self._core, Path(folder))
        except SetupError as error:
            raise ValueError(str(error)) from None

    def do_finish_recording(self, folder: str) -> tuple[int, str | None]:
        """How many frames it has, and why it stopped short if it did."""
        if self._frames.wanted():
            self._frames.make()  # What has been committed by now belongs to the recording.
        camera = self._cameras.pop(folder)
        camera.finish()
        return camera.frames, camera.failure

    def do_hold_output(self) -> None:
        if self in self._frames.holders:
            raise ValueError("the output is held already")
        self._frames.holders.add(self)

    def do_let_go_of_output(self) -> None:
        self._frames.holders.discard(self)

    def do_step(self, needs_new_buffer: bool) -> str | None:
        """Makes one frame, or else says what that has to wait for."""
        if self not in self._frames.holders:
            raise ValueError("step() works only inside `with hold_output()`")
        if self._frames.holders != {self}:
            return "the recording to be written"
        # A timed commit takes effect only in a frame, so no event has told of it yet.
        has_new_buffer = self._has_new_buffer or self._core.surfaces.queues.has_timed_buffer()
        if needs_new_buffer and not has_new_buffer:
            return "a client to commit a buffer"
        self._frames.make()
        return None

    def on_event(self, event: events.Event) -> None:
        if isinstance(event, events.Commit) and event.buffer:
            self._has_new_buffer = True
        elif isinstance(event, events.Frame):
            self._has_new_buffer = False
