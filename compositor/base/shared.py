"""Reference counting for the few things with several owners, so they are freed at a known time."""

from collections.abc import Callable
from typing import Self


class Shared:
    """Starts with one owner, its creator. Each `share` is matched by one `drop`."""

    _owners = 1

    def share(self) -> Self:
        self._owners += 1
        return self

    def drop(self) -> None:
        self._owners -= 1
        if self._owners == 0:
            self.free()

    def free(self) -> None:
        """Runs once, when the last owner has dropped it."""
        raise NotImplementedError


class SharedFile(Shared):
    """One that keeps a file open. Its `free` ends by calling each of `on_free`."""

    on_free: list[Callable[[], None]]
