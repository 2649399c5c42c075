"""A plain toplevel window."""

import select
import time
from typing import Any

from compositor.tools.send.buffers import SentBuffer
from compositor.wire.connection import Connection, listen

_FARTHEST = (1 << 31) - 1  # Damage of this width and height covers any surface.


class WindowClosedError(Exception):
    """Ends a wait: there is nowhere left to show what was waited for."""


class Window:
    """A window that shows one buffer after another, and answers the compositor while it waits."""

    def __init__(self, connection: Connection, title: str) -> None:
        self._connection = connection
        self._configured = False
        self.closed = False
        self.compositor, self.surface, self._xdg_surface = connection.open_window(
            title, close=self._on_close
        )
        listen(self._xdg_surface, configure=self._on_configure)
        self.surface.commit()
        connection.wait_until(lambda: self._configured)

    def show(self, buffer: SentBuffer) -> None:
        """Returns once the compositor has shown it, or has closed the window."""
        done: list[int] = []
        callback = listen(self.surface.frame(), done=done.append)
        commit_buffer(self.surface, buffer)
        self._connection.wait_until(lambda: done or self.closed)
        callback.destroy()

    def wait_for_input(self, fd: int) -> None:
        while not self._answer([fd], None):
            pass

    def wait_for_time(self, moment: float) -> None:
        while (left := moment - time.monotonic()) > 0:
            self._answer([], left)

    def _answer(self, fds: list[int], timeout: float | None) -> bool:
        """Waits, answering the compositor if it speaks. True if one of `fds` is readable."""
        if self.closed:
            raise WindowClosedError
        self._connection.flush()
        ready, _, _ = select.select([self._connection.fd, *fds], [], [], timeout)
        if self._connection.fd in ready:
            self._connection.handle_events()
        return any(fd in ready for fd in fds)

    def _on_configure(self, serial: int) -> None:
        self._xdg_surface.ack_configure(serial)
        self._configured = True

    def _on_close(self) -> None:
        self.closed = True


def commit_buffer(surface: Any, buffer: SentBuffer) -> None:
    """Attaches it, damages the whole surface, and commits."""
    surface.attach(buffer.wl_buffer, 0, 0)
    surface.damage(0, 0, _FARTHEST, _FARTHEST)
    buffer.before_commit(surface)
    surface.commit()
