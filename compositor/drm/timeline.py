"""DRM timelines: counters in the kernel that processes and GPUs share.

A *point* is a value of the counter. Signalling one moves the counter up to it, and anyone who has
the timeline's fd can ask whether a point has been reached, or be woken when it is.
"""

import errno
import os
import re
from collections.abc import Callable
from contextlib import ExitStack
from typing import NamedTuple, Self

from compositor.base.ioctl import ioctl
from compositor.base.libraries import address_of, ffi
from compositor.base.shared import SharedFile
from compositor.drm.device import Device

# The kernel calls a timeline a syncobj. These are its requests, from drm.h and sync_file.h.
_GET_CAP = 0xC010640C
_CREATE = 0xC00864BF
_DESTROY = 0xC00864C0
_HANDLE_TO_FD = 0xC01064C1
_FD_TO_HANDLE = 0xC01064C2
_WAIT = 0xC02864CA
_QUERY = 0xC01864CB
_SIGNAL = 0xC01864CD
_EVENTFD = 0xC01864CF
_SYNC_FILE_INFO = 0xC0383E04

# The structs that they take, in the notation of the `struct` module.
_CAP_LAYOUT = "2Q"  # capability, value
_CREATE_LAYOUT = "2I"  # handle, flags
_DESTROY_LAYOUT = "2I"  # handle, padding
_HANDLE_LAYOUT = "2IiI"  # handle, flags, fd, padding
_EVENTFD_LAYOUT = "2IQiI"  # handle, flags, point, fd, padding
_ARRAY_LAYOUT = "2Q2I"  # handles, points, count, flags
_WAIT_LAYOUT = "2Qq4I"  # handles, points, timeout, count, flags, first signalled, padding
_NAME_BYTES = 32
_INFO_LAYOUT = f"{_NAME_BYTES}B3Q"  # name, then three words that we do not read

_CAP_SYNCOBJ_TIMELINE = 0x14
_WAIT_FOR_SUBMIT = 2  # A flag of _WAIT: a point that nobody has promised yet is no error.
_LAST_SUBMITTED = 1  # A flag of _QUERY: points that are promised count too.
_AS_SYNC_FILE = 1  # A flag of _HANDLE_TO_FD: export the current fence instead of the timeline.
_NO_FD = -1


def has_timelines(device: Device) -> bool:
    """Whether the device has timelines and can wake us for a point, as it can from Linux 6.6."""
    try:
        _, supported = ioctl(device.fd, _GET_CAP, _CAP_LAYOUT, _CAP_SYNCOBJ_TIMELINE, 0)
        if supported:
            ioctl(device.fd, _EVENTFD, _EVENTFD_LAYOUT, 0, 0, 0, _NO_FD, 0)
    except OSError as error:
        return error.errno == errno.ENOENT  # It knew the call, and looked for handle 0.
    return False


class Watch(NamedTuple):
    """An fd that turns readable when a point is reached."""

    fd: int
    close: Callable[[], None]


class Timeline(SharedFile):
    """A timeline that a device has a handle for. A method raises OSError if the kernel refuses."""

    def __init__(self, device: Device, handle: int) -> None:
        self._device = device
        self._handle = handle
        self.on_free = []

    @classmethod
    def create(cls, device: Device) -> Self:
        handle, _ = ioctl(device.fd, _CREATE, _CREATE_LAYOUT, 0, 0)
        return cls(device, handle)

    @classmethod
    def from_fd(cls, device: Device, fd: int) -> Self:
        """Imports a timeline. The caller keeps `fd`."""
        handle, *_ = ioctl(device.fd, _FD_TO_HANDLE, _HANDLE_LAYOUT, 0, 0, fd, 0)
        return cls(device, handle)

    def export(self) -> int:
        """A new fd, which the caller closes."""
        return self._new_fd(flags=0)

    def signal(self, point: int) -> None:
        self._at(point, _SIGNAL, _ARRAY_LAYOUT, 1, 0)

    def reached(self, point: int) -> bool:
        """Asks by waiting with a timeout of 0, so it does not block."""
        try:
            self._at(point, _WAIT, _WAIT_LAYOUT, 0, 1, _WAIT_FOR_SUBMIT, 0, 0)
        except OSError as error:
            if error.errno == errno.ETIME:
                return False
            raise
        return True

    def watch(self, point: int) -> "Watch":
        """Has the kernel wake us for a point. The caller closes the watch."""
        with ExitStack() as undo:
            # The virtual device keeps a thread for a watch until its handle is destroyed. So each
            # has a handle of its own, and one that is given up leaves nothing behind.
            own = self._import_again()
            undo.callback(own.drop)
            fd = os.eventfd(0, os.EFD_CLOEXEC)
            undo.callback(os.close, fd)
            ioctl(self._device.fd, _EVENTFD, _EVENTFD_LAYOUT, own._handle, 0, point, fd, 0)
            return Watch(fd, close=undo.pop_all().close)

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
        ioctl(self._device.fd, _DESTROY, _DESTROY_LAYOUT, self._handle, 0)
        for callback in self.on_free:
            callback()

    def _import_again(self) -> Self:
        fd = self.export()
        try:
            return self.from_fd(self._device, fd)
        finally:
            os.close(fd)

    def _last_submitted(self) -> int:
        """The highest point that anyone has signalled, or has told a GPU to signal."""
        return self._at(0, _QUERY, _ARRAY_LAYOUT, 1, _LAST_SUBMITTED)

    def _new_fd(self, flags: int) -> int:
        _, _, fd, _ = ioctl(
            self._device.fd, _HANDLE_TO_FD, _HANDLE_LAYOUT, self._handle, flags, _NO_FD, 0
        )
        return fd

    def _chain(self) -> int | None:
        """The chain's number. None if there is no chain, or the fence's name has no number."""
        try:
            fence = self._new_fd(flags=_AS_SYNC_FILE)
        except OSError:
            return None
        try:
            info = ioctl(fence, _SYNC_FILE_INFO, _INFO_LAYOUT, *bytes(_NAME_BYTES), 0, 0, 0)
        finally:
            os.close(fence)
        name = bytes(info[:_NAME_BYTES])
        numbered = re.match(rb"dma_fence_chain-unbound(\d+)-", name)
        return int(numbered[1]) if numbered else None

    def _at(self, point: int, request: int, layout: str, *other_fields: int) -> int:
        """Makes a request whose struct starts with an array of handles and an array of points.

        Each array has one element. Returns the point as the kernel left it.
        """
        handles = ffi.new("uint32_t *", self._handle)
        points = ffi.new("uint64_t *", point)
        addresses = address_of(handles), address_of(points)
        ioctl(self._device.fd, request, layout, *addresses, *other_fields)
        return int(points[0])
