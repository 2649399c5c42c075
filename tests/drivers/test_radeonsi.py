"""The real radeonsi allocates, imports and refuses here as on a GPU. It draws nothing."""

import os
import subprocess
import sys
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

from tests.support.client import RED, Client, solid
from tests.support.info import NODE, info
from tests.support.programs import (
    WLPLANES,
    background,
    eventually,
    read_png,
    read_trace,
    run,
    wlplanes,
)
from tests.support.server import Server

RENDERING, LINEAR = 4, 16


def traced(env, tmp_path, *words, status=0):
    trace = tmp_path / "trace"
    wlplanes("run", "--backend=headless", f"--trace={trace}", *words, env=env, status=status)
    return lambda event: read_trace(trace, event)


def server_in(env, *options):
    with mock.patch.dict(os.environ, env):
        return Server(*options)


def test_every_layout_is_zero_copy_and_the_self_test_sees_that_nothing_is_drawn(radeonsi):
    described = info(radeonsi)
    assert ("radeonsi" in described["renderer"], described["device"]) == (True, NODE)
    assert {(c["path"], c["transfer"], c["result"]) for c in described["self_test"]} == {
        ("shm", "copy", "wrong"),
        ("wl_drm", "zero-copy", "wrong"),
        ("dmabuf", "zero-copy", "wrong"),
    }
    assert "ignores" not in described["extensions"]["EGL_EXT_image_dma_buf_import"]["reason"]


def test_nv12_by_wl_drm_with_no_options(radeonsi, tmp_path):
    of = traced(radeonsi, tmp_path, "--", WLPLANES, "send", "--path=wl_drm", "--format=NV12")
    (imported,) = of("import")
    assert (imported["layout"], imported["transfer"]) == ("Y_UV", "zero-copy")
    assert [plane["stride"] for plane in imported["planes"]] == [512, 512]


@pytest.mark.parametrize(("format", "status"), [("XRGB8888", 0), ("NV12", 1)])
def test_mesas_own_bind_stays_and_still_has_no_planes(radeonsi, tmp_path, format, status):
    send = WLPLANES, "send", "--path=wl_drm", f"--format={format}"
    of = traced(radeonsi, tmp_path, "--egl-wayland=native", "--", *send, status=status)
    assert [record["provider"] for record in of("import")] == ["native"] * (not status)


def test_padding_is_exact_and_only_what_is_surely_linear_is_copied(radeonsi, tmp_path):
    send = f"{WLPLANES} send --format=NV12 --padding=24 --offset=8 --path="
    of = traced(radeonsi, tmp_path, "--", "sh", "-ec", f"{send}dmabuf; {send}wl_drm")
    (copied,), (refused,) = of("import"), of("import-failed")
    assert (copied["path"], copied["transfer"]) == ("dmabuf", "copy")
    assert copied["planes"][0] == {"offset": 8, "stride": 344}
    assert "may be tiled" in refused["message"]


@pytest.fixture
def weston(radeonsi, tmp_path):
    env = radeonsi | {"XDG_RUNTIME_DIR": str(tmp_path), "WAYLAND_DISPLAY": "w"}
    options = "--backend=headless", "--renderer=gl", "--socket=w", "--no-config", "--idle-time=0"
    with background("weston", *options, f"--log={tmp_path}/log", env=env):
        eventually((tmp_path / "w").exists)
        yield env


def test_weston_takes_our_buffers(weston):
    for format in "NV12", "YUV420":
        wlplanes("send", "--path=dmabuf", f"--format={format}", env=weston)
    # That it can refuse a stride is what gives this test its worth.
    ragged = wlplanes("send", "--path=dmabuf", "--format=NV12", "--padding=8", env=weston, status=1)
    assert "could not import" in ragged.stderr


def test_nested_frames_are_padded_and_a_refusal_falls_back_to_shm(radeonsi):
    # Polaris is content with a stride that Navi is not.
    with server_in(radeonsi) as parent:
        options = "--backend=wayland", "--size=100x80", "--socket=inner"
        inner = parent.launch("env", "AMDGPU_GPU_ID=polaris10", WLPLANES, "run", *options)
        window = parent.wait_for_window("wlplanes")
        first = parent.of("import")[0]
        assert (first["path"], first["transfer"]) == ("dmabuf", "zero-copy")
        assert (first["width"], first["planes"][0]["stride"]) == (100, 512)
        parent.set_habits(fail_imports=True)
        parent.configure(window, size=(130, 90))
        eventually(lambda: parent.imports[-1].width == 130)
        assert (parent.imports[-1].path, len(parent.of("import-failed"))) == ("shm", 1)
        assert inner.poll() is None


@pytest.mark.parametrize(
    ("refused", "transfer"), [(RENDERING | LINEAR, "zero-copy"), (LINEAR, "copy")]
)
def test_the_demo_survives_a_gbm_that_refuses(radeonsi, tmp_path, refused, transfer):
    picky = {"PYTHONPATH": str(Path(__file__).with_name("picky_gbm")), "GBM_REFUSES": str(refused)}
    done = wlplanes("demo", "--backend=headless", env=radeonsi | picky, cwd=tmp_path)
    lines = [line for line in done.stdout.splitlines() if line.startswith(("wl_drm", "dmabuf"))]
    assert [line.split()[-1] for line in lines] == [transfer] * 10
    assert ("using plain memory" in done.stderr) == (transfer == "copy")


@pytest.mark.parametrize(
    ("options", "variables"),
    [
        (["--device=none"], {"WLPLANES_DEVICE": NODE}),
        ([], {"WLPLANES_DEVICE": "none"}),
        ([], {"LIBGL_ALWAYS_SOFTWARE": "true"}),
    ],
)
def test_beside_a_gpu_no_device_gives_the_same_pixels_as_without_one(
    radeonsi, tmp_path, options, variables
):
    pictures = []
    for env in os.environ, radeonsi | variables:
        send = WLPLANES, "send", "--path=dmabuf", "--format=NV12"
        of = traced(env, tmp_path, *options, f"--screenshot={tmp_path}/s.png", "--", *send)
        assert of("import")[0]["planes"][0]["stride"] == 320
        pictures.append(read_png(tmp_path / "s.png"))
    assert pictures[0].any()
    assert np.array_equal(*pictures)


def test_the_fixtures_clients_draw_in_software_too(radeonsi):
    with server_in(radeonsi, "--device", "none") as server:
        server.launch("weston-simple-egl")
        server.wait_for_frames(2)
        assert {record.path for record in server.imports} == {"shm"}
        assert eventually(lambda: len(np.unique(server.screenshot().reshape(-1, 3), axis=0)) > 1000)


HOST = """
from compositor import eglext as e
from compositor.egl.choice import open_driver
from compositor.egl.texture import Texture

host = open_driver()
host.make_current()
buffer = e.allocate_client_buffer(host.display, "NV12", 100, 50)
chroma = {e.EGL_NATIVE_BUFFER_MULTIPLANE_SEPARATE_IMG: 1, e.EGL_NATIVE_BUFFER_PLANE_OFFSET_IMG: 1}
plane = e.eglCreateImageKHR(host.display, None, e.EGL_NATIVE_BUFFER_ANDROID, buffer, chroma)
print("plane", plane.transfer)

whole = e.eglCreateImageKHR(host.display, None, e.EGL_NATIVE_BUFFER_ANDROID, buffer)
print("native", whole.transfer)
(fd, _), strides, offsets = e.eglExportDMABUFImageMESA(host.display, whole)
first = {0x3057: 100, 0x3056: 50, 0x3272: fd, 0x3273: offsets[0], 0x3274: strides[0]}
second = {0x3275: fd, 0x3276: offsets[1], 0x3277: strides[1]}
# We have no row for Y410, and the driver has one.
for code, more in (b"NV12", second), (b"Y410", {0x3057: 16}), (b"!!!!", {}):
    attributes = first | more | {0x3271: int.from_bytes(code, "little")}
    try:
        image = e.eglCreateImageKHR(host.display, None, 0x3270, None, attributes)
        print(code.decode(), image.transfer)
    except e.EglError as error:
        print(code.decode(), hex(error.code))

texture = Texture.blank(100, 50)
drawn = e.eglCreateImageKHR(host.display, host.context, e.EGL_GL_TEXTURE_2D_KHR, texture.name)
_, _, modifier = e.eglExportDMABUFImageQueryMESA(host.display, drawn)
(fd,), _, _ = e.eglExportDMABUFImageMESA(host.display, drawn)
print("texture", "our linear copy" if modifier == 0 else "the driver's own", fd >= 0)
"""


def test_on_a_hosts_display_the_gpu_samples_each_image_itself(radeonsi):
    assert run(sys.executable, "-c", HOST, env=radeonsi).stdout.splitlines() == [
        "plane zero-copy",
        "native zero-copy",
        "NV12 zero-copy",
        "Y410 zero-copy",
        "!!!! 0x3009",
        "texture the driver's own True",
    ]


@pytest.mark.parametrize(("path", "is_read"), [("dmabuf", True), ("wl_drm", False)])
def test_yuv_that_may_be_tiled_is_not_read_as_rows(radeonsi, tmp_path, path, is_read):
    """wl_drm has no word for a modifier, so there the buffer's is unknown."""
    of = traced(radeonsi, tmp_path, "--", WLPLANES, "send", f"--path={path}", "--format=NV12")
    (sample,) = of("sample")
    assert ("channels" in sample) == is_read
    (still,) = of("still")
    assert bool(still["memory"]) == is_read


def test_a_gpu_reset_ends_the_run_with_the_cause(radeonsi, tmp_path):
    env = radeonsi | {"XDG_RUNTIME_DIR": str(tmp_path), "WAYLAND_DISPLAY": "w"}
    env["GPU_RESET_FLAG"] = str(tmp_path / "reset")
    command = WLPLANES, "run", "--backend=headless", "--size=64x64", "--socket=w"
    with background(*command, env=env, stderr=subprocess.PIPE, text=True) as process:
        eventually((tmp_path / "w").exists)
        with Client(env) as client:
            window = client.window(solid(RED))
            window.show(solid(RED))
            (tmp_path / "reset").touch()
            client.commit(window.surface, solid(RED))
            assert process.wait(30) == 1
        assert "the GL context is lost: the GPU was reset" in process.stderr.read()
