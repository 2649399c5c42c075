"""Keeps the last of what programs print, however much that is, and can pass it all on."""

import os
import select
import threading
from contextlib import suppress

_KEPT_BYTES = 1 << 20
_READ_BYTES = 1 << 20  # No pipe holds more, so one read takes all that has been written so far.
_PATIENCE_SECONDS = 60  # How long `catch_up` waits for a thread whose `onward` is not being read.


class Tail:
    """The end of all that has been written to its pipes. A thread for each pipe keeps it empty."""

    def __init__(self) -> None:
        self._kept = bytearray()
        self._pipes: list[_Pipe] = []

    def pipe(self, onward: int | None = None) -> int:
        """Returns an fd to write to, for the caller to close. All of it also goes to `onward`."""
        source, sink = os.pipe()
        self._pipes = [pipe for pipe in self._pipes if pipe.is_open]
        self._pipes.append(_Pipe(source, onward, self))
        return sink

    def add(self, data: bytes) -> None:
        self._kept += data
        del self._kept[:-_KEPT_BYTES]

    def catch_up(self) -> None:
        """Returns when all that has been written so far is kept and passed on."""
        for pipe in self._pipes:
            pipe.move()

    def text(self, most_bytes: int = _KEPT_BYTES) -> str:
        self.catch_up()
        return self._kept[-most_bytes:].decode(errors="replace")

    def clear(self) -> None:
        self.catch_up()
        self._kept.clear()


class _Pipe:
    """The reading end of one pipe."""

    def __init__(self, source: int, onward: int | None, tail: Tail) -> None:
        os.set_blocking(source, False)
        self._source = source
        self._onward = onward
        self._tail = tail
        self._turn = threading.Lock()  # This keeps the bytes in order when two threads move them.
        self.is_open = True
        threading.Thread(target=self._work, daemon=True).start()

    def move(self) -> None:
        """Takes what is in the pipe now."""
        if not self._turn.acquire(timeout=_PATIENCE_SECONDS):
            return
        try:
            if self.is_open:
                self._keep_and_pass_on()
        finally:
            self._turn.release()

    def _keep_and_pass_on(self) -> None:
        try:
            data = os.read(self._source, _READ_BYTES)
        except BlockingIOError:
            return
        self._tail.add(data)
        self.is_open = bool(data)
        try:
            if self._onward is not None:
                _write_all(self._onward, data)
        except BrokenPipeError:
            self.is_open = False  # The program learns of it as if it had written there itself.
        except OSError:
            self._onward = None  # The rest is still kept.

    def _work(self) -> None:
        while self.is_open:
            _wait_for(self._source, select.POLLIN)
            self.move()
        with self._turn, suppress(OSError):
            os.close(self._source)


def _write_all(fd: int, data: bytes) -> None:
    """The fd is shared, so another program may have made it non-blocking, and may fill it."""
    while data:
        _wait_for(fd, select.POLLOUT)
        with suppress(BlockingIOError):
            written = os.write(fd, data)
            data = data[written:]


def _wait_for(fd: int, event: int) -> None:
    poll = select.poll()
    poll.register(fd, event)
    poll.poll()
