"""Five EGL extensions, by the names that their specifications give them. See docs/eglext.md.

Each call goes to the driver where that has the extension, and to a built-in provider where it has
not, so the same program runs with or without a GPU. Import this module before anything else that
links libwayland-server, such as EGL.
"""

import ctypes
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal

from compositor.base.errors import BufferReadError as BufferReadError
from compositor.base.errors import SetupError as SetupError
from compositor.base.libraries import pointer_value as _pointer
from compositor.egl.tokens import EglError as EglError
from compositor.eglext import _displays, _handles, _textures, _tokens
from compositor.eglext._handles import EGLClientBuffer as EGLClientBuffer
from compositor.eglext._handles import EGLImageKHR as EGLImageKHR
from compositor.eglext._tokens import *  # noqa: F403

_MODIFIER_HALVES = range(0x3443, 0x344B)
_Attributes = Mapping[int, int] | Iterable[int] | None


def eglBindWaylandDisplayWL(dpy: object, display: object) -> bool:
    """Adds `wl_drm` to a pywayland Display or `struct wl_display *`. False if `dpy` has one."""
    return _displays.of(dpy).bind(display)


def eglUnbindWaylandDisplayWL(dpy: object, display: object) -> bool:
    """False if that display is not the one that is bound."""
    return _displays.of(dpy).unbind(_pointer(display))


def eglQueryWaylandBufferWL(
    dpy: object, buffer: object, attribute: int, value: object = None
) -> int | None:
    """The answer for a `struct wl_resource *`, or None if the buffer is not EGL's.

    Given an EGLint as `value`, it stores the answer there and returns a truth value, as in C.
    """
    answer = _displays.of(dpy).query(_pointer(buffer or 0), attribute)
    if value is None:
        return answer
    _store(value, ctypes.c_int, [] if answer is None else [answer])
    return answer is not None


def eglCreateImageKHR(
    dpy: object, ctx: object, target: int, buffer: object, attrib_list: _Attributes = None
) -> EGLImageKHR:
    """For EGL_WAYLAND_BUFFER_WL, EGL_LINUX_DMA_BUF_EXT and EGL_NATIVE_BUFFER_ANDROID."""
    state, attributes = _displays.of(dpy), _as_dict(attrib_list)
    source = buffer._native if isinstance(buffer, EGLClientBuffer) else _pointer(buffer or 0)
    return EGLImageKHR(
        state, state.egl.create_image(target, source, attributes, _pointer(ctx or 0))
    )


def eglDestroyImageKHR(dpy: object, image: EGLImageKHR) -> bool:
    """Textures that were given the image keep their pixels."""
    _handles.image_of(image, _displays.of(dpy)).drop()
    image._image = None
    return True


def glEGLImageTargetTexture2DOES(target: int, image: EGLImageKHR) -> None:
    """Gives the bound texture the image's pixels. For a copy, call it again when they change."""
    _textures.give_to_bound_texture(target, _handles.image_of(image), image._state)


def eglExportDMABUFImageQueryMESA(
    dpy: object,
    image: EGLImageKHR,
    fourcc: object = None,
    num_planes: object = None,
    modifiers: object = None,
) -> tuple[int, int, int]:
    """The fourcc, the number of planes and the modifier. Pointers that are given are filled."""
    state = _displays.of(dpy)
    answer = state.egl.export_dmabuf_image_query(_handles.image_of(image, state))
    _store(fourcc, ctypes.c_int, [answer.fourcc])
    _store(num_planes, ctypes.c_int, [answer.planes])
    _store(modifiers, ctypes.c_uint64, [answer.modifier] * answer.planes)
    return answer.fourcc, answer.planes, answer.modifier


def eglExportDMABUFImageMESA(
    dpy: object,
    image: EGLImageKHR,
    fds: object = None,
    strides: object = None,
    offsets: object = None,
) -> tuple[list[int], list[int], list[int]]:
    """Each plane's fd, stride and offset. The caller closes the fds; -1 repeats the one before."""
    state = _displays.of(dpy)
    answer = state.egl.export_dmabuf_image(_handles.image_of(image, state))
    for pointer, values in zip((fds, strides, offsets), answer, strict=True):
        _store(pointer, ctypes.c_int, values)
    return answer.fds, answer.strides, answer.offsets


def eglCreateNativeClientBufferANDROID(attrib_list: _Attributes) -> EGLClientBuffer:
    """An RGB buffer, on the device of the current display, or in plain memory if there is none."""
    return EGLClientBuffer(_displays.current().create_native_client_buffer(_as_dict(attrib_list)))


def allocate_client_buffer(dpy: object, format: str, width: int, height: int) -> EGLClientBuffer:
    """A buffer of any format, by name. No specification can make the YUV ones that IMG's splits."""
    return EGLClientBuffer(_displays.of(dpy).allocate(format, width, height))


def providers(dpy: object) -> dict[str, str]:
    """Who serves each extension on this display: "native" or "builtin"."""
    return {choice.extension: choice.provider for choice in _displays.of(dpy).egl.choices()}


def use_providers(
    dpy: object,
    *,
    bind: Literal["auto", "native", "builtin"] = "auto",
    dmabuf_import: Literal["auto", "planes", "whole", "copy"] = "auto",
) -> None:
    """Chooses as `--egl-wayland` and `--dmabuf-import` do. The display must not be bound."""
    _displays.of(dpy).choose(bind, dmabuf_import)


def _as_dict(attrib_list: _Attributes) -> dict[int, int]:
    if isinstance(attrib_list, Mapping):
        return {int(name): int(value) for name, value in attrib_list.items()}
    attributes, words = {}, map(int, () if attrib_list is None else attrib_list)
    for name in words:
        if name == _tokens.EGL_NONE:
            break
        if (value := next(words, None)) is None:
            raise ValueError(f"attribute {name:#x} has no value")
        # A C array of EGLint holds the halves of a modifier as signed numbers.
        attributes[name] = value & 0xFFFFFFFF if name in _MODIFIER_HALVES else value
    return attributes


def _store(pointer: Any, kind: Any, values: Sequence[int]) -> None:
    if pointer is not None:
        address = ctypes.byref(pointer) if hasattr(pointer, "value") else pointer
        for index, value in enumerate(values[:1] if hasattr(pointer, "value") else values):
            ctypes.cast(address, ctypes.POINTER(kind))[index] = value


# Worked out, so that type checkers go by the definitions and see the tokens too.
globals()["__all__"] = [name for name in dir() if name.lower().startswith(("egl", "gl"))] + [
    "BufferReadError",
    "SetupError",
    "allocate_client_buffer",
    "providers",
    "use_providers",
]
