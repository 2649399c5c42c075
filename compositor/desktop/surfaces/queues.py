"""Commits that cannot take effect yet.

A commit waits for a GPU to finish its buffer, for a fifo barrier to clear, or for its target time.
The later commits of its surface queue up behind it. A synchronised subsurface changes together with
its parent, so those two also wait for each other's earlier commits. No other surface is held up.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from compositor.base import limits
from compositor.desktop.scene.surface import Surface
from compositor.desktop.surfaces.commit import Commit, Committer
from compositor.wire import events
from compositor.wire.client import Client
from compositor.wire.server import Server


class _Obstacle(NamedTuple):
    """What a commit is waiting for."""

    reason: events.WaitReason
    fd: int | None = None  # It turns readable when the wait is over. Only a GPU's work has one.


@dataclass(eq=False)
class _Waiting:
    """A commit in a queue."""

    commit: Commit
    behind: set[Surface]  # The surfaces whose earlier commits must go first.
    obstacle: _Obstacle | None = None
    stop_watching: Callable[[], None] = lambda: None


class CommitQueues:
    """Every surface's queue. Times are in nanoseconds, by `time.monotonic_ns`."""

    def __init__(self, server: Server) -> None:
        self._server = server
        # One client's queues are kept in one list, in the order that the commits were made.
        self.waiting: dict[Client, list[_Waiting]] = {}
        self.targets: dict[Client, int] = {}  # The earliest time that each client is waiting for.
        self.barriers: set[Surface] = set()  # The surfaces on which one is set.
        self._refresh_time = 0  # That of the frame which is being made, or else of the last.

    def add(self, commit: Commit) -> None:
        """Submits the commit to its surface: at once, or else when nothing holds it back."""
        client = commit.surface.client
        if client not in self.waiting and self._own_obstacle(commit) is None:
            commit.surface.submit(commit)
            return
        earlier = self.waiting.setdefault(client, [])
        queued_surfaces = {each.commit.surface.node for each in earlier}
        behind = {node for node in queued_surfaces if commit.surface.must_follow(node)}
        earlier.append(_Waiting(commit, behind))
        self._advance(client)
        if len(self.waiting.get(client, ())) > limits.WAITING_COMMITS:
            raise client.over_limit(f"more than {limits.WAITING_COMMITS} unfinished commits")

    def begin_frame(self, refresh_time: int) -> None:
        """Lets those commits go whose target time this frame meets."""
        self._refresh_time = refresh_time
        for client, target in list(self.targets.items()):
            if target <= refresh_time:
                self._advance(client)

    def end_frame(self) -> None:
        """Clears the barriers, since the commits that set them have had their refresh."""
        if self.barriers:
            self.barriers.clear()
            for client in list(self.waiting):
                self._advance(client)

    def has_timed_buffer(self) -> bool:
        """Whether a commit that brings a buffer is waiting for nothing but its time."""
        return any(
            each.commit.buffer and each.obstacle == _Obstacle("target-time")
            for queued in self.waiting.values()
            for each in queued
        )

    def forget(self, surface: Committer) -> None:
        """Discards the commits of a surface that is being destroyed."""
        self.barriers.discard(surface.node)
        queued = self.waiting.get(surface.client, [])
        its_own = [each for each in queued if each.commit.surface is surface]
        for each in its_own:
            queued.remove(each)
            each.stop_watching()
            each.commit.discard()
        if its_own and surface.client.connected:
            self._advance(surface.client)
        elif not queued:
            self._keep(surface.client, [])

    def _advance(self, client: Client) -> None:
        """Submits each of the client's commits that need wait no longer."""
        still_waiting = []
        held_up: set[Surface] = set()
        for each in self.waiting[client]:
            client.guard(self._look_at, each, held_up)
            if each.obstacle or client.failed:
                still_waiting.append(each)
                held_up.add(each.commit.surface.node)
            else:
                client.guard(each.commit.surface.submit, each.commit)
        self._keep(client, still_waiting)

    def _keep(self, client: Client, still_waiting: list[_Waiting]) -> None:
        self.waiting.pop(client, None)
        self.targets.pop(client, None)
        if still_waiting:
            self.waiting[client] = still_waiting
        targets = [
            each.commit.target_time
            for each in still_waiting
            if each.commit.target_time and each.obstacle == _Obstacle("target-time")
        ]
        if targets:
            self.targets[client] = min(targets)

    def _look_at(self, waiting: _Waiting, held_up: set[Surface]) -> None:
        """Finds what the commit is waiting for now, and arranges to hear when that is over."""
        commit = waiting.commit
        client = commit.surface.client
        is_first = waiting.behind.isdisjoint(held_up)
        obstacle = self._own_obstacle(commit) if is_first else _Obstacle("earlier-commit")
        if obstacle == waiting.obstacle:
            return
        waiting.stop_watching()
        waiting.obstacle = obstacle
        if obstacle is None:
            return
        if obstacle.fd is not None:
            waiting.stop_watching = self._server.watch(obstacle.fd, partial(self._advance, client))
        if client.events.listeners:
            _tell_of_wait(commit, obstacle.reason)

    def _own_obstacle(self, commit: Commit) -> _Obstacle | None:
        """What the commit would wait for even at the head of its queue."""
        if commit.handover and (fd := commit.handover.busy_fd()) is not None:
            return _Obstacle("acquire-point", fd)
        if commit.buffer and (fd := commit.buffer.busy_fd()) is not None:
            return _Obstacle("fence", fd)
        node = commit.surface.node
        # The protocol has a synchronised subsurface ignore its barrier: its parent sets the pace.
        if commit.waits_for_barrier and node in self.barriers and not node.follows_parent():
            return _Obstacle("barrier")
        if commit.target_time and commit.target_time > self._refresh_time:
            return _Obstacle("target-time")
        return None


def _tell_of_wait(commit: Commit, reason: events.WaitReason) -> None:
    seconds_ahead = None
    if reason == "target-time" and commit.target_time:
        seconds_ahead = (commit.target_time - time.monotonic_ns()) / 1e9
        if seconds_ahead <= 0:
            return  # Its time has come, so it waits only for the next frame, as any commit does.
    client = commit.surface.client
    event = events.Wait(
        client=client.number,
        surface=commit.surface.id,
        commit=commit.serial,
        buffer=commit.buffer,
        reason=reason,
        seconds_ahead=seconds_ahead,
    )
    client.events.emit(event)
