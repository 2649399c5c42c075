"""`wlplanes info`: what the driver is and can do, and whether each layout comes out right."""

import argparse
import json
import logging
import sys
import textwrap
from collections.abc import Sequence
from dataclasses import asdict
from typing import NamedTuple

from compositor import __version__
from compositor.base.errors import SetupError
from compositor.base.settings import PATHS
from compositor.buffers.formats import Format, Layout
from compositor.cli.self_test import Result, self_test
from compositor.drm.device import render_nodes
from compositor.drm.environment import NO_DEVICE
from compositor.drm.timeline import has_timelines
from compositor.egl.choice import open_driver
from compositor.egl.extensions import Choice, Egl
from compositor.wire.feedback import parents_device

_LINE_WIDTH = 100  # The lists of formats are wrapped at this many characters.


class _Facts(NamedTuple):
    """What was learnt of the driver while it was open."""

    renderer: str
    gl_version: str
    device: str | None  # The path of its DRM node, if it has one.
    is_virtual: bool
    explicit_sync: bool
    choices: Sequence[Choice]
    formats: Sequence[Format]


def main(arguments: argparse.Namespace) -> int:
    facts = _ask_driver(arguments)
    if arguments.json:
        results = _run_self_test(arguments, facts)
        print(json.dumps(_as_json(facts, results), indent=2))
    else:
        _print_facts(facts)
        sys.stdout.flush()  # This much is worth having even if the driver crashes in the test.
        _print_results(_run_self_test(arguments, facts))
    return 0


def _ask_driver(arguments: argparse.Namespace) -> _Facts:
    driver = open_driver(arguments.device, parents_device)
    egl = Egl(driver, arguments.egl_wayland, arguments.dmabuf_import)
    choices = egl.choices()
    explicit_sync = driver.device is not None and has_timelines(driver.device)
    driver.close()
    return _Facts(
        renderer=driver.renderer,
        gl_version=driver.version,
        device=str(driver.node) if driver.node else None,
        is_virtual=driver.is_virtual,
        explicit_sync=explicit_sync,
        choices=choices,
        formats=list(egl.formats),
    )


def _run_self_test(arguments: argparse.Namespace, facts: _Facts) -> list[Result]:
    # The self-test must be of this very device, and should not warn again of any that was refused.
    device = arguments.device
    if render_nodes():
        device = facts.device or NO_DEVICE
    try:
        return self_test(arguments, device)
    except SetupError as error:
        logging.getLogger("wlplanes").error("the self-test cannot run: %s", error)
        return []


def _as_json(facts: _Facts, results: list[Result]) -> dict[str, object]:
    extensions = {
        choice.extension: {"provider": choice.provider, "reason": choice.reason}
        for choice in facts.choices
    }
    formats = [
        {"name": format.name, "fourcc": format.code, "layout": format.layout.name}
        for format in facts.formats
    ]
    return {
        "version": __version__,
        "renderer": facts.renderer,
        "gl_version": facts.gl_version,
        "device": facts.device,
        "virtual_device": facts.is_virtual,
        "extensions": extensions,
        "formats": formats,
        "explicit_sync": facts.explicit_sync,
        "self_test": [asdict(result) for result in results],
    }


def _print_facts(facts: _Facts) -> None:
    explicit_sync = "yes" if facts.explicit_sync else "no; it needs a device with timelines"
    device = facts.device or "none, so every buffer is copied; try --device virtual"
    if facts.is_virtual:
        device += ", the virtual device: its dma-bufs are plain memory, and no GPU draws"
    print(f"wlplanes {__version__}")
    print(f"Renderer: {facts.renderer}, {facts.gl_version}")
    print(f"DRM device: {device}")
    print(f"Explicit sync: {explicit_sync}")
    print()
    for choice in facts.choices:
        print(f"{choice.extension:40} {choice.provider}: {choice.reason}")
    print()
    print(f"{len(facts.formats)} formats, by layout:")
    for layout in Layout:
        names = " ".join(format.name for format in facts.formats if format.layout is layout)
        if names:
            print(textwrap.fill(f"{layout.name:8}{names}", _LINE_WIDTH, subsequent_indent=" " * 8))


def _print_results(results: list[Result]) -> None:
    """Prints a table, with a row for each format and a column for each path."""
    rows: dict[str, list[str]] = {}
    if results:
        rows["Self-test"] = list(PATHS)
    for result in results:
        heading = f"{result.layout:8}{result.format}"
        cell = f"{result.result}, {result.transfer or 'not imported'}"
        rows.setdefault(heading, []).append(cell)
    print()
    for heading, cells in rows.items():
        columns = "".join(f"{cell:21}" for cell in cells)
        print(f"{heading:19}{columns}".rstrip())
