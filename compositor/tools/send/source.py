"""A file or a pipe, read as it comes.

To tell a picture from raw frames, and to loop a clip, `send` has to go back. A file can. What a
pipe gave is kept in a temporary file instead, but only for as long as going back may be needed.
"""

import io
import math
import os
import select
import stat
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from compositor.base.errors import SetupError
from compositor.base.limits import MIB
from compositor.base.text import printable

KEPT_BYTES = 1024 * MIB  # A pipe that gives more than this cannot be read again.
_KEPT_IN_MEMORY = MIB  # Beyond this many bytes, what is kept goes to a file.
_PEEK_SECONDS = 0.5


class Source:
    """The input of `send`. The path "-" means standard input."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.is_stdin = str(path) == "-"
        self.name = "standard input" if self.is_stdin else printable(str(path))
        try:
            file = io.FileIO(0, closefd=False) if self.is_stdin else io.FileIO(path)
        except OSError as error:
            raise self._unreadable(error) from None
        status = os.fstat(file.fileno())
        # A file that claims to be empty, as those in /proc do, is read as a pipe.
        is_file = stat.S_ISREG(status.st_mode) and status.st_size > 0
        self.length = status.st_size if is_file else None
        self._pipe = None if is_file else _Pipe(file)
        self.file: io.BufferedReader[Any] = io.BufferedReader(self._pipe or file)
        if is_file:
            self.file.seek(0)

    def read(self, count: int) -> bytes:
        """Gives fewer than `count` bytes only at the end."""
        try:
            return self.file.read(count)
        except OSError as error:
            raise self._unreadable(error) from None

    def line(self, longest: int) -> bytes:
        """Reads to the end of a line, but no more than `longest` bytes."""
        try:
            return self.file.readline(longest)
        except OSError as error:
            raise self._unreadable(error) from None

    def peek(self) -> bytes:
        """Some of the bytes that come next, which stay unread. A pipe gets only a moment."""
        if not self._pipe:
            return self.file.peek()
        usual_wait = self._pipe.wait
        self._pipe.wait = _wait_a_moment
        try:
            return self.file.peek()
        except TimeoutError:
            return b""
        finally:
            self._pipe.wait = usual_wait

    def go_back(self, position: int) -> None:
        if self._pipe and self._pipe.why_not_kept:
            raise SetupError(
                f"cannot read {self.name} again: {self._pipe.why_not_kept}. Save it to a file first"
            )
        self.file.seek(position)

    def never_go_back(self) -> None:
        """Promises that nothing will be read twice, so that a pipe need not be kept."""
        if self._pipe:
            self._pipe.why_not_kept = "it was not kept"

    def wait_with(self, wait: Callable[[int], None]) -> None:
        """From now on, `wait` is what blocks until a pipe's fd is readable."""
        if self._pipe:
            self._pipe.wait = wait

    def close(self) -> None:
        self.file.close()

    def _unreadable(self, error: OSError) -> SetupError:
        return SetupError(f"cannot read {self.name}: {error.strerror}")


def _wait_until_readable(fd: int) -> None:
    select.select([fd], [], [])


def _wait_a_moment(fd: int) -> None:
    readable, _, _ = select.select([fd], [], [], _PEEK_SECONDS)
    if not readable:
        raise TimeoutError


class _Pipe(io.RawIOBase):
    """A pipe that can seek, for as long as it keeps what it has read."""

    def __init__(self, pipe: io.FileIO) -> None:
        self.wait: Callable[[int], None] = _wait_until_readable
        self.why_not_kept: str | None = None  # Once it has stopped keeping, this says why.
        self._pipe = pipe
        self._kept = tempfile.SpooledTemporaryFile(_KEPT_IN_MEMORY, buffering=0)  # noqa: SIM115
        self._taken = 0  # The bytes that have come out of the pipe.
        self._position = 0  # Where the reader is. After going back, it is less than `_taken`.

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if self._position < self._taken:
            self._kept.seek(self._position)
            data = self._kept.read(len(buffer))
        else:
            data = self._take(len(buffer))
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        if whence == os.SEEK_END:
            self._take_up_to(math.inf)
            self._position = self._taken + offset
        else:
            target = self._position + offset if whence == os.SEEK_CUR else offset
            self._take_up_to(target)
            self._position = target
        return self._position

    def close(self) -> None:
        self._kept.close()
        self._pipe.close()
        super().close()

    def _take_up_to(self, position: float) -> None:
        """Reads ahead and keeps it all, until the pipe has given this many bytes or has ended."""
        while self._taken < position:
            if self.why_not_kept:
                raise OSError(self.why_not_kept)
            if not self._take(MIB):
                return

    def _take(self, most: int) -> bytes:
        """Waits for new bytes from the pipe. There are none at its end."""
        self.wait(self._pipe.fileno())
        data = os.read(self._pipe.fileno(), min(most, MIB))
        if not self.why_not_kept:
            self._keep(data)
        if self.why_not_kept:
            self._kept.close()
        self._taken += len(data)
        return data

    def _keep(self, data: bytes) -> None:
        if self._taken + len(data) > KEPT_BYTES:
            self.why_not_kept = f"only {KEPT_BYTES // MIB} MiB of a pipe are kept"
            return
        try:
            self._kept.seek(self._taken)
            while data:
                written = self._kept.write(data)
                data = data[written:]
        except OSError as error:
            self.why_not_kept = f"a temporary file could not hold it ({error.strerror})"
