"""Programs that look for a GPU in wl_drm or in dma-buf feedback, when there is none to name."""

import json
import os
import shutil
import subprocess

import numpy as np
import pytest

from tests.support.client import RED, solid
from tests.support.compare import assert_close
from tests.support.programs import background, eventually, read_png, run, wlplanes


@pytest.fixture
def server(serve):
    return serve("--device=none")


def test_rootful_xwayland_shows_xterm(server):
    read, write = os.pipe()
    command = "Xwayland", "-displayfd", write, "-nolisten", "tcp"
    with background(*command, env=server.env, pass_fds=[write]), os.fdopen(read) as announcement:
        os.close(write)
        display = f"DISPLAY=:{announcement.readline().strip()}"
        server.launch("env", display, "xterm", "-bg", "#ff0000", "-geometry", "40x10+0+0")
        server.wait_for_frames(1)
        eventually(lambda: tuple(server.screenshot()[60, 100]) == RED)


def test_chromium_shows_a_page(server, tmp_path):
    (page := tmp_path / "red.html").write_text("<body bgcolor=red>")
    quiet = "quic", "background-networking", "component-update", "sync", "dev-shm-usage"
    options = "--ozone-platform=wayland", "--no-first-run", f"--user-data-dir={tmp_path}"
    options += (*(f"--disable-{name}" for name in quiet), *["--no-sandbox"] * (os.geteuid() == 0))
    browser = shutil.which("chromium") or "chromium-browser"
    server.launch(browser, *options, f"--app={page.as_uri()}", stderr=subprocess.DEVNULL)
    server.wait_for_window()
    eventually(lambda: tuple(server.screenshot()[200, 200]) == RED)


def test_wf_recorder_records(server, client, tmp_path):
    window, film = client.window(solid(RED, 64, 64)), tmp_path / "film.mkv"
    # It asks only for frames with damage, even to learn that it should stop.
    with background("wf-recorder", "-f", film, env=server.env) as recorder:
        eventually(lambda: window.show(solid(RED, 64, 64)) and film.exists())
        for _ in range(5):
            window.show(solid(RED, 64, 64))
        recorder.send_signal(2)
        eventually(lambda: window.show(solid(RED, 64, 64)) and recorder.poll() is not None)
    run("ffmpeg", "-v", "error", "-i", film, "-frames:v", "1", tmp_path / "first.png")
    assert_close(read_png(tmp_path / "first.png")[8:56, 8:56], np.array(RED), 40)


def test_the_self_test_is_all_right_and_tells_what_never_arrived():
    cases = json.loads(wlplanes("info", "--json", "--device=none", "--egl-wayland=off").stdout)
    assert [(c["path"], c["layout"], c["result"], c["transfer"]) for c in cases["self_test"]] == [
        (path, layout, *(("wrong", None) if path == "wl_drm" else ("right", "copy")))
        for path in ("shm", "wl_drm", "dmabuf")
        for layout in ("RGB", "RGBA", "Y_UV", "Y_U_V", "Y_XUXV")
    ]
