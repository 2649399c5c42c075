"""Starts programs, and can later find and end every process that has come of them.

A daemon leaves its parent, its process group and its session, and may clear its environment. What
it keeps are its resource limits. Linux has one that it no longer enforces, on file locks. So each
family sets that limit to a random number of its own, its *mark*, which every descendant inherits
and no other process has.
"""

import atexit
import ctypes
import os
import re
import resource
import signal
import subprocess
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

_PR_SET_CHILD_SUBREAPER = 36
_RLIMIT_LOCKS = 10
_LOCKS_LINE = re.compile(rb"^Max file locks +(\d+)", re.MULTILINE)
_LEAST_MARK = 1 << 30  # A mark is less than twice this, so it fits a limit on any machine.
_MOST_LISTINGS = 20  # How often /proc is listed again, for processes that were forked meanwhile.
_DYING_SECONDS = 10  # How long killed processes are waited for. One may be stuck on a dead disk.
_POLL_SECONDS = 0.002

# Where these are among the fields that `stat_fields` returns.
_STATE = 0
_PARENT = 1
_THREADS = 17
_START_TIME = 19


class _Process(NamedTuple):
    """A process, as it was when we looked."""

    pid: int
    parent: int
    start_time: int  # With its pid, this tells it from a later process that has the same pid.
    mark: int | None
    has_ended: bool  # It is then a *zombie*, until its parent has taken its status.


def adopt_orphans() -> None:
    """From now on a process whose parent ends becomes our child, so that `reap` can remove it.

    Otherwise that is left to the system's first process, which in a container may never do it.
    """
    ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)


def stat_fields(stat: Path) -> list[bytes]:
    """The fields of a `stat` file in /proc that follow the name, which may itself hold anything."""
    return stat.read_bytes().rpartition(b")")[2].split()


class Family:
    """Some programs and all their descendants. Whatever is left of it is killed as Python exits."""

    def __init__(self) -> None:
        self._mark = _LEAST_MARK + int.from_bytes(os.urandom(4)) % _LEAST_MARK
        # The pid and start time of each member last seen. A wlplanes among them gives its own
        # programs another mark, so those are known only by this and by their parents.
        self._known: set[tuple[int, int]] = set()
        self._programs: set[int] = set()  # Those that `start` made. Their Popen reaps them.
        self._has_started = False  # Whether `start` has been called since the last `kill`.

    def start(
        self, command: Sequence[Any], preexec_fn: Callable[[], object] | None = None, **popen: Any
    ) -> "subprocess.Popen[Any]":
        """Starts a program as a member. It takes the arguments of Popen."""

        def prepare() -> None:
            """Runs in the new process, before the program does."""
            _, hard = resource.getrlimit(_RLIMIT_LOCKS)
            if hard == resource.RLIM_INFINITY:  # Under a lower one there is no room for a mark.
                resource.setrlimit(_RLIMIT_LOCKS, (self._mark, hard))
            if preexec_fn:
                preexec_fn()

        if not self._has_started:
            self._has_started = True
            atexit.register(self.kill)
        program = subprocess.Popen(command, preexec_fn=prepare, **popen)
        self._programs.add(program.pid)
        if process := _look_at(program.pid):
            self._known.add((process.pid, process.start_time))
        return program

    def members(self) -> list[int]:
        """The ids of its processes that have not ended."""
        return [process.pid for process in self._find() if not process.has_ended]

    def reap(self) -> None:
        """Removes the zombies among the orphans that we have adopted."""
        for process in self._find():
            if process.has_ended and process.pid not in self._programs:
                with suppress(ChildProcessError):  # It is not our child.
                    os.waitpid(process.pid, os.WNOHANG)

    def send(self, number: int) -> bool:
        """Sends a signal to every member, and says whether there was any that it could reach."""
        reached_any = False
        for pid in self.members():
            with suppress(OSError):  # It has just ended, or has become another user's.
                os.kill(pid, number)
                reached_any = True
        return reached_any

    def kill(self) -> None:
        """Kills every member, and returns when they have ended."""
        deadline = time.monotonic() + _DYING_SECONDS
        while self.send(signal.SIGKILL) and time.monotonic() < deadline:
            time.sleep(_POLL_SECONDS)
        self.reap()
        atexit.unregister(self.kill)
        self._has_started = False

    def _find(self) -> list[_Process]:
        """Those that have the mark or were seen before, and all their descendants. Zombies too."""
        if not self._has_started:
            return []
        processes = _younger_than_us()
        generation = [process for process in processes if self._is_ours(process)]
        others = [process for process in processes if not self._is_ours(process)]
        found = []
        while generation:
            found += generation
            parents = {member.pid for member in generation}
            generation = [other for other in others if other.parent in parents]
        self._known = {(member.pid, member.start_time) for member in found}
        return found

    def _is_ours(self, process: _Process) -> bool:
        return process.mark == self._mark or (process.pid, process.start_time) in self._known


def _look_at(pid: int, earliest: int = 0) -> _Process | None:
    """None if the process has gone, or began before `earliest`."""
    try:
        fields = stat_fields(Path(f"/proc/{pid}/stat"))
        if int(fields[_START_TIME]) < earliest:
            return None
        limit = _LOCKS_LINE.search(Path(f"/proc/{pid}/limits").read_bytes())
    except OSError:
        return None
    return _Process(
        pid=pid,
        parent=int(fields[_PARENT]),
        start_time=int(fields[_START_TIME]),
        mark=int(limit[1]) if limit else None,
        # Linux calls it a zombie once its first thread has ended, though others may run on.
        has_ended=fields[_STATE] in (b"Z", b"X") and int(fields[_THREADS]) <= 1,
    )


def _younger_than_us() -> list[_Process]:
    """Every process that could descend from this one."""
    this_process = _look_at(os.getpid())
    earliest = this_process.start_time if this_process else 0
    seen: dict[int, _Process | None] = {}
    for _ in range(_MOST_LISTINGS):
        listed = {int(entry.name) for entry in os.scandir("/proc") if entry.name.isdigit()}
        new = listed - seen.keys()
        if not new:
            break
        for pid in new:
            seen[pid] = _look_at(pid, earliest)
    return [process for process in seen.values() if process]
