"""A plain toplevel window."""

from typing import Any

from compositor.tools.send.buffers import SentBuffer
from compositor.wire.connection import Connection, listen


class Window:
    def __init__(self, connection: Connection, title: str) -> None:
        self._connection = connection
        self.closed = self._configured = False
        self.compositor, self.surface, self._xdg_surface = connection.open_window(
            title, close=lambda: setattr(self, "closed", True)
        )
        listen(self._xdg_surface, configure=self._on_configure)
        self.surface.commit()
        connection.wait_until(lambda: self._configured)

    def show(self, buffer: SentBuffer) -> None:
        """Returns once the compositor has shown it."""
        done: list[int] = []
        callback = listen(self.surface.frame(), done=done.append)
        commit_buffer(self.surface, buffer)
        self._connection.wait_until(lambda: done or self.closed)
        callback.destroy()

    def _on_configure(self, serial: int) -> None:
        self._xdg_surface.ack_configure(serial)
        self._configured = True


def commit_buffer(surface: Any, buffer: SentBuffer) -> None:
    everything = (1 << 31) - 1
    buffer.held = True
    surface.attach(buffer.wl_buffer, 0, 0)
    surface.damage(0, 0, everything, everything)
    buffer.before_commit(surface)
    surface.commit()
