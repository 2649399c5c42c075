"""xdg-decoration: tells a client who draws its title bar.

We never draw one, so our own answer is "client side", whatever the client would prefer. The answer
is called the *mode*, and goes out with one of the toplevel's configures.
"""

import time
from functools import partial

from pywayland.protocol.xdg_decoration_unstable_v1 import (
    ZxdgDecorationManagerV1,
    ZxdgToplevelDecorationV1,
)

from compositor.base.profiles import LATE_MODE_WHEN_READY, LATE_MODE_WITHOUT_WISH
from compositor.desktop.shell.toplevel import Toplevel
from compositor.wire.resource import NewId, Resource, create_inert
from compositor.wire.server import Server

Error = ZxdgToplevelDecorationV1.error
Mode = ZxdgToplevelDecorationV1.mode
_LATE_SECONDS = 0.25  # How long a late mode waits for a commit.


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
    """Chooses one toplevel's mode, and the configure that it goes out with.

    That is the next one, unless an allowance makes the first mode *late*. It is then sent when the
    client has got over opening its window: at its next commit, or after a moment.
    """

    def __init__(self, new: NewId, toplevel: Toplevel, server: Server) -> None:
        super().__init__(new)
        self._toplevel = toplevel
        self._server = server
        self._wish: int | None = None
        self._owes_mode = False
        self._is_late = False
        if toplevel.decoration:
            message = f"xdg_toplevel@{toplevel.id} already has a decoration"
            raise self.error(Error.already_constructed, message)
        if toplevel.base.surface.has_buffer:
            message = f"xdg_toplevel@{toplevel.id} already has a buffer"
            raise self.error(Error.unconfigured_buffer, message)
        toplevel.decoration = self
        self._ignores_early_wish = self._was_made_ready()
        if self._ignores_early_wish or self.client.is_allowed(LATE_MODE_WITHOUT_WISH):
            self._is_late = True
            self._look_again_later()
        else:
            self._answer()

    def set_mode(self, mode: int) -> None:
        if mode not in (Mode.client_side, Mode.server_side):
            raise self.error(Error.invalid_mode, f"there is no mode {mode}")
        self._take_wish(mode)

    def unset_mode(self) -> None:
        self._take_wish(None)

    def before_configure(self) -> None:
        """The toplevel calls this, so that a mode which is owed goes out with its configure."""
        if self._owes_mode:
            self._owes_mode = False
            self.send("configure", self._mode())

    def stop_waiting(self) -> None:
        """Sends the mode now, if it is late."""
        if self._is_late:
            self._answer()

    def on_destroy(self) -> None:
        self._is_late = False
        if self._toplevel.decoration is self:
            self._toplevel.decoration = None

    def _was_made_ready(self) -> bool:
        """Whether the surface was given its size, and committed, before it became a window."""
        base = self._toplevel.base
        has_size = base.surface.appearance.viewport.destination is not None
        was_committed = base.surface.was_committed and not base.committed
        return has_size and was_committed and self.client.is_allowed(LATE_MODE_WHEN_READY)

    def _take_wish(self, wish: int | None) -> None:
        self._wish = wish
        is_in_time = not (self._toplevel.base.committed or self._ignores_early_wish)
        if is_in_time or not self._is_late:
            self._answer()

    def _mode(self) -> int:
        decorations = self.client.profile.decorations
        if decorations == "client side":
            return int(Mode.client_side)
        if decorations == "as wished" and self._wish:
            return self._wish
        return int(Mode.server_side)

    def _answer(self) -> None:
        """Configures the toplevel for the mode's sake, unless its first configure is to come."""
        self._is_late = False
        self._owes_mode = True
        toplevel = self._toplevel
        if toplevel.base.configured and not toplevel.inert:
            toplevel.configure()

    def _look_again_later(self) -> None:
        look = partial(self.client.guard, self._look_again)
        self._server.call_at(time.monotonic() + _LATE_SECONDS, look)

    def _look_again(self) -> None:
        """A client may wait for its mode before it commits again."""
        if not self._is_late:
            return
        # A slow client that has yet to read its first configure would read the mode with it.
        if self.client.backlog.is_empty:
            self._answer()
        else:
            self._look_again_later()
