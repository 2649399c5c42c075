"""The fixture's `plane`: which buffer it gives, and that it outlasts what the client does next."""

import os
from pathlib import Path

import numpy as np
import pytest

from tests.support import reference
from tests.support.client import BLUE, GREEN, RED, solid


@pytest.fixture(
    params=[(), ("--release=on-replacement",), ("--release=never",), ("--check",)],
    ids=["at-once", "on-replacement", "never", "check"],
)
def server(request, serve):
    return serve(*request.param)


def colour_of(plane):
    return tuple(plane[0, 0, 2::-1])


def test_the_surface_can_be_chosen(server, client):
    frame, _ = reference.yuv_case("NV12", 64, 48)
    window = client.window(solid(RED), title="player")
    video, _ = window.child()
    overlay, _ = window.child()
    client.commit(video, frame)
    window.show(solid(RED))
    client.commit(overlay, solid((*GREEN, 255)))
    client.window(solid(BLUE))

    assert colour_of(server.plane()) == BLUE
    assert np.array_equal(server.plane(1, format="nv12"), frame.planes[1].reshape(24, 32, 2))
    assert np.array_equal(server.plane(surface=video.id), frame.planes[0])
    player = server.wait_for_window("player")
    assert colour_of(server.plane(surface=player)) == GREEN
    assert colour_of(server.plane(surface=player, format="XRGB8888")) == RED
    with pytest.raises(ValueError, match=rf"XRGB8888 has no plane 1.* {video.id} \(NV12\)"):
        server.plane(1)
    with pytest.raises(ValueError, match="fits that choice"):
        server.plane(surface=overlay.id, format="NV12")

    client.close()
    server.control("reset")
    assert np.array_equal(server.plane(surface=player, format="NV12"), frame.planes[0])


def test_it_outlasts_the_buffer_and_its_file(server, client):
    buffer = client.window().show(solid(GREEN))
    buffer.destroy()
    client.roundtrip()
    os.ftruncate(buffer.fd, 0)
    assert colour_of(server.plane()) == GREEN


def test_it_outlasts_a_release_after_which_the_client_draws_again(serve):
    server = serve()
    client = server.connect()
    window = client.window()
    buffer = window.show(solid(GREEN))
    client.write(buffer, solid(RED))
    assert colour_of(server.plane()) == GREEN
    window.show(buffer)
    client.write(buffer, solid(BLUE))
    assert colour_of(server.plane()) == RED


def test_only_the_last_few_of_the_destroyed_surfaces_are_remembered(server, client):
    surfaces = [client.surface() for _ in range(9)]
    for red, surface in enumerate(surfaces):
        client.commit(surface, solid((red, 0, 0)))
        surface.destroy()
    client.roundtrip()
    assert colour_of(server.plane(surface=surfaces[1].id)) == (1, 0, 0)
    with pytest.raises(ValueError, match="fits that choice"):
        server.plane(surface=surfaces[0].id, format="XRGB8888")


def bytes_read(pid):
    return int(Path(f"/proc/{pid}/io").read_text().split()[1])


@pytest.mark.parametrize(
    ("options", "copies"),
    [((), 0), (("--release=on-replacement",), 0), (("--check",), 2)],
    ids=["at-once", "on-replacement", "check"],
)
def test_a_commit_that_is_replaced_is_not_copied_for_it(serve, options, copies):
    """A file that is not sealed is read with `pread`, and the kernel counts those bytes.

    The checks read a buffer twice: at its commit, and at its release.
    """
    server = serve(*options)
    client = server.connect()
    window = client.window()
    buffers = [client.buffer(solid(RED, 256, 256)) for _ in range(2)]
    window.show(buffers[1])
    with server.hold_output():
        before = bytes_read(server.pid)
        for buffer in buffers * 10:
            client.commit(window.surface, buffer)
        client.roundtrip()
        assert round((bytes_read(server.pid) - before) / (20 * 256 * 256 * 4)) == copies
