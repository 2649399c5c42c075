"""The programs that a session has launched."""

import os
import signal
import subprocess
import threading
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

_OUTPUT_FDS = {"stdout": 1, "stderr": 2}
_CHUNK_BYTES = 4096
_KEPT_CHUNKS = 256


class Programs:
    """Starts programs, can keep the last of what they print, and ends them."""

    def __init__(self) -> None:
        self.keeps_output = False  # There is no need to where pytest captures it.
        self._launched: list[subprocess.Popen[Any]] = []
        self._output: deque[bytes] = deque(maxlen=_KEPT_CHUNKS)

    @property
    def output(self) -> str:
        """The last of what they printed, if that was kept."""
        return b"".join(self._output.copy()).decode(errors="replace")

    @property
    def failed(self) -> bool:
        """Whether all have ended, and the last to be launched has ended badly."""
        statuses = [program.poll() for program in self._launched]
        return bool(statuses) and None not in statuses and statuses[-1] != 0

    def launch(self, command: Sequence[Any], **popen: Any) -> "subprocess.Popen[Any]":
        pipes: dict[str, Any] = {}
        if self.keeps_output:
            for name, fd in _OUTPUT_FDS.items():
                if name not in popen:
                    pipes[name] = self._tee(fd)
        try:
            # It leads a process group of its own, so that `end` reaches its children too.
            program = subprocess.Popen(command, start_new_session=True, **popen, **pipes)
            self._launched.append(program)
        finally:
            for fd in pipes.values():
                os.close(fd)
        return program

    def endings(self) -> list[str]:
        """A line about each program that has ended."""
        ended = (program for program in self._launched if program.poll() is not None)
        return [f"{program.args!r} exited with {program.returncode}" for program in ended]

    def end(self) -> None:
        while self._launched:
            # Leaving the `with` closes the program's pipes, and waits for it.
            with self._launched.pop() as program, suppress(ProcessLookupError):
                os.killpg(program.pid, signal.SIGKILL)

    def _tee(self, onward: int) -> int:
        """Returns an fd to write to. What is written is kept, and also passed to `onward`."""
        source, sink = os.pipe()
        threading.Thread(target=self._copy, args=(source, onward), daemon=True).start()
        return sink

    def _copy(self, source: int, onward: int) -> None:
        while chunk := os.read(source, _CHUNK_BYTES):
            self._output.append(chunk)
            with suppress(OSError):
                os.write(onward, chunk)
        os.close(source)
