"""Starts Mesa's software renderer on another core, while Python imports the compositor.

This module calls EGL through ctypes and imports very little, so that Mesa is already loading while
the main thread loads the rest.
"""

import ctypes
import importlib
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import compositor.wire.one_copy  # noqa: F401  (Mesa must find our libwayland already loaded.)
from compositor.base.errors import SetupError

_PLATFORM_SURFACELESS = 0x31DD
_PATIENCE_SECONDS = 120


def _initialise() -> None:
    """Initialises the surfaceless display, of which a process has only one.

    Failures are ignored here. The driver opens the same display later, and reports them.
    """
    try:
        egl = ctypes.CDLL("libEGL.so.1")
    except OSError:
        return
    egl.eglGetPlatformDisplay.restype = ctypes.c_void_p
    display = egl.eglGetPlatformDisplay(_PLATFORM_SURFACELESS, None, None)
    egl.eglInitialize(ctypes.c_void_p(display), None, None)
    egl.eglReleaseThread()


@contextmanager
def starting_egl() -> Iterator[None]:
    """Mesa starts while the block runs. The block must not change the environment meanwhile."""
    if Path("/dev/dri").exists():  # With a device, we cannot know yet which display is wanted.
        yield
        return
    # While Mesa's libraries load, the import of any compiled module has to wait. So that time goes
    # to cffi's C parser, which is plain Python apart from what `subprocess` brings.
    importlib.import_module("subprocess")
    thread = threading.Thread(target=_initialise, daemon=True)
    thread.start()
    try:
        importlib.import_module("compositor.base.libraries")
        yield
    finally:
        thread.join(_PATIENCE_SECONDS)
    if thread.is_alive():
        raise SetupError(f"the EGL driver has not started in {_PATIENCE_SECONDS} s")
