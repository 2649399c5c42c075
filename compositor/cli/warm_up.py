"""Starts Mesa's software renderer on another core, while Python imports the compositor."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import compositor.wire.library  # noqa: F401  (Mesa must find our libwayland already loaded.)
from compositor.base.errors import SetupError
from compositor.base.libraries import load

_PLATFORM_SURFACELESS = 0x31DD
_DECLARATIONS = """
uintptr_t eglGetPlatformDisplay(unsigned, uintptr_t, uintptr_t);
unsigned eglInitialize(uintptr_t, uintptr_t, uintptr_t);
unsigned eglReleaseThread(void);
"""


def _initialise() -> None:
    """That display is one for the whole process. The driver opens it again, and tells of faults."""
    with suppress(SetupError):
        egl = load("libEGL.so.1", "libegl1", _DECLARATIONS)
        egl.eglInitialize(egl.eglGetPlatformDisplay(_PLATFORM_SURFACELESS, 0, 0), 0, 0)
        egl.eglReleaseThread()


@contextmanager
def starting_egl() -> Iterator[None]:
    """Mesa reads the environment, so nothing may change that meanwhile."""
    if Path("/dev/dri").exists():  # Which display is wanted is not known yet.
        yield
        return
    thread = threading.Thread(target=_initialise)
    thread.start()
    try:
        yield
    finally:
        thread.join()
