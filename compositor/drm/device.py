"""DRM devices: the kernel's files for GPUs, under /dev/dri.

EGL is opened on one through libgbm, which also allocates its buffers.
"""

import os
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from compositor.base.errors import SetupError
from compositor.base.ioctl import ioctl
from compositor.base.libraries import load

_DRM_IOCTL_DROP_MASTER = 0x641F
_DRM_IOCTL_PRIME_HANDLE_TO_FD = 0xC00C642D
_DRM_MAJOR = 226  # The major device number of every DRM node.


@cache
def gbm() -> Any:
    """libgbm, which is loaded only once a device is used."""
    return load(
        "libgbm.so.1",
        "libgbm1",
        """
        uintptr_t gbm_create_device(int);
        void gbm_device_destroy(uintptr_t);
        uintptr_t gbm_bo_create(uintptr_t, uint32_t, uint32_t, uint32_t, uint32_t);
        void gbm_bo_destroy(uintptr_t);
        int gbm_bo_get_fd(uintptr_t);
        uint64_t gbm_bo_get_handle(uintptr_t);
        uint32_t gbm_bo_get_stride(uintptr_t);
        char *gbm_bo_map(uintptr_t, uint32_t, uint32_t, uint32_t, uint32_t, uint32_t,
                         uint32_t *, void **);
        void gbm_bo_unmap(uintptr_t, void *);
        """,
    )


def _sysfs(node: Path) -> Path:
    return Path("/sys/class/drm", node.name, "device")


def _is_vgem(node: Path) -> bool:
    return _sysfs(node).resolve().name == "vgem"


def render_nodes() -> list[Path]:
    """The nodes that could back EGL. vgem has memory but no GPU, and crashes Mesa."""
    nodes = sorted(Path("/dev/dri").glob("renderD*"))
    return [node for node in nodes if not _is_vgem(node)]


def sibling(node: Path, prefix: str) -> Path | None:
    """The same device's `card` or `renderD` node."""
    for entry in (_sysfs(node) / "drm").glob(f"{prefix}*"):
        return node.with_name(entry.name)
    return None


def named_node(path: str) -> Path:
    """The render node of the device that a user named, perhaps by a link or by its card node."""
    node = Path(path).resolve()
    try:
        is_drm = node.is_char_device() and os.major(node.stat().st_rdev) == _DRM_MAJOR
    except OSError:
        is_drm = False
    if not is_drm:
        choices = ", ".join([*map(str, render_nodes()), "virtual", "none"])
        raise SetupError(f"{path} is not a DRM device; choose from: {choices}")
    if _is_vgem(node):
        raise SetupError(f"{path} is vgem, which has memory but nothing to draw with")
    return sibling(node, "renderD") or node


def numbers_of(node: Path) -> set[int]:
    """Each dev_t that a Wayland peer may know this device by."""
    card = sibling(node, "card") or node
    numbers = set()
    for each in node, card:
        with suppress(OSError):
            numbers.add(each.stat().st_rdev)
    return numbers


def open_card() -> Path | None:
    """A card node that this process has open."""
    cards = {card.stat().st_rdev: card for card in Path("/dev/dri").glob("card*")}
    for link in Path("/proc/self/fd").iterdir():
        with suppress(OSError):
            if card := cards.get(link.stat().st_rdev):
                return card
    return None


class Device:
    """An open DRM node and its GBM device. Opening raises OSError if the node cannot be used."""

    def __init__(self, node: Path) -> None:
        library = gbm()
        self.fd = os.open(node, os.O_RDWR | os.O_CLOEXEC)
        # The first to open a card becomes its master, which would lock a real display server out.
        with suppress(OSError):
            ioctl(self.fd, _DRM_IOCTL_DROP_MASTER)
        self.gbm: int = library.gbm_create_device(self.fd)
        if not self.gbm:
            os.close(self.fd)
            raise OSError(f"GBM has no driver for {node}")

    def export(self, handle: int) -> int:
        """A dma-buf, open for writing too, of the allocation that has this number on the device."""
        flags = os.O_CLOEXEC | os.O_RDWR
        # The struct is drm_prime_handle, whose last field receives the fd.
        _, _, fd = ioctl(self.fd, _DRM_IOCTL_PRIME_HANDLE_TO_FD, "2Ii", handle, flags, -1)
        return fd

    def close(self) -> None:
        gbm().gbm_device_destroy(self.gbm)
        os.close(self.fd)
