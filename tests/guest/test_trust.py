"""A driver that lists a format as external-only. Neither guest's does, so its list is replaced."""

from dataclasses import replace

import pytest

from compositor.base.errors import BufferReadError
from compositor.buffers.buffer import Buffer
from compositor.buffers.formats import XRGB8888, Layout
from compositor.buffers.geometry import MODIFIER_INVALID
from compositor.egl import gl
from compositor.egl.extensions import Egl
from compositor.egl.native_import import NativeImport
from compositor.egl.texture import Texture
from tests.support.drawing import current_context
from tests.support.egl import driver

LINEAR, TILED = 0, 1 << 56 | 1


@pytest.mark.parametrize(
    ("external_only", "attaches", "layout"),
    [
        ({LINEAR: False, TILED: False}, True, Layout.RGB),
        ({LINEAR: True, TILED: True}, True, Layout.EXTERNAL),
        ({LINEAR: False, TILED: True}, True, Layout.RGB),
        ({LINEAR: False, TILED: True}, False, Layout.EXTERNAL),
    ],
    ids=["none", "all", "some_but_not_this_one", "some_and_this_one"],
)
def test_a_buffer_with_no_modifier_may_have_any(monkeypatch, external_only, attaches, layout):
    monkeypatch.setattr(NativeImport, "modifiers", lambda _self, _fourcc: external_only)
    if not attaches:
        monkeypatch.setattr(Texture, "take", refusing_ordinary_textures(Texture.take))
    egl = Egl(driver())
    native = egl.allocator.allocate_picture(XRGB8888, (64, 64))
    geometry = replace(native.geometry, modifier=MODIFIER_INVALID)
    buffer = Buffer(1, 1, 0, print, "wl_drm", geometry, native.memories)
    images = egl.planes.images_of(buffer)
    assert (images.layout, images.transfer) == (layout, "zero-copy")
    buffer.drop()
    native.drop()
    egl.close()


def refusing_ordinary_textures(take):
    def refuse(texture, image):
        is_the_hosts = current_context() == driver().context
        if is_the_hosts and texture.target == gl.GL_TEXTURE_2D:
            raise BufferReadError("the driver cannot sample the EGLImage it made")
        take(texture, image)

    return refuse
