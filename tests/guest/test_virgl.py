"""The guest with virgl: Mesa's own bind, and clients that draw with its GPU."""

import os
import subprocess

import numpy as np
import pytest
from PIL import Image

from tests.support import reference
from tests.support.client import BLUE, GREEN, RED, Client, fourcc, solid
from tests.support.compare import assert_close
from tests.support.egl import driver
from tests.support.imports import how
from tests.support.programs import WLPLANES, background, eventually
from tests.support.wire import ProtocolError


@pytest.fixture
def server(serve):
    return serve("--egl-wayland=native")


def test_send_through_mesas_wl_drm(server, tmp_path):
    picture = reference.rgb_case("XRGB8888")[1][..., :3].round().astype(np.uint8)
    Image.fromarray(picture).save(tmp_path / "in.png")
    sender = server.launch(
        WLPLANES, "send", "--path=wl_drm", "--format=XRGB8888", tmp_path / "in.png"
    )
    assert sender.wait() == 0
    server.assert_picture(picture, tolerance=0)
    assert how(server) == ("wl_drm", "RGB", "native", "zero-copy")
    assert server.imports[0].format == "XRGB8888"


def test_yuyv_through_mesas_wl_drm_is_a_placeholder(server, client, real_buffer):
    client.window(real_buffer(client, reference.yuv_case("YUYV", 64, 32)[0], "wl_drm"))
    assert_close(client.screen(0, 0, 64, 32), (255, 0, 255), 0)
    assert "no image for plane 1" in server.of("import-failed")[0]["message"]


def test_the_drivers_buffers_leave_nothing_behind(server, client, real_buffer):
    frame = reference.rgb_case("XRGB8888", 16, 16)[0]
    window = client.window(real_buffer(client, frame, "wl_drm"))
    before = server.counts()
    for _ in range(20):
        window.show(real_buffer(client, frame, "wl_drm")).destroy()
    window.show(frame).destroy()
    client.roundtrip()
    after = server.counts()
    # The first buffer is still there, and the surface has its one texture.
    assert (after["images"], after["textures"]) == (before["images"], before["textures"])


@pytest.mark.parametrize(
    ("separate", "provider", "transfer"),
    [(False, "builtin", "copy"), (True, "native", "zero-copy")],
)
def test_planes_that_share_a_dmabuf_are_copied(
    server, client, real_buffer, separate, provider, transfer
):
    frame, expected = reference.yuv_case("NV12")
    client.window(real_buffer(client, frame, separate=separate))
    assert_close(client.screen(), expected)
    assert how(server) == ("dmabuf", "Y_UV", provider, transfer)


@pytest.mark.parametrize("program", ["weston-simple-egl", "weston-simple-dmabuf-egl"])
def test_gpu_clients_animate_zero_copy(server, program):
    server.launch(program)
    server.wait_for_frames(3, timeout=300)
    first = server.screenshot()
    server.wait_for_frames(5, timeout=300)
    second = server.screenshot()
    assert (first != second).any()
    # The triangle turns, and has few colours while it is edge on.
    assert eventually(lambda: len(np.unique(server.screenshot().reshape(-1, 3), axis=0)) > 1000)
    assert {(i.path, i.transfer) for i in server.imports} == {("dmabuf", "zero-copy")}


@pytest.mark.xfail(
    "Mesa 25.0" in driver().version,
    reason="sampling it would kill the context, so it is refused",
    raises=ProtocolError,
)
def test_whole_images_take_the_surfaces_colour_as_hints(serve, real_buffer):
    server = serve("--egl-wayland=builtin", "--dmabuf-import=whole")
    client = server.connect()
    y, u, v = reference.yuv_samples("NV12", 64, 32)
    samples = y, np.full_like(u, 90), np.full_like(v, 200)
    buffer, window = (
        real_buffer(client, reference.pack_yuv("NV12", *samples), separate=True),
        client.window(),
    )
    for matrix, range in ("bt709", "limited"), ("bt2020", "full"):
        labels = client.label(window.surface, matrix, range)
        window.show(buffer)
        assert_close(client.screen(), reference.zscale("NV12", *samples, matrix, range))
        labels.destroy()
    assert how(server) == ("dmabuf", "EXTERNAL", "native", "zero-copy")


def test_a_buffer_declared_as_another_format_spoils_no_drawing(server, client, real_buffer):
    others_window = server.connect().window(solid(GREEN, 64, 64))
    native = real_buffer(client, reference.yuv_case("NV12", 128, 32)[0], separate=True).native
    luma = native.memories[0].fd, *native.geometry.planes[0]
    client.window(client.params([luma]).create_immed(32, 32, fourcc("XRGB8888"), 0))
    assert how(server) == ("dmabuf", "RGB", "builtin", "copy")
    others_window.show(solid(BLUE, 64, 64))
    assert client.pixel(50, 50) == BLUE
    client.window(real_buffer(client, solid(RED)))
    assert (client.pixel(), how(server)[-1]) == (RED, "zero-copy")


def test_a_context_lost_through_mesas_wl_drm_ends_the_run_with_the_cause(real_buffer, tmp_path):
    """The driver makes those images itself, so they cannot be tried first."""
    env = os.environ | {"XDG_RUNTIME_DIR": str(tmp_path), "WAYLAND_DISPLAY": "w"}
    options = "--backend=headless", "--size=64x64", "--socket=w", "--egl-wayland=native"
    with background(
        WLPLANES, "run", *options, env=env, stderr=subprocess.PIPE, text=True
    ) as process:
        process.stderr.readline()
        with Client(env) as client:
            native = real_buffer(
                client, reference.yuv_case("NV12", 128, 32)[0], separate=True
            ).native
            shape, planes = ("XRGB8888", 32, 32), [native.geometry.planes[0]]
            client.commit(
                client.window().surface, client.wrap(native.memories[0].fd, shape, planes, "wl_drm")
            )
            assert process.wait(100) == 1
        assert "the GL context is lost" in process.stderr.read()
