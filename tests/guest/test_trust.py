"""The driver's lists of formats and modifiers, and what is made of them."""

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
from tests.support.egl import driver, fails_with

LINEAR, TILED = 0, 1 << 56 | 1
BAD_PARAMETER = 0x300C


def test_the_drivers_formats_and_modifiers_can_be_listed():
    native = NativeImport(driver())
    assert XRGB8888.fourcc in native.formats()
    assert native.modifiers(XRGB8888.fourcc) in ({LINEAR: False}, {})
    with fails_with(BAD_PARAMETER):
        native.modifiers(0x21212121)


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
    """Neither guest's driver lists a format as external-only, so its list is replaced."""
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
