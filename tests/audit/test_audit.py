"""`wlplanes audit`, on a client with a fault planted for each scenario, and on correct ones."""

import os
import re
import shlex
import signal
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from compositor.tools.audit.scenarios import SCENARIOS
from tests.support.docs import rows
from tests.support.programs import ROOT, WLPLANES, background, eventually, wlplanes

PLANTED = sys.executable, "-m", "tests.audit.planted"
CAUSES = {
    "resize-storm": "its buffers grew in each of",
    "window-states": "stopped answering pings",
    "odd-sizes": "invalid_stride",
    "scale-2": "does not divide by scale 2",
    "scale-1.5": "crashed: Segmentation fault",
    "scale-change": "<b>scale-change</b>",
    "turned-output": "invalid_transform",
    "late-release": "write-before-release",
    "damage-only": "undeclared-damage",
    "hidden": "never draws again",
    "unplugged-output": "<b>unplugged-output</b>",
    "failing-imports": "never shows the window",
    "required-formats": "invalid_format",
    "core-globals": "<b>core-globals</b>",
    "input": "<b>input</b>",
    "close": "signal 9",
    "like-weston": "invalid version for global wl_compositor",
    "like-sway": "<b>like-sway</b>",
    "like-mutter": "<b>like-mutter</b>",
    "like-kwin": "invalid version for global wl_shm",
}
# Each of these would hide the others.
ALONE = {
    ("plain", "plain"): "stopped answering pings",
    ("release-on-replacement", "release-on-replacement"): "never draws again",
    ("drags", "drags"): "<b>drags</b>",
    ("hovers", "hovers"): "<b>hovers</b>",
    ("typing", "typing"): "<b>typing</b>",
}
# The faults of these are in test_pictures.py, test_reported.py and test_dmabufs.py.
ELSEWHERE = {"redraws", "combinations", "dmabuf-feedback", "clicks", "menus"}
ELSEWHERE |= {"padded-strides", "explicit-sync"}
WITHOUT_INPUT = [name for name, scenario in SCENARIOS.items() if not scenario.needs_input]


def audit(*words, status):
    # With no gdb to be found, a planted crash is not played again. test_stacks.py does that.
    env = os.environ | {"PATH": "/nowhere"} if PLANTED[-1] in words else None
    return wlplanes("audit", *words, status=status, cwd=ROOT, env=env, timeout=580).stdout


def test_a_plain_check_sees_none_of_the_faults():
    assert {*CAUSES, *ELSEWHERE, *(scenario for scenario, _ in ALONE)} == SCENARIOS.keys()
    faults = *CAUSES, "files", "objects", "memory"
    for planted in faults, ["release-on-replacement"]:
        done = wlplanes("run", "--check", "--duration=5", "--", *PLANTED, *planted, cwd=ROOT)
        assert "check: 0 errors" in done.stderr


@pytest.mark.timeout(600)
def test_each_scenario_finds_its_fault(tmp_path):
    page, junit = tmp_path / "audit.html", tmp_path / "audit.xml"
    scenarios = ",".join(["plain", "release-on-replacement", *CAUSES])
    options = "--scenario", scenarios, "--report", page, "--junit", junit
    printed = audit(*options, "--", *PLANTED, *CAUSES, status=1)
    assert "audit: 2 passed, 20 failed" in printed, printed
    assert printed.count("it failed in 3 of 3 tries") == 19  # A leak is not tried again.
    failures = {
        case.get("name"): case.find("failure").text
        for case in ElementTree.parse(junit).iter("testcase")
        if case.find("failure") is not None
    }
    assert {n: text for n, text in failures.items() if CAUSES[n] not in text} == {}

    html = page.read_text()
    assert ("\x1b" in printed + html, "<b>" in html) == (False, False)
    assert "&lt;b&gt;input&lt;/b&gt; \\x1b[2J" in html
    assert html.count('alt="screenshot"') >= 14
    assert 'alt="undeclared-damage: area"' in html

    repeat = re.search(r"repeat with: wlplanes audit (--scenario turned-output .*)", printed)[1]
    assert "invalid_transform" in audit(*shlex.split(repeat), status=1)


@pytest.mark.parametrize(("scenario", "fault"), ALONE)
def test_faults_that_show_by_themselves(scenario, fault):
    printed = audit("--input", "--scenario", scenario, *PLANTED, fault, status=1)
    assert ALONE[scenario, fault] in printed


def test_every_leak_is_named():
    printed = audit("--scenario=plain", *PLANTED, "files", "objects", "memory", status=1)
    assert re.findall("its (.*) grew in each", printed) == [
        "open files",
        "KiB of memory",
        "objects",
    ]
    assert re.search(r"open files grew .*: \d+ more of memfd:planted$", printed, re.MULTILINE)
    assert re.search(r"objects grew .*: \d+ more of wl_region$", printed, re.MULTILINE)


def test_growth_that_levels_off_is_no_leak():
    audit("--scenario=plain", *PLANTED, "warms-up", status=0)


@pytest.mark.parametrize("race", ["crashes-once", "ends-once"])
def test_a_race_fails_and_is_counted(race, tmp_path, monkeypatch):
    monkeypatch.setenv("RACE_FILE", str(tmp_path / "mark"))
    printed = audit("--scenario=plain,odd-sizes", *PLANTED, race, status=1)
    assert "it failed in 1 of 3 tries" in printed
    assert "1 passed, 1 failed" in printed


def test_a_limit_of_ours_fails_no_scenario():
    printed = audit("--scenario=plain", *PLANTED, "pools", status=1)
    assert re.search("not exercised: wlplanes reached a limit of its own.* open files", printed)


def test_a_client_that_waits_is_told_for_what():
    script = """
import os, tests.faults as f, tests.support.client as c
f.FAULTS["waits_for_a_frame_first"].behave(c.Client(os.environ), True)"""
    printed = audit("--scenario=plain", sys.executable, "-c", script, status=1)
    assert "frame-before-map: the client has shown nothing, and was left waiting" in printed


def test_a_launcher_may_leave_when_it_is_told_to_or_has_no_layer_shell():
    script = """
import os, tests.faults.layers as f, tests.support.client as c
client = c.Client(os.environ)
if "zwlr_layer_shell_v1" in client.globals:
    layer = f.Layer(client).ask().acknowledge().show()
    client.wait(lambda: layer.xdg.all("closed"))
exit(1)"""
    scenarios = "--scenario=unplugged-output,core-globals,close,like-mutter"
    printed = audit(scenarios, sys.executable, "-c", script, status=0)
    assert printed.count("it ends, with status 1") == 2
    assert printed.count("it declines to run, with status 1") == 2


def test_a_client_that_keeps_forking_is_followed():
    script = """
import os, runpy
for _ in range(200):
    if os.fork():
        os._exit(0)
runpy.run_module("tests.audit.planted")"""
    audit("--scenario=plain", sys.executable, "-c", script, status=0)


def test_it_takes_habits_and_says_what_it_did_not_try(tmp_path, monkeypatch):
    monkeypatch.setenv("WLPLANES_DEVICE", "none")
    page, junit = tmp_path / "audit.html", tmp_path / "audit.xml"
    options = "--scenario=plain", f"--report={page}", f"--junit={junit}"
    habits = "--max-version=wl_compositor=5", "--release=late"
    printed = audit(*options, *habits, *PLANTED, "like-weston", status=1)
    assert "invalid version for global wl_compositor" in printed
    for text in printed, page.read_text(), junit.read_text():
        assert "tried: real dma-bufs and explicit sync, since there is no DRM device" in text
        assert f"tried: {len(WITHOUT_INPUT) - 1} scenarios that --scenario left out" in text


def test_a_scenarios_own_habit_outranks_the_users():
    words = "--scenario=required-formats", "--formats=RGB565", *PLANTED, "required-formats"
    printed = audit(*words, status=1)
    assert "invalid_format" in printed
    assert "repeat with: wlplanes audit --scenario required-formats --formats=RGB565 --" in printed


def test_what_is_legal_passes():
    printed = audit("--", *PLANTED, "fixed-size", "old-shm", "four-buffers", status=0)
    assert "it gives up when more of its buffers are held than a desktop would hold" in printed
    assert f"audit: {len(WITHOUT_INPUT)} passed, 0 failed" in printed
    assert "declines to run, with status 1: this program needs wp_viewporter" in printed
    assert "it stays, as it may in order to ask first" in printed


def test_only_a_window_that_says_so_may_keep_its_size_when_maximised():
    words = "--scenario=window-states", *PLANTED
    assert "its size is fixed" in audit(*words, "one-size", status=0)
    assert "maximized-size" in audit(*words, "stubborn", status=1)


@pytest.mark.parametrize("program", ["foot", "gtk3-demo", "swaybg -c #336699"])
def test_real_programs_pass(program):
    audit(
        "--scenario=window-states,scale-change,unplugged-output,close", *program.split(), status=0
    )


@pytest.mark.parametrize(
    ("command", "line"),
    [
        ("no-such-program", "cannot run no-such-program: No such file"),
        ("true", "it ends before it shows a window, with status 0"),
        ("wlplanes send", "it ends by itself too soon"),
        ("sleep 600", "it shows no toplevel"),
    ],
)
def test_what_is_not_exercised_never_passes(command, line):
    printed = audit(*command.split(), status=1)
    assert printed.count(line) == 1, printed
    assert f"0 passed, 0 failed, {len(WITHOUT_INPUT)} not exercised" in printed


def test_wrong_options():
    assert "resize-storm" in wlplanes("audit", "--scenario=nope", "true", status=2).stderr
    assert "wl_seat" in wlplanes("audit", "--max-version=nope=1", "true", status=2).stderr
    assert "name the client" in wlplanes("audit", status=2).stderr
    assert "cannot write" in wlplanes("audit", "--junit=/no/where.xml", "true", status=1).stderr


def test_nothing_is_left_running_even_after_a_signal(tmp_path):
    pids = tmp_path / "pids"
    script = f"(setsid sleep 600 & echo $! >{pids}.new); echo $$ >>{pids}.new; mv {pids}.new {pids}"
    command = WLPLANES, "audit", "sh", "-c", f"{script}; exec sleep 600"
    with background(*command, stdout=subprocess.DEVNULL) as process:
        eventually(pids.exists)
        process.terminate()
        assert process.wait(60) == 128 + signal.SIGTERM
        assert [pid for pid in pids.read_text().split() if Path("/proc", pid).exists()] == []


def test_the_manual_lists_the_scenarios():
    assert rows("audit", "## Scenarios") == [[name, s.purpose] for name, s in SCENARIOS.items()]
