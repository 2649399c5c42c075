"""The protocol's messages that come with a finding."""

import re
import sys

from tests.faults import FAULTS
from tests.support.client import RED, solid
from tests.support.programs import ROOT, wlplanes

# It is written with libwayland, so that WAYLAND_DEBUG has something to print.
DESTROYS_ITS_SURFACE_FIRST = """
from pywayland.client import Display
from pywayland.protocol.wayland import WlCompositor
from pywayland.protocol.viewporter import WpViewporter
from pywayland.protocol.xdg_shell import XdgWmBase

with Display() as display:
    names = {}
    registry = display.get_registry()
    registry.dispatcher["global"] = lambda _, name, kind, version: names.update({kind: name})
    display.roundtrip()
    compositor, viewporter, wm_base = (
        registry.bind(names[kind.name], kind, 1) for kind in (WlCompositor, WpViewporter, XdgWmBase)
    )
    surface = compositor.create_surface()
    viewport = viewporter.get_viewport(surface)
    xdg_surface = wm_base.get_xdg_surface(surface)
    toplevel = xdg_surface.get_toplevel()
    viewport.set_source(0.5, 0, 1, 1)
    toplevel.set_title("a title")
    toplevel.set_parent(None)
    other = compositor.create_surface()
    other.commit()
    surface.destroy()
    display.roundtrip()
"""


def calls(lines):
    """Without their times. A newer libwayland names its queue, and has # where an older has @."""
    return [re.sub(r"^\s*\[.*?\] ({.*?} )?", "", line).replace("#", "@") for line in lines]


def test_they_are_the_lines_that_wayland_debug_prints():
    client = "env", "WAYLAND_DEBUG=client", sys.executable, "-c", DESTROYS_ITS_SURFACE_FIRST
    options = "--check", "--ignore=uncommitted-window"
    printed = wlplanes("run", *options, "--", *client, cwd=ROOT, status=1).stderr.splitlines()
    ours = calls(line for line in printed if line.startswith("    ["))
    theirs = calls(line for line in printed if line.startswith("["))
    assert [line for line in theirs if line in ours] == ours
    requests = [re.search(r"\.(\w+)\(", line)[1] for line in ours]
    assert requests[0] == "create_surface"
    assert requests[-4:] == ["set_source", "set_title", "set_parent", "destroy"]


def test_a_buffers_finding_shows_its_making_and_its_commit(serve):
    server = serve("--check")
    client = server.connect()
    FAULTS["no_damage"].behave(client, True)
    [finding] = server.of("finding")
    text = "\n".join(finding["messages"])
    assert re.search(r"create_buffer\(new id (wl_buffer@\d+).*attach\(\1.*commit\(\)$", text, re.S)


def test_a_clients_text_is_cut_and_stays_text(serve):
    server = serve("--check")
    client = server.connect()
    window = client.window(solid(RED))
    window.toplevel.set_title("\x1b[2J\n" + "x" * 1000)
    window.surface.destroy()
    client.roundtrip()
    [finding] = server.of("finding")
    assert finding["messages"][-2].endswith('.set_title("\\x1b[2J\\n' + "x" * 55 + '…")')
