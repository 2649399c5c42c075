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
    """What we know of one wl_buffer, by whichever protocol it came."""

    client: int  # Its client's number.
    id: int  # As WAYLAND_DEBUG prints it.
    resource: int  # libwayland's `struct wl_resource *`; 0 once the wl_buffer is gone.
    on_release: Callable[["Buffer"], None]
    path: str  # The protocol that made it.
    geometry: Geometry | None = None  # None if only the driver knows.
    memories: Sequence[Memory] = ()  # One for each plane. Planes often share a file.
    y_inverted: bool = False  # Whether the bottom row comes first.
    advertised: bool = True  # Whether we had offered its format with its modifier.

    def __post_init__(self) -> None:
        self.serial = next(_serials)  # Unlike the id, never used again.
        self.on_free: list[Callable[[], object]] = []
        # For explicit sync. Each is told whether that was the last hold, and whether it releases.
        self.on_let_go: list[Callable[[bool, bool], None]] = []
        self.sends_release = True  # Under explicit sync, a release point may take its place.
        self._holds = 0
        self._dmabufs: set[Memory] = set()
        self._plain_files: list[tuple[Memory, int]] = []  # Each with the size that it must have.
        for plane, memory in enumerate(self.memories):
            memory.share()
            if memory.is_dmabuf:
                self._dmabufs.add(memory)
            elif self.geometry:
                self._plain_files.append((memory, self.geometry.end(plane)))

    @property
    def has_false_dmabuf(self) -> bool:
        """Whether a plain file has come by a path that is meant for dma-bufs."""
        needs_dmabufs = self.path in ("dmabuf", "wl_drm")
        return needs_dmabufs and not all(memory.is_dmabuf for memory in self.memories)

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
        """From now until `let_go`, the client must not write here."""
        self._holds += 1
        self.share()

    def let_go(self, release: bool = True) -> None:
        """Ends one `hold`. Several surfaces may show a buffer, and the last one releases it."""
        self._holds -= 1
        if self._holds == 0 and release:
            self.release()
        for listener in self.on_let_go.copy():  # A listener may remove itself.
            listener(self._holds == 0, release)
        self.drop()

    def release(self) -> None:
        if self.resource:
            self.on_release(self)

    def free(self) -> None:
        while self.on_free:
            callback = self.on_free.pop()
            callback()
        for memory in self.memories:
            memory.drop()
