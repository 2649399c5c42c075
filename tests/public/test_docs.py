"""The documentation says what the code does."""

import argparse
import inspect
import os
import re
import sys
import tomllib
from pathlib import Path
from unittest import mock

import pytest

import compositor
from compositor import eglext, plugin, testing
from compositor.base import limits
from compositor.buffers.formats import FORMATS
from compositor.buffers.names import aliases
from compositor.cli.arguments import parse
from compositor.wire import events
from tests.support.docs import EVERY_FILE, PAGES, anchors, prose, rows
from tests.support.programs import ROOT, run

EVENTS = [
    kind
    for kind in vars(events).values()
    if hasattr(kind, "_fields") and kind.__module__ == events.__name__ and kind is not events.Pixels
]


def test_formats():
    assert sorted(rows("formats", "## The table")) == sorted(
        [
            f.name,
            f.code,
            f.layout.name,
            str(len(f.planes)),
            "{}\u00d7{}".format(*f.subsampling) * f.is_yuv,
            ", ".join(aliases(f)),
        ]
        for f in FORMATS
    )
    assert f"in {len(FORMATS)} formats" in PAGES["README"]


def test_protocols(client):
    listed = rows("compositor", "## Protocols")
    assert {name: int(re.match(r"\d+", text)[0]) for name, text in listed} == client.globals


def test_limits():
    values = [value for name, value in vars(limits).items() if name.isupper() and name != "MIB"]
    stated = [
        int(value.replace(",", "")) * (limits.MIB if "MiB" in name else 1)
        for name, value in rows("compositor", "## Limits")
    ]
    assert stated == values


def test_driver_deviations():
    deviations = tomllib.loads((ROOT / "tests/egl/deviations.toml").read_text())["deviation"]
    assert rows("egl", "## Driver deviations") == [[row["what"]] for row in deviations]


@pytest.mark.parametrize("kind", EVENTS, ids=lambda kind: kind.__name__)
def test_trace_events(kind):
    for word in (
        re.sub("(?<=.)([A-Z])", r"-\1", kind.__name__).lower(),
        *set(kind._fields) - {"convert"},
    ):
        assert f"`{word}`" in PAGES["trace"]


def test_every_option_is_documented():
    with (
        mock.patch.object(
            argparse.ArgumentParser,
            "add_argument",
            autospec=True,
            side_effect=argparse.ArgumentParser.add_argument,
        ) as direct,
        mock.patch.object(
            argparse._ArgumentGroup,
            "add_argument",
            autospec=True,
            side_effect=argparse._ArgumentGroup.add_argument,
        ) as grouped,
    ):
        parse(["info"])
    calls = [
        call
        for call in direct.call_args_list + grouped.call_args_list
        if call.kwargs.get("help") != argparse.SUPPRESS
    ]
    flags = {word for call in calls for word in call.args[1:] if word.startswith("--")} - {
        "--help",
        "--version",
    }
    assert len(flags) > 30
    assert {flag for flag in flags if flag not in "".join(PAGES.values())} == set()


@pytest.mark.parametrize(
    ("module", "page"), [(plugin, "plugin"), (testing, "testing"), (eglext, "eglext")]
)
def test_the_public_surface_is_what_is_documented(module, page):
    for name in (name for name in module.__all__ if not name.startswith("EGL_")):
        value = getattr(module, name)
        members = (
            [
                n
                for kind in value.__mro__
                if kind.__module__.startswith("compositor")
                for n in (*vars(kind), *inspect.get_annotations(kind))
            ]
            if inspect.isclass(value)
            else []
        )
        for word in name, *(member for member in members if not member.startswith("_")):
            assert re.search(rf"`[\w.]*\b{word}\b", PAGES[page]), word


@pytest.mark.parametrize("page", EVERY_FILE, ids=lambda page: str(page.relative_to(ROOT)))
def test_links(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", prose(page.read_text())):
        path = page.parent / target if target else page
        assert path.exists()
        if anchor:
            assert anchor in anchors(path)


def test_the_tour_runs_and_prints_what_it_quotes(tmp_path):
    tour = PAGES["buffer-flow"]
    env = os.environ | {"LIBGL_ALWAYS_SOFTWARE": "1"}
    log = "".join(
        run("sh", "-ec", block, cwd=tmp_path, env=env).stderr
        for block in re.findall(r"```sh\n(.*?)```", tour, re.DOTALL)
    )
    quoted = re.findall(r"^> (.+)", tour, re.MULTILINE)
    assert len(quoted) == 7
    assert [line for line in quoted if line not in log] == []
    assert {path.name for path in tmp_path.iterdir()} == {"flow.jsonl", "flow.png", "flow.html"}


# Prints each function that runs, from the request that creates the buffer until the main loop next
# sleeps after the frame callback.
TRACER = """
import atexit, sys
from compositor.cli.main import main

ran = set()

def note(frame, event, _):
    code = frame.f_code
    if event == "call" and (ran or code.co_name == "create_prime_buffer"):
        ran.add((code.co_filename, code.co_name))
    if event == "call" and code.co_qualname == "Server.dispatch":
        if any(file.endswith("painter.py") for file, _ in ran):
            sys.setprofile(None)

atexit.register(lambda: print(*(f"{file}:{name}" for file, name in ran), sep="\\n"))
sys.setprofile(note)
main()
"""


@pytest.fixture(scope="module")
def traced():
    """The names of the functions that run for the tour's frame, by their file under compositor/."""
    options = "run", "--backend=headless", "--egl-wayland=builtin", "--fast-paths=off"
    client = "wlplanes", "send", "--path=wl_drm", "--format=NV12"
    env = os.environ | {"LIBGL_ALWAYS_SOFTWARE": "1"}
    done = run(sys.executable, "-c", TRACER, *options, "--", *client, env=env)
    package = re.escape(f"{Path(compositor.__file__).parent}/")
    functions = {}
    for file, name in re.findall(rf"^{package}(.*):(.*)", done.stdout, re.MULTILINE):
        functions.setdefault(file, set()).add(name)
    return functions


def linked_code(text):
    return set(re.findall(r"\]\(\.\./compositor/([^)]+)\)", text))


def test_the_tour_accounts_for_every_file_that_runs(traced):
    linked = linked_code(PAGES["buffer-flow"])
    cells = " ".join(places for places, _ in rows("buffer-flow", "## Taken on trust"))
    trusted = tuple(re.findall(r"[\w/.]+", cells))
    assert linked - set(traced) == set()
    assert {file for file in set(traced) - linked if not file.startswith(trusted)} == set()
    for place in trusted:
        assert any(file.startswith(place) for file in traced), place


@pytest.mark.parametrize(
    ("step", "function"),
    [
        ("2. Create", "create_prime_buffer"),
        ("3. Attach and commit", "attach"),
        ("3. Attach and commit", "commit"),
        ("8. The frame", "make"),
        ("8. The frame", "finish"),
    ],
)
def test_a_step_links_the_file_of_each_function_that_it_names(traced, step, function):
    text = PAGES["buffer-flow"].split(f"## {step}\n")[1].split("\n## ")[0]
    assert f"`{function}`" in text
    assert any(function in traced[file] for file in linked_code(text))
