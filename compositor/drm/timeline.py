"""DRM timelines: counters in the kernel that processes and GPUs share.

A *point* is a value of the counter. Signalling one moves the counter up to it, and anyone who has
the timeline's fd can ask whether a point has been reached, or be woken when it is.
"""

import errno
import os
import re
from typing import Self

from compositor.base.ioctl import ioctl
from compositor.base.libraries import address_of, ffi
from compositor.base.shared import Shared
from compositor.drm.device import Device

_GET_CAP, _CAP_SYNCOBJ_TIMELINE = 0xC010640C, 0x14
_CREATE, _DESTROY, _HANDLE_TO_FD, _FD_TO_HANDLE = 0xC00864BF, 0xC00864C0, 0xC01064C1, 0xC01064C2
_WAIT, _SIGNAL, _EVENTFD = 0xC02864CA, 0xC01864CD, 0xC01864CF
_QUERY = 0xC01864CB
_SYNC_FILE_INFO = 0xC0383E04
_WAIT_FOR_SUBMIT = 2
_LAST_SUBMITTED = 1
_AS_SYNC_FILE = 1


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

    def is_same_as(self, other: "Timeline") -> bool:
        """Whether these are two imports of one timeline. False where that cannot be known.

        Each import gets a handle of its own, so the handles do not tell. But a timeline's points
        are a chain of *fences*, and the kernel gives each chain a number.
        """
        last = self._last_submitted()
        if last != other._last_submitted():
            return False
        if last == 0:
            # Every timeline starts at 0, so this moves nothing. It starts a chain.
            self.signal(0)
        chain = self._chain()
        return chain is not None and chain == other._chain()

    def free(self) -> None:
        ioctl(self._device.fd, _DESTROY, "2I", self._handle, 0)

    def _last_submitted(self) -> int:
        """The highest point that anyone has signalled, or has told a GPU to signal."""
        return self._at(0, _QUERY, "2I", 1, _LAST_SUBMITTED)

    def _chain(self) -> int | None:
        """None if there is no chain, or the kernel leaves its number out of the fence's name."""
        request = self._handle, _AS_SYNC_FILE, -1, 0
        try:
            fence = ioctl(self._device.fd, _HANDLE_TO_FD, "2IiI", *request)[2]
        except OSError:
            return None
        try:
            # The struct starts with 32 bytes of name.
            name = bytes(ioctl(fence, _SYNC_FILE_INFO, "32B3Q", *[0] * 35)[:32])
        finally:
            os.close(fence)
        numbered = re.match(rb"dma_fence_chain-unbound(\d+)-", name)
        return int(numbered[1]) if numbered else None

    def _at(self, point: int, request: int, layout: str, *values: int) -> int:
        """These requests take arrays of handles and of points. Returns the point as it was left."""
        handles = ffi.new("uint32_t *", self._handle)
        points = ffi.new("uint64_t *", point)
        addresses = address_of(handles), address_of(points)
        ioctl(self._device.fd, request, f"2Q{layout}", *addresses, *values)
        return int(points[0])
