"""Finds a client that waits for an event which only this compositor sends, and so hangs elsewhere.

There are two: a frame callback for a surface that is not mapped, and a configure before the first
commit. Correct clients may get them too, and on the wire they look the same. So the event is held
back, and now and then the client is sent a harmless one, a *probe*. A client that is slow or busy
leaves the probes unread. One that keeps reading them has nothing to do, and at last gets its event.
If it takes its next step before it has read a few more, it was waiting for that event.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from pywayland.protocol.wayland import WlRegistry
from pywayland.protocol.xdg_shell import XdgWmBase

from compositor.tools.checks.handshake import Handshake
from compositor.tools.checks.model import Peer
from compositor.tools.checks.surfaces import Callback, Surface
from compositor.wire import tap
from compositor.wire.callback import finish_callbacks
from compositor.wire.library import lib
from compositor.wire.server import Server

# How many probes a client has read when each of these happens.
_IDLE = 4  # It seems to have nothing to do.
_ANSWERED = 13  # It is sent the event that was held back.
_CLEARED = 16  # It has had the event and still done nothing, so it was not waiting for it.

# The time between probes, before the client is sent its event and after.
_SECONDS_BEFORE = 0.05
_SECONDS_AFTER = 0.01

_AT_ONCE = 8  # The most waits that one client can have. Further events are not held back.

_PING_OPCODE = 0  # xdg_wm_base.ping
_GLOBAL_REMOVE_OPCODE = 1  # wl_registry.global_remove
_NO_GLOBAL = 0xFFFFFFFE  # No global has this name.

_NO_INITIAL_COMMIT = "no-initial-commit"
_FRAME_BEFORE_MAP = "frame-before-map"


@dataclass(eq=False)
class _Wait:
    """An event that is held back from one surface, to see whether its client waits for it."""

    surface: Surface
    code: str  # The rule that the client breaks if it does wait.
    event: str  # In the words of the finding's message.
    step: str  # Likewise: what a correct client does to the surface without that event.
    has_taken_step: Callable[[], bool]
    held: list[Callable[[], object]] = field(default_factory=list)  # Each sends one event.
    probes_read: int = 0

    def answer(self) -> None:
        """Sends what was held back."""
        while self.held:
            send = self.held.pop(0)
            send()


class Waiting:
    """Holds back those events from one client, and judges what the client does meanwhile."""

    def __init__(self, peer: Peer, server: Server) -> None:
        self._peer = peer
        self._server = server
        self._waits: list[_Wait] = []
        self._seemed_stuck: _Wait | None = None
        self.probing = False  # True while a probe is being sent.
        peer.client.hold_back = self._hold_back_callback
        peer.client.hold_back_configure = self._hold_back_configure

    def committed(self) -> None:
        """Ends each wait whose step this commit took. If the event came first, it is reported."""
        ended = [wait for wait in self._waits if wait.has_taken_step()]
        for wait in ended:
            self._waits.remove(wait)
            if wait is self._seemed_stuck:
                self._seemed_stuck = None
            # If the first commit has a buffer, the handshake has reported it already.
            is_reported = wait.code == _NO_INITIAL_COMMIT and wait.surface.buffer_size is not None
            if wait.probes_read >= _ANSWERED and not is_reported:
                message = f"{wait.surface} was {wait.step} only once it had been sent {wait.event}"
                self._peer.find(wait.code, message)

    def end(self) -> None:
        """The client or the run has ended. Reports a client that sat idle and showed nothing."""
        peer = self._peer
        wait = self._seemed_stuck
        showed_nothing = peer.made_a_window and not peer.showed_a_window
        if wait and showed_nothing and not wait.has_taken_step():
            message = f"{wait.surface} was never {wait.step}, and its client sat idle"
            peer.find(wait.code, f"{message}, as if waiting for {wait.event}")
        peer.client.hold_back = None
        peer.client.hold_back_configure = None
        self._waits.clear()

    def _hold_back_configure(self, surface_id: int, configure: Callable[[], object]) -> bool:
        """Returns True if the configure is held back. Otherwise the compositor sends it."""
        surface = self._peer.objects.get(surface_id)
        if not isinstance(surface, Surface):
            return False
        window = surface.role
        if not isinstance(window, Handshake):
            return False
        wait = _Wait(
            surface=surface,
            code=_NO_INITIAL_COMMIT,
            event="a configure",
            step="committed",
            has_taken_step=lambda: window.asked,
        )
        return self._begin(wait, configure)

    def _hold_back_callback(self, pointer: int) -> bool:
        """Returns True if the callback is held back. Otherwise the compositor answers it."""
        callback = self._peer.objects.get(lib.wl_resource_get_id(pointer))
        if not (isinstance(callback, Callback) and callback.committed_unmapped):
            return False
        # Our own answer comes through here too, and must not be held back again.
        callback.committed_unmapped = False
        surface = callback.surface
        assert surface
        answer = partial(self._finish_callback, pointer, surface.id)
        for wait in self._waits:
            if wait.surface is surface and wait.code == _FRAME_BEFORE_MAP:
                if wait.probes_read >= _ANSWERED:
                    return False
                wait.held.append(answer)
                return True
        if surface.shown or surface.was_kept_waiting:
            return False
        surface.was_kept_waiting = True
        wait = _Wait(
            surface=surface,
            code=_FRAME_BEFORE_MAP,
            event="a frame callback",
            step="mapped",
            has_taken_step=lambda: surface.shown,
        )
        return self._begin(wait, answer)

    def _finish_callback(self, pointer: int, surface: int) -> None:
        milliseconds = time.monotonic_ns() // 1_000_000
        finish_callbacks([(self._peer.client, pointer, surface)], milliseconds & 0xFFFFFFFF)

    def _begin(self, wait: _Wait, answer: Callable[[], object]) -> bool:
        """Returns False if the client has too many waits to be given another."""
        if len(self._waits) >= _AT_ONCE:
            return False
        wait.held.append(answer)
        self._waits.append(wait)
        self._tick_later(wait)
        return True

    def _tick_later(self, wait: _Wait) -> None:
        pause = _SECONDS_BEFORE if wait.probes_read < _ANSWERED else _SECONDS_AFTER
        tick = partial(self._peer.client.guard, self._tick, wait)
        self._server.call_at(time.monotonic() + pause, tick)

    def _tick(self, wait: _Wait) -> None:
        """Sends the next probe, if the client has read the last."""
        is_alive = self._peer.objects.get(wait.surface.id) is wait.surface
        if not is_alive or wait not in self._waits or wait.probes_read >= _CLEARED:
            self._stop(wait)
            return
        if tap.has_read_everything(self._peer.client):
            self._count_probe(wait)
            if not self._probe():
                self._stop(wait)
                return
        self._tick_later(wait)

    def _count_probe(self, wait: _Wait) -> None:
        wait.probes_read += 1
        if wait.probes_read == _IDLE:
            self._seemed_stuck = wait
        if wait.probes_read == _ANSWERED:
            wait.answer()

    def _stop(self, wait: _Wait) -> None:
        if wait in self._waits:
            self._waits.remove(wait)
        wait.answer()

    def _probe(self) -> bool:
        """Sends a ping, or else the removal of a global that never was. False if it cannot."""
        serial = self._peer.client.next_serial()
        if self._post(XdgWmBase.name, _PING_OPCODE, serial):
            return True
        return self._post(WlRegistry.name, _GLOBAL_REMOVE_OPCODE, _NO_GLOBAL)

    def _post(self, interface: str, opcode: int, number: int) -> bool:
        """Sends an event to one of the client's objects of that interface. False if it has none."""
        for model in self._peer.objects.values():
            if model.interface == interface:
                self.probing = True
                tap.post(self._peer.client, model.id, opcode, number)
                self.probing = False
                return True
        return False
