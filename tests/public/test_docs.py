"""The documentation says what the code does."""

import argparse
import inspect
import os
import re
import sys
import tomllib
from unittest import mock

import pytest

from compositor import eglext, plugin, testing
from compositor.base import limits
from compositor.buffers.formats import FORMATS
from compositor.buffers.names import aliases
from compositor.cli.arguments import parse
from compositor.wire import events
from tests.support.docs import PAGES, rows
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


def test_links():
    for page, text in PAGES.items():
        for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text):
            path = (ROOT if page == "README" else ROOT / "docs") / (target or f"{page}.md")
            assert path.exists(), (page, target)
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE) if anchor else [""]
            assert anchor in [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ], (
                page,
                anchor,
            )


def test_the_lesson_runs_and_prints_what_it_quotes(tmp_path):
    lesson = PAGES["buffer-flow"]
    env = os.environ | {"LIBGL_ALWAYS_SOFTWARE": "1"}
    log = "".join(
        run("sh", "-ec", block, cwd=tmp_path, env=env).stderr
        for block in re.findall(r"```sh\n(.*?)```", lesson, re.DOTALL)
    )
    quoted = re.findall(r"^> (.+)", lesson, re.MULTILINE)
    assert len(quoted) == 7
    assert [line for line in quoted if line not in log] == []
    assert {path.name for path in tmp_path.iterdir()} == {"flow.jsonl", "flow.png", "flow.html"}


TRACER = """
import atexit, sys
from compositor.cli.main import main

ran = set()

def note(frame, event, _):
    code = frame.f_code
    if event == "call" and (ran or code.co_name == "create_prime_buffer"):
        ran.add(code.co_filename)
        if code.co_qualname == "Backend.present" and any("painter" in file for file in ran):
            sys.setprofile(None)

atexit.register(lambda: print(*ran, sep="\\n"))
sys.setprofile(note)
main()
"""
GL_WRAPPERS = {f"compositor/egl/{name}.py" for name in ("gl", "programs", "tokens")}


def test_the_lesson_links_all_of_the_path():
    linked = set(re.findall(r"\]\(\.\./([^)]+)\)", PAGES["buffer-flow"]))
    assert len(linked) <= 12

    options = "run", "--backend=headless", "--egl-wayland=builtin", "--fast-paths=off"
    client = "wlplanes", "send", "--path=wl_drm", "--format=NV12"
    env = os.environ | {"LIBGL_ALWAYS_SOFTWARE": "1"}
    done = run(sys.executable, "-c", TRACER, *options, "--", *client, env=env)
    ran = {file[file.rfind("compositor/") :] for file in done.stdout.splitlines()}
    path = {file for file in ran if file.startswith(("compositor/path/", "compositor/egl/"))}
    assert path - GL_WRAPPERS == {
        file for file in linked if re.match("compositor/(path|egl)", file)
    }
