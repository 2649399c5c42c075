"""Asks a compositor that we are a client of which DRM device it draws with."""

import os
import sys
from contextlib import closing, suppress

from pywayland.protocol.linux_dmabuf_v1 import ZwpLinuxDmabufV1

from compositor.base.errors import SetupError
from compositor.wire.connection import Connection, listen


def main_device(connection: Connection) -> int | None:
    """Its dev_t, which is 0 for a wlplanes with no device. None if it does not say."""
    if connection.globals.get(ZwpLinuxDmabufV1.name, (0, 0))[1] < 4:
        return None
    named: list[bytes] = []
    feedback = listen(
        connection.bind(ZwpLinuxDmabufV1, 4).get_default_feedback(),
        format_table=lambda fd, _size: os.close(fd),
        main_device=named.append,
    )
    connection.roundtrip()
    feedback.destroy()
    return int.from_bytes(named[0], sys.byteorder) if named else None


def parents_device() -> int | None:
    """By a connection of its own. WAYLAND_SOCKET is good for only one, which the window needs."""
    if "WAYLAND_SOCKET" not in os.environ:
        with suppress(SetupError), closing(Connection()) as connection:
            return main_device(connection)
    return None
