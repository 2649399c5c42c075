"""A window in a parent Wayland compositor, paced by the parent's frame callbacks."""

from collections.abc import Sequence

from pywayland.protocol.wayland import WlCompositor, WlDataDeviceManager, WlSeat, WlShm

from compositor.base.errors import SetupError
from compositor.buffers.box import Box
from compositor.desktop.backends.base import Backend, CursorImage, Notices
from compositor.desktop.backends.wayland_buffers import Swapchain
from compositor.desktop.backends.wayland_clipboard import ParentClipboard
from compositor.desktop.backends.wayland_cursor import ParentCursor
from compositor.desktop.backends.wayland_input import ParentSeat
from compositor.desktop.backends.wayland_window import ParentWindow
from compositor.desktop.scene.scene import Scene
from compositor.desktop.seat.seat import Seat
from compositor.desktop.seat.selection import Selection
from compositor.egl.texture import Texture
from compositor.path.buffer_path import BufferPath
from compositor.wire.connection import Connection, DisconnectedError, listen
from compositor.wire.server import Server

_DAMAGE_BUFFER_SINCE = 4  # The version of wl_compositor that brought `damage_buffer`.


class WaylandBackend(Backend):
    """Makes us a client of another compositor, with one window that shows our output."""

    name = "wayland"
    shows_cursor = True
    sets_the_pace = True

    def __init__(
        self,
        server: Server,
        scene: Scene,
        seat: Seat,
        clipboard: Selection,
        path: BufferPath,
        notices: Notices,
    ) -> None:
        self._notices = notices
        parent = Connection()
        self._parent = parent
        self._frame_callback: object = None  # Kept until the parent wants the next frame.
        self._seat: ParentSeat | None = None
        self._clipboard: ParentClipboard | None = None
        try:
            compositor = parent.bind(WlCompositor, 6)
            shm = parent.bind(WlShm, 1)
            self._swapchain = Swapchain(parent, shm, path.egl, path.painter)
            self._window = ParentWindow(parent, compositor, scene.mode, notices)
        except SetupError:
            parent.close()
            raise
        self.behind = True
        self._cursor = ParentCursor(compositor, shm, self._window.scale, scene)
        if parent.version_of(WlSeat):
            wl_seat = parent.bind(WlSeat, 5)
            self._seat = ParentSeat(wl_seat, self._window, self._cursor, seat, notices.set_focused)
            if parent.version_of(WlDataDeviceManager):
                self._clipboard = ParentClipboard(server, parent, wl_seat, clipboard)
            # This brings the seat's devices. If our window showed first, a click could be lost.
            parent.roundtrip()
        self._stop_watching = server.watch(parent.fd, self._on_readable)

    def present(self, canvas: Texture, damage: Sequence[Box]) -> None:
        self._swapchain.add_damage(damage)
        if self.busy:
            if damage:
                self.behind = True
            return
        if not damage and not self.behind:
            return
        surface = self._window.surface
        self._window.prepare_frame(canvas.size)
        buffer, changed = self._swapchain.fill(canvas)
        surface.attach(buffer, 0, 0)
        if self._parent.version_of(WlCompositor) >= _DAMAGE_BUFFER_SINCE:
            for x1, y1, x2, y2 in changed:
                surface.damage_buffer(x1, y1, x2 - x1, y2 - y1)
        else:
            surface.damage(0, 0, *canvas.size)
        self._frame_callback = listen(surface.frame(), done=self._on_frame)
        surface.commit()
        self.behind = False
        self.busy = True

    def set_cursor(self, image: CursorImage) -> None:
        self._cursor.show(image)

    def flush(self) -> None:
        if self._clipboard and self._seat:
            self._clipboard.share(self._seat.serial)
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
        self._cursor.follow_scale()
        if self._window.changed:
            self.behind = True
        self.busy = self._frame_callback is not None or self._swapchain.exhausted

    def _on_frame(self, _time: int) -> None:
        self._frame_callback = None
        self._window.note_shown()
