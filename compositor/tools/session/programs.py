"""The programs that a session has launched."""

import os
import subprocess
from collections.abc import Sequence
from typing import Any

from compositor.base.family import Family
from compositor.tools.tail import Tail

_OUTPUT_FDS = {"stdout": 1, "stderr": 2}


class Programs:
    """Starts programs, can keep the last of what they print, and ends them."""

    def __init__(self) -> None:
        self.keeps_output = False  # Whether what they print also goes into `output`.
        self.output = Tail()
        self.family = Family()
        self._launched: list[subprocess.Popen[Any]] = []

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
                    pipes[name] = self.output.pipe(onward=fd)
        try:
            # In a Unix session of its own, it cannot take the terminal or signal our process group.
            program = self.family.start(command, start_new_session=True, **popen, **pipes)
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
        """Kills them, and all that they have started."""
        self.family.kill()
        self.output.catch_up()
        while self._launched:
            with self._launched.pop():
                pass  # Leaving the `with` closes the program's pipes, and takes its status.
