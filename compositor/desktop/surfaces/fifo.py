"""wp_fifo_v1: a client queues its pictures, and each is shown for at least one refresh.

Without it, the newest commit replaces any that no frame has shown yet. With it, a commit can set a
*barrier* on its surface, which the next frame clears, and a later commit can wait for that. The
name means "first in, first out". The waiting itself is in `queues.py`.
"""

from pywayland.protocol.fifo_v1 import WpFifoManagerV1, WpFifoV1

from compositor.desktop.surfaces.commit import Commit
from compositor.desktop.surfaces.wl_surface import WlSurfaceResource
from compositor.wire.resource import NewId, Resource


class FifoManager(Resource, interface=WpFifoManagerV1):
    """The global, which gives a surface at most one fifo object."""

    def get_fifo(self, new: NewId, surface: WlSurfaceResource) -> None:
        if surface.has_fifo:
            message = f"wl_surface@{surface.id} already has a fifo object"
            raise self.error(WpFifoManagerV1.error.already_exists, message)
        Fifo(new, surface)


class Fifo(Resource, interface=WpFifoV1):
    """Makes a surface's next commit set a barrier, or wait for one, or both."""

    def __init__(self, new: NewId, surface: WlSurfaceResource) -> None:
        super().__init__(new)
        self._surface = surface
        surface.has_fifo = True

    def set_barrier(self) -> None:
        self._next_commit().sets_barrier = True

    def wait_barrier(self) -> None:
        self._next_commit().waits_for_barrier = True

    def on_destroy(self) -> None:
        self._surface.has_fifo = False

    def _next_commit(self) -> Commit:
        if not self._surface.alive:
            message = f"wl_surface@{self._surface.id} was destroyed"
            raise self.error(WpFifoV1.error.surface_destroyed, message)
        return self._surface.pending
