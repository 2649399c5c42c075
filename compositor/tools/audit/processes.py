"""What the audited program's processes use. Each function is given their ids."""

import os
import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from compositor.base.family import stat_fields

# The fields with the time of a process and of its ended children, in user code and in the kernel.
_TICKS = slice(11, 15)

# The letters by which /proc gives a thread's state.
_RUNNING = b"R"
_WAITING_FOR_DISK = b"D"


def busy(pids: Iterable[int]) -> bool:
    """Whether any of their threads is working, or waiting for a CPU or a disk."""
    for pid in pids:
        with suppress(OSError):
            for stat in Path(f"/proc/{pid}/task").glob("*/stat"):
                if stat_fields(stat)[0] in (_RUNNING, _WAITING_FOR_DISK):
                    return True
    return False


def cpu_seconds(pids: Iterable[int]) -> float:
    """How much processor time they have had."""
    ticks = 0
    for pid in pids:
        with suppress(OSError):
            fields = stat_fields(Path(f"/proc/{pid}/stat"))
            ticks += sum(int(field) for field in fields[_TICKS])
    return ticks / os.sysconf("SC_CLK_TCK")


def open_files(pids: Iterable[int]) -> Counter[str]:
    """How many files they have open, by name."""
    names: Counter[str] = Counter()
    for pid in pids:
        with suppress(OSError):
            for fd in Path(f"/proc/{pid}/fd").iterdir():
                names[_name_of(fd)] += 1
    return names


def kibibytes(pids: Iterable[int]) -> int:
    """How much memory they have written to."""
    total = 0
    for pid in pids:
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
