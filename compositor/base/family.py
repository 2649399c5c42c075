"""Finds a process's children, and theirs."""

from contextlib import suppress
from pathlib import Path


def with_descendants(root: int) -> list[int]:
    """The ids of this process and of all below it, each parent before its children."""
    children = _children_by_parent()
    family = [root]
    for pid in family:  # The loop also reaches those that it adds.
        family += children.get(pid, ())
    return family


def _children_by_parent() -> dict[int, list[int]]:
    children: dict[int, list[int]] = {}
    for stat in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):  # A process may end while we look.
            # The line is "pid (name) state parent ...", and the name may hold any character.
            after_name = stat.read_bytes().rpartition(b")")[2]
            parent = int(after_name.split()[1])
            children.setdefault(parent, []).append(int(stat.parent.name))
    return children
