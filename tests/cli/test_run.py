"""The command line: `run`, `demo` and `info`."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.support.client import RED, Client, solid
from tests.support.compare import assert_close
from tests.support.programs import (
    WLPLANES,
    background,
    eventually,
    read_png,
    read_trace,
    run,
    wlplanes,
)


@pytest.mark.parametrize(("script", "status"), [("exit 0", 0), ("exit 7", 7), ("kill -9 $$", 137)])
def test_it_exits_with_its_clients_status(script, status):
    wlplanes("run", "--", "sh", "-c", script, status=status)


def test_the_client_gets_a_socket_in_a_private_directory_and_its_own_arguments():
    script = 'test -S "$XDG_RUNTIME_DIR/$WAYLAND_DISPLAY" && '
    script += 'echo "$XDG_RUNTIME_DIR $WAYLAND_DISPLAY $(stat -c %a "$XDG_RUNTIME_DIR") $*"'
    directory, *rest = wlplanes(
        "run", "--socket=mine", "--", "sh", "-c", script, "sh", "--", "--check"
    ).stdout.split()
    assert rest == ["mine", "700", "--", "--check"]
    assert not Path(directory).exists()


def test_options_after_the_clients_name_are_the_clients():
    done = wlplanes("run", "--refresh=30", "echo", "--size", "64x64", "--", "--bogus")
    assert done.stdout == "--size 64x64 -- --bogus\n"


def test_duration_passes_only_a_client_that_showed_something():
    wlplanes("run", "--duration=3", "--check", "--", "weston-simple-shm")
    silent = wlplanes("run", "--duration=0.2", "--", "sleep", "60", status=1)
    assert "no client showed anything in 0.2 s" in silent.stderr


def test_frames_ends_the_run(tmp_path):
    trace, shot = tmp_path / "t.jsonl", tmp_path / "s.png"
    wlplanes(
        "run",
        "--frames=7",
        "--size=300x280",
        f"--trace={trace}",
        f"--screenshot={shot}",
        "--",
        "weston-simple-shm",
    )
    assert sum(frame["has_content"] for frame in read_trace(trace, "frame")) == 7
    pixels = read_png(shot)
    assert (pixels.shape, tuple(pixels[0, 0]), tuple(pixels[260, 260])) == (
        (280, 300, 3),
        (255,) * 3,
        (0,) * 3,
    )


def test_refresh_is_an_upper_limit(tmp_path):
    wlplanes(
        "run", "--frames=6", "--refresh=10", f"--trace={tmp_path / 't'}", "--", "weston-simple-shm"
    )
    times = [frame["time"] for frame in read_trace(tmp_path / "t", "frame")]
    assert times[-1] - times[1] > 0.3


def test_a_timeout_is_124_and_ends_the_clients_children_too():
    done = wlplanes(
        "run",
        "--timeout=0.5",
        "--",
        "sh",
        "-c",
        "trap '' TERM; sleep 500 & echo $!; wait",
        status=124,
    )
    assert "timed out" in done.stderr
    assert not Path("/proc", done.stdout.strip()).exists()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
@pytest.mark.parametrize("with_client", [False, True])
def test_a_signal_ends_cleanly(tmp_path_factory, number, with_client):
    folder = tmp_path_factory.mktemp("r")
    env = os.environ | {"XDG_RUNTIME_DIR": str(folder), "WAYLAND_DISPLAY": "s"}
    words = [
        "--backend=headless",
        "--socket=s",
        f"--trace={folder / 't'}",
        f"--screenshot={folder / 's.png'}",
    ]
    with background(
        *("env", "--default-signal"),  # Under nohup, SIGHUP would be ignored, and rightly so.
        WLPLANES,
        "run",
        *words,
        *["--", "sleep", "500"] * with_client,
        env=env,
        stderr=subprocess.PIPE,
    ) as process:
        eventually((folder / "s").exists)
        with Client(env) as client:
            client.window(solid(RED))
            process.send_signal(number)
            assert process.wait(30) == (128 + number if with_client else 0)
        assert b"Traceback" not in process.stderr.read()
    assert sorted(path.name for path in folder.iterdir()) == ["s.png", "t"]
    assert read_trace(folder / "t")[-1]["event"] in ("destroy", "pool", "surface-destroy")
    assert tuple(read_png(folder / "s.png")[0, 0]) == RED


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        (["run", "--", "no-such-program"], 127, "cannot run no-such-program: no such program"),
        (["run", "--", "/etc/passwd"], 126, "Permission denied"),
        (["run", "--backend=wayland"], 1, "WAYLAND_DISPLAY is not set"),
        (["run", "--backend=x11"], 1, "DISPLAY is not set"),
        (["run", "--egl-wayland=native"], 1, "does not offer EGL_WL_bind_wayland_display"),
        (["run", "--trace=/no/such/t"], 1, "cannot write /no/such/t"),
        (["run", "--screenshot=/no/such/s.png"], 1, "cannot write /no/such/s.png"),
        (["run", "--dump=/etc/passwd"], 1, "cannot make the folder"),
        (["run", "--socket", "s" * 200], 1, "over 107 bytes"),
        (["run", "--max-version=wl_sat=1"], 2, "wl_sat"),
        (["run", "--dmabuf-import=whole"], 1, "needs a DRM device"),
        (["send"], 1, "WAYLAND_DISPLAY is not set"),
        (["report", "/etc/passwd"], 1, "not a wlplanes trace"),
    ],
)
def test_one_clear_line(words, status, message):
    (line,) = wlplanes(*words, status=status).stderr.splitlines()
    assert line.startswith("wlplanes: ")
    assert message in line


@pytest.mark.parametrize(
    "option",
    [
        "--size=0x5",
        "--size=big",
        "--frames=0",
        "--timeout=nan",
        "--refresh=-1",
        "--ignore=typo",
        "--formats=NV13",
    ],
)
def test_bad_options_are_named(option):
    assert f"argument {option.partition('=')[0]}:" in wlplanes("run", option, status=2).stderr


def test_a_socket_listens_as_soon_as_it_exists(tmp_path_factory):
    folder = tmp_path_factory.mktemp("r")
    (folder / "s.lock").touch()  # As a compositor that was killed leaves it.
    env = os.environ | {"XDG_RUNTIME_DIR": str(folder), "WAYLAND_DISPLAY": "s"}
    with background(WLPLANES, "run", "--backend=headless", "--socket=s", env=env) as process:
        while process.poll() is None and not (folder / "s").exists():
            pass
        with Client(env) as client:
            assert "wl_compositor" in client.globals
    assert list(folder.iterdir()) == []


def test_a_socket_in_use(server):
    assert (
        "in use"
        in wlplanes(
            "run", "--backend=headless", "--socket=wayland-0", env=server.env, status=1
        ).stderr
    )


@pytest.mark.parametrize(
    ("library", "package"),
    [
        ("libEGL.so.1", "libegl1"),
        ("libpixman-1.so.0", "libpixman-1-0"),
    ],
)
def test_a_missing_library(tmp_path, library, package):
    (tmp_path / library).write_text(
        "A file of this name that cannot be loaded hides the real one." * 9
    )
    (line,) = wlplanes(
        "run", "--", "true", env=os.environ | {"LD_LIBRARY_PATH": str(tmp_path)}, status=1
    ).stderr.splitlines()
    assert library in line
    assert package in line


def test_no_egl_driver():
    env = os.environ | {"__EGL_VENDOR_LIBRARY_FILENAMES": "/dev/null"}
    assert "libegl-mesa0" in wlplanes("info", env=env, status=1).stderr


def test_tools_that_are_off_are_not_even_imported():
    command = (
        sys.executable,
        "-X",
        "importtime",
        "-m",
        "compositor",
        "run",
        "--frames=2",
        "--",
        "weston-simple-shm",
    )
    imported = {line.rpartition("|")[2].strip() for line in run(*command).stderr.splitlines()}
    assert "compositor.desktop.core" in imported
    packages = {"compositor.tools.checks", "compositor.tools.audit"}
    tables_of_codes = {f"{package}.codes" for package in packages}  # --ignore takes these.
    assert {
        name
        for name in imported
        if name.startswith(("numpy", "PIL", "xcffib", "compositor.tools."))
    } == packages | tables_of_codes


def test_info():
    info, text = json.loads(wlplanes("info", "--json").stdout), wlplanes("info").stdout
    assert len(info["extensions"]) == 5
    assert len(info["formats"]) >= 60
    for name, extension in info["extensions"].items():
        assert f"{name:40} {extension['provider']}: {extension['reason']}" in text
    assert "off: chosen by an option" in wlplanes("info", "--egl-wayland=off").stdout


def test_the_demo_shows_the_same_picture_fifteen_times(tmp_path):
    output = wlplanes("demo", cwd=tmp_path).stdout
    assert str(tmp_path / "wlplanes-demo.png") in output
    assert (output.count(", copy"), output.count(", zero-copy")) == (5, 10)
    pixels = read_png(tmp_path / "wlplanes-demo.png")
    bars = [(191, 191, 191), (191, 191, 0), (0, 191, 191), (0, 191, 0)]
    for row, column in np.ndindex(3, 5):
        left, top = 104 + 222 * column, 106 + 144 * row
        for index, colour in enumerate(bars):
            x = left + 26 * index
            assert_close(pixels[top : top + 66, x + 4 : x + 22], colour)
    assert_close(pixels[:12], (0x16, 0x18, 0x1D), 0)
