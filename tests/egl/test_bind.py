"""EGL_WL_bind_wayland_display. Tokens are written as numbers, to check our names for them."""

import ctypes
import os
import select

import numpy as np
import pytest

from compositor import eglext
from compositor.path.wl_shm import Shm
from compositor.wire.library import lib
from tests.support import reference
from tests.support.client import Client
from tests.support.compare import assert_close
from tests.support.drawing import sample
from tests.support.egl import fails_with

BUFFER, PLANE, BAD_PARAMETER = 0x31D5, 0x31D6, 0x300C
TEXTURE_FORMAT, COMPONENTS, WIDTH, HEIGHT, Y_INVERTED = 0x3080, 0x31D7, 0x3057, 0x3056, 0x31DB


def connect(display):
    class InProcess(Client):
        def before_reading(self):
            while not select.select([self.socket], [], [], 0)[0]:
                display.dispatch()
                display.flush()

    return InProcess(os.environ)


@pytest.fixture
def client(egl, display):
    assert egl.bind_wayland_display(display)
    with connect(display) as client:
        yield client
    display.disconnect_all()
    egl.unbind_wayland_display(display)


@pytest.fixture
def send(client, display, allocate):
    """Sends a frame by wl_drm, and gives the server's `struct wl_resource *`."""

    def make(frame):
        native = allocate(frame)
        buffer = client.wrap(
            native.memories[0].fd, frame[:3], list(native.geometry.planes), "wl_drm"
        )
        return resource_of(client, display, buffer)

    return make


def resource_of(client, display, proxy):
    client.roundtrip()
    (connected,) = display.clients
    return lib.wl_client_get_object(connected, proxy.id)


def case(format, width=32, height=16):
    if format in reference.YUV_FORMATS:
        samples = reference.yuv_samples(format, width, height, sharp=True)
        return reference.pack_yuv(format, *samples), samples
    return reference.rgb_case(format, width, height)


def test_bind_is_false_when_already_bound(egl, display):
    assert [egl.bind_wayland_display(display) for _ in range(2)] == [True, False]
    assert egl.unbind_wayland_display(display)


def test_unbind_is_false_when_not_bound(egl, display):
    assert not egl.unbind_wayland_display(display)
    assert egl.bind_wayland_display(display)
    assert [egl.unbind_wayland_display(display) for _ in range(2)] == [True, False]


def test_binding_adds_a_global_and_unbinding_removes_it(egl, display):
    with connect(display) as client:
        assert client.globals == {}
        egl.bind_wayland_display(display)
        client.roundtrip()
        ((number, interface, version),) = client.registry.all("global")
        assert (interface, version) == ("wl_drm", 2)
        egl.unbind_wayland_display(display)
        client.roundtrip()
        assert client.registry.all("global_remove") == [(number,)]


def test_wl_drm_names_the_device_and_takes_prime_buffers(egl, client):
    drm = client["wl_drm"]
    client.roundtrip()
    assert drm.all("device") == ([(str(egl.driver.node),)] if egl.driver.node else [])
    assert drm.last("capabilities") == (1,)


@pytest.mark.parametrize(
    ("format", "shipped", "draft"),
    [
        ("XRGB8888", 0x305D, 0x31D8),
        ("ARGB8888", 0x305E, 0x31D9),
        ("YUV420", 0x31D7, 0x31DA),
        ("NV12", 0x31D8, 0x31DB),
        ("YUYV", 0x31D9, 0x31DC),
    ],
)
def test_components_in_both_vocabularies(egl, send, format, shipped, draft):
    resource = send(case(format)[0])
    assert egl.query_wayland_buffer(resource, TEXTURE_FORMAT) == shipped
    assert egl.query_wayland_buffer(resource, COMPONENTS) == draft


def test_the_provider_itself_speaks_only_the_shipped_vocabulary(egl, send):
    assert egl.binder.query(send(case("XRGB8888")[0]), COMPONENTS) is None


def test_size(egl, send):
    resource = send(case("XRGB8888", 31, 17)[0])
    assert [egl.query_wayland_buffer(resource, side) for side in (WIDTH, HEIGHT)] == [31, 17]


def test_y_inversion(egl, send):
    assert egl.query_wayland_buffer(send(case("XRGB8888")[0]), Y_INVERTED) == 1


def test_an_unknown_attribute_is_false(egl, send):
    assert egl.query_wayland_buffer(send(case("XRGB8888")[0]), 0x3025) is None


def test_a_buffer_that_is_not_egls_is_false_and_makes_no_image(egl, display, client):
    display.offer(Shm, [])
    client.roundtrip()
    shm = client.bind("wl_shm", 1).create_pool(client.file(64), 64).create_buffer(0, 4, 4, 16, 1)
    resource = resource_of(client, display, shm)
    assert egl.query_wayland_buffer(resource, TEXTURE_FORMAT) is None
    assert egl.query_wayland_buffer(resource, COMPONENTS) is None
    with fails_with(BAD_PARAMETER):
        egl.create_image(BUFFER, resource, {})


@pytest.mark.parametrize(("format", "channels"), [("XRGB8888", 3), ("ARGB8888", 4)])
def test_rgb_samples_to_rgba_and_the_first_plane_is_the_default(egl, send, keep, format, channels):
    frame, expected = case(format)
    image = keep(egl.create_image(BUFFER, send(frame), {}))
    assert_close(sample(image, (32, 16))[..., :channels], expected[..., :channels], 0)


COMPONENTS_OF_PLANES = {
    "YUV420": ["r", "r", "r"],
    "YVU420": ["r", "r", "r"],
    "NV12": ["r", "rg"],
    "NV21": ["r", "rg"],
    "YUYV": ["r", "ga"],
    "UYVY": ["r", "ga"],
}


@pytest.mark.parametrize("format", COMPONENTS_OF_PLANES)
def test_each_plane_samples_to_its_components_and_so_does_its_export(egl, send, keep, format):
    frame, samples = case(format)
    resource, expected = send(frame), iter(samples)
    for plane, channels in enumerate(COMPONENTS_OF_PLANES[format]):
        image = keep(egl.create_image(BUFFER, resource, {PLANE: plane}))
        size = samples[min(plane, 1)].shape[::-1]
        sampled = sample(image, size)
        sampled_again = sample(keep(egl.import_again(image, size)), size)
        for channel in channels:
            wanted = next(expected)
            assert np.array_equal(sampled[..., "rgba".index(channel)], wanted)
            assert np.array_equal(sampled_again[..., "rgba".index(channel)], wanted)


@pytest.mark.default_providers
@pytest.mark.parametrize(
    ("format", "components", "layout"),
    [
        ("S016", ["r", "r", "r"], 0x31DA),
        ("Y210", ["r", "ga"], 0x31DC),
        ("XVYU2101010", ["r", "ga"], 0x31DC),
        ("XVYU16161616", ["r", "ga"], 0x31DC),
    ],
)
def test_deep_planes_sample_as_their_layout_says(egl, send, keep, format, components, layout):
    frame, samples = case(format)
    resource = send(frame)
    assert egl.query_wayland_buffer(resource, COMPONENTS) == layout
    expected = iter(samples)
    for plane, channels in enumerate(components):
        image = keep(egl.create_image(BUFFER, resource, {PLANE: plane}))
        size = samples[plane].shape[::-1]
        sampled = sample(image, size)
        sampled_again = sample(keep(egl.import_again(image, size)), size)
        for channel in channels:
            in_8_bits = next(expected) * (255 / (2 ** reference.depth(format) - 1))
            assert_close(sampled[..., "rgba".index(channel)], in_8_bits)
            assert_close(sampled_again[..., "rgba".index(channel)], in_8_bits)


@pytest.mark.parametrize(("format", "plane"), [("XRGB8888", 1), ("XRGB8888", -1), ("YUYV", 2)])
def test_a_plane_that_is_not_there(egl, send, format, plane):
    with fails_with(BAD_PARAMETER):
        egl.create_image(BUFFER, send(case(format)[0]), {PLANE: plane})


def test_a_context_is_refused(egl, send):
    with fails_with(BAD_PARAMETER):
        egl.create_image(BUFFER, send(case("XRGB8888")[0]), {}, egl.driver.context)


def test_an_attribute_of_another_target(egl, send):
    with fails_with(BAD_PARAMETER):
        egl.create_image(BUFFER, send(case("XRGB8888")[0]), {0x3105: 1})


def test_the_query_stores_its_answer_as_in_c(egl, send):
    resource, value = send(case("XRGB8888")[0]), ctypes.c_int(7)
    assert eglext.eglQueryWaylandBufferWL(egl.dpy, resource, 0x3025, value) is False
    assert value.value == 7
    assert eglext.eglQueryWaylandBufferWL(egl.dpy, resource, WIDTH, ctypes.byref(value)) is True
    assert value.value == 32


def test_an_image_outlives_its_buffer(egl, display, send, keep):
    frame, expected = case("ARGB8888")
    resource = send(frame)
    image = keep(egl.create_image(BUFFER, resource, {}))
    lib.wl_resource_destroy(resource)
    assert_close(sample(image, (32, 16)), expected, 0)
