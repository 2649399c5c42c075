"""The audited program's processes, however it forks: what they use, and ending them."""

import ctypes
import os
import signal
from contextlib import suppress
from pathlib import Path

from compositor.base.family import with_descendants

_PR_SET_CHILD_SUBREAPER = 36
_MOST_GENERATIONS = 100


def adopt_orphans() -> None:
    """From now on a process whose parent ends becomes our child, and so cannot slip away."""
    ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)


def _states(pid: int) -> bytes:
    """A letter for each thread."""
    letters = b""
    with suppress(OSError):
        for stat in Path(f"/proc/{pid}/task").glob("*/stat"):
            letters += stat.read_bytes().rpartition(b")")[2].split()[0]
    return letters


def _all() -> list[int]:
    """Whatever descends from us in another session than ours. The compositors are in ours."""
    found = []
    for pid in with_descendants(os.getpid()):
        with suppress(ProcessLookupError):
            found += [pid] * (os.getsid(pid) != os.getsid(0))
    return found


def alive() -> list[int]:
    return [pid for pid in _all() if _states(pid).strip(b"Z")]


def busy(compositor: int) -> bool:
    """Whether one is working, or waiting for a CPU or a disk, and not just asleep."""
    return any(set(b"RD") & set(_states(pid)) for pid in [*_all(), compositor])


def usage() -> dict[str, int]:
    files = kibibytes = 0
    for pid in alive():
        with suppress(OSError):
            files += sum(1 for _ in Path(f"/proc/{pid}/fd").iterdir())
            for line in Path(f"/proc/{pid}/status").read_bytes().splitlines():
                if line.startswith((b"RssAnon", b"RssShmem")):
                    kibibytes += int(line.split()[1])
    return {"open files": files, "KiB of memory": kibibytes}


def end() -> None:
    for _ in range(_MOST_GENERATIONS):  # One may fork while another is being ended.
        pids = _all()
        for pid in pids:
            with suppress(OSError):
                os.kill(pid, signal.SIGKILL)
                os.waitpid(pid, 0)
        if not pids:
            return
