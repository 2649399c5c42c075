"""A client's buffer: where its pixels lie, and whose turn it is to touch them.

Wayland never sends pixels over its socket. A client sends a file that both sides can see, with a
few numbers that say how pixels lie in it, and gets a `wl_buffer` to call them by. Committing that
lends the memory to the compositor, and the `release` event gives it back. In between the buffer is
*held*, and the client must not write to it.

A Buffer lives while its wl_buffer does or anyone holds it, so a window stays on screen when its
client destroys the wl_buffer.
"""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from compositor.base.shared import Shared
from compositor.buffers.geometry import Geometry
from compositor.buffers.memory import Memory

_serials = itertools.count(1)


@dataclass(eq=False)
class Buffer(Shared):
    client: int
    id: int  # As WAYLAND_DEBUG prints it.
    resource: int  # libwayland's `struct wl_resource *`; 0 once the wl_buffer is gone.
    on_release: Callable[["Buffer"], None]
    path: str  # The protocol that made it.
    geometry: Geometry | None = None  # None if only the driver knows.
    memories: Sequence[Memory] = ()  # One for each plane. Planes often share a file.
    y_inverted: bool = False
    advertised: bool = True

    def __post_init__(self) -> None:
        self.serial = next(_serials)  # Unlike the id, never used again.
        self.on_free: list[Callable[[], object]] = []
        self.on_let_go: list[Callable[[bool, bool], None]] = []  # For explicit sync's points.
        self._holds = 0
        files = [memory.share() for memory in self.memories]
        self._dmabufs = {memory for memory in files if memory.is_dmabuf}
        self._plain_files = [
            (memory, self.geometry.end(plane))
            for plane, memory in enumerate(files)
            if self.geometry and not memory.is_dmabuf
        ]

    def check_files(self) -> None:
        """Raises BufferReadError if the client has cut a file short."""
        for memory, end in self._plain_files:
            memory.require(end)

    def busy_fd(self) -> int | None:
        """If a GPU is still drawing here, an fd that turns readable when it has finished."""
        for memory in self._dmabufs:
            if memory.busy:
                return memory.fd
        return None

    def hold(self) -> None:
        self._holds += 1
        self.share()

    def let_go(self, release: bool = True) -> None:
        """Ends one `hold`. Several surfaces may show a buffer, and the last one releases it."""
        self._holds -= 1
        if self._holds == 0 and release:
            self.release()
        for listener in self.on_let_go[:]:
            listener(self._holds == 0, release)
        self.drop()

    def release(self) -> None:
        if self.resource:
            self.on_release(self)

    def free(self) -> None:
        while self.on_free:
            self.on_free.pop()()
        for memory in self.memories:
            memory.drop()
