"""xdg-decoration: whatever a client would prefer, it is told to draw its own title bar."""

import time
from functools import partial

from pywayland.protocol.xdg_decoration_unstable_v1 import (
    ZxdgDecorationManagerV1,
    ZxdgToplevelDecorationV1,
)

from compositor.desktop.shell.toplevel import Toplevel
from compositor.wire.resource import NewId, Resource, create_inert
from compositor.wire.server import Server

Error = ZxdgToplevelDecorationV1.error
Mode = ZxdgToplevelDecorationV1.mode
_LATE_SECONDS = 0.25  # The longest that a new decoration waits to be told its mode.


class DecorationManager(Resource, interface=ZxdgDecorationManagerV1):
    """The global through which a client asks who is to draw a toplevel's title bar."""

    def __init__(self, new: NewId, server: Server) -> None:
        super().__init__(new)
        self._server = server

    def get_toplevel_decoration(self, new: NewId, toplevel: Resource) -> None:
        if isinstance(toplevel, Toplevel) and not toplevel.inert:
            Decoration(new, toplevel, self._server)
        else:
            create_inert(ZxdgToplevelDecorationV1, new)


class Decoration(Resource, interface=ZxdgToplevelDecorationV1):
    """Chooses when one toplevel is told its mode. The toplevel sends that with a configure."""

    def __init__(self, new: NewId, toplevel: Toplevel, server: Server) -> None:
        super().__init__(new)
        self._toplevel = toplevel
        self._waiting = False  # Whether the first answer is being held back.
        if toplevel.decoration:
            message = f"xdg_toplevel@{toplevel.id} already has a decoration"
            raise self.error(Error.already_constructed, message)
        if toplevel.base.surface.has_buffer:
            message = f"xdg_toplevel@{toplevel.id} already has a buffer"
            raise self.error(Error.unconfigured_buffer, message)
        toplevel.decoration = self
        toplevel.on_later_commit = self._stop_waiting
        # SDL 2 never shows a window that is answered while it is opening. It states no wish before
        # its first commit, so such a client is answered at its next commit, or else soon.
        self._waiting = True
        answer_late = partial(self.client.guard, self._stop_waiting)
        server.call_at(time.monotonic() + _LATE_SECONDS, answer_late)

    def set_mode(self, mode: int) -> None:
        if mode not in (Mode.client_side, Mode.server_side):
            raise self.error(Error.invalid_mode, f"there is no mode {mode}")
        self.unset_mode()

    def unset_mode(self) -> None:
        if not (self._waiting and self._toplevel.base.committed):
            self._answer()

    def on_destroy(self) -> None:
        self._waiting = False
        if self._toplevel.decoration is self:
            self._toplevel.decoration = None

    def _stop_waiting(self) -> None:
        if self._waiting:
            self._answer()

    def _answer(self) -> None:
        self._waiting = False
        toplevel = self._toplevel
        toplevel.owes_decoration_mode = True
        if toplevel.base.configured and not toplevel.inert:
            toplevel.configure()
