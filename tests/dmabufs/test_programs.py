"""Unmodified programs of Debian 13 and testing, run by an ordinary user with no /dev/dri."""

import os
import re
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.support.desktops import unprivileged
from tests.support.programs import ROOT, WLPLANES, as_ordinary_user, read_png, read_trace, run

MPV = "mpv --no-config --vo=gpu --gpu-api=opengl --gpu-sw --scale=bilinear av://lavfi:testsrc"
WAYLANDSINK = "gst-launch-1.0 -q videotestsrc ! video/x-raw,format={} ! waylandsink"
# For each row of docs/device.md's table that is checked here: the command, and what it must send.
PROGRAMS = {
    "weston-simple-egl": "dmabuf",
    "weston-simple-dmabuf-egl": "dmabuf",  # It commits straight after glFlush.
    "weston-simple-dmabuf-feedback": "dmabuf",  # It finds the node through libudev.
    "gtk4-demo": "dmabuf",
    MPV: "dmabuf",
    WAYLANDSINK.format("NV12") + " drm-device=/dev/dri/card0": "dmabuf:NV12",
    WAYLANDSINK.format("I420") + " drm-device=/dev/dri/card0": "dmabuf:YUV420",
    WAYLANDSINK.format("YUY2") + " drm-device=/dev/dri/card0": "dmabuf:YUYV",
}


@pytest.fixture
def as_user(open_folder):
    """Runs a command in `open_folder`, which is also its home."""
    assert not Path("/dev/dri").exists()
    user = as_ordinary_user(open_folder)

    def run_as_user(*words, **options):
        return run(*user, *words, cwd=open_folder, **options)

    return run_as_user


def test_run_sh_shows_its_dmabufs_zero_copy(as_user, open_folder):
    """With a checkout of their own, this user needs no leave to read ours."""
    as_user("cp", "-r", *(path for path in ROOT.glob("[!.]*") if path.name != "tests"), ".")
    env = os.environ | {"HOME": str(open_folder)}
    user = unprivileged(open_folder)
    printed = run("./run.sh", cwd=open_folder, env=env, timeout=280, **user).stdout
    lines = [line.split() for line in printed.splitlines() if line.startswith(("wl_drm", "dmabuf"))]
    assert [words[-1] for words in lines] == ["zero-copy"] * 10
    assert abs(read_png(open_folder / "wlplanes-demo.png")[410, 560] - 191.0).max() <= 2


@pytest.mark.parametrize("command", PROGRAMS, ids=lambda command: re.sub(r"\W+", "-", command))
def test_it_sends_dmabufs_whose_pixels_are_checked(as_user, open_folder, command):
    frames = 1 if command == "gtk4-demo" else 40
    options = "--device=virtual", "--check", f"--expect={PROGRAMS[command]}", f"--frames={frames}"
    looks = "--trace=trace", "--screenshot=shot.png"
    log = as_user(WLPLANES, "run", *options, *looks, "--", *command.split()).stderr
    assert "not checked" not in log
    imports = read_trace(open_folder / "trace", "import")
    assert {each["transfer"] for each in imports if each["path"] == "dmabuf"} == {"zero-copy"}
    assert len(np.unique(read_png(open_folder / "shot.png")[..., 1])) > 20


def test_weston_simple_egl_comes_through_the_binds_own_wl_drm(as_user, open_folder):
    """Debian builds Mesa 26 with no client for wl_drm. There the fall-back must fail the run."""
    (mesa,) = Path("/usr/lib").glob("*/libEGL_mesa.so.0")
    speaks_wl_drm = b"wl_drm" in mesa.read_bytes()
    assert speaks_wl_drm or os.environ["WLPLANES_SYSTEM"] == "testing"
    options = "--device=virtual", "--paths=shm,wl_drm", "--expect=wl_drm", "--strict", "--frames=20"
    words = WLPLANES, "run", *options, "--trace=trace", "--", "weston-simple-egl"
    log = as_user(*words, status=0 if speaks_wl_drm else 1).stderr
    if speaks_wl_drm:
        answers = {query["result"] for query in read_trace(open_folder / "trace", "query")}
        imports = read_trace(open_folder / "trace", "import")
        assert "EGL_TEXTURE_RGBA" in answers
        assert {(each["provider"], each["transfer"]) for each in imports} == {
            ("builtin", "zero-copy")
        }
    else:
        assert "expected wl_drm, but only shm:ARGB8888 was shown" in log


def run_example(as_user, folder, old="", new="", status=0):
    example = Path(shutil.copy(ROOT / "examples/test_dmabuf.py", folder))
    assert old in example.read_text()
    example.write_text(example.read_text().replace(old, new))
    return as_user(sys.executable, "-m", "pytest", example, status=status).stdout


def test_the_example(as_user, open_folder):
    assert "1 passed" in run_example(as_user, open_folder)


def test_the_example_fails_when_the_player_falls_back(as_user, open_folder):
    printed = run_example(as_user, open_folder, '"--size', '"--paths=shm", "--size', status=1)
    assert "{('shm', 'NV12', 'copy')} ==" in printed


def test_the_example_names_a_frame_that_is_dropped(as_user, open_folder):
    printed = run_example(
        as_user, open_folder, "frames[1:]", "frames[1:37] + frames[38:]", status=1
    )
    assert "frame 37 is missing" in printed


def test_another_compositor_takes_a_dmabuf_on_it(as_user):
    script = """
        export XDG_RUNTIME_DIR=$HOME WAYLAND_DISPLAY=weston
        weston --backend=headless --renderer=gl --socket=weston --no-config & trap "kill $!" EXIT
        until [ -S weston ]; do sleep 0.1; done
        wlplanes send --path dmabuf --format NV12 --frames 3"""
    done = as_user(WLPLANES, "device", "sh", "-ec", script)
    assert "/dev/dri/renderD128" in done.stdout + done.stderr
