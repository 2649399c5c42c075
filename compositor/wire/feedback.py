"""Asks a compositor that we are a client of which DRM device it draws with."""

import os
import sys
from contextlib import closing, suppress

from pywayland.protocol.linux_dmabuf_v1 import ZwpLinuxDmabufV1

from compositor.base.errors import SetupError
from compositor.wire.connection import Connection, listen

_FEEDBACK_VERSION = 4  # The first version of linux-dmabuf that has feedback.


def main_device(connection: Connection) -> int | None:
    """The device's dev_t, or None if the compositor names none. A wlplanes with none says 0."""
    if connection.version_of(ZwpLinuxDmabufV1) < _FEEDBACK_VERSION:
        return None
    named: list[bytes] = []
    feedback = listen(
        connection.bind(ZwpLinuxDmabufV1, _FEEDBACK_VERSION).get_default_feedback(),
        format_table=lambda fd, _size: os.close(fd),
        main_device=named.append,
    )
    connection.roundtrip()
    feedback.destroy()
    return int.from_bytes(named[0], sys.byteorder) if named else None


def parents_device() -> int | None:
    """The main device of the compositor that we run in, asked over a connection of its own."""
    # WAYLAND_SOCKET is good for only one connection, and the window needs that one.
    if "WAYLAND_SOCKET" not in os.environ:
        with suppress(SetupError), closing(Connection()) as connection:
            return main_device(connection)
    return None
