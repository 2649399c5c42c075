"""The audited program's processes, however it forks: what they use, and ending them."""

import ctypes
import os
import re
import signal
from collections import Counter
from contextlib import suppress
from pathlib import Path

from compositor.base.family import with_descendants

_PR_SET_CHILD_SUBREAPER = 36
_MOST_GENERATIONS = 100  # How many times `end` looks for processes that have been forked since.
# The fields with the time of a process and of its ended children, in user code and in the kernel.
_TICKS = slice(11, 15)

# The letters by which /proc gives a thread's state.
_ZOMBIE = b"Z"
_RUNNING = b"R"
_WAITING_FOR_DISK = b"D"


def adopt_orphans() -> None:
    """From now on a process whose parent ends becomes our child, and so cannot slip away."""
    ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)


def _fields(stat: Path) -> list[bytes]:
    """Those that follow the name, which is in brackets and may itself hold anything."""
    return stat.read_bytes().rpartition(b")")[2].split()


def _states(pid: int) -> bytes:
    """The state of each of a process's threads, a letter for each."""
    letters = b""
    with suppress(OSError):
        for stat in Path(f"/proc/{pid}/task").glob("*/stat"):
            letters += _fields(stat)[0]
    return letters


def _all() -> list[int]:
    """Our descendants, but for those in our own Unix session, which is where compositors run."""
    found = []
    for pid in with_descendants(os.getpid()):
        with suppress(ProcessLookupError):
            is_the_clients = os.getsid(pid) != os.getsid(0)
            if is_the_clients:
                found.append(pid)
    return found


def alive() -> list[int]:
    """The program's processes that have a thread which has not ended."""
    pids = _all()
    while True:
        if living := [pid for pid in pids if _states(pid).strip(_ZOMBIE)]:
            return living
        # One of them may have forked and ended since they were listed.
        listed = pids
        pids = _all()
        if set(pids) <= set(listed):
            return []


def busy(compositor: int) -> bool:
    """Whether the program or the compositor is working, or waiting for a CPU or a disk."""
    for pid in [*_all(), compositor]:
        states = _states(pid)
        if _RUNNING in states or _WAITING_FOR_DISK in states:
            return True
    return False


def cpu_seconds() -> float:
    """How much processor time the program's processes have had."""
    ticks = 0
    for pid in _all():
        with suppress(OSError):
            fields = _fields(Path(f"/proc/{pid}/stat"))
            ticks += sum(int(field) for field in fields[_TICKS])
    return ticks / os.sysconf("SC_CLK_TCK")


def open_files() -> Counter[str]:
    """How many files the program has open, by name."""
    names: Counter[str] = Counter()
    for pid in alive():
        with suppress(OSError):
            for fd in Path(f"/proc/{pid}/fd").iterdir():
                names[_name_of(fd)] += 1
    return names


def kibibytes() -> int:
    """How much memory the program has written to."""
    total = 0
    for pid in alive():
        with suppress(OSError):
            for line in Path(f"/proc/{pid}/status").read_bytes().splitlines():
                if line.startswith((b"RssAnon", b"RssShmem")):
                    total += int(line.split()[1])
    return total


def _name_of(fd: Path) -> str:
    try:
        name = str(fd.readlink())
    except OSError:
        return "a file that has been closed"
    # Each socket and pipe has a number of its own, as in "pipe:[4711]".
    return re.sub(r":\[\d+\]$| \(deleted\)$", "", name).replace("/memfd:", "memfd:")


def end() -> None:
    """Kills all of the program's processes."""
    for _ in range(_MOST_GENERATIONS):  # One may fork while another is being ended.
        pids = _all()
        for pid in pids:
            with suppress(OSError):
                os.kill(pid, signal.SIGKILL)
                os.waitpid(pid, 0)
        if not pids:
            return
