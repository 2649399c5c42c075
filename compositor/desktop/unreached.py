"""Notices the clients that are not on the virtual device while we are.

Such a client cannot open the device that we name, so it sends `wl_shm` buffers, and looks just like
one that has chosen to.
"""

from compositor.base.text import printable
from compositor.drm.virtual.preload import why_unreached
from compositor.wire.client import Client, log

_MOST_PROGRAMS = 8


class Unreached:
    """Tells of each such program once."""

    def __init__(self) -> None:
        self.causes: list[str] = []  # A line for each program.

    def look_at(self, client: Client) -> None:
        cause = why_unreached(client.pid, printable(client.program))
        if cause and cause not in self.causes and len(self.causes) < _MOST_PROGRAMS:
            self.causes.append(cause)
            log.warning("%s", cause)
