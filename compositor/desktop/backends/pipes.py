"""Writing to a file that a client chose, without ever waiting for it."""

import fcntl
import os
import socket
import stat


class Sink:
    """O_NONBLOCK on the client's fd would not do: the client shares that flag, and can clear it."""

    def __init__(self, fd: int) -> None:
        """Raises OSError for what is not a pipe, a socket or a file. The caller keeps `fd`."""
        mode, access = os.fstat(fd).st_mode, fcntl.fcntl(fd, fcntl.F_GETFL) & os.O_ACCMODE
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
                return data[self._socket.send(data, socket.MSG_DONTWAIT) :]
            return data[os.write(self.fd, data) :]
        except BlockingIOError:
            return data

    def close(self) -> None:
        self._socket.close() if self._socket else os.close(self.fd)
