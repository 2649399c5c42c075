"""Finds a client that waits for a frame callback before it maps a surface, and so hangs elsewhere.

To ask for such a callback is harmless, and on the wire the two kinds of client look alike. So the
callback is held back, and the client is sent a harmless event now and then. One that is slow or
busy leaves those unread. One that keeps reading them has nothing to do, and at last gets its
callback. If it maps the surface before it goes back to reading, that is what it was waiting for.
"""

import time

from compositor.tools.checks.model import Peer
from compositor.tools.checks.surfaces import Callback, Surface
from compositor.wire import tap
from compositor.wire.callback import finish_callbacks
from compositor.wire.library import lib
from compositor.wire.server import Server

# Counts of probes that were read: to seem idle, to be given the callback, and to be cleared.
_IDLE, _ANSWERED, _CLEARED = 4, 13, 16
_SECONDS_BEFORE, _SECONDS_AFTER = 0.05, 0.01


class Waiting:
    """Watches one surface of a client at a time."""

    def __init__(self, peer: Peer, server: Server) -> None:
        self._peer, self._server = peer, server
        self._surface: Surface | None = None
        self._held: list[int] = []
        self._probes_read = 0
        self._tried: set[int] = set()
        self._seemed_stuck: Surface | None = None
        self.probing = False
        peer.client.hold_back = self._hold_back

    def committed(self) -> None:
        surface = self._surface
        if surface and surface.shown:
            if self._probes_read >= _ANSWERED:
                message = f"{surface} was mapped only once its frame callback had been answered"
                self._peer.find("frame-before-map", message)
            self._probes_read = -1

    def end(self) -> None:
        if self._seemed_stuck and self._peer.made_a_window and not self._peer.showed_a_window:
            message = f"{self._seemed_stuck} asked for a frame callback, and was never mapped"
            self._peer.find("frame-before-map", message)
        self._peer.client.hold_back = None
        self._answer()
        self._surface = None

    def _hold_back(self, pointer: int) -> bool:
        callback = self._peer.objects.get(lib.wl_resource_get_id(pointer))
        if not (isinstance(callback, Callback) and callback.committed_unmapped):
            return False
        surface = callback.surface
        assert surface
        if self._surface is None and not surface.shown and surface.id not in self._tried:
            self._surface, self._probes_read = surface, 0
            self._tried.add(surface.id)
            self._server.call_at(time.monotonic() + _SECONDS_BEFORE, self._tick)
        if surface is not self._surface or not 0 <= self._probes_read < _ANSWERED:
            return False
        callback.committed_unmapped = False
        self._held.append(pointer)
        return True

    def _tick(self) -> None:
        surface, peer = self._surface, self._peer
        if surface is None:
            return
        over = peer.objects.get(surface.id) is not surface or not 0 <= self._probes_read < _CLEARED
        if not over and tap.has_read_everything(peer.client):
            self._probes_read += 1
            if self._probes_read == _IDLE:
                self._seemed_stuck = surface
            if self._probes_read == _ANSWERED:
                self._answer()
            over = not self._probe()
        if over:
            self._answer()
            self._surface = None
            return
        pause = _SECONDS_BEFORE if self._probes_read < _ANSWERED else _SECONDS_AFTER
        self._server.call_at(time.monotonic() + pause, self._tick)

    def _probe(self) -> bool:
        """Sends a ping, or else repeats a format of wl_shm. Each is its interface's first event."""
        for interface, number in ("xdg_wm_base", self._peer.client.next_serial()), ("wl_shm", 0):
            for model in self._peer.objects.values():
                if model.interface == interface:
                    self.probing = True
                    tap.post(self._peer.client, model.id, 0, number)
                    self.probing = False
                    return True
        return False

    def _answer(self) -> None:
        held, self._held = self._held, []
        milliseconds = time.monotonic_ns() // 1_000_000 & 0xFFFFFFFF
        finish_callbacks([(self._peer.client, pointer) for pointer in held], milliseconds)
