"""DRM timelines: counters in the kernel that processes and GPUs share.

A *point* is a value of the counter. Signalling one moves the counter up to it, and anyone who has
the timeline's fd can ask whether a point has been reached, or be woken when it is.
"""

import errno
import os
from typing import Self

from compositor.base.ioctl import ioctl
from compositor.base.libraries import address_of, ffi
from compositor.base.shared import Shared
from compositor.drm.device import Device

_GET_CAP, _CAP_SYNCOBJ_TIMELINE = 0xC010640C, 0x14
_CREATE, _DESTROY, _HANDLE_TO_FD, _FD_TO_HANDLE = 0xC00864BF, 0xC00864C0, 0xC01064C1, 0xC01064C2
_WAIT, _SIGNAL, _EVENTFD = 0xC02864CA, 0xC01864CD, 0xC01864CF
_WAIT_FOR_SUBMIT = 2


def has_timelines(device: Device) -> bool:
    """And can wake us for a point, which came with Linux 6.6."""
    try:
        if ioctl(device.fd, _GET_CAP, "2Q", _CAP_SYNCOBJ_TIMELINE, 0)[1]:
            ioctl(device.fd, _EVENTFD, "2IQiI", 0, 0, 0, -1, 0)
    except OSError as error:
        return error.errno == errno.ENOENT  # It knew the call, and looked for handle 0.
    return False


class Timeline(Shared):
    """Every method raises OSError if the kernel refuses."""

    def __init__(self, device: Device, handle: int) -> None:
        self._device, self._handle = device, handle

    @classmethod
    def create(cls, device: Device) -> Self:
        return cls(device, ioctl(device.fd, _CREATE, "2I", 0, 0)[0])

    @classmethod
    def from_fd(cls, device: Device, fd: int) -> Self:
        return cls(device, ioctl(device.fd, _FD_TO_HANDLE, "2IiI", 0, 0, fd, 0)[0])

    def export(self) -> int:
        """A new fd, which the caller closes."""
        return ioctl(self._device.fd, _HANDLE_TO_FD, "2IiI", self._handle, 0, -1, 0)[2]

    def signal(self, point: int) -> None:
        self._at(point, _SIGNAL, "2I", 1, 0)

    def reached(self, point: int) -> bool:
        try:
            self._at(point, _WAIT, "q4I", 0, 1, _WAIT_FOR_SUBMIT, 0, 0)
        except OSError as error:
            if error.errno == errno.ETIME:
                return False
            raise
        return True

    def watch(self, point: int) -> int:
        """A new fd that turns readable when `point` is reached. The caller closes it."""
        fd = os.eventfd(0, os.EFD_CLOEXEC)
        try:
            ioctl(self._device.fd, _EVENTFD, "2IQiI", self._handle, 0, point, fd, 0)
        except OSError:
            os.close(fd)
            raise
        return fd

    def free(self) -> None:
        ioctl(self._device.fd, _DESTROY, "2I", self._handle, 0)

    def _at(self, point: int, request: int, layout: str, *values: int) -> None:
        """These calls take arrays of handles and of points."""
        arrays = ffi.new("uint32_t *", self._handle), ffi.new("uint64_t *", point)
        ioctl(self._device.fd, request, f"2Q{layout}", *map(address_of, arrays), *values)
