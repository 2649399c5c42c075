"""OpenGL ES 3, by PyOpenGL's constants and signatures: `gl.glClear(gl.GL_COLOR_BUFFER_BIT)`.

Each function is bound on first use, without PyOpenGL's error checking. That can be switched only
for the whole process, and it installs a debug callback in the context, which may be a host's.
Importing PyOpenGL would slow every start, so what a usual run needs is spelled out.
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
GL_ALPHA, GL_RGB, GL_RGBA = 0x1906, 0x1907, 0x1908
GL_RGBA4, GL_RGB5_A1, GL_RGB565, GL_R32UI = 0x8056, 0x8057, 0x8D62, 0x8236
GL_UNSIGNED_BYTE, GL_UNSIGNED_SHORT, GL_UNSIGNED_INT = 0x1401, 0x1403, 0x1405
GL_UNSIGNED_SHORT_4_4_4_4, GL_UNSIGNED_SHORT_5_5_5_1 = 0x8033, 0x8034
GL_UNSIGNED_SHORT_5_6_5, GL_UNPACK_ALIGNMENT = 0x8363, 0x0CF5
GL_RENDERER, GL_VERSION, GL_EXTENSIONS = 0x1F01, 0x1F02, 0x1F03
GL_TEXTURE_2D, GL_TEXTURE0, GL_NEAREST, GL_LINEAR = 0x0DE1, 0x84C0, 0x2600, 0x2601
GL_TEXTURE_MAG_FILTER, GL_TEXTURE_MIN_FILTER = 0x2800, 0x2801
GL_TEXTURE_WRAP_S, GL_TEXTURE_WRAP_T, GL_CLAMP_TO_EDGE = 0x2802, 0x2803, 0x812F
GL_FRAMEBUFFER, GL_COLOR_ATTACHMENT0, GL_COLOR_BUFFER_BIT = 0x8D40, 0x8CE0, 0x4000
GL_DITHER, GL_BLEND, GL_SCISSOR_TEST = 0x0BD0, 0x0BE2, 0x0C11
GL_ONE, GL_ONE_MINUS_SRC_ALPHA, GL_TRIANGLE_STRIP = 1, 0x0303, 5
GL_FRAGMENT_SHADER, GL_VERTEX_SHADER = 0x8B30, 0x8B31
GL_COMPILE_STATUS, GL_LINK_STATUS = 0x8B81, 0x8B82
GL_INVALID_ENUM, GL_INVALID_VALUE, GL_INVALID_OPERATION = 0x0500, 0x0501, 0x0502
GL_OUT_OF_MEMORY, GL_RENDERBUFFER = 0x0505, 0x8D41

# By result and arguments: an integer, a float, a pointer or void.
SIGNATURES = {
    "v": "glFinish",
    "vi": "glActiveTexture glClear glCompileShader glDeleteProgram glDeleteShader glDisable "
    "glEnable glLinkProgram glUseProgram",
    "vii": "glAttachShader glBindBuffer glBindFramebuffer "
    "glBindTexture glBlendFunc glPixelStorei glUniform1i",
    "viii": "glDrawArrays glTexParameteri",
    "viiii": "glScissor glViewport",
    "viiiii": "glFramebufferTexture2D",
    "vip": "glDeleteBuffers glDeleteFramebuffers glGenBuffers "
    "glDeleteTextures glGenFramebuffers glGenTextures glGetIntegerv",
    "viip": "glGetProgramiv glGetShaderiv",
    "viipp": "glGetProgramInfoLog glGetShaderInfoLog glShaderSource",
    "viiiiiip": "glReadPixels",
    "viiiiiiiip": "glTexImage2D glTexSubImage2D",
    "vffff": "glClearColor",
    "vifff": "glUniform3f",
    "viffff": "glUniform4f",
    "i": "glCreateProgram glGetError",
    "ii": "glCreateShader",
    "iip": "glGetUniformLocation",
    "pi": "glGetString",
}
_KINDS = {"i": ctypes.c_int, "f": ctypes.c_float, "p": ctypes.c_void_p, "v": None}
_SPELLED = {name: letters for letters, names in SIGNATURES.items() for name in names.split()}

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


def declaration(name: str) -> Any:
    """PyOpenGL's constant or function."""
    modules = map(_module, _MODULES) if name.startswith(("gl", "GL_")) else ()
    declared = next((getattr(module, name) for module in modules if hasattr(module, name)), None)
    if declared is None:
        raise AttributeError(name)
    return declared


def _bind(name: str, result: Any, *kinds: Any) -> Any:
    function = library()[name]
    function.restype = result
    # ctypes passes plain ints much faster when it has no types to check them against.
    if not set(kinds) <= {ctypes.c_int, ctypes.c_uint}:
        function.argtypes = kinds
    return function


def __getattr__(name: str) -> Any:
    if name in _SPELLED:
        globals()[name] = _bind(name, *(_KINDS[letter] for letter in _SPELLED[name]))
    elif name.startswith("GL_"):
        globals()[name] = int(declaration(name))
    else:
        declared = declaration(name)
        globals()[name] = _bind(name, *map(_plain, (declared.restype, *declared.argtypes)))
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
