"""One suite for every provider that this machine has, called through `compositor.eglext`.

"builtin" is ours throughout. With a DRM device, "native" is whatever the driver advertises, and
"mixed" is our bind over the driver's import.
"""

import os
import re
import select
import tempfile
import tomllib
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from compositor import eglext
from compositor.buffers.formats import BY_NAME, Layout
from compositor.buffers.geometry import stacked_geometry
from compositor.buffers.mapping import Affine
from compositor.drm.allocators import NativeBuffer
from compositor.egl import bind, dmabuf_import, gl
from compositor.egl.choice import open_driver
from compositor.egl.dmabuf_export import Description, Exported
from compositor.egl.texture import Texture
from compositor.egl.tokens import EglError
from compositor.eglext import _displays
from compositor.path.painter import Painter
from compositor.path.textures import Textures
from compositor.wire.events import Events
from compositor.wire.server import Server
from tests.support.client import Client

PROVIDERS = {
    "builtin": {"bind": "builtin", "dmabuf_import": "copy"},
    "mixed": {"bind": "builtin"},
    "native": {},
}
DEVIATIONS = tomllib.loads(Path(__file__).with_name("deviations.toml").read_text())


@cache
def driver():
    return open_driver()


@cache
def painter():
    return Painter(Events())


def pytest_generate_tests(metafunc):
    if "egl" in metafunc.fixturenames:
        providers = ["builtin"]
        if driver().node and dmabuf_import.EXTENSION in driver().extensions:
            has_bind = bind.EXTENSION in driver().extensions
            providers += (
                ["native", "mixed"]
                if has_bind and "bind" in metafunc.module.__name__
                else ["native"]
            )
        metafunc.parametrize("egl", providers, indirect=True)


@pytest.fixture
def egl(request):
    if request.param == "native":
        name = "virgl" if "virgl" in driver().renderer else "kms_swrast"
        mesa = re.search(r"Mesa (\d+\.\d+)", driver().version)[1]
        for deviation in DEVIATIONS["deviation"]:
            holds = name in deviation["drivers"] and mesa in deviation.get("mesa", [mesa])
            if holds and re.match(deviation["tests"], request.node.name):
                if deviation.get("fatal"):
                    pytest.xfail(deviation["what"])
                request.applymarker(pytest.mark.xfail(reason=deviation["what"]))
    driver().make_current()
    gl.glPixelStorei(gl.GL_UNPACK_ALIGNMENT, 1)
    has_bind = bind.EXTENSION in driver().extensions
    choices = {"bind": "native" if has_bind else "builtin"} | PROVIDERS[request.param]
    eglext.use_providers(driver().display, **choices)
    return Calls(driver())


class Calls:
    """The calls of eglext on one display, by shorter names."""

    def __init__(self, driver):
        self.driver, self.dpy = driver, driver.display
        inside = _displays.of(self.dpy).egl
        self.allocator, self.importer, self.binder = (
            inside.allocator,
            inside.importer,
            inside.binder,
        )

    def bind_wayland_display(self, server):
        return eglext.eglBindWaylandDisplayWL(self.dpy, server.pointer)

    def unbind_wayland_display(self, server):
        return eglext.eglUnbindWaylandDisplayWL(self.dpy, server.pointer)

    def query_wayland_buffer(self, resource, attribute):
        return eglext.eglQueryWaylandBufferWL(self.dpy, resource, attribute)

    def create_image(self, target, buffer, attributes, context=0):
        source = getattr(buffer, "handle", buffer)
        if isinstance(source, NativeBuffer):
            source = eglext.EGLClientBuffer(buffer.share())
        words = [*(word for pair in attributes.items() for word in pair), 0x3038]
        image = eglext.eglCreateImageKHR(self.dpy, context, target, source, words)
        image.drop = lambda: eglext.eglDestroyImageKHR(self.dpy, image)
        image.write, image.handle = image._image.write, image._image.handle
        return image

    def create_native_client_buffer(self, attributes):
        buffer = SimpleNamespace(handle=eglext.eglCreateNativeClientBufferANDROID(attributes))
        buffer.drop = vars(buffer).clear
        return buffer

    def create_buffer_image(self, attributes):
        return self.create_image(0x3140, eglext.eglCreateNativeClientBufferANDROID(attributes), {})

    def export_dmabuf_image_query(self, image):
        return Description(*eglext.eglExportDMABUFImageQueryMESA(self.dpy, image))

    def export_dmabuf_image(self, image):
        return Exported(*eglext.eglExportDMABUFImageMESA(self.dpy, image))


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


def connect(display):
    class InProcess(Client):
        def before_reading(self):
            while not select.select([self.socket], [], [], 0)[0]:
                display.dispatch()
                display.flush()

    return InProcess(os.environ)


def texture_of(image, target=gl.GL_TEXTURE_2D):
    texture = Texture(target)
    eglext.glEGLImageTargetTexture2DOES(target, image)
    return texture


def draw(images, size, layout=Layout.RGBA):
    """What the layout's shader makes of these images, as rows of RGBA."""
    target = gl.GL_TEXTURE_EXTERNAL_OES if layout is Layout.EXTERNAL else gl.GL_TEXTURE_2D
    textures = [texture_of(image, target) for image in images]
    canvas, box = Texture.blank(*size), (0, 0, *size)
    painter().aim(canvas)
    painter().draw(Textures(layout, textures, *size), Affine(), box, [box], blend=False)
    pixels = np.frombuffer(canvas.read(box, gl.GL_RGBA), np.uint8).reshape(*size[::-1], 4)
    for texture in (*textures, canvas):
        texture.delete()
    return pixels


def draw_whole(image, size):
    """One image of all of a YUV buffer, read by the hints that it was made with."""
    return draw([image], size, Layout.EXTERNAL)[..., :3]


def fails_with(code):
    return pytest.raises(EglError, check=lambda error: error.code == code)
