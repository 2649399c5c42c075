"""The handshake that toplevels, popups and layer surfaces share.

A first commit with no buffer asks for a configure. The client acknowledges it and commits a buffer,
which maps the window. A null buffer unmaps it, and all starts again. This compositor takes a
buffer at any time, and others do not.
"""

from collections import deque
from typing import NamedTuple

from compositor.tools.checks.model import helper
from compositor.tools.checks.surfaces import Role

_CONFIGURES = 4096  # As many unacknowledged configures are kept as the compositor keeps.


class _Sent(NamedTuple):
    """A configure that has not been acknowledged."""

    serial: int
    content: object


class Handshake(Role, interface=None):
    """A role that makes its surface a window, and how far its handshake has come."""

    def begin(self) -> None:
        self.asked = False  # It has had its first commit.
        self.acknowledged = False
        self.mapped = False
        self.offered: object = None  # What the configure that is being sent says.
        self.agreed: object = None  # What the last one that was acknowledged said.
        self._sent: deque[_Sent] = deque(maxlen=_CONFIGURES)
        self._void: set[int] = set()  # The serials that were unacknowledged at the last unmap.
        self._was_mapped = False
        self._uncommitted = False  # It has become a window, and has not been committed since.

    @helper
    def start(self) -> None:
        """The surface has become a window."""
        self._start_over()
        self._uncommitted = True
        self.peer.made_a_window = True

    def on_configure(self, serial: int, *_: int) -> None:
        self._sent.append(_Sent(serial, self.offered))

    def ack_configure(self, serial: int) -> None:
        if serial in self._void:
            message = f"{self} acknowledges configure {serial}, from before it was unmapped"
            self.find("stale-acknowledgement", message)
        if all(sent.serial != serial for sent in self._sent):
            return
        # To acknowledge one configure is to pass over all that came before it.
        while self._sent[0].serial != serial:
            self._sent.popleft()
        self.agreed = self._sent.popleft().content
        self.acknowledged = True

    def committed(self) -> None:
        has_buffer = self.surface.buffer_size is not None
        if self.mapped and not has_buffer:
            self.unmap("unmapped")
            return
        if has_buffer and not self.mapped:
            self._check_mapping()
            self.mapped = True
            self._was_mapped = True
            self.peer.showed_a_window = True
        self.asked = True
        self._uncommitted = False

    @helper
    def unmap(self, how: str) -> None:
        """The window is hidden. `how` is the word for that in a finding's message."""
        self._void = {sent.serial for sent in self._sent}
        self._sent.clear()
        self._start_over()
        self._uncommitted = False

    @helper
    def lose_kind(self) -> None:
        """The object that made it a window is destroyed."""
        self.unmap("destroyed")

    def sweep(self, last: bool) -> None:
        if last and self._uncommitted and not self.peer.showed_a_window:
            self.find("uncommitted-window", f"{self.surface} has {self}, and was never committed")

    def _start_over(self) -> None:
        self.asked = False
        self.acknowledged = False
        self.mapped = False
        self.agreed = None

    def _check_mapping(self) -> None:
        """A buffer is about to map the window. Finds which step, if any, was left out."""
        if self.asked and self.acknowledged:
            return
        assert self.surface.buffer_size
        width, height = self.surface.buffer_size
        what = f"{self.surface} is given a {width}x{height} buffer"
        if self._was_mapped:
            message = f"{what} after it was unmapped, with no new configure acknowledged"
            self.find("remap-without-configure", message)
        elif self.asked:
            self.find("unacknowledged-configure", f"{what}, and {self} has acknowledged nothing")
        else:
            self.find("buffer-in-first-commit", f"{what} in its first commit")
