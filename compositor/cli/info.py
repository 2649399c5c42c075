"""`wlplanes info`."""

import argparse
import json
import logging
import sys
import textwrap
from dataclasses import asdict

from compositor import __version__
from compositor.base.errors import SetupError
from compositor.base.settings import NO_DEVICE, PATHS
from compositor.buffers.formats import Layout
from compositor.cli.self_test import Result, self_test
from compositor.drm.device import render_nodes
from compositor.drm.timeline import has_timelines
from compositor.egl.choice import open_driver
from compositor.egl.extensions import Egl
from compositor.wire.feedback import parents_device


def main(arguments: argparse.Namespace) -> int:
    driver = open_driver(arguments.device, parents_device)
    egl = Egl(driver, arguments.egl_wayland, arguments.dmabuf_import)
    choices = egl.choices()
    explicit_sync = driver.device is not None and has_timelines(driver.device)
    driver.close()
    # The self-test must be of this very device, and should not warn again of any that was refused.
    device = str(driver.node or NO_DEVICE) if render_nodes() else arguments.device
    if arguments.json:
        info = {
            "version": __version__,
            "renderer": driver.renderer,
            "gl_version": driver.version,
            "device": driver.node and str(driver.node),
            "extensions": {
                c.extension: {"provider": c.provider, "reason": c.reason} for c in choices
            },
            "formats": [
                {"name": f.name, "fourcc": f.code, "layout": f.layout.name} for f in egl.formats
            ],
            "explicit_sync": explicit_sync,
            "self_test": [asdict(result) for result in _results(arguments, device)],
        }
        print(json.dumps(info, indent=2))
        return 0
    print(f"wlplanes {__version__}\nRenderer: {driver.renderer}, {driver.version}")
    print(f"DRM device: {driver.node or 'none, so every buffer is copied'}")
    print(f"Explicit sync: {'yes' if explicit_sync else 'no; it needs a device with timelines'}\n")
    for extension, provider, reason in choices:
        print(f"{extension:40} {provider}: {reason}")
    print(f"\n{len(egl.formats)} formats, by layout:")
    for layout in Layout:
        if names := " ".join(format.name for format in egl.formats if format.layout is layout):
            print(textwrap.fill(f"{layout.name:8}{names}", 100, subsequent_indent=" " * 8))
    sys.stdout.flush()  # So much is worth having even if the driver crashes in the test.
    _print_results(_results(arguments, device))
    return 0


def _results(arguments: argparse.Namespace, device: str | None) -> list[Result]:
    try:
        return self_test(arguments, device)
    except SetupError as error:
        logging.getLogger("wlplanes").error("the self-test cannot run: %s", error)
        return []


def _print_results(results: list[Result]) -> None:
    rows: dict[str, list[str]] = {"Self-test": list(PATHS)} if results else {}
    for each in results:
        cell = f"{each.result}, {each.transfer or 'not imported'}"
        rows.setdefault(f"{each.layout:8}{each.format}", []).append(cell)
    print()
    for name, cells in rows.items():
        print(f"{name:19}{''.join(f'{cell:21}' for cell in cells)}".rstrip())
