"""What `audit` sees in a client's picture, and what it provokes with `--input`."""

import re
import sys
from xml.etree import ElementTree

import pytest

from compositor.tools.audit.codes import SIGNS
from tests.support.docs import rows
from tests.support.programs import ROOT, wlplanes

PAINTER = sys.executable, "-m", "tests.audit.painter"
# For each warning: the painter's fault, the scenario that shows it, and words of the message.
WARNED = {
    "different-picture": ("goes-black", "resize-storm", "100% of its window is not as in a plain"),
    "different-at-scale": ("half-size", "scale-2", "of its window is not as in a plain run"),
    "different-when-turned": ("never-turns", "turned-output", "of its window is not as in a plain"),
    "different-colours": ("wrong-order", "required-formats", "% of its window is not as in a"),
    "frame-behind": ("lags", "redraws", "after a press of Shift"),
    "stretched-frame": ("stretches", "redraws", "a buffer of 300x200 on a surface of 700x440"),
    "see-through": ("clear", "plain", "of its window has an alpha of 0"),
    "size-lost": ("forgets-size", "combinations", "it was 420x230, and is 300x200"),
    "ignored-scale": ("ignores-scale", "scale-2", "at scale 2 its buffer is still 640x400"),
    "busy-when-idle": ("spins", "plain", "after being left alone"),
}
FAILED = {
    "odd-cursor": ("combinations", "a 47x47 buffer does not divide by scale 2"),
    "trusts-the-table": ("dmabuf-feedback", "modifier 0x100000000000001 was not advertised"),
    "keeps-tables": ("dmabuf-feedback", "more of memfd:wlplanes-dmabuf-format-table"),
    "hasty-menu": ("clicks", "buffer-in-first-commit"),
}


def audit(*words, status):
    return wlplanes("audit", *words, status=status, cwd=ROOT, timeout=280).stdout


def warnings_in(printed):
    return re.findall("^warning ([a-z-]+):", printed, re.MULTILINE)


def test_every_sign_has_a_client_and_is_in_the_manual():
    assert WARNED.keys() == SIGNS.keys()
    assert rows("audit", "## The picture") == [[c, s.text, s.fix] for c, s in SIGNS.items()]


@pytest.mark.parametrize("code", WARNED)
def test_a_fault_earns_its_warning_and_no_other(code, tmp_path):
    fault, scenario, words = WARNED[code]
    page, junit = tmp_path / "audit.html", tmp_path / "audit.xml"
    options = f"--scenario={scenario}", f"--report={page}", f"--junit={junit}"
    printed = audit(*options, *PAINTER, fault, status=0)
    assert warnings_in(printed) == [code]
    in_junit = ElementTree.parse(junit).find(".//testcase/system-out").text
    for text in printed, page.read_text(), in_junit:
        assert words in text
        assert re.search(r"\] .*wl_\w+@\d+\.\w+\(", text)
    pictures = {"busy-when-idle": 0, "see-through": 1}.get(code, 2)
    assert page.read_text().count(f'alt="{code}: ') == pictures


@pytest.mark.parametrize("fault", FAILED)
def test_a_fault_is_provoked(fault):
    scenario, words = FAILED[fault]
    assert words in audit("--input", f"--scenario={scenario}", *PAINTER, fault, status=1)


def test_the_correct_painter_has_no_warning():
    printed = audit("--input", "--strict", *PAINTER, "caret", "counts-keys", status=0)
    assert "judging its picture" not in printed
    assert "clicks, drags and typing" not in printed


def test_a_picture_that_counts_its_redraws_is_not_behind():
    audit("--strict", "--scenario=redraws", *PAINTER, "counts-draws", status=0)


@pytest.mark.parametrize(
    ("habit", "why"), [("animates", "it animates"), ("colour-of-the-day", "it changes even when")]
)
def test_a_picture_that_does_not_repeat_is_not_judged(tmp_path, monkeypatch, habit, why):
    monkeypatch.setenv("PAINTER_LAUNCHES", str(tmp_path / "launches"))
    printed = audit("--strict", "--scenario=odd-sizes", *PAINTER, habit, status=0)
    assert f"not tried: judging its picture, since {why}" in printed, printed


def test_strict_makes_a_warning_fail_unless_it_is_ignored():
    words = "--scenario=scale-2", "--strict", *PAINTER, "ignores-scale"
    printed = audit(*words, status=1)
    assert re.search(r"scale-2 +FAILED\n +ignored-scale: ", printed)
    assert "repeat with: wlplanes audit --scenario scale-2 --strict --" in printed
    assert warnings_in(audit("--ignore=ignored-scale,short-pool", *words, status=0)) == []


def test_nothing_is_clicked_without_leave():
    done = wlplanes("audit", "--scenario=clicks", *PAINTER, status=2)
    assert "add --input" in done.stderr
