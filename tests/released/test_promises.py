"""What commit 107edbf released keeps working. The files beside this one are from that commit."""

import json
import re
import sys
from collections import Counter
from pathlib import Path

import pytest

from compositor.tools.checks.codes import CODES
from tests.public.test_plugin import sender
from tests.released import surface
from tests.support.compare import assert_close
from tests.support.programs import ROOT, read_png, read_trace, run, wlplanes

HERE = Path(__file__).parent


def test_options_names_and_parameters():
    now, then = surface.options() | surface.names(), json.loads((HERE / "107edbf.json").read_text())
    assert len(then) > 80
    assert {name: set(parts) - set(now[name]) for name, parts in then.items()} == {
        name: set() for name in then
    }
    functions = (name for name in then if name.startswith("compositor.") and "Window" not in name)
    added = [part for name in functions for part in set(now[name]) - set(then[name])]
    assert [part for part in added if "=" not in part] == []


def test_the_codes_of_check():
    codes = "write-before-release undeclared-damage memfd-as-dmabuf unadvertised-format "
    codes += "unaligned-stride guessed-colour colour-above-alpha destroyed-before-commit "
    assert {*codes.split(), "unbounded-growth"} <= CODES.keys()


@pytest.mark.parametrize(("format", "way"), [("NV12", "wl_drm"), ("YUYV", "shm")])
def test_the_plugin_example(tmp_path, format, way):
    command, expected = sender(tmp_path, format, way)
    run(sys.executable, HERE / "minimal_compositor.py", tmp_path / "out.png", *command)
    assert_close(read_png(tmp_path / "out.png"), expected)


@pytest.mark.parametrize("trace", [HERE / "107edbf.jsonl", ROOT / "tests/data/trace-v1.jsonl"])
def test_a_trace_opens_whole(tmp_path, trace):
    wlplanes("report", trace, "-o", tmp_path / "old.html")
    page = (tmp_path / "old.html").read_text()
    data = json.loads(re.search('application/json">(.*?)</script>', page, re.DOTALL)[1])
    counts = Counter(record["event"] for record in read_trace(trace))
    assert counts.items() <= data["totals"].items()
    assert len(data["buffers"]) == counts["create"]
    assert len(data["problems"]) == counts["finding"] + counts["error"] + counts["import-failed"]
