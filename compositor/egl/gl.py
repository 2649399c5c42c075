"""OpenGL ES 3, by PyOpenGL's constants and signatures: `gl.glClear(gl.GL_COLOR_BUFFER_BIT)`.

Each function is bound on first use, without PyOpenGL's error checking. That can be switched only
for the whole process, and it installs a debug callback in the context, which may be a host's.
PyOpenGL's ES 3 module imports NumPy, so the ES 3 constants of a first frame are spelled out.
"""

import ctypes
import importlib
import os
import sys
from collections.abc import Callable
from functools import cache
from types import ModuleType
from typing import Any

from compositor.base.errors import missing_library

GL_RED, GL_RG, GL_BGRA_EXT = 0x1903, 0x8227, 0x80E1
GL_R8, GL_RG8, GL_RGB8, GL_RGBA8, GL_RGB10_A2 = 0x8229, 0x822B, 0x8051, 0x8058, 0x8059
GL_R16_EXT, GL_RG16_EXT, GL_RGBA16_EXT, GL_RGBA16F = 0x822A, 0x822C, 0x805B, 0x881A
GL_HALF_FLOAT, GL_UNSIGNED_INT_2_10_10_10_REV = 0x140B, 0x8368
GL_UNPACK_ROW_LENGTH, GL_PACK_ROW_LENGTH = 0x0CF2, 0x0D02
GL_TEXTURE_SWIZZLE_R, GL_GREEN, GL_BLUE = 0x8E42, 0x1904, 0x1905
GL_RGBA32UI, GL_RGBA_INTEGER = 0x8D70, 0x8D99
GL_TEXTURE_EXTERNAL_OES, GL_TEXTURE_BINDING_EXTERNAL_OES = 0x8D65, 0x8D67

_self = sys.modules[__name__]  # Only lookups through the module reach __getattr__.
_MODULES = (
    "GLES2.VERSION.GLES2_2_0",
    "GLES2.ES.VERSION_3_2",
    "GLES3.VERSION.GLES3_3_0",
    "GLES3.VERSION.GLES3_3_1",
)


@cache
def _module(name: str) -> ModuleType:
    # PyOpenGL reads its platform from the environment, which our clients must not inherit.
    chosen_by_user = "PYOPENGL_PLATFORM" in os.environ
    os.environ.setdefault("PYOPENGL_PLATFORM", "egl")
    try:
        return importlib.import_module(f"OpenGL.raw.{name}")
    finally:
        if not chosen_by_user:
            del os.environ["PYOPENGL_PLATFORM"]


@cache
def library() -> ctypes.CDLL:
    try:
        return ctypes.CDLL("libGLESv2.so.2")
    except OSError:
        raise missing_library("libGLESv2.so.2", "libgles2") from None


def _plain(kind: Any) -> Any:
    """Any kind of array becomes a pointer, which takes an address, bytes or a ctypes array."""
    is_scalar = isinstance(kind, type) and issubclass(kind, ctypes._SimpleCData)
    return kind if kind is None or is_scalar else ctypes.c_void_p


def __getattr__(name: str) -> Any:
    modules = map(_module, _MODULES) if name.startswith(("gl", "GL_")) else ()
    declared = next((getattr(module, name) for module in modules if hasattr(module, name)), None)
    if declared is None:
        raise AttributeError(name)
    if name.startswith("GL_"):
        globals()[name] = int(declared)
    else:
        function = library()[name]
        function.restype, kinds = _plain(declared.restype), [*map(_plain, declared.argtypes)]
        # ctypes passes plain ints much faster when it has no types to check them against.
        if not set(kinds) <= {ctypes.c_int, ctypes.c_uint}:
            function.argtypes = kinds
        globals()[name] = function
    return globals()[name]


def succeeds(call: Callable[..., object], *arguments: object) -> bool:
    """Makes a call that the driver may refuse."""
    _self.glGetError()
    call(*arguments)
    return not _self.glGetError()


def generate(generator: Callable[[int, object], None]) -> int:
    name = (ctypes.c_uint * 1)()
    generator(1, name)
    return int(name[0])


def delete(deleter: Callable[[int, object], None], name: int) -> None:
    deleter(1, (ctypes.c_uint * 1)(name))


def integers(parameter: int, count: int = 1) -> list[int]:
    values = (ctypes.c_int * count)()
    _self.glGetIntegerv(parameter, values)
    return list(values)


def string(parameter: int) -> str:
    return (ctypes.c_char_p(_self.glGetString(parameter)).value or b"").decode()
