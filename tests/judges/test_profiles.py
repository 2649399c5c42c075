"""`run --like` against the real Weston, sway, Mutter and KWin."""

import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from compositor.base.profiles import BUFFER_GLOBALS, LIKE, TEST_GLOBALS
from tests.judges.ways import WAYS
from tests.support.client import Client
from tests.support.programs import background, eventually

NEEDS_A_GPU = "wp_linux_drm_syncobj_manager_v1"  # So its row is from the judges' source.


def globals_of(env):
    with Client(env) as client:
        return client.globals


def nested_westons_globals(parent):
    """Headless, Weston has no seat."""
    words = "weston", "--backend=wayland", "--renderer=pixman", "--socket=inner"
    with background(*words, env=parent.env, stderr=subprocess.DEVNULL):
        eventually(Path(parent.env["XDG_RUNTIME_DIR"], "inner").exists)
        env = parent.env | {"WAYLAND_DISPLAY": "inner"}
        eventually(lambda: "wl_seat" in globals_of(env))
        return globals_of(env)


def test_the_globals(judge, serve):
    plain = serve()
    ours = globals_of(plain.env)
    real = globals_of(judge.env)
    if judge.name == "Weston":
        real["wl_seat"] = nested_westons_globals(plain)["wl_seat"]
    shared = {name: real[name] for name in ours if name in real and name not in BUFFER_GLOBALS}

    written = dict(LIKE[judge.name.lower()].versions)
    written.pop(NEEDS_A_GPU, None)
    assert written == shared
    kept = {name: ours[name] for name in (*BUFFER_GLOBALS, *TEST_GLOBALS)}
    lower = {name: min(version, ours[name]) for name, version in shared.items()}
    assert globals_of(serve(f"--like={judge.name}").env) == kept | lower


@pytest.mark.parametrize("measure", WAYS)
def test_the_ways(judge, serve, measure):
    imitation = serve(f"--like={judge.name}", "--refresh=60")
    with ThreadPoolExecutor() as threads:  # They mostly wait.
        real, imitated = threads.map(measure, [judge.env, imitation.env])
    assert imitated == real
