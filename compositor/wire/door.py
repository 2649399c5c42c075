"""Accepts connections, even when the process has no fd left for one.

A connection that cannot be accepted stays in the socket's queue. It would wait for ever, and keep
the loop awake. So one fd is kept in reserve, with which to accept that connection and close it.
"""

import errno
import logging
import socket
from collections.abc import Callable
from contextlib import suppress

_log = logging.getLogger("wlplanes")


class Door:
    """A listening socket. Call `answer` whenever it is readable."""

    def __init__(self, fd: int, admit: Callable[[int], bool]) -> None:
        """Takes over `fd`. `admit` takes over the fd of a connection, or else returns False."""
        self._listener = socket.socket(fileno=fd)
        self._listener.setblocking(False)
        self._admit = admit
        # Any file would do. Unlike a bare fd, a socket object is safe to close twice.
        self._spare = socket.socket(socket.AF_UNIX)

    def answer(self) -> None:
        """Admits or refuses one connection."""
        self._replace_spare()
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
        self._spare.close()
        self._listener.close()

    def _turn_away(self) -> None:
        self._spare.close()
        with suppress(OSError):  # It may have given up meanwhile.
            connection, _ = self._listener.accept()
            _refuse(connection)
        self._replace_spare()

    def _replace_spare(self) -> None:
        """Does nothing while the spare is open."""
        if self._spare.fileno() < 0:
            with suppress(OSError):  # Another thread has taken its place. We try again next time.
                self._spare = socket.socket(socket.AF_UNIX)


def _refuse(connection: socket.socket) -> None:
    _log.error("a new client is refused: the compositor has no file descriptor left for it")
    connection.close()
