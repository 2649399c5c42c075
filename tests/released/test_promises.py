"""What was released keeps working. Each recorded file is from the commit or version it names."""

import json
import re
import shutil
import sys
from collections import Counter
from pathlib import Path

import pytest

from compositor.tools.checks.codes import CODES
from tests.released import surface
from tests.support.compare import assert_close
from tests.support.examples import assert_pywlroots_host_shows, sender
from tests.support.programs import ROOT, read_png, read_trace, run, wlplanes

HERE = Path(__file__).parent
SECOND = HERE / "2a3758a"
THIRD = HERE / "0f6d263"  # Version 0.2.0.


@pytest.mark.parametrize(
    "record", [HERE / "107edbf.json", SECOND / "surface.json", HERE / "0.2.0.json"]
)
def test_options_names_and_parameters(record):
    now = surface.whole()
    then = json.loads(record.read_text())
    assert len(then) > 80
    assert {name: set(parts) - set(now[name]) for name, parts in then.items()} == {
        name: set() for name in then
    }
    functions = (name for name in then if name.startswith("compositor."))
    added = {(name, part) for name in functions for part in set(now[name]) - set(then[name])}
    assert [part for _, part in added - surface.optional_fields() if "=" not in part] == []


def test_the_codes_of_check():
    codes = "write-before-release undeclared-damage memfd-as-dmabuf unadvertised-format "
    codes += "unaligned-stride guessed-colour colour-above-alpha destroyed-before-commit "
    assert {*codes.split(), "unbounded-growth"} <= CODES.keys()


@pytest.mark.parametrize("release", [HERE, SECOND, THIRD])
@pytest.mark.parametrize(("format", "way"), [("NV12", "wl_drm"), ("YUYV", "shm")])
def test_the_minimal_compositor(tmp_path, release, format, way):
    command, expected = sender(tmp_path, format, way)
    run(sys.executable, release / "minimal_compositor.py", tmp_path / "out.png", *command)
    assert_close(read_png(tmp_path / "out.png"), expected)


@pytest.mark.parametrize("release", [SECOND, THIRD])
def test_pywlroots_host(tmp_path, release):
    assert_pywlroots_host_shows(release / "pywlroots_host.py", tmp_path, "NV12", "wl_drm")


def test_the_example_of_eglexts_page():
    assert run(sys.executable, SECOND / "eglext_page.py").stdout.startswith("[10, 200]")


def test_the_example_of_five_extensions(tmp_path):
    run(sys.executable, THIRD / "five_extensions.py", tmp_path / "out.png")
    assert_close(read_png(tmp_path / "out.png"), read_png(THIRD / "five_extensions.png"), 2)


def test_the_minimal_client(tmp_path):
    options = "--backend=headless", "--check", "--frames=2", f"--screenshot={tmp_path}/out.png"
    wlplanes("run", *options, "--size=320x180", "--", sys.executable, THIRD / "minimal_client.py")
    assert_close(read_png(tmp_path / "out.png"), read_png(THIRD / "minimal_client.png"))


@pytest.mark.parametrize(
    "test", [SECOND / "test_editor.py", THIRD / "test_editor.py", THIRD / "test_video.py"]
)
def test_an_example_of_the_fixture(tmp_path, test):
    """The editor's golden depends on the system's fonts and Qt, so it is written here."""
    example = shutil.copy(test, tmp_path)
    done = run(sys.executable, "-m", "pytest", example, "--wlplanes-update", cwd=tmp_path)
    assert "1 passed" in done.stdout


@pytest.mark.parametrize(
    "trace",
    [
        HERE / "107edbf.jsonl",
        SECOND / "trace.jsonl",
        THIRD / "trace.jsonl",
        ROOT / "tests/data/trace-v1.jsonl",
    ],
)
def test_a_trace_opens_whole(tmp_path, trace):
    wlplanes("report", trace, "-o", tmp_path / "old.html")
    page = (tmp_path / "old.html").read_text()
    data = json.loads(re.search('application/json">(.*?)</script>', page, re.DOTALL)[1])
    counts = Counter(record["event"] for record in read_trace(trace))
    assert counts.items() <= data["totals"].items()
    assert len(data["buffers"]) == counts["create"]
    problems = counts["finding"] + counts["error"] + counts["import-failed"]
    # Under --check a protocol error is also a finding, and the page shows the two as one.
    told_twice = sum(record["code"] == "protocol-error" for record in read_trace(trace, "finding"))
    assert len(data["problems"]) == problems - told_twice
