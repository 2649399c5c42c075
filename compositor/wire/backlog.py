"""What a client has been sent and has not yet read.

Its socket holds only so many events, and a client whose socket overflows has to be dropped. An
event may also carry a file. The kernel counts the unread files of all that a user's processes have
sent, and past our limit on open files it refuses any more, to whichever client.
"""

import fcntl
import select
import socket
import struct
import termios
from collections import Counter

from compositor.base import limits
from compositor.base.polling import is_ready

_ROOM_WANTED = 1 << 20  # Bytes. The kernel gives as many of them as the system allows.
_INT = struct.Struct("i")


class Backlog:
    """Looks into one client's socket."""

    def __init__(self, fd: int) -> None:
        """The caller keeps `fd`."""
        self._fd = fd
        # How many bytes the socket holds, or 0 until `enlarge` has asked. This is the kernel's
        # reckoning, which adds its own costs to each write.
        self._room = 0
        self._files = 0  # How many have been sent since the socket was last seen empty.
        # The bytes that each other client has caused since this one fell behind, by its number.
        self.caused_by: Counter[int] = Counter()

    def enlarge(self) -> None:
        """Asks the kernel for more room. Until this is called, the client is never behind."""
        connection = socket.socket(fileno=self._fd)
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _ROOM_WANTED)
        self._room = connection.getsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF)
        connection.detach()  # Otherwise the object would close the fd.

    @property
    def is_empty(self) -> bool:
        """Whether it has taken all that was flushed to it out of its socket."""
        return self._unread_bytes() == 0

    @property
    def is_behind(self) -> bool:
        """Whether half of its room for bytes, or for files, is gone."""
        if not self._room:
            return False
        if self._unread_bytes() > self._room / 2:
            return True
        return self._unread_files() > limits.most_unread_files() / 2

    @property
    def is_full(self) -> bool:
        return self._room > 0 and self._unread_bytes() >= self._room

    @property
    def has_hung_up(self) -> bool:
        return is_ready(self._fd, select.POLLRDHUP)

    def add_file(self) -> bool:
        """Call before a file is sent. Returns False if that would be one too many."""
        self._files = self._unread_files() + 1
        return self._files <= limits.most_unread_files()

    def _unread_files(self) -> int:
        """At most so many. The kernel does not tell, but an empty socket can hold none."""
        if self._files and self.is_empty:
            self._files = 0
        return self._files

    def _unread_bytes(self) -> int:
        (unread,) = _INT.unpack(fcntl.ioctl(self._fd, termios.TIOCOUTQ, bytes(_INT.size)))
        return int(unread)
