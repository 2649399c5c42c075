"""One suite for every provider that this machine has.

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

import numpy as np
import pytest

from compositor.base.settings import Settings
from compositor.buffers.formats import BY_NAME, Layout
from compositor.buffers.geometry import stacked_geometry
from compositor.buffers.mapping import Affine
from compositor.egl import bind, dmabuf_import, gl
from compositor.egl.driver import Driver
from compositor.egl.extensions import Egl
from compositor.egl.image import Image, memory_images
from compositor.egl.texture import Texture
from compositor.egl.tokens import EglError
from compositor.path.painter import Painter, Source
from compositor.wire.events import Events
from compositor.wire.server import Server
from tests.support.client import Client

SETTINGS = {
    "builtin": Settings(egl_wayland="builtin", dmabuf_import="copy"),
    "mixed": Settings(egl_wayland="builtin"),
    "native": Settings(),
}
DEVIATIONS = tomllib.loads(Path(__file__).with_name("deviations.toml").read_text())


@cache
def driver():
    return Driver.open()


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
        for deviation in DEVIATIONS["deviation"]:
            if name in deviation["drivers"] and re.match(deviation["tests"], request.node.name):
                if deviation.get("fatal"):
                    pytest.xfail(deviation["what"])
                request.applymarker(pytest.mark.xfail(reason=deviation["what"]))
    driver().make_current()
    gl.glPixelStorei(gl.GL_UNPACK_ALIGNMENT, 1)
    return Egl(driver(), SETTINGS[request.param])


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


def draw(images, size, layout=Layout.RGBA, **source):
    """What the layout's shader makes of these images, as rows of RGBA."""
    target = gl.GL_TEXTURE_EXTERNAL_OES if layout is Layout.EXTERNAL else gl.GL_TEXTURE_2D
    textures = [Texture.for_image(image, target) for image in images]
    for image, texture in zip(images, textures, strict=True):
        if not image.handle:
            texture.upload(image, (0, 0, image.geometry.width, image.geometry.height))
    canvas, box = Texture.blank(*size), (0, 0, *size)
    painter().aim(canvas)
    painter().draw(Source(layout, textures, *size, **source), Affine(), box, [box], blend=False)
    pixels = np.frombuffer(canvas.read(box, gl.GL_RGBA), np.uint8).reshape(*size[::-1], 4)
    for texture in (*textures, canvas):
        texture.delete()
    return pixels


def draw_whole(image: Image, size):
    """One image of all of a YUV buffer, read by the hints that it was made with."""
    if image.handle:
        return draw([image], size, Layout.EXTERNAL)[..., :3]
    format, planes = image.geometry.format, memory_images(image.geometry, image.memories)
    pixels = draw(planes, size, format.layout, colour=image.hints, subsampling=format.subsampling)
    for plane in planes:
        plane.drop()
    return pixels[..., :3]


def fails_with(code):
    return pytest.raises(EglError, check=lambda error: error.code == code)
