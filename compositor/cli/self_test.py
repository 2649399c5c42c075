"""The self-test of `wlplanes info`: a headless `run`, with each frame held to what was sent."""

import argparse
import logging
import signal
import sys
from dataclasses import dataclass

from compositor.base.settings import PATHS
from compositor.cli import run
from compositor.cli.arguments import parse
from compositor.desktop.core import Core
from compositor.egl import gl
from compositor.tools.send import self_test as client
from compositor.wire import events

_PATIENCE_SECONDS = 300


@dataclass
class Result:
    path: str
    format: str
    layout: str
    result: str = "wrong"
    transfer: str | None = None  # None if it was never imported.


def self_test(arguments: argparse.Namespace, device: str | None) -> list[Result]:
    cases = {client.title(p, f): (p, f) for p in PATHS for f in client.FORMATS}
    results = {title: Result(p, f.name, f.layout.name) for title, (p, f) in cases.items()}
    titles: dict[int, str] = {}
    transfers: dict[int, str] = {}
    drawn: list[int] = []

    def note(event: events.Event) -> None:
        if isinstance(event, events.Window):
            titles[event.client] = event.title
        elif isinstance(event, events.Import):
            transfers[event.buffer.client] = event.transfer
        elif isinstance(event, events.Draw):
            drawn.append(event.buffer.client)

    def prepare(core: Core) -> None:
        def judge() -> None:
            if drawn and (title := titles.get(drawn[-1])) in cases:
                frame = core.renderer.canvas.read((0, 0, *client.SIZE), gl.GL_RGBA)
                right = client.shows_right(*cases[title], frame)
                results[title].result = "right" if right else "wrong"
                results[title].transfer = transfers.get(drawn[-1])
            drawn.clear()

        core.server.events.listeners.append(note)
        core.frames.after_content.append(judge)

    options = parse(["run", "--backend=headless", "--refresh=0", f"--timeout={_PATIENCE_SECONDS}"])
    options.size, options.device = client.SIZE, device
    options.egl_wayland, options.dmabuf_import = arguments.egl_wayland, arguments.dmabuf_import
    options.client = [sys.executable, "-P", "-m", client.__name__]
    if status := run.main(options, prepare):
        if status == 128 + signal.SIGINT:
            raise KeyboardInterrupt
        logging.getLogger("wlplanes").error("the self-test ended early, with status %d", status)
    return list(results.values())
