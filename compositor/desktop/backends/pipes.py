"""Writing to a file that a client chose, without ever waiting for it."""

import fcntl
import os
import socket
import stat


class Sink:
    """A client's pipe, socket or file, which is written to without blocking.

    O_NONBLOCK on the client's fd would not do: the client shares that flag, and can clear it. So a
    pipe is opened afresh, and a socket is told not to wait at each call.
    """

    def __init__(self, fd: int) -> None:
        """Raises OSError for what is not a pipe, a socket or a file. The caller keeps `fd`."""
        mode = os.fstat(fd).st_mode
        access = fcntl.fcntl(fd, fcntl.F_GETFL) & os.O_ACCMODE
        self._socket: socket.socket | None = None
        if stat.S_ISFIFO(mode) and access != os.O_RDONLY:
            self.fd = os.open(f"/proc/self/fd/{fd}", os.O_WRONLY | os.O_NONBLOCK)
        elif stat.S_ISSOCK(mode):
            self.fd = os.dup(fd)
            self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_STREAM, 0, self.fd)
        elif stat.S_ISREG(mode):
            self.fd = os.dup(fd)
        else:
            raise OSError("not a pipe, a socket or a file")

    def write(self, data: bytes) -> bytes:
        """Returns what there was no room for."""
        try:
            if self._socket:
                written = self._socket.send(data, socket.MSG_DONTWAIT)
            else:
                written = os.write(self.fd, data)
        except BlockingIOError:
            return data
        return data[written:]

    def close(self) -> None:
        if self._socket:
            self._socket.close()
        else:
            os.close(self.fd)
