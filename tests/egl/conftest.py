"""One suite for the five extensions, which runs with no DRM device and in both guests.

Each test runs with the "default" providers. With a device it also runs with "copy", which keeps the
driver's import out. The bind's tests also run with the "drivers_bind", where there is one.
"""

import re
import tempfile
import tomllib
from pathlib import Path

import pytest

from compositor import eglext
from compositor.buffers.formats import BY_NAME
from compositor.buffers.geometry import stacked_geometry
from compositor.drm.allocators import NativeBuffer
from compositor.egl import bind
from compositor.egl.dmabuf_export import Description, Exported
from compositor.eglext import _displays
from compositor.wire.events import Events
from compositor.wire.server import Server
from tests.support.egl import driver

PROVIDERS = {
    "default": {},
    "copy": {"dmabuf_import": "copy"},
    "drivers_bind": {"bind": "native"},
}
DEVIATIONS = tomllib.loads(Path(__file__).with_name("deviations.toml").read_text())


def pytest_generate_tests(metafunc):
    if "egl" not in metafunc.fixturenames:
        return
    providers = ["default"]
    if driver().node and not metafunc.definition.get_closest_marker("default_providers"):
        providers.append("copy")
        if bind.EXTENSION in driver().extensions and "bind" in metafunc.module.__name__:
            providers.append("drivers_bind")
    metafunc.parametrize("egl", providers, indirect=True)


@pytest.fixture
def egl(request):
    if request.param == "drivers_bind":
        expect_deviations(request)
    driver().make_current()
    eglext.use_providers(driver().display, **PROVIDERS[request.param])
    return Calls(driver(), request.param)


def expect_deviations(request):
    for deviation in DEVIATIONS["deviation"]:
        if re.match(deviation["tests"], request.node.name):
            if deviation.get("fatal"):
                pytest.xfail(deviation["what"])
            request.applymarker(pytest.mark.xfail(reason=deviation["what"]))


class Calls:
    """The calls of eglext on one display, by shorter names."""

    def __init__(self, driver, providers):
        self.driver = driver
        self.dpy = driver.display
        self.uses_the_driver = bool(driver.node) and providers != "copy"
        self.allocator = _displays.of(self.dpy).egl.allocator
        self.binder = _displays.of(self.dpy).egl.binder

    def bind_wayland_display(self, server):
        return eglext.eglBindWaylandDisplayWL(self.dpy, server.pointer)

    def unbind_wayland_display(self, server):
        return eglext.eglUnbindWaylandDisplayWL(self.dpy, server.pointer)

    def query_wayland_buffer(self, resource, attribute):
        return eglext.eglQueryWaylandBufferWL(self.dpy, resource, attribute)

    def create_image(self, target, buffer, attributes, context=0):
        """The image gains a `drop`, for `keep` to call."""
        if isinstance(buffer, NativeBuffer):
            buffer = eglext.EGLClientBuffer(buffer.share())
        words = [*(word for pair in attributes.items() for word in pair), 0x3038]
        image = eglext.eglCreateImageKHR(self.dpy, context, target, buffer, words)
        image.drop = lambda: eglext.eglDestroyImageKHR(self.dpy, image)
        return image

    def export_dmabuf_image_query(self, image):
        return Description(*eglext.eglExportDMABUFImageQueryMESA(self.dpy, image))

    def export_dmabuf_image(self, image):
        return Exported(*eglext.eglExportDMABUFImageMESA(self.dpy, image))

    def import_again(self, image, size):
        """A new image, from nothing but what the export says of this one."""
        description = self.export_dmabuf_image_query(image)
        exported = self.export_dmabuf_image(image)
        attributes = {0x3057: size[0], 0x3056: size[1], 0x3271: description.fourcc}
        for plane in range(description.planes):
            attributes[0x3272 + 3 * plane] = exported.fd_of(plane)
            attributes[0x3273 + 3 * plane] = exported.offsets[plane]
            attributes[0x3274 + 3 * plane] = exported.strides[plane]
            attributes[0x3443 + 2 * plane] = description.modifier & 0xFFFFFFFF
            attributes[0x3444 + 2 * plane] = description.modifier >> 32
        try:
            return self.create_image(0x3270, 0, attributes)
        finally:
            exported.close()


@pytest.fixture
def keep():
    """Drops what it is given when the test is over."""
    kept = []
    yield lambda thing: kept.append(thing) or thing
    for thing in reversed(kept):
        thing.drop()


@pytest.fixture
def allocate(egl, keep):
    """A native buffer that holds a frame: a real dma-buf wherever the kernel has them."""

    def make(frame, separate=False, padding=0, offset=0):
        geometry = stacked_geometry(
            BY_NAME[frame.format], frame.width, frame.height, padding, offset
        )
        buffer = keep(egl.allocator.allocate(geometry, separate))
        for index, plane in enumerate(frame.planes):
            buffer.write(index, plane.tobytes())
        return buffer

    return make


@pytest.fixture
def display(monkeypatch):
    with tempfile.TemporaryDirectory() as directory:
        monkeypatch.setenv("XDG_RUNTIME_DIR", directory)
        server = Server(Events())
        monkeypatch.setenv("WAYLAND_DISPLAY", server.listen(None))
        yield server
        server.close()
