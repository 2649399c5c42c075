"""Accepts connections, even when the process has no fd left for one.

A connection that cannot be accepted stays in the socket's queue. It would wait for ever, and keep
the loop awake. So one fd is kept in reserve, with which to accept that connection and close it.
"""

import errno
import os
import socket
from collections.abc import Callable
from contextlib import suppress

from compositor.wire.client import log


class Door:
    """A listening socket. Call `answer` whenever `fd` is readable."""

    def __init__(self, fd: int, admit: Callable[[int], bool]) -> None:
        """`admit` takes over the fd of a connection, or else returns False."""
        self._listener = socket.socket(fileno=fd)
        self._listener.setblocking(False)
        self._admit = admit
        self._spare = os.dup(fd)
        self.fd = fd

    def answer(self) -> None:
        try:
            connection, _ = self._listener.accept()
        except OSError as error:
            if error.errno in (errno.EMFILE, errno.ENFILE):
                self._turn_away()
            return
        if self._admit(connection.fileno()):
            connection.detach()
        else:
            _refuse(connection)

    def close(self) -> None:
        os.close(self._spare)
        self._listener.close()

    def _turn_away(self) -> None:
        os.close(self._spare)
        with suppress(OSError):  # It may have given up meanwhile.
            connection, _ = self._listener.accept()
            _refuse(connection)
        self._spare = os.dup(self.fd)


def _refuse(connection: socket.socket) -> None:
    log.error("a new client is refused: the compositor has no file descriptor left for it")
    connection.close()
