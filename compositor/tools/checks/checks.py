"""Hands each client's messages and buffers to its checks, and gives the verdict."""

from collections import Counter
from collections.abc import Collection
from typing import NamedTuple

from compositor.tools.checks import data_device, layer_shell  # noqa: F401  They register models.
from compositor.tools.checks.buffers import BufferChecks
from compositor.tools.checks.findings import Findings
from compositor.tools.checks.model import Peer
from compositor.tools.checks.waiting import Waiting
from compositor.wire import events
from compositor.wire.server import Server
from compositor.wire.tap import Message, Tap


class _Watched(NamedTuple):
    peer: Peer
    buffers: BufferChecks
    waiting: Waiting


class Checks:
    def __init__(self, server: Server, tap: Tap, ignored: Collection[str]) -> None:
        self._server, self._tap = server, tap
        self._findings = Findings(server.events, ignored)
        self._clients: dict[int, _Watched] = {}
        self._totals: Counter[str] = Counter()
        server.events.listeners.append(self._on_event)
        tap.listeners.append(self._on_message)

    @property
    def errors(self) -> int:
        return self._findings.count("error")

    def sweep(self) -> None:
        """Finds now all that can be known of the clients that are connected."""
        for watched in list(self._clients.values()):
            if not watched.peer.client.failed:
                watched.buffers.sweep()
                watched.peer.sweep(last=False)

    def finish(self) -> None:
        """A client that is then cut short is not to blame for how it goes."""
        for client in list(self._clients):
            self._end(client)
        self._server.events.listeners.remove(self._on_event)
        self._tap.listeners.remove(self._on_message)

    def summary(self) -> str:
        findings, totals = self._findings, self._totals
        errors = _count(findings.count("error"), "error")
        warnings = _count(findings.count("warning"), "warning")
        text = f"{errors}, {warnings}"
        if findings.counts:
            text += f" ({', '.join(f'{c} x{n}' for c, n in sorted(findings.counts.items()))})"
        gaps = []
        if not totals["commits"]:
            gaps.append("no buffer was committed, so nothing was shown")
        elif not totals["showed"]:
            gaps.append("no window was mapped, so nothing was shown")
        elif totals["hidden"]:
            gaps.append(f"{_count(totals['hidden'], 'client')} made a window but showed nothing")
        if totals["unreadable"]:
            gaps.append(
                f"the pixels of {totals['unreadable']} of {_count(totals['commits'], 'commit')} "
                "were not checked, as their buffers may be tiled or are the driver's"
            )
        return f"check: {text}" + (f"; but {', and '.join(gaps)}" if gaps else "")

    def _on_message(self, message: Message) -> None:
        client = message.client
        if (watched := self._clients.get(client.number)) is None:
            peer = Peer(client, self._findings)
            watched = self._clients[client.number] = _Watched(
                peer, BufferChecks(peer, self._findings), Waiting(peer, self._server)
            )
        if not watched.waiting.probing:
            watched.peer.hear(message)
        if message.definition.name == "commit":
            watched.waiting.committed()

    def _on_event(self, event: events.Event) -> None:
        match event:
            case events.Frame(frame):
                self._findings.frame = frame + 1
            case events.Error(client, interface, object, _, name, message):
                text = f"{interface}@{object} is sent {name}: {message}"
                self._findings.add("protocol-error", client, text)
            case events.Disconnect(client):
                self._end(client)
                self._findings.forget(client)
            case events.Create(buffer) | events.Release(buffer) | events.Destroy(buffer):
                self._tell(buffer.client, event)
            case events.Commit() | events.Pool() | events.SurfaceDestroy():
                self._tell(event.client, event)

    def _tell(self, client: int, event: events.Event) -> None:
        if watched := self._clients.get(client):
            watched.buffers.hear(event)

    def _end(self, client: int) -> None:
        if client not in self._clients:
            return
        peer, buffers, waiting = self._clients.pop(client)
        if not peer.client.failed:
            buffers.sweep()
            peer.sweep(last=True)
        waiting.end()
        buffers.close()
        self._totals.update(
            commits=buffers.commits,
            unreadable=buffers.unreadable,
            showed=peer.showed_a_window,
            hidden=peer.made_a_window and not peer.showed_a_window,
        )


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"
