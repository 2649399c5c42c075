"""`run --like` against the real Weston, sway, Mutter and KWin."""

import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from compositor.base.profiles import BUFFER_GLOBALS, LIKE, TEST_GLOBALS
from tests.judges.ways import WAYS
from tests.support.client import Client
from tests.support.programs import background, eventually

EXPLICIT_SYNC = "wp_linux_drm_syncobj_manager_v1"  # It takes a device.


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
    plain = serve("--device=none")
    ours = globals_of(plain.env)
    real = globals_of(judge.env)
    if judge.name == "Weston":
        real["wl_seat"] = nested_westons_globals(plain)["wl_seat"]
    shared = {name: real[name] for name in ours if name in real and name not in BUFFER_GLOBALS}

    written = dict(LIKE[judge.name.lower()].versions)
    written.pop(EXPLICIT_SYNC, None)
    assert written == shared
    kept = {name: ours[name] for name in (*BUFFER_GLOBALS, *TEST_GLOBALS)}
    lower = {name: min(version, ours[name]) for name, version in shared.items()}
    assert globals_of(serve(f"--like={judge.name}", "--device=none").env) == kept | lower


def what_takes_a_device(env):
    """Whether it has explicit sync, and the codes of its formats for wl_shm and for dma-bufs."""
    with Client(env) as client:
        ways_in = client["wl_shm"], client.bind("zwp_linux_dmabuf_v1", 3)
        client.roundtrip()
        shm, dmabuf = ({code for _event, code, *_ in way.events} for way in ways_in)
        return EXPLICIT_SYNC in client.globals, shm, dmabuf


def test_the_formats_and_explicit_sync(judge_on_device, serve):
    _, our_shm, our_dmabuf = what_takes_a_device(serve().env)
    has_sync, shm, dmabuf = what_takes_a_device(judge_on_device.env)
    imitated = what_takes_a_device(serve(f"--like={judge_on_device.name}").env)
    assert imitated == (has_sync, shm & our_shm, dmabuf & our_dmabuf)


@pytest.mark.parametrize("measure", WAYS)
def test_the_ways(judge, serve, measure):
    imitation = serve(f"--like={judge.name}", "--refresh=60", "--device=none")
    with ThreadPoolExecutor() as threads:  # They mostly wait.
        real, imitated = threads.map(measure, [judge.env, imitation.env])
    assert imitated == real
