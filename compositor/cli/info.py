"""`wlplanes info`."""

import argparse
import json
import textwrap

from compositor import __version__
from compositor.buffers.formats import Layout
from compositor.egl.driver import Driver
from compositor.egl.extensions import Egl


def main(arguments: argparse.Namespace) -> int:
    driver = Driver.open()
    egl = Egl(driver, arguments.egl_wayland, arguments.dmabuf_import)
    choices = egl.choices()
    driver.close()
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
        }
        print(json.dumps(info, indent=2))
        return 0
    print(f"wlplanes {__version__}\nRenderer: {driver.renderer}, {driver.version}")
    print(f"DRM device: {driver.node or 'none, so every buffer is copied'}\n")
    for extension, provider, reason in choices:
        print(f"{extension:40} {provider}: {reason}")
    print(f"\n{len(egl.formats)} formats, by layout:")
    for layout in Layout:
        if names := " ".join(format.name for format in egl.formats if format.layout is layout):
            print(textwrap.fill(f"{layout.name:8}{names}", 100, subsequent_indent=" " * 8))
    return 0
