"""`wlplanes demo`: `run`, with the demo's client."""

import argparse
import sys
from pathlib import Path

from compositor.base.text import printable
from compositor.cli import run
from compositor.cli.arguments import parse
from compositor.desktop.core import Core
from compositor.tools.send.demo import SIZE
from compositor.wire import events

_DEFAULT_PICTURE = Path("wlplanes-demo.png")


def main(arguments: argparse.Namespace) -> int:
    options = parse(["run", "--backend", arguments.backend])
    options.size = SIZE
    options.screenshot = arguments.screenshot
    options.device = arguments.device
    options.client = [sys.executable, "-P", "-m", "compositor.tools.send.demo"]

    def prepare(core: Core) -> None:
        core.server.events.listeners.append(_tell_of_import)
        if core.frames.backend.name == "headless":
            options.screenshot = options.screenshot or _DEFAULT_PICTURE
        else:
            options.client.append("stay")
            print("Close the window, or press Ctrl+C here, to end the demo.", flush=True)

    status = run.main(options, prepare)
    if status == 0 and options.screenshot:
        print(f"The picture is in {printable(str(options.screenshot.resolve()))}")
    return status


def _tell_of_import(event: events.Event) -> None:
    """Prints how each of the pictures was imported."""
    if not isinstance(event, events.Import) or not event.buffer.geometry:
        return
    is_background = (event.width, event.height) == SIZE
    if not is_background:
        what = f"{event.buffer.path:7} {event.buffer.geometry.format.name:9} {event.layout:7}"
        print(what, f"{event.provider}, {event.transfer}", flush=True)
