"""Five EGL extensions, by the names that their specifications give them. See docs/eglext.md.

The driver does the work wherever it would do it right, and a copy stands in elsewhere. So the same
program gets the same pixels and the same errors with or without a GPU. Import this module before
anything else that links libwayland-server, such as EGL.
"""

from typing import Literal

from compositor.base.errors import BufferReadError as BufferReadError
from compositor.base.errors import SetupError as SetupError
from compositor.base.libraries import pointer_value as _pointer
from compositor.egl.tokens import EglError as EglError
from compositor.eglext import _arguments, _displays, _handles, _images
from compositor.eglext._arguments import AttributeList as _Attributes
from compositor.eglext._handles import EGLClientBuffer as EGLClientBuffer
from compositor.eglext._handles import EGLImageKHR as EGLImageKHR
from compositor.eglext._tokens import *  # noqa: F403
from compositor.eglext._turns import in_turn as _in_turn


@_in_turn
def eglBindWaylandDisplayWL(dpy: object, display: object) -> bool:
    """Adds `wl_drm` to a pywayland Display or `struct wl_display *`. False if `dpy` has one."""
    return _displays.of(dpy).bind(display)


@_in_turn
def eglUnbindWaylandDisplayWL(dpy: object, display: object) -> bool:
    """False if that display is not the one that is bound."""
    return _displays.of(dpy).unbind(_pointer(display))


@_in_turn
def eglQueryWaylandBufferWL(
    dpy: object, buffer: object, attribute: int, value: object = None
) -> int | None:
    """The answer for a `struct wl_resource *`, or None if the buffer is not EGL's.

    Given an EGLint as `value`, it stores the answer there and returns a truth value, as in C.
    """
    answer = _displays.of(dpy).query(_pointer(buffer or 0), attribute)
    if value is None:
        return answer
    if answer is not None:
        _arguments.Output(value, "i").store([answer])
    return answer is not None


@_in_turn
def eglCreateImageKHR(
    dpy: object, ctx: object, target: int, buffer: object, attrib_list: _Attributes = None
) -> EGLImageKHR:
    """Of a wl_buffer, a dma-buf, a native buffer, or a GL texture or renderbuffer."""
    state = _displays.of(dpy)
    attributes = _arguments.as_dict(attrib_list)
    return _images.create(state, _pointer(ctx or 0), target, buffer, attributes)


@_in_turn
def eglDestroyImageKHR(dpy: object, image: object) -> bool:
    """Textures that were given the image keep their pixels."""
    _handles.destroy(image, _displays.of(dpy))
    return True


@_in_turn
def glEGLImageTargetTexture2DOES(target: int, image: object) -> None:
    """Gives the bound texture the image's pixels. For a copy, call it again when they change."""
    _images.give_to_texture(target, image)


@_in_turn
def glEGLImageTargetRenderbufferStorageOES(target: int, image: object) -> None:
    """Makes the image the storage of the bound renderbuffer."""
    _images.give_to_renderbuffer(target, image)


@_in_turn
def eglExportDMABUFImageQueryMESA(
    dpy: object,
    image: object,
    fourcc: object = None,
    num_planes: object = None,
    modifiers: object = None,
) -> tuple[int, int, int]:
    """The fourcc, the number of planes and the modifier. Pointers that are given are filled."""
    answer = _images.describe(_displays.of(dpy), image)
    _arguments.Output(fourcc, "I").store([answer.fourcc])
    _arguments.Output(num_planes, "i").store([answer.planes])
    _arguments.Output(modifiers, "Q").store([answer.modifier] * answer.planes)
    return answer.fourcc, answer.planes, answer.modifier


@_in_turn
def eglExportDMABUFImageMESA(
    dpy: object,
    image: object,
    fds: object = None,
    strides: object = None,
    offsets: object = None,
) -> tuple[list[int], list[int], list[int]]:
    """Each plane's fd, stride and offset. The caller closes the fds; -1 repeats the one before.

    Once any pointer is given the call is C's, and if `fds` is NULL there are none to close.
    """
    to_fds = _arguments.Output(fds, "i")
    to_strides = _arguments.Output(strides, "i")
    to_offsets = _arguments.Output(offsets, "i")
    answer = _images.export(_displays.of(dpy), image)
    to_fds.store(answer.fds)
    to_strides.store(answer.strides)
    to_offsets.store(answer.offsets)
    called_as_in_c = any(pointer is not None for pointer in (fds, strides, offsets))
    if called_as_in_c and not to_fds:
        answer.close()
        return [], answer.strides, answer.offsets
    return answer.fds, answer.strides, answer.offsets


@_in_turn
def eglCreateNativeClientBufferANDROID(attrib_list: _Attributes) -> EGLClientBuffer:
    """An RGB buffer, on the device of the current display, or in plain memory if there is none."""
    attributes = _arguments.as_dict(attrib_list)
    return EGLClientBuffer(_displays.current().create_native_client_buffer(attributes))


@_in_turn
def allocate_client_buffer(dpy: object, format: str, width: int, height: int) -> EGLClientBuffer:
    """A buffer of any format, by name. No specification can make the YUV ones that IMG's splits."""
    return EGLClientBuffer(_displays.of(dpy).allocate(format, width, height))


@_in_turn
def providers(dpy: object) -> dict[str, str]:
    """Who serves each extension on this display: "native" or "builtin"."""
    return {choice.extension: choice.provider for choice in _displays.of(dpy).egl.choices()}


@_in_turn
def use_providers(
    dpy: object,
    *,
    bind: Literal["auto", "native", "builtin"] = "auto",
    dmabuf_import: Literal["auto", "planes", "whole", "copy"] = "auto",
) -> None:
    """Chooses as `--egl-wayland` and `--dmabuf-import` do. The display must not be bound."""
    _displays.of(dpy).choose(bind, dmabuf_import)


# A type checker cannot work this list out. It is set through `globals`, where none looks, so that
# they go by the definitions above, and see the tokens too.
globals()["__all__"] = [name for name in dir() if name.lower().startswith(("egl", "gl"))] + [
    "BufferReadError",
    "SetupError",
    "allocate_client_buffer",
    "providers",
    "use_providers",
]
