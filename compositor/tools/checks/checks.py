"""Hands each client's messages and buffers to its checks, and gives the verdict."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

from pywayland.protocol.color_representation_v1 import WpColorRepresentationManagerV1

from compositor.base.text import counted, printable
from compositor.desktop.surfaces.stalls import LONG_SECONDS, Stalls
from compositor.tools.checks import data_device, layer_shell  # noqa: F401  They register models.
from compositor.tools.checks.buffers import BufferChecks
from compositor.tools.checks.codes import code_of_error
from compositor.tools.checks.findings import Findings
from compositor.tools.checks.model import Peer
from compositor.tools.checks.refusals import refusers
from compositor.tools.checks.transcript import Transcript
from compositor.tools.checks.waiting import PASSING_SECONDS, Suspicion, Waiting
from compositor.tools.narration import why_dropped
from compositor.tools.snapshot import Snapshot
from compositor.tools.tally import Tally
from compositor.wire import events
from compositor.wire.client import Client
from compositor.wire.server import Server
from compositor.wire.tap import Message, Tap

_SURFACES_LISTED = 4  # The summary gives the counts of so many surfaces.


class _Watched(NamedTuple):
    """The checks of one client."""

    peer: Peer
    buffers: BufferChecks


@dataclass
class _Totals:
    """What the clients that have ended did. The summary tells from it what was not checked."""

    commits: int = 0  # Only those that brought a buffer.
    unreadable_commits: int = 0
    clients_shown: int = 0
    clients_hidden: int = 0  # Those that made a window and showed none.
    cut_short: str = ""  # Why the first client was dropped through no fault of its own, if any was.


class Checks:
    """All of `--check` for one run. It listens from when it is made until `finish`."""

    def __init__(
        self, server: Server, tap: Tap, stalls: Stalls, ignored: Collection[str], is_strict: bool
    ) -> None:
        """If it `is_strict`, a warning fails the run as an error does."""
        self._is_strict = is_strict
        self._server = server
        self._tap = tap
        self._waiting = Waiting(stalls)
        if not any(each.interface is WpColorRepresentationManagerV1 for each in server.globals):
            ignored = [*ignored, "guessed-colour"]  # No client could label its colour.
        self._findings = Findings(server.events, ignored)
        self._clients: dict[int, _Watched] = {}
        self._totals = _Totals()
        self._tally = Tally()
        self._last_speaker = Transcript()  # It outlasts its client, which may have crashed.
        server.events.listeners.append(self._on_event)
        tap.listeners.append(self._on_message)

    @property
    def failed(self) -> bool:
        """Whether a finding fails the run, or a client was dropped before it could be checked."""
        if self._is_strict and self._findings.count("warning"):
            return True
        return bool(self._findings.count("error") or self._totals.cut_short)

    def sweep(self) -> None:
        """Finds now all that can be known of the clients that are connected."""
        for watched in list(self._clients.values()):
            if not watched.peer.client.failed:
                watched.buffers.sweep()
                watched.peer.sweep(last=False)

    def suspicions(self) -> list[Suspicion]:
        """What would be found if the run ended now. A client may yet clear itself of these."""
        found = []
        for client, watched in self._clients.items():
            suspicion = self._waiting.suspicion(watched.peer.client, LONG_SECONDS)
            if suspicion and self._findings.wanted(suspicion.code, client):
                found.append(suspicion)
        return found

    def latest_copy(self, client: int, surface: int) -> Snapshot | None:
        """The copy that was made of a surface's latest buffer, so that no one makes another."""
        watched = self._clients.get(client)
        return watched.buffers.latest_copy(surface) if watched else None

    def last_messages(self) -> list[str]:
        """The last few messages of the client that last sent a request."""
        return self._last_speaker.latest()

    def finish(self, has_left: bool) -> None:
        """Stops listening, so that a client which is cut short is not blamed for how it ends.

        `has_left` says that the run's program has ended by itself, which we may not have seen yet.
        """
        for client in list(self._clients):
            self._end(client, has_left)
        self._server.events.listeners.remove(self._on_event)
        self._tap.listeners.remove(self._on_message)
        self._server.events.emit(events.CheckTotals(dict(self._findings.counts)))

    def summary(self, routes: str) -> str:
        """One line that counts the findings and the commits, and says what was not checked.

        `routes` names the paths and formats that were shown.
        """
        findings = self._findings
        errors = counted(findings.count("error"), "error")
        warnings = counted(findings.count("warning"), "warning")
        text = f"check: {errors}, {warnings}"
        if findings.counts:
            codes = [f"{code} x{count}" for code, count in sorted(findings.counts.items())]
            text += f" ({', '.join(codes)})"
        if self._tally.surfaces:
            text += f"; {_describe_commits(self._tally)}"
        if routes:
            text += f"; shown as {routes}"
        if gaps := self._gaps():
            text += f"; but {', and '.join(gaps)}"
        return text

    def _gaps(self) -> list[str]:
        """The reasons why a run with no findings might still have a faulty client."""
        totals = self._totals
        gaps = [totals.cut_short] if totals.cut_short else []
        if not totals.commits:
            gaps.append("no buffer was committed, so nothing was shown")
        elif not totals.clients_shown:
            gaps.append("no window was mapped, so nothing was shown")
        elif totals.clients_hidden:
            clients = counted(totals.clients_hidden, "client")
            gaps.append(f"{clients} made a window but showed nothing")
        if totals.unreadable_commits:
            gaps.append(
                f"the pixels of {totals.unreadable_commits} of {counted(totals.commits, 'commit')} "
                "were not checked, as their buffers may be tiled or are the driver's"
            )
        return gaps

    def _on_message(self, message: Message) -> None:
        watched = self._clients.get(message.client.number)
        if watched is None:
            watched = self._watch(message.client)
        transcript = self._findings.transcripts[message.client.number]
        transcript.add(message)
        if not message.is_event:
            self._last_speaker = transcript
        watched.peer.hear(message)

    def _watch(self, client: Client) -> _Watched:
        peer = Peer(client, self._findings)
        watched = _Watched(peer, BufferChecks(peer, self._findings))
        self._clients[client.number] = watched
        self._waiting.connected(client)
        return watched

    def _on_event(self, event: events.Event) -> None:
        match event:
            case events.Frame(frame):
                self._findings.frame = frame + 1
            case events.Error():
                self._on_error(event)
            case events.Window(client) if client in self._clients:
                self._waiting.showed_a_window(self._clients[client].peer.client)
            case events.Disconnect(client):
                self._end(client, has_left=True)
                self._findings.forget(client)
            case _:
                self._on_buffer_event(event)

    def _on_buffer_event(self, event: events.Event) -> None:
        match event:
            case events.Create(buffer) | events.Release(buffer) | events.Destroy(buffer):
                self._tell(buffer.client, event)
            case events.Commit() | events.Wait() | events.Pool():
                self._tell(event.client, event)
            case events.Shown(buffer, surface) | events.Discarded(buffer, surface):
                format = buffer.geometry.format.name if buffer.geometry else None
                is_shown = isinstance(event, events.Shown)
                self._tally.add(buffer.client, surface, format, shown=is_shown)
            case events.SurfaceDestroy(client, surface):
                self._tell(client, event)
                self._tally.end(client, surface)

    def _on_error(self, error: events.Error) -> None:
        if error.cause != "client":
            why = printable(why_dropped(error.client, error.cause, error.message))
            self._totals.cut_short = self._totals.cut_short or why
            return
        watched = self._clients.get(error.client)
        self._findings.add(
            code_of_error(error.interface, error.name),
            error.client,
            f"{error.interface}@{error.object} is sent {error.name}: {error.message}",
            punished_by=refusers(error, watched.peer if watched else None),
        )

    def _tell(self, client: int, event: events.Event) -> None:
        if watched := self._clients.get(client):
            watched.buffers.hear(event)

    def _end(self, client: int, has_left: bool) -> None:
        if client not in self._clients:
            return
        peer, buffers = self._clients.pop(client)
        if not peer.client.failed:
            buffers.sweep()
            peer.sweep(last=True)
        # One that leaves without having made a window was never meant to show anything.
        is_offscreen = has_left and not peer.made_a_window
        suspicion = self._waiting.suspicion(peer.client, PASSING_SECONDS)
        if suspicion and not is_offscreen:
            peer.find(suspicion.code, suspicion.message)
        self._waiting.ended(peer.client)
        buffers.close()
        self._totals.commits += buffers.commits
        self._totals.unreadable_commits += buffers.unreadable
        if peer.showed_a_window:
            self._totals.clients_shown += 1
        elif peer.made_a_window:
            self._totals.clients_hidden += 1


def _describe_commits(tally: Tally) -> str:
    """The totals and, if several surfaces share them, the counts of those that lost most."""
    text = f"{counted(tally.shown, 'commit')} shown, {tally.discarded} discarded"
    if len(tally.surfaces) == 1:
        return text
    ranked = sorted(tally.surfaces, key=lambda count: (count.discarded, count.shown), reverse=True)
    parts = [
        f"{count.shown} and {count.discarded} on client {count.client}'s wl_surface@{count.surface}"
        for count in ranked[:_SURFACES_LISTED]
    ]
    if len(ranked) > _SURFACES_LISTED:
        parts.append("the rest on other surfaces")
    return f"{text} ({', '.join(parts)})"
