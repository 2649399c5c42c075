"""Every way to describe a buffer wrongly gets its protocol's error, and harms no other client."""

import os

import pytest

from tests.support import reference
from tests.support.client import BLUE, GREEN, PATHS, RED, fourcc, shm_code, solid

NV12, XRGB = fourcc("NV12"), fourcc("XRGB8888")
PARAMS = "zwp_linux_buffer_params_v1"
COLOUR = "wp_color_representation_surface_v1"


@pytest.fixture(autouse=True)
def bystander(server):
    """A client that must still be drawing when the test is over."""
    other = server.connect()
    window = other.window(solid(GREEN))
    yield
    window.show(solid(BLUE))
    assert other.pixel() == BLUE


def refusal(client, path, errors, match):
    error = errors[PATHS.index(path)]
    return client.refused(error, match, on="wl_shm_pool" if path == "shm" else None)


BOUNDS = "wl_shm.invalid_stride", "wl_drm.invalid_name", f"{PARAMS}.out_of_bounds"
DIMENSIONS = "wl_shm.invalid_stride", "wl_drm.invalid_name", f"{PARAMS}.invalid_dimensions"


@pytest.mark.parametrize("path", PATHS)
@pytest.mark.parametrize(
    ("shape", "placement", "errors", "match"),
    [
        (
            ("NV12", 64, 64),
            [(0, 64), (4096, 64)],
            BOUNDS,
            "plane 1 .* ends at byte 6144, past the 6143",
        ),
        (("XRGB8888", 16, 16), [(0, 16)], BOUNDS, "stride is in bytes, not pixels"),
        (("XRGB8888", 16, 16), [(0, 0)], BOUNDS, "stride 0"),
        (("XRGB8888", 16, 16), [(0, -64)], BOUNDS, "stride"),
        (("XRGB8888", 16, 16), [(-64, 64)], BOUNDS, "offset"),
        (("XRGB8888", 16, 16), [(2**31 - 1, 64)], BOUNDS, "past"),
        (("XRGB8888", 16, 16), [(0, 2**30)], BOUNDS, "past"),
        (("XRGB8888", 0, 16), [(0, 64)], DIMENSIONS, "0x16"),
        (("XRGB8888", 16, -1), [(0, 64)], DIMENSIONS, "16x-1"),
        (("XRGB8888", 16385, 1), [(0, 65540)], DIMENSIONS, "16384"),
        (("XRGB8888", 16384, 16384), [(0, 65536)], DIMENSIONS, "over the limit"),
    ],
)
def test_bad_geometry(client, path, shape, placement, errors, match):
    with refusal(client, path, errors, match):
        client.wrap(client.file(6143), shape, placement, path)


@pytest.mark.parametrize("path", PATHS)
@pytest.mark.parametrize("when", ["before commit", "between commits", "while held"])
def test_a_truncated_file(serve, path, when):
    server = serve("--release=on-replacement")
    client, other = server.connect(), server.connect()
    window, buffer = client.window(), client.buffer(solid(RED, 64, 64), path)
    window.show(buffer) if when != "before commit" else client.roundtrip()
    os.ftruncate(buffer.fd, 4096)
    with client.refused("wl_shm.invalid_fd", "only 4096 bytes.* 16384", on="wl_buffer"):
        if when == "while held":
            window.surface.damage(0, 0, 64, 64)
            window.surface.commit()
            client.wait(lambda: False)
        window.show(buffer)
    other.window(solid(BLUE))
    assert other.pixel() == BLUE


def test_a_pool_larger_than_its_file(client):
    buffer = client["wl_shm"].create_pool(client.file(4096), 16384).create_buffer(0, 64, 64, 256, 1)
    with client.refused("wl_shm.invalid_fd", "only 4096 bytes", on="wl_buffer"):
        client.window(buffer)


def test_a_pool_grows(client):
    fd = client.file(4096, sealed=True)
    pool = client["wl_shm"].create_pool(fd, 4096)
    window = client.window(pool.create_buffer(0, 32, 32, 128, 1))
    os.pwrite(fd, bytes([0, 0, 255, 0]) * 1024, 8192)
    pool.resize(12288)
    window.show(pool.create_buffer(8192, 32, 32, 128, 1))
    assert client.pixel() == RED
    window.toplevel.destroy()
    client.roundtrip()


def test_a_pool_cannot_shrink(client):
    with client.refused("wl_shm.invalid_fd", "8192 bytes to 4096", on="wl_shm_pool"):
        client["wl_shm"].create_pool(client.file(8192), 8192).resize(4096)


@pytest.mark.parametrize("size", [0, -1])
def test_an_empty_pool(client, size):
    with client.refused("wl_shm.invalid_stride"):
        client["wl_shm"].create_pool(client.file(16), size)


@pytest.mark.parametrize(
    ("code", "match"), [(XRGB, "XRGB8888 is 1"), (shm_code("C8"), r"\(C8 +\)"), (77, "0x0000004d")]
)
def test_unknown_shm_format(client, code, match):
    with client.refused("wl_shm.invalid_format", match, on="wl_shm_pool"):
        client["wl_shm"].create_pool(client.file(64), 64).create_buffer(0, 1, 1, 4, code)


@pytest.mark.parametrize("kind", ["a pipe", "a directory", "a device", "not open for reading"])
@pytest.mark.parametrize("path", PATHS)
def test_something_else_in_place_of_a_file(client, tmp_path, path, kind):
    fd = {
        "a pipe": lambda: [client.own(end) for end in os.pipe()][0],  # noqa: RUF015
        "a directory": lambda: client.own(os.open(tmp_path, os.O_RDONLY)),
        "a device": lambda: client.own(os.open("/dev/zero", os.O_RDONLY)),
        "not open for reading": lambda: client.own(
            os.open(tmp_path / "f", os.O_WRONLY | os.O_CREAT)
        ),
    }[kind]()
    error = {"shm": "wl_shm.invalid_fd", "wl_drm": "wl_drm.invalid_name"}.get(
        path, f"{PARAMS}.out_of_bounds"
    )
    with client.refused(error, kind):
        if path == "shm":
            client["wl_shm"].create_pool(fd, 64)
        client.wrap(fd, ("XRGB8888", 1, 1), [(0, 4)], path)


def test_wl_drm_refuses_gem_names(client):
    with client.refused("wl_drm.invalid_name", "prime"):
        client["wl_drm"].create_buffer(1, 8, 8, 32, XRGB)


def test_wl_drm_refuses_unknown_formats(client):
    with client.refused("wl_drm.invalid_format"):
        client["wl_drm"].create_prime_buffer(client.file(64), 1, 1, 77, *[0] * 6)


def test_dmabuf_create_answers_with_a_buffer(client):
    params = client.params([(client.file(bytes([0, 0, 255, 0])), 0, 4)])
    params.create(1, 1, XRGB, 0)
    client.roundtrip()
    window = client.window(params.last("created")[0])
    assert client.pixel() == RED
    window.toplevel.destroy()
    client.roundtrip()


@pytest.mark.parametrize("request_name", ["create", "create_immed"])
@pytest.mark.parametrize(
    ("planes", "code", "error"),
    [
        ([], XRGB, "incomplete"),
        ([1], XRGB, "incomplete"),
        ([0], NV12, "incomplete"),
        ([0, 2], NV12, "incomplete"),
        ([0, 1], XRGB, "incomplete"),
        ([4], XRGB, "plane_idx"),
        ([0, 0], XRGB, "plane_set"),
        ([0], 77, "invalid_format"),
    ],
)
def test_dmabuf_parameters(client, request_name, planes, code, error):
    params = client.params([])
    with client.refused(f"{PARAMS}.{error}"):
        for index in planes:
            params.add(client.file(4096), index, 0, 32, 0, 0)
        getattr(params, request_name)(8, 8, code, 0)


@pytest.mark.parametrize("again", ["add", "create", "create_immed"])
def test_dmabuf_parameters_are_used_once(client, again):
    fd = client.file(4096)
    params = client.params([(fd, 0, 32)])
    params.create(8, 8, XRGB, 0)
    with client.refused(f"{PARAMS}.already_used"):
        getattr(params, again)(*((fd, 1, 0, 32, 0, 0) if again == "add" else (8, 8, XRGB, 0)))


@pytest.mark.parametrize(
    ("modifier", "flags", "match"),
    [(0, 2, "interlaced"), (0, 6, "interlaced"), (0, 8, "flags"), (1 << 56 | 1, 0, "not linear")],
)
def test_a_dmabuf_that_cannot_be_imported(server, client, modifier, flags, match):
    client._bound["zwp_linux_dmabuf_v1"] = client.bind("zwp_linux_dmabuf_v1", 3)  # It may try any.
    planes = [(client.file(4096), 0, 32)]
    params = client.params(planes, modifier)
    params.create(8, 8, XRGB, flags)
    client.roundtrip()
    assert params.events == [("failed",)]
    assert match in server.of("import-failed")[0]["message"]
    with client.refused(f"{PARAMS}.invalid_wl_buffer", match):
        client.params(planes, modifier).create_immed(8, 8, XRGB, flags)


def test_a_plain_file_with_a_tiled_modifier_and_an_extra_plane_fails_to_import(server, client):
    client._bound["zwp_linux_dmabuf_v1"] = client.bind("zwp_linux_dmabuf_v1", 3)
    fd = client.file(8192)
    params = client.params([(fd, 0, 32), (fd, 4096, 32)], modifier=1 << 56 | 1)
    params.create(8, 8, XRGB, 0)
    client.roundtrip()
    assert params.events == [("failed",)]
    assert "not linear" in server.of("import-failed")[0]["message"]


def test_a_size_that_the_scale_does_not_divide(client):
    window = client.window()
    window.surface.set_buffer_scale(2)
    with client.refused("wl_surface.invalid_size", "5x4"):
        window.show(solid(RED, 5, 4))


@pytest.mark.parametrize(
    ("request_name", "values", "error"),
    [
        ("set_buffer_scale", [0], "invalid_scale"),
        ("set_buffer_transform", [8], "invalid_transform"),
        ("set_buffer_transform", [-1], "invalid_transform"),
        ("attach", [None, 1, 0], "invalid_offset"),
    ],
)
def test_bad_surface_state(client, request_name, values, error):
    with client.refused(f"wl_surface.{error}"):
        getattr(client.surface(), request_name)(*values)


@pytest.mark.parametrize(
    ("request_name", "values", "error"),
    [
        ("set_source", (-1, 0, 4, 4), "bad_value"),
        ("set_source", (0, 0, 0, 4), "bad_value"),
        ("set_destination", (0, 4), "bad_value"),
        ("set_source", (0, 0, 4.5, 4), "bad_size"),
        ("set_source", (1, 0, 32, 32), "out_of_buffer"),
    ],
)
def test_bad_viewports(client, request_name, values, error):
    window = client.window()
    with client.refused(f"wp_viewport.{error}"):
        getattr(client["wp_viewporter"].get_viewport(window.surface), request_name)(*values)
        window.show(solid(RED))


@pytest.mark.parametrize(
    ("manager", "getter", "exists", "use", "gone"),
    [
        (
            "wp_viewporter",
            "get_viewport",
            "viewport_exists",
            ("set_destination", 1, 1),
            "wp_viewport.no_surface",
        ),
        (
            "wp_color_representation_manager_v1",
            "get_surface",
            "surface_exists",
            ("set_alpha_mode", 0),
            f"{COLOUR}.inert",
        ),
    ],
)
def test_surface_extensions_are_single_and_end_with_it(server, manager, getter, exists, use, gone):
    client = server.connect()
    surface = client.surface()
    with client.refused(f"{manager}.{exists}"):
        for _ in range(2):
            getattr(client[manager], getter)(surface)
    client = server.connect()
    surface = client.surface()
    extension = getattr(client[manager], getter)(surface)
    surface.destroy()
    with client.refused(gone):
        getattr(extension, use[0])(*use[1:])


@pytest.mark.parametrize(
    ("format", "request_name", "values", "error"),
    [
        ("RGB", "set_chroma_location", [1], "pixel_format"),
        ("RGB", "set_coefficients_and_range", [2, 2], "pixel_format"),
        ("NV12", "set_coefficients_and_range", [1, 1], "pixel_format"),
        ("NV12", "set_coefficients_and_range", [8, 1], "coefficients"),
        ("NV12", "set_coefficients_and_range", [2, 0], "coefficients"),
        ("NV12", "set_chroma_location", [0], "chroma_location"),
        ("NV12", "set_chroma_location", [7], "chroma_location"),
        ("RGB", "set_alpha_mode", [3], "alpha_mode"),
    ],
)
def test_bad_colour_labels(client, format, request_name, values, error):
    window = client.window(solid(RED) if format == "RGB" else reference.yuv_case("NV12", 8, 8)[0])
    with client.refused(f"{COLOUR}.{error}"):
        getattr(client.label(window.surface), request_name)(*values)
        if error == "pixel_format":
            client.roundtrip()
            window.surface.commit()


def test_what_colour_is_advertised(client):
    manager = client["wp_color_representation_manager_v1"]
    client.roundtrip()
    assert sorted(manager.all("supported_alpha_mode")) == [(0,), (1,), (2,)]
    pairs = {(1, 1), *((matrix, range) for matrix in (2, 4, 6) for range in (1, 2))}
    assert set(manager.all("supported_coefficients_and_ranges")) == pairs
    assert manager.events[-1] == ("done",)
