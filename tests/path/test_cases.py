"""Inputs that have broken other compositors and clients, and the pixels that are right."""

import os

import numpy as np
import pytest

from tests.support import reference
from tests.support.client import BLACK, BLUE, GREEN, PATHS, RED, argb, solid
from tests.support.compare import assert_close


def flat_nv12(y, u, v, side=16):
    half = side // 2, side // 2
    planes = (
        np.full((side, side), y, np.uint8),
        np.full(half, u, np.uint8),
        np.full(half, v, np.uint8),
    )
    return reference.pack_yuv("NV12", *planes)


@pytest.fixture
def client(either_server):
    return either_server.connect()


@pytest.mark.parametrize(
    ("samples", "matrix", "range", "colour"),
    [
        ((63, 102, 240), "bt709", "limited", (255, 1, 0)),
        ((63, 102, 240), "bt601", "limited", (233, 0, 2)),
        ((16, 128, 128), "bt601", "limited", (0, 0, 0)),
        ((235, 128, 128), "bt601", "limited", (255, 255, 255)),
        ((16, 128, 128), "bt601", "full", (16, 16, 16)),
        ((235, 128, 128), "bt601", "full", (235, 235, 235)),
    ],
)
def test_known_colours(client, samples, matrix, range, colour):
    window = client.window()
    client.label(window.surface, matrix, range)
    window.show(flat_nv12(*samples))
    assert_close(client.screen(0, 0, 16, 16), colour)


def test_yvu420_has_v_first(client):
    fd = client.file(bytes([81, 81, 81, 81, 240, 90]))
    client.window(client.wrap(fd, ("YVU420", 2, 2), [(0, 2)], "shm"))
    assert_close(client.screen(0, 0, 2, 2), RED)


def show_at(client, frame, path, placement, size):
    """Shows a frame laid out by exactly these numbers, amid garbage."""
    fd = client.file(np.random.default_rng(3).bytes(size))
    buffer = client.wrap(fd, frame[:3], placement, path)
    buffer.fd, buffer.placement = fd, placement
    client.write(buffer, frame)
    client.window(buffer)


@pytest.mark.parametrize(
    ("path", "format", "size", "placement", "file_size"),
    [
        ("dmabuf", "NV12", (5, 3), [(0, 8), (24, 8)], 40),
        ("shm", "YUV420", (854, 480), [(0, 856), (410880, 428), (513600, 428)], 616320),
        ("shm", "YUYV", (321, 241), [(0, 644)], 644 * 241),
        ("shm", "NV24", (6, 4), [(0, 8), (32, 16)], 96),
        ("shm", "NV12", (5, 3), [(0, 5), (15, 6)], 27),
    ],
    ids=["odd NV12", "GStreamer's I420", "GStreamer's YUY2", "NV24", "tight and odd"],
)
def test_awkward_layouts(serve, either_server, path, format, size, placement, file_size):
    client = serve("--size=860x490", f"--fast-paths={either_server.fast_paths}").connect()
    frame, expected = reference.yuv_case(format, *size, sharp=True)
    show_at(client, frame, path, placement, file_size)
    assert_close(client.screen(), np.pad(expected, ((0, 1), (0, 1), (0, 0))))


@pytest.mark.parametrize("scale", [1, 40])
def test_padding_neither_shears_nor_bleeds(client, scale):
    green, magenta = bytes([0, 255, 0, 255]), bytes([255, 0, 255, 255])
    fd = client.file((green * 3 + magenta) * 2)
    window = client.window()
    client["wp_viewporter"].get_viewport(window.surface).set_destination(3 * scale, 2 * scale)
    window.show(client.wrap(fd, ("ARGB8888", 3, 2), [(0, 16)], "shm"))
    assert_close(client.screen(0, 0, 3 * scale, 2 * scale), GREEN, 0)


def test_y_invert(client):
    client.window(client.buffer(argb([[RED], [BLUE]]), "dmabuf", flags=1))
    assert_close(client.screen(), [[BLUE], [RED]], 0)


def test_y_invert_on_yuv(client):
    frame, expected = reference.yuv_case("NV12", 32, 30, sharp=True)
    client.window(client.buffer(frame, "dmabuf", flags=1))
    assert_close(client.screen(), expected[::-1])


@pytest.mark.parametrize("one_file", [True, False], ids=["two fds of one file", "a file a plane"])
def test_planes_by_different_fds(either_server, client, one_file):
    frame, expected = reference.yuv_case("NV12", 32, 32)
    luma, chroma = (plane.tobytes() for plane in frame.planes)
    first = client.file(luma + chroma * one_file)
    second = (client.own(os.dup(first)), len(luma)) if one_file else (client.file(chroma), 0)
    client.window(
        client.params([(first, 0, 32), (*second, 32)]).create_immed(32, 32, 0x3231564E, 0)
    )
    assert_close(client.screen(), expected)
    assert either_server.of("import")[0]["files"] == [0, 0 if one_file else 1]


@pytest.mark.parametrize("path", PATHS)
def test_one_buffer_on_two_surfaces_with_different_matrices(client, path):
    buffer, window = client.buffer(flat_nv12(63, 102, 240), path), client.window()
    child, _ = window.child(16, 0)
    client.label(window.surface, "bt709")
    client.label(child, "bt601")
    client.commit(child, buffer)
    window.show(buffer)
    assert_close([client.pixel(0), client.pixel(16)], np.array([(255, 1, 0), (233, 0, 2)]))
    assert len(buffer.all("release")) == 1


@pytest.mark.parametrize("path", PATHS)
def test_a_destroyed_buffer_stays_on_screen(client, path):
    window = client.window()
    client.commit(window.surface, client.buffer(solid(RED), path)).destroy()
    cover = client.window(solid(BLUE))
    cover.toplevel.destroy()
    assert client.pixel() == RED


def test_a_buffer_destroyed_before_its_commit_is_no_buffer(client):
    window, buffer = client.window(solid(RED)), client.buffer(solid(BLUE))
    window.surface.attach(buffer, 0, 0)
    buffer.destroy()
    window.surface.commit()
    assert client.pixel() == BLACK


@pytest.mark.parametrize(
    ("alpha", "expected"), [(0xFFFFFFFF, (128, 0, 64)), (0x80000000, (128, 127, 64))]
)
def test_single_pixel_buffer(client, alpha, expected):
    client.window(solid(GREEN, 64, 64))
    window = client.window()
    client["wp_viewporter"].get_viewport(window.surface).set_destination(50, 40)
    manager = client["wp_single_pixel_buffer_manager_v1"]
    window.show(manager.create_u32_rgba_buffer(0x80000000, 0, 0x40000000, alpha))
    assert_close(client.screen(0, 0, 50, 40), expected, 1)
    assert client.pixel(50, 0) == GREEN
