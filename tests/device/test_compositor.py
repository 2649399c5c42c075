"""`--device virtual`, as `run`, `info`, the fixture and a plugin's host have it."""

import json
import os
import sys

import numpy as np
import pytest

from compositor.testing import Session
from tests.support import reference
from tests.support.client import RED, Client, solid
from tests.support.compare import assert_close
from tests.support.examples import sender
from tests.support.nested import nested
from tests.support.programs import ROOT, WLPLANES, eventually, read_png, read_trace, run, wlplanes

VIRTUAL = "run", "--backend=headless", "--device=virtual"


def test_every_layout_is_imported_by_the_driver():
    info = json.loads(wlplanes("info", "--json", "--device=virtual").stdout)
    assert (info["virtual_device"], info["explicit_sync"]) == (True, True)
    assert len(info["self_test"]) == 15
    assert {(case["path"], case["result"], case["transfer"]) for case in info["self_test"]} == {
        ("shm", "right", "copy"),
        ("wl_drm", "right", "zero-copy"),
        ("dmabuf", "right", "zero-copy"),
    }


def test_the_variable_chooses_it_and_outranks_software_only(monkeypatch):
    monkeypatch.setenv("WLPLANES_DEVICE", "virtual")
    monkeypatch.setenv("LIBGL_ALWAYS_SOFTWARE", "1")
    wlplanes("run", "--backend=headless", "--expect=dmabuf", "--frames=2", "weston-simple-egl")
    with Session() as session:
        session.launch("weston-simple-egl")
        session.wait_for_frames(2)
        assert {(each.path, each.transfer) for each in session.imports} == {("dmabuf", "zero-copy")}


def test_a_gl_clients_pixels_are_read(tmp_path):
    looks = f"--dump={tmp_path}", f"--trace={tmp_path}/trace", f"--screenshot={tmp_path}/shot.png"
    log = wlplanes(*VIRTUAL, "--check", "--frames=3", *looks, "weston-simple-egl").stderr
    assert log.endswith("discarded; shown as dmabuf:ARGB8888\n")
    screen = read_png(tmp_path / "shot.png")[:250, :250]
    dumped = [np.fromfile(path, np.uint8).reshape(250, 250, 4) for path in tmp_path.glob("*.raw")]
    assert screen.any()
    assert any(np.array_equal(bgra[..., 2::-1], screen) for bgra in dumped)
    assert all(still["memory"] for still in read_trace(tmp_path / "trace", "still"))


def test_a_golden_of_a_gl_client_is_the_same_on_it(fresh_server):
    release = ROOT / "tests/released/0f6d263"
    server = fresh_server("--device=virtual", "--size=320x200")
    options = "--no-config --vo=gpu --gpu-api=opengl --gpu-sw --dither=no --scale=bilinear "
    options += "--image-display-duration=inf --no-border --no-osc --osd-level=0"
    server.launch("mpv", *options.split(), release / "minimal_client.png")
    server.assert_picture(release / "mpv.png", timeout=60)
    assert {each.path for each in server.imports} == {"dmabuf"}


def test_a_memfd_of_a_clients_own_is_still_no_dmabuf(serve):
    server = serve("--device=virtual", "--check")
    client = server.connect()
    client.window(client.buffer(solid(RED), "dmabuf", sealed=True))
    assert client.pixel() == RED
    assert server.imports[-1].transfer == "copy"
    assert [finding["code"] for finding in server.of("finding")] == ["memfd-as-dmabuf"]


def test_nor_does_it_meet_what_is_expected():
    send = WLPLANES, "send", "--path=dmabuf", "--format=NV12"
    wlplanes(*VIRTUAL, "--expect=dmabuf:NV12", *send)
    done = wlplanes(
        *VIRTUAL, "--expect=dmabuf:NV12", "env", "WLPLANES_DEVICE=none", *send, status=1
    )
    assert "only dmabuf:NV12 in a memfd was shown" in done.stderr


def test_planes_in_udmabufs_of_one_memfd(serve, tmp_path):
    """Each is at offset 0 of its own dma-buf, so they neither overlap nor are the same bytes."""
    frame, expected = reference.yuv_case("NV12", 64, 64)
    (tmp_path / "raw").write_bytes(b"".join(plane.tobytes() for plane in frame.planes))
    script = f"""
from tests.device.probe import *
from tests.support.client import Client, fourcc
memory = memfd()
os.pwrite(memory, open("{tmp_path}/raw", "rb").read(), PAGE)
client = Client(os.environ)
params = client.params([(udmabuf(memory, page * PAGE), 0, 64) for page in (1, 2)])
client.window(params.create_immed(64, 64, fourcc("NV12"), 0))"""
    server = serve("--device=virtual", "--check")
    assert server.launch(sys.executable, "-c", script, cwd=ROOT).wait() == 0
    server.assert_picture(expected)
    assert server.imports[-1].transfer == "zero-copy"
    assert [finding["code"] for finding in server.of("finding")] == ["guessed-colour"]


def test_explicit_sync_needs_no_kernel_and_leaves_nothing_behind(fresh_server):
    server = fresh_server("--device=virtual", check=True)

    def play():
        words = "send", "--path=dmabuf", "--explicit-sync", "--format=NV12", "--frames=30"
        assert server.launch(WLPLANES, *words).wait() == 0
        eventually(lambda: server.counts()["clients"] == 0)
        return server.counts()

    assert play() == play()
    assert len(server.of("acquire-point")) == 60
    server.assert_no_errors()


def test_timelines_count_as_a_clients_open_files(serve):
    script = """
from tests.device.probe import *
from tests.support.client import Client
client, node = Client(os.environ), Node()
fd = node.share(node.syncobj())
with client.refused("wl_display.no_memory", "open files"):
    for _ in range(1100):
        client["wp_linux_drm_syncobj_manager_v1"].import_timeline(fd)"""
    server = serve("--device=virtual")
    assert server.launch(sys.executable, "-c", script, cwd=ROOT).wait() == 0


def test_a_client_that_it_cannot_reach_is_told_from_one_that_falls_back():
    words = *VIRTUAL, "--expect=dmabuf", "--frames=2", "--quiet", "--", "env"
    unreached = wlplanes(*words, "-u", "LD_PRELOAD", "weston-simple-egl", status=1).stderr
    fell_back = wlplanes(*words, "LIBGL_ALWAYS_SOFTWARE=1", "weston-simple-egl", status=1).stderr
    assert "the virtual device cannot reach weston-simple-e" in unreached
    assert "reach" not in fell_back
    for log in unreached, fell_back:
        assert "expected dmabuf, but only shm:ARGB8888 was shown" in log


STATIC_CLIENT = """
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>
int main(void) {
    struct sockaddr_un to = {AF_UNIX};
    unsigned sync[] = {1, 12 << 16, 2};
    sprintf(to.sun_path, "%s/%s", getenv("XDG_RUNTIME_DIR"), getenv("WAYLAND_DISPLAY"));
    int fd = socket(AF_UNIX, SOCK_STREAM, 0);
    return connect(fd, (void *)&to, sizeof to) || write(fd, sync, 12) < 0 || read(fd, sync, 12) < 1;
}"""


def test_a_static_client_is_named(tmp_path):
    run("cc", "-static", "-xc", "-", "-o", tmp_path / "static", input=STATIC_CLIENT)
    assert "cannot reach static: it is static" in wlplanes(*VIRTUAL, tmp_path / "static").stderr


def test_a_run_with_no_client_says_how_to_join_the_device():
    log = wlplanes(*VIRTUAL, "--socket=here", "--timeout=0", status=124).stderr
    assert "WAYLAND_DISPLAY=here wlplanes device --\n" in log


@pytest.mark.parametrize(("device", "path"), [("virtual", "dmabuf"), ("none", "shm")])
def test_nested_frames_are_dmabufs_only_for_a_parent_that_is_on_it(serve, device, path):
    parent = serve(f"--device={device}")
    with (
        nested(parent.env, "--device=virtual", "--size=64x64") as inner,
        Client(inner.env) as client,
    ):
        client.window(solid(RED))
        eventually(lambda: tuple(parent.screenshot()[0, 0]) == RED)
    assert {each.path for each in parent.imports} == {path}


def test_a_plugins_host_runs_on_it(tmp_path):
    command, expected = sender(tmp_path, "NV12", "wl_drm")
    host = sys.executable, ROOT / "examples/minimal_compositor.py", tmp_path / "out.png"
    run(WLPLANES, "device", "--", *host, *command)
    assert_close(read_png(tmp_path / "out.png"), expected)


def test_the_display_of_pytest_gives_it_to_launched_programs(tmp_path):
    (tmp_path / "pytest.ini").write_text("[pytest]\nwlplanes_options = --device=virtual\n")
    (tmp_path / "test_it.py").write_text("""
import subprocess
def test_it(wlplanes):
    subprocess.run(["wlplanes", "send", "--path=dmabuf"], check=True)
    assert wlplanes.imports[0].transfer == "zero-copy"
""")
    env = os.environ | {"LIBGL_ALWAYS_SOFTWARE": "1"}
    done = run(sys.executable, "-m", "pytest", "--wlplanes-display", cwd=tmp_path, env=env)
    assert "1 passed" in done.stdout
