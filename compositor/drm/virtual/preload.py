"""Puts programs on the virtual device, and tells whether one is on it."""

import os
import re
from collections.abc import Mapping
from functools import cache
from pathlib import Path

from compositor.base.errors import SetupError
from compositor.drm.virtual import LIBRARY

RENDER_NODE = "/dev/dri/renderD128"
STRIDE_ALIGN = "WLPLANES_STRIDE_ALIGN"  # drm.c reads this variable.

_STRIDE_ALIGNS = [str(1 << power) for power in range(13)]
_FOR_LIBRARIES = {
    # A GL client may commit after glFlush, since a dma-buf's fence makes the compositor wait. The
    # software driver sets no fence, so it must have no threads that could still be drawing.
    "LP_NUM_THREADS": "0",
    "SYSTEMD_DEVICE_VERIFY_SYSFS": "0",  # Or libudev would refuse our part of sysfs.
}


@cache
def we_are_on_device() -> bool:
    return is_on_device(os.getpid())


def is_on_device(pid: int) -> bool:
    """False too if that cannot be seen."""
    try:
        return _has_library(pid)
    except OSError:
        return False


def why_unreached(pid: int, program: str) -> str | None:
    """Why that process is not on the device. None if it is, or has gone."""
    try:
        if _has_library(pid):
            return None
    except PermissionError:
        return f"the virtual device may not reach {program}, which is privileged or another user's"
    except OSError:
        return None
    causes = "it is static, setuid, 32-bit, sandboxed or another user's, or has lost LD_PRELOAD"
    return f"the virtual device cannot reach {program}: {causes}"


def _has_library(pid: int) -> bool:
    mappings = Path(f"/proc/{pid}/maps").read_bytes()
    if not mappings:
        raise ProcessLookupError  # It has ended, and its parent has yet to hear.
    return LIBRARY.encode() in mappings


def preloading(environment: Mapping[str, str]) -> dict[str, str]:
    """`environment`, changed so that its programs are on the device. Raises SetupError."""
    from compositor.drm.virtual.build import library  # Most runs never need it.

    align = environment.get(STRIDE_ALIGN)
    if align and align not in _STRIDE_ALIGNS:
        raise SetupError(f"{STRIDE_ALIGN} is {align!r}, and not a power of two from 1 to 4096")
    changed = {**environment, **_FOR_LIBRARIES}
    preloads = re.findall(r"[^\s:]+", environment.get("LD_PRELOAD", ""))
    if not any(Path(each).name == LIBRARY and Path(each).exists() for each in preloads):
        changed["LD_PRELOAD"] = ":".join([*preloads, str(library())])
        # files.c says this too, but a program may have defaults of its own in place of those.
        changed["ASAN_OPTIONS"] = f"verify_asan_link_order=0:{environment.get('ASAN_OPTIONS', '')}"
    return changed


def draw_with_every_core() -> None:
    """For a process that waits for its own drawing to end. Call it before EGL is opened."""
    if we_are_on_device():
        os.environ.pop("LP_NUM_THREADS", None)
