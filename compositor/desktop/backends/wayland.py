"""A window in a parent Wayland compositor, paced by the parent's frame callbacks."""

from collections.abc import Sequence

from pywayland.protocol.wayland import WlShm
from pywayland.protocol.xdg_shell import XdgToplevel

from compositor.base import limits
from compositor.base.errors import SetupError
from compositor.buffers.box import Box
from compositor.desktop.backends.base import Backend, CursorImage, Notices
from compositor.desktop.backends.wayland_buffers import Swapchain
from compositor.desktop.backends.wayland_input import ParentSeat
from compositor.desktop.scene.scene import Scene
from compositor.desktop.seat.seat import Seat
from compositor.egl.texture import Texture
from compositor.path.buffer_path import BufferPath
from compositor.wire.connection import Connection, DisconnectedError, listen
from compositor.wire.server import Server

_FILLING = frozenset((XdgToplevel.state.maximized, XdgToplevel.state.fullscreen))


class WaylandBackend(Backend):
    name = "wayland"
    shows_cursor = True

    def __init__(
        self, server: Server, scene: Scene, seat: Seat, path: BufferPath, notices: Notices
    ) -> None:
        self._notices = notices
        self._parent = parent = Connection()
        self._next_size = self._floating_size = scene.width, scene.height
        self._serial: int | None = None
        self._frame_callback: object = None
        try:
            compositor, self._surface, self._xdg_surface = parent.open_window(
                "wlplanes", configure=self._on_size, close=notices.closed
            )
            listen(self._xdg_surface, configure=self._on_configure)
            shm = parent.bind(WlShm, 1)
            self._swapchain = Swapchain(parent, shm, path.egl, path.painter)
            self._seat = ParentSeat(parent, compositor, shm, seat, scene.scale)
            self._surface.commit()
            parent.wait_until(lambda: self._serial is not None)
        except SetupError:
            parent.close()
            raise
        self._stop_watching = server.watch(parent.fd, self._on_readable)

    def present(self, canvas: Texture, damage: Sequence[Box]) -> None:
        self._swapchain.add_damage(damage)
        if self.busy:
            self.behind |= bool(damage)
            return
        if not damage and not self.behind:
            return
        if self._serial is not None:
            self._xdg_surface.ack_configure(self._serial)
        buffer, changed = self._swapchain.fill(canvas)
        self._surface.attach(buffer, 0, 0)
        for x1, y1, x2, y2 in changed:
            self._surface.damage(x1, y1, x2 - x1, y2 - y1)
        self._frame_callback = listen(self._surface.frame(), done=self._on_frame)
        self._surface.commit()
        self._serial, self.behind, self.busy = None, False, True

    def set_cursor(self, image: CursorImage) -> None:
        self._seat.set_cursor(image)

    def flush(self) -> None:
        self._parent.flush()

    def close(self) -> None:
        self._stop_watching()
        self._swapchain.close()
        self._parent.close()

    def _on_readable(self) -> None:
        try:
            self._parent.handle_events()
        except DisconnectedError:
            self._stop_watching()
            self._notices.lost("the parent compositor has gone")
        self.busy = self._frame_callback is not None or self._swapchain.exhausted

    def _on_frame(self, _time: int) -> None:
        self._frame_callback = None

    def _on_size(self, width: int, height: int, states: bytes) -> None:
        wanted = width or self._floating_size[0], height or self._floating_size[1]
        self._next_size = min(wanted[0], limits.BUFFER_SIDE), min(wanted[1], limits.BUFFER_SIDE)
        if _FILLING.isdisjoint(memoryview(states).cast("I")):
            self._floating_size = self._next_size

    def _on_configure(self, serial: int) -> None:
        self._serial, self.behind = serial, True
        self._notices.set_output(self._next_size, None)
