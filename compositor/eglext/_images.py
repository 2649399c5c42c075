"""The calls that make an image, hand it to GL, and export it."""

from collections.abc import Iterator
from contextlib import contextmanager

from compositor.base.libraries import pointer_value
from compositor.egl import dmabuf_export, gl
from compositor.egl import tokens as t
from compositor.egl.dmabuf_export import Description, Exported
from compositor.egl.extensions import GL_TARGETS
from compositor.egl.image import Image
from compositor.egl.tokens import Attributes
from compositor.eglext import _displays, _kinds
from compositor.eglext._attach import TO_RENDERBUFFER, TO_TEXTURE, GlError, attach, callers_display
from compositor.eglext._displays import DisplayState
from compositor.eglext._handles import EGLClientBuffer, EGLImageKHR, kind_of


def create(
    state: DisplayState, context: int, target: int, buffer: object, attributes: Attributes
) -> EGLImageKHR:
    """Makes the image, and picks its kind by where it came from."""
    if isinstance(buffer, EGLClientBuffer):
        image = state.egl.create_image(target, buffer._native, attributes, context)
        return EGLImageKHR(_kinds.of_memory(state, image, buffer._keep))
    image = state.egl.create_image(target, pointer_value(buffer or 0), attributes, context)
    if target == t.WAYLAND_BUFFER_WL:
        return EGLImageKHR(_kinds.of_wl_buffer(state, image))
    if target in GL_TARGETS:
        return EGLImageKHR(_kinds.of_gl(state, image))
    return EGLImageKHR(_kinds.of_memory(state, image))


def give_to_texture(target: int, image: object) -> None:
    if target not in (gl.GL_TEXTURE_2D, gl.GL_TEXTURE_EXTERNAL_OES):
        raise ValueError(f"{target:#x} is neither GL_TEXTURE_2D nor GL_TEXTURE_EXTERNAL_OES")
    with kind_of(image, _displays.of(callers_display())) as kind:
        _attach(TO_TEXTURE, target, kind)


def give_to_renderbuffer(target: int, image: object) -> None:
    if target != gl.GL_RENDERBUFFER:
        raise ValueError(f"{target:#x} is not GL_RENDERBUFFER")
    with kind_of(image, _displays.of(callers_display())) as kind:
        geometry = kind.image.geometry
        if geometry and geometry.format.is_yuv:
            cause = f"{geometry.format} cannot be drawn into whole; make an image of each plane"
            raise GlError(gl.GL_INVALID_OPERATION, cause)
        _attach(TO_RENDERBUFFER, target, kind)


def _attach(call: str, target: int, kind: _kinds.Kind) -> None:
    real = kind.to_attach()
    try:
        attach(call, target, real.handle)
    finally:
        real.drop()


def describe(state: DisplayState, image: object) -> Description:
    with _in_files(state, image) as exportable:
        return dmabuf_export.query(exportable)


def export(state: DisplayState, image: object) -> Exported:
    with _in_files(state, image) as exportable:
        return dmabuf_export.export(exportable)


@contextmanager
def _in_files(state: DisplayState, image: object) -> Iterator[Image]:
    """The image's picture in a form that can be exported, for the length of the block."""
    with kind_of(image, state) as kind:
        exportable = kind.to_export()
        try:
            yield exportable
        finally:
            exportable.drop()
