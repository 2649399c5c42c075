"""The self-test of `wlplanes info`: a headless `run`, with each frame held to what was sent."""

import argparse
import logging
import signal
import sys
from dataclasses import dataclass
from typing import NamedTuple

from compositor.base.settings import PATHS
from compositor.base.statuses import status_of_signal
from compositor.buffers.formats import ONE_OF_EACH_LAYOUT, Format
from compositor.cli import run
from compositor.cli.arguments import parse
from compositor.desktop.core import Core
from compositor.egl import gl
from compositor.tools.send import self_test as client
from compositor.wire import events

_PATIENCE_SECONDS = 300


@dataclass
class Result:
    """How one format fared by one path. `info --json` prints these fields by their names."""

    path: str
    format: str
    layout: str
    result: str = "wrong"
    transfer: str | None = None  # None if it was never imported.


class _Case(NamedTuple):
    """One window that the client will show."""

    path: str
    format: Format
    result: Result


class _Judge:
    """Compares each frame with the picture that the title of the window in it stands for."""

    def __init__(self) -> None:
        self._cases: dict[str, _Case] = {}  # Each case is known by its window's title.
        for path in PATHS:
            for format in ONE_OF_EACH_LAYOUT:
                result = Result(path=path, format=format.name, layout=format.layout.name)
                self._cases[client.title(path, format)] = _Case(path, format, result)
        # Each case has a connection of its own, so a client's number stands for one case.
        self._titles: dict[int, str] = {}
        self._transfers: dict[int, str] = {}
        self._last_drawn: int | None = None  # The client that was drawn last in this frame.

    @property
    def results(self) -> list[Result]:
        return [case.result for case in self._cases.values()]

    def attach(self, core: Core) -> None:
        core.server.events.listeners.append(self._note)
        core.frames.after_content.append(lambda: self._judge_frame(core))

    def _note(self, event: events.Event) -> None:
        if isinstance(event, events.Window):
            self._titles[event.client] = event.title
        elif isinstance(event, events.Import):
            self._transfers[event.buffer.client] = event.transfer
        elif isinstance(event, events.Draw):
            self._last_drawn = event.buffer.client

    def _judge_frame(self, core: Core) -> None:
        drawn = self._last_drawn
        self._last_drawn = None
        if drawn is None:
            return
        case = self._cases.get(self._titles.get(drawn, ""))
        if case is None:
            return
        width, height = client.SIZE
        frame = core.renderer.canvas.read((0, 0, width, height), gl.GL_RGBA)
        right = client.shows_right(case.path, case.format, frame)
        case.result.result = "right" if right else "wrong"
        case.result.transfer = self._transfers.get(drawn)


def self_test(arguments: argparse.Namespace, device: str | None) -> list[Result]:
    """Shows a format of each layout by each path, and says which came out right."""
    options = parse(["run", "--backend=headless", "--refresh=0", f"--timeout={_PATIENCE_SECONDS}"])
    options.size = client.SIZE
    options.device = device
    options.egl_wayland = arguments.egl_wayland
    options.dmabuf_import = arguments.dmabuf_import
    options.client = [sys.executable, "-P", "-m", client.__name__]

    judge = _Judge()
    status = run.main(options, judge.attach)
    if status == status_of_signal(signal.SIGINT):
        raise KeyboardInterrupt
    if status != 0:
        logging.getLogger("wlplanes").error("the self-test ended early, with status %d", status)
    return judge.results
