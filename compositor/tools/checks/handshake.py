"""The handshake that toplevels, popups and layer surfaces share.

A first commit with no buffer asks for a configure. The client acknowledges it and commits a buffer,
which maps the window. A null buffer unmaps it, and all starts again. This compositor also
configures a new window unasked, and takes a buffer at any time. Others do neither.
"""

from collections import deque

from compositor.tools.checks.model import helper
from compositor.tools.checks.surfaces import Role

_CONFIGURES = 4096  # As many as the compositor remembers.


class Handshake(Role, interface=None):
    def begin(self) -> None:
        self.mapped = self.asked = self.acknowledged = False
        self.offered: object = None  # What the configure that is being sent says.
        self.agreed: object = None  # What the last one that was acknowledged said.
        self.latest_acknowledged = -1
        self._sent: deque[tuple[int, object]] = deque(maxlen=_CONFIGURES)
        self._void: set[int] = set()
        self._was_mapped = self._uncommitted = False

    @helper
    def start(self) -> None:
        """The surface has become a window."""
        self.mapped = self.asked = self.acknowledged = False
        self.agreed = None
        self._uncommitted = self.peer.made_a_window = True

    @property
    def shows(self) -> bool:
        return self.mapped

    def on_configure(self, serial: int, *_: int) -> None:
        self._sent.append((serial, self.offered))

    def ack_configure(self, serial: int) -> None:
        if serial in self._void:
            message = f"{self} acknowledges configure {serial}, from before it was unmapped"
            self.find("stale-acknowledgement", message)
        if all(serial != sent for sent, _ in self._sent):
            return
        sent = None
        while sent != serial:
            sent, self.agreed = self._sent.popleft()
        self.acknowledged, self.latest_acknowledged = True, serial

    def committed(self) -> None:
        has_buffer = self.surface.buffer_size is not None
        if has_buffer and not self.mapped:
            self._check_mapping()
            self.mapped = self._was_mapped = self.peer.showed_a_window = True
        elif self.mapped and not has_buffer:
            self.unmap("unmapped")
            return
        self.asked, self._uncommitted = True, False

    @helper
    def unmap(self, how: str) -> None:
        self._void = {serial for serial, _ in self._sent}
        self._sent.clear()
        self.mapped = self.asked = self.acknowledged = self._uncommitted = False
        self.agreed = None

    @helper
    def lose_kind(self) -> None:
        """The object that made it a window is destroyed."""
        self.unmap("destroyed")

    def sweep(self, last: bool) -> None:
        if self._uncommitted and (self.acknowledged or (last and not self.peer.showed_a_window)):
            self.find("uncommitted-window", f"{self.surface} has {self}, and was never committed")

    def _check_mapping(self) -> None:
        if self.asked and self.acknowledged:
            return
        assert self.surface.buffer_size
        what = "{} is given a {}x{} buffer".format(self.surface, *self.surface.buffer_size)
        if self._was_mapped:
            message = f"{what} after it was unmapped, with no new configure acknowledged"
            self.find("remap-without-configure", message)
        elif self.asked:
            self.find("unacknowledged-configure", f"{what}, and {self} has acknowledged nothing")
        elif self.acknowledged:
            message = f"{what} in its first commit, after a configure that it never asked for"
            self.find("no-initial-commit", message)
        else:
            self.find("buffer-in-first-commit", f"{what} in its first commit")
