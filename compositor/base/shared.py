"""Reference counting for the few things with several owners, so they are freed at a known time."""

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
