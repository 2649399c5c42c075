"""The bugs of tests/reported, which were drawn from other projects' trackers."""

import sys

import pytest

from tests.reported import BUGS
from tests.support.programs import ROOT, wlplanes

# For each bug that is found: the scenario, words of the verdict, and any options that it takes.
FOUND = {
    "uncleared-background": ("plain", "see-through: "),
    "endless-resize": ("hidden", "busy-when-idle: its picture is still"),
    "decodes-into-shown-frame": ("plain", "write-before-release: "),
    "repositions-on-old-shell": (
        "menus",
        "invalid_method",
        "--input",
        "--max-version=xdg_wm_base=2",
    ),
    "ignores-scale": ("scale-2", "ignored-scale: "),
    "small-first-render-area": ("scale-2", "different-at-scale: "),
    "draws-before-configure": ("plain", "unacknowledged-configure: "),
    "draws-while-hidden": ("plain", "already has a buffer"),
    "surface-keeps-first-size": ("window-states", "maximized-size: "),
    "stretches-while-resizing": ("redraws", "stretched-frame: "),
    "frame-shrinks-to-nothing": ("odd-sizes", "bad_value"),
    "reopens-without-output": ("unplugged-output", "busy-when-idle: "),
}
# For each of the others: the scenario that comes nearest, and why it is not found.
MISSED = {
    "shifted-colour-channels": ("plain", "Its colours are wrong in every run alike."),
    "frame-callback-outlives-window": ("close", "Nothing of it reaches the compositor."),
    "never-sets-cursor": ("input", "Many small clients that are correct set no cursor."),
    "ignores-cursor-theme": ("input", "It takes a theme of the user's."),
    "legacy-cursor-name": ("input", "It takes a theme of the user's."),
    "coarse-logo": ("scale-2", "A correct client's bitmaps are as coarse."),
    "palette-keeps-old-scale": ("scale-change", "It takes the program's own shortcut."),
    "rebuilds-for-every-resize": ("resize-storm", "It is only slow, as any is on a busy machine."),
}


def audit(scenario, options, *arguments, status):
    client = sys.executable, "-m", "tests.reported", *arguments
    words = "audit", "--strict", f"--scenario={scenario}", *options, "--", *client
    return wlplanes(*words, status=status, cwd=ROOT, timeout=280).stdout


def test_every_bug_is_accounted_for_and_the_manual_has_the_count():
    assert sorted([*FOUND, *MISSED]) == sorted(BUGS)
    assert f"finds {len(FOUND)} of the {len(BUGS)}" in (ROOT / "docs/audit.md").read_text()


@pytest.mark.parametrize("name", FOUND)
def test_a_bug_is_found_and_its_twin_passes(name):
    scenario, words, *options = FOUND[name]
    assert words in audit(scenario, options, name, status=1)
    audit(scenario, options, name, "--twin", status=0)


@pytest.mark.parametrize("name", MISSED)
def test_the_twin_of_a_bug_that_is_missed_passes(name):
    scenario, _why = MISSED[name]
    audit(scenario, [], name, "--twin", status=0)
