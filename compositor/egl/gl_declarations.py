"""Reads the constants and function signatures of OpenGL ES 3 from PyOpenGL.

PyOpenGL settles its platform and its flags for the whole process when it is first used. A program
that hosts us must stay free to choose both, even after it has imported us. So we import a copy of
our own, take the declarations from it, and leave no trace of it in Python's import system.
"""

import ctypes
import importlib
import importlib.util
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from types import ModuleType
from typing import Any, NamedTuple

# These are under OpenGL.raw, where each function is declared as C has it.
_MODULES = (
    "GLES2.VERSION.GLES2_2_0",
    "GLES3.VERSION.GLES3_3_0",
    "GLES3.VERSION.GLES3_3_1",
    "GLES2.ES.VERSION_3_2",
    "GLES2.EXT.texture_format_BGRA8888",
    "GLES2.EXT.texture_norm16",
    "GLES2.OES.EGL_image_external",
)
_PLATFORM_WITH_NO_LIBRARIES = "OpenGL.platform.baseplatform.BasePlatform"


class Signature(NamedTuple):
    """The ctypes types of a function's result and parameters. A result of None is `void`."""

    result: Any
    parameters: tuple[Any, ...]


@cache
def declarations() -> dict[str, int | Signature]:
    """Each constant's value and each function's signature, by name."""
    found: dict[str, int | Signature] = {}
    with _pyopengl_set_aside():
        _prepare_our_copy()
        for module_name in _MODULES:
            module = importlib.import_module(f"OpenGL.raw.{module_name}")
            for name, declared in vars(module).items():
                if name.startswith("GL_") and isinstance(declared, int):
                    found[name] = int(declared)
                elif name.startswith("gl"):
                    found[name] = _signature(declared)
    return found


def _signature(function: Any) -> Signature:
    return Signature(
        result=_plain_type(function.restype),
        parameters=tuple(_plain_type(kind) for kind in function.argtypes),
    )


def _plain_type(kind: Any) -> Any:
    """Any kind of array becomes a pointer, which takes an address, bytes or a ctypes array."""
    if kind is None:
        return None
    is_simple = isinstance(kind, type) and issubclass(kind, ctypes._SimpleCData)
    is_number = is_simple and not issubclass(kind, ctypes.c_char_p | ctypes.c_void_p)
    return kind if is_number else ctypes.c_void_p


def _prepare_our_copy() -> None:
    """Makes the PyOpenGL that is about to be imported load its declarations and nothing more."""
    # The accelerator is compiled, so a host could not have a copy apart from ours. An entry of
    # None makes an import fail, and PyOpenGL then does without.
    modules: dict[str, Any] = sys.modules
    modules["OpenGL_accelerate"] = None

    # Whichever platform the environment asks for, our copy opens no library. The environment
    # itself is left alone: Mesa may be reading it, and our clients inherit it.
    for plugin in importlib.import_module("OpenGL.plugins").PlatformPlugin.all():
        plugin.import_path = _PLATFORM_WITH_NO_LIBRARIES
    platform = importlib.import_module("OpenGL.platform").PLATFORM
    platform.DEFAULT_FUNCTION_TYPE = ctypes.CFUNCTYPE  # The bare platform leaves this unset.

    # This package's __init__ imports all of PyOpenGL's wrappers and NumPy, which takes 0.15 s.
    # The modules inside need none of that, so the package is entered without being run.
    package = importlib.util.find_spec("OpenGL.raw.GLES3")
    assert package is not None
    modules[package.name] = importlib.util.module_from_spec(package)


@contextmanager
def _pyopengl_set_aside() -> Iterator[None]:
    """Inside, PyOpenGL is imported afresh. Afterwards, the process has what it had before."""
    hosts_modules = _take_pyopengl_modules()
    # PyOpenGL makes its raw modules from tables, through import hooks that it adds to these.
    meta_path = sys.meta_path.copy()
    path_hooks = sys.path_hooks.copy()
    path_finders = sys.path_importer_cache.copy()
    try:
        # Two copies' path hooks would call each other without end.
        for hook in path_hooks:
            if _is_pyopengls(getattr(hook, "__module__", None) or ""):
                sys.path_hooks.remove(hook)
        yield
    finally:
        _take_pyopengl_modules()
        sys.modules.update(hosts_modules)
        sys.meta_path[:] = meta_path
        sys.path_hooks[:] = path_hooks
        sys.path_importer_cache.clear()
        sys.path_importer_cache.update(path_finders)


def _take_pyopengl_modules() -> dict[str, ModuleType]:
    """Removes them from `sys.modules`, and returns them."""
    names = [name for name in list(sys.modules) if _is_pyopengls(name)]
    return {name: sys.modules.pop(name) for name in names}


def _is_pyopengls(module_name: str) -> bool:
    return module_name.partition(".")[0] in ("OpenGL", "OpenGL_accelerate")
