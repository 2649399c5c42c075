"""Requests to the kernel's graphics drivers, which may ask to be made again."""

import fcntl
import struct


def ioctl(fd: int, request: int, layout: str = "", *values: int) -> tuple[int, ...]:
    """Passes a C struct of these values, and returns it as the kernel left it.

    `layout` is in the notation of the `struct` module. A request that waits for a GPU gives up when
    a signal arrives (EINTR) or the driver is busy (EAGAIN). It has done nothing then, so it is
    simply made again.
    """
    argument = struct.pack(layout, *values)
    while True:
        try:
            return struct.unpack(layout, fcntl.ioctl(fd, request, argument))
        except (InterruptedError, BlockingIOError):
            continue
