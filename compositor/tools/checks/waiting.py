"""Finds a client that waits for an event which only this compositor sends, and so hangs elsewhere.

There are two: a frame callback for a surface that is not mapped, and a configure before the first
commit. Correct clients may get them too, and on the wire they look the same. So the event is held
back, and the client is sent a harmless one now and then. A client that is slow or busy leaves those
unread. One that keeps reading them has nothing to do, and at last gets its event. If it takes its
next step before it goes back to reading, that is what it was waiting for.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from compositor.tools.checks.handshake import Handshake
from compositor.tools.checks.model import Peer
from compositor.tools.checks.surfaces import Callback, Surface
from compositor.wire import tap
from compositor.wire.callback import finish_callbacks
from compositor.wire.library import lib
from compositor.wire.server import Server

# Counts of probes that were read: to seem idle, to be given the event, and to be cleared.
_IDLE, _ANSWERED, _CLEARED = 4, 13, 16
_SECONDS_BEFORE, _SECONDS_AFTER = 0.05, 0.01
_AT_ONCE = 8
_PING, _REMOVE, _NO_GLOBAL = 0, 1, 0xFFFFFFFE


@dataclass(eq=False)
class _Wait:
    surface: Surface
    code: str
    event: str
    step: str  # That a correct client takes without the event.
    has_taken_it: Callable[[], bool]
    held: list[Callable[[], object]] = field(default_factory=list)
    probes_read: int = 0

    def answer(self) -> None:
        while self.held:
            self.held.pop(0)()


class Waiting:
    def __init__(self, peer: Peer, server: Server) -> None:
        self._peer, self._server = peer, server
        self._waits: list[_Wait] = []
        self._seemed_stuck: _Wait | None = None
        self.probing = False
        peer.client.hold_back = self._hold_back_callback
        peer.client.hold_back_configure = self._hold_back_configure

    def committed(self) -> None:
        for wait in [wait for wait in self._waits if wait.has_taken_it()]:
            self._waits.remove(wait)
            if wait is self._seemed_stuck:
                self._seemed_stuck = None
            # With a buffer in its first commit, the handshake has told of it.
            told = wait.code == "no-initial-commit" and wait.surface.buffer_size
            if wait.probes_read >= _ANSWERED and not told:
                message = f"{wait.surface} was {wait.step} only once it had been sent {wait.event}"
                self._peer.find(wait.code, message)

    def end(self) -> None:
        peer, wait = self._peer, self._seemed_stuck
        if wait and peer.made_a_window and not peer.showed_a_window and not wait.has_taken_it():
            message = f"{wait.surface} was never {wait.step}, and its client sat idle"
            peer.find(wait.code, f"{message}, as if waiting for {wait.event}")
        peer.client.hold_back = peer.client.hold_back_configure = None
        self._waits.clear()

    def _hold_back_configure(self, surface_id: int, configure: Callable[[], object]) -> bool:
        surface = self._peer.objects.get(surface_id)
        if not (isinstance(surface, Surface) and isinstance(window := surface.role, Handshake)):
            return False
        wait = _Wait(surface, "no-initial-commit", "a configure", "committed", lambda: window.asked)
        return self._begin(wait, configure)

    def _hold_back_callback(self, pointer: int) -> bool:
        callback = self._peer.objects.get(lib.wl_resource_get_id(pointer))
        if not (isinstance(callback, Callback) and callback.committed_unmapped):
            return False
        callback.committed_unmapped, surface = False, callback.surface
        assert surface
        answer = partial(self._finish_callback, pointer)
        for wait in self._waits:
            if (wait.surface, wait.code) == (surface, "frame-before-map"):
                if wait.probes_read < _ANSWERED:
                    wait.held.append(answer)
                return wait.probes_read < _ANSWERED
        if surface.shown or surface.was_kept_waiting:
            return False
        surface.was_kept_waiting = True
        wait = _Wait(
            surface, "frame-before-map", "a frame callback", "mapped", lambda: surface.shown
        )
        return self._begin(wait, answer)

    def _finish_callback(self, pointer: int) -> None:
        milliseconds = time.monotonic_ns() // 1_000_000 & 0xFFFFFFFF
        finish_callbacks([(self._peer.client, pointer)], milliseconds)

    def _begin(self, wait: _Wait, answer: Callable[[], object]) -> bool:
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
        alive = self._peer.objects.get(wait.surface.id) is wait.surface
        goes_on = alive and wait in self._waits and wait.probes_read < _CLEARED
        if goes_on and tap.has_read_everything(self._peer.client):
            wait.probes_read += 1
            if wait.probes_read == _IDLE:
                self._seemed_stuck = wait
            if wait.probes_read == _ANSWERED:
                wait.answer()
            goes_on = self._probe()
        if goes_on:
            self._tick_later(wait)
            return
        if wait in self._waits:
            self._waits.remove(wait)
        wait.answer()

    def _probe(self) -> bool:
        """Sends a ping, or else the removal of a global that never was."""
        client = self._peer.client
        probes = ("xdg_wm_base", _PING, client.next_serial()), ("wl_registry", _REMOVE, _NO_GLOBAL)
        for interface, opcode, number in probes:
            for model in self._peer.objects.values():
                if model.interface == interface:
                    self.probing = True
                    tap.post(client, model.id, opcode, number)
                    self.probing = False
                    return True
        return False
