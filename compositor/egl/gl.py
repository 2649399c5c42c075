"""OpenGL ES 3, by PyOpenGL's constants and signatures: `gl.glClear(gl.GL_COLOR_BUFFER_BIT)`.

A constant is a plain int. A function is the driver's own, bound through ctypes on its first use.
PyOpenGL's wrappers are not called, because their error checking installs a debug callback in the
context, which may be a host's.
"""

import ctypes
import sys
from collections.abc import Callable
from functools import cache
from typing import Any

from compositor.base.errors import missing_library
from compositor.egl.gl_declarations import Signature, declarations

_self = sys.modules[__name__]  # Only lookups through the module reach __getattr__.


@cache
def library() -> ctypes.CDLL:
    try:
        return ctypes.CDLL("libGLESv2.so.2")
    except OSError:
        raise missing_library("libGLESv2.so.2", "libgles2") from None


def __getattr__(name: str) -> Any:
    """Finds a constant or a function, and keeps it in the module so that this runs only once."""
    if not name.startswith(("gl", "GL_")) or name not in declarations():
        raise AttributeError(name)
    declared = declarations()[name]
    value = _bind(name, declared) if isinstance(declared, Signature) else declared
    globals()[name] = value
    return value


def _bind(name: str, signature: Signature) -> Any:
    function = library()[name]
    function.restype = signature.result
    # ctypes passes plain ints much faster when it has no types to check them against.
    takes_only_ints = set(signature.parameters) <= {ctypes.c_int, ctypes.c_uint}
    if not takes_only_ints:
        function.argtypes = signature.parameters
    return function


def succeeds(call: Callable[..., object], *arguments: object) -> bool:
    """Makes a call that the driver may refuse, and says whether the driver took it."""
    _self.glGetError()  # Reading an earlier error clears it.
    call(*arguments)
    return not _self.glGetError()


def generate(generator: Callable[[int, object], None]) -> int:
    """The name of one new object, from a function such as glGenTextures."""
    name = (ctypes.c_uint * 1)()
    generator(1, name)
    return int(name[0])


def delete(deleter: Callable[[int, object], None], name: int) -> None:
    """Deletes one object, with a function such as glDeleteTextures."""
    deleter(1, (ctypes.c_uint * 1)(name))


def ask(query: Callable[..., None], *arguments: int) -> int:
    """The one number that a function such as glGetShaderiv writes to its last argument."""
    answer = (ctypes.c_int * 1)()
    query(*arguments, answer)
    return int(answer[0])


def integers(parameter: int, count: int = 1) -> list[int]:
    """What glGetIntegerv answers."""
    values = (ctypes.c_int * count)()
    _self.glGetIntegerv(parameter, values)
    return list(values)


def string(parameter: int) -> str:
    """What glGetString answers, or the empty string if it has no answer."""
    text = ctypes.c_char_p(_self.glGetString(parameter)).value
    return text.decode() if text else ""
