"""The programs that a session has launched."""

import os
import signal
import subprocess
import threading
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

_KEPT_CHUNKS = 256


class Programs:
    def __init__(self) -> None:
        self.launched: list[subprocess.Popen[Any]] = []
        self.keeps_output = False  # Needless where pytest captures it.
        self._output: deque[bytes] = deque(maxlen=_KEPT_CHUNKS)

    @property
    def output(self) -> str:
        """The last of what they printed, if that was kept."""
        return b"".join(self._output.copy()).decode(errors="replace")

    @property
    def failed(self) -> bool:
        """Whether all have ended, the last one badly."""
        statuses = [program.poll() for program in self.launched]
        return bool(statuses) and None not in statuses and statuses[-1] != 0

    def launch(self, command: Sequence[Any], **popen: Any) -> "subprocess.Popen[Any]":
        unchosen = {"stdout": 1, "stderr": 2} if self.keeps_output else {}
        pipes: dict[str, Any] = {
            name: self._tee(fd) for name, fd in unchosen.items() if name not in popen
        }
        try:
            self.launched.append(subprocess.Popen(command, start_new_session=True, **popen | pipes))
        finally:
            for fd in pipes.values():
                os.close(fd)
        return self.launched[-1]

    def endings(self) -> list[str]:
        ended = (program for program in self.launched if program.poll() is not None)
        return [f"{program.args!r} exited with {program.returncode}" for program in ended]

    def end(self) -> None:
        while self.launched:
            # Leaving the `with` closes its pipes, and waits.
            with self.launched.pop() as program, suppress(ProcessLookupError):
                os.killpg(program.pid, signal.SIGKILL)

    def _tee(self, onward: int) -> int:
        def copy() -> None:
            while chunk := os.read(source, 4096):
                self._output.append(chunk)
                with suppress(OSError):
                    os.write(onward, chunk)
            os.close(source)

        source, sink = os.pipe()
        threading.Thread(target=copy, daemon=True).start()
        return sink
