"""Audits each program of programs.toml, and compares the verdicts with those written there."""

import os
import shlex
from xml.etree import ElementTree

import pytest

from compositor.tools.audit.scenarios import SCENARIOS
from tests.corpus.home import furnish
from tests.corpus.programs import PROGRAMS
from tests.support.programs import WLPLANES, run

SECONDS = 1500  # For one audit, with its failures tried again, on a machine that is busy.
NO_NETWORK = "unshare", "--map-current-user", "--net"
NOT_REACHED = "it fails a plain run before it shows a window"  # The plain run has the cause.
CIRCUMSTANCES = (
    "it failed in ",
    "during: ",
    "its stack:",
    "no stack: ",
    "its output: ",
    "repeat with: ",
)


def audit(command, home):
    """Gives what was printed, the causes of each scenario that did not pass, and the warnings."""
    junit = home / "audit.xml"
    words = "audit", "--junit", junit, "--report", home / "audit.html", "--", *shlex.split(command)
    env = os.environ | {"HOME": str(home), "TMPDIR": "/tmp", "SHELL": "/bin/sh"}
    done = run(*NO_NETWORK, WLPLANES, *words, cwd=home, env=env, status=None, timeout=SECONDS)
    (home / "audit.txt").write_text(done.stdout + done.stderr)
    causes, warnings = {}, set()
    for case in ElementTree.parse(junit).iter("testcase"):
        for child in case:
            lines = [line for line in child.text.splitlines() if not line.startswith(" ")]
            if child.tag == "system-out":
                warnings.update(line.partition(":")[0] for line in lines)
            elif not lines[0].startswith(NOT_REACHED):
                causes[case.get("name")] = [x for x in lines if not x.startswith(CIRCUMSTANCES)]
    return done.stdout, causes, warnings


def surprises(scenario, causes, faults):
    """How one scenario's verdict differs from what the program's faults should earn it."""
    its_faults = [f for f in faults if f["scenarios"] == "*" or scenario in f["scenarios"]]
    for cause in causes:
        if not any(fault["words"] in cause for fault in its_faults):
            yield f"{scenario} has a cause that is not proved: {cause}"
    for fault in its_faults:
        if not (fault.get("race") or any(fault["words"] in cause for cause in causes)):
            yield f"{scenario} misses: {fault['words']}"


def marked(name):
    return pytest.param(name, marks=[pytest.mark.ci] if PROGRAMS[name].get("ci") else [])


@pytest.mark.timeout(SECONDS + 60)
@pytest.mark.parametrize("name", [marked(name) for name in PROGRAMS])
def test_the_verdicts_are_the_expected_ones(name, tmp_path):
    program = PROGRAMS[name]
    faults = program.get("faults", [])
    assert all(fault["proof"] for fault in faults)
    furnish(tmp_path)
    printed, causes, warnings = audit(program["command"], tmp_path)
    print(printed)
    found = [line for each in SCENARIOS for line in surprises(each, causes.get(each, []), faults)]
    assert found == []
    assert warnings <= set(program.get("warnings", ()))
