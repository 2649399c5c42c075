"""Runs a client under gdb, to learn where it crashes or hangs.

gdb is the client's parent, since many systems let a process trace only its descendants. It follows
every fork, because a client may be started by a script. Whenever a process gets a fatal signal, gdb
writes that thread's stack to a log and lets the signal through. A hang is made into such a signal.
"""

import os
import shlex
import signal
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from compositor.tools.audit.backtrace import BEGIN, END, own_frames

_COMMANDS = f"""
set non-stop on
set detach-on-fork off
set schedule-multiple on
set startup-with-shell off
set disable-randomization off
set auto-solib-add off
set breakpoint pending on
set confirm off
set pagination off
set width 0
set print frame-arguments none
set print frame-info location-and-address
set logging redirect on
set logging enabled on
handle all nostop noprint pass
catch signal SIGSEGV SIGABRT SIGBUS SIGFPE SIGILL SIGSTOP
break rust_panic
commands 1 2
  sharedlibrary
  echo {BEGIN}\\n
  backtrace 200
  info sharedlibrary
  echo {END}\\n
  continue &
end
run &
"""
# It reads no init file, runs no script that comes with a program, and fetches no symbols.
_GDB = "gdb", "-nx", "-quiet", "-iex", "set auto-load off", "-iex", "set debuginfod enabled off"
_REFUSAL = "During startup program exited"  # Its child gives up if it cannot be traced.


class Debugger:
    """The files of one run of gdb. Launch `command` with `stdin`, and `close` this afterwards."""

    def __init__(self, client: Sequence[str]) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="wlplanes-gdb-")
        self._log = Path(self._folder.name, "log")
        self._skipped = 0  # How many of the log's characters are of no more interest.
        commands = Path(self._folder.name, "commands")
        commands.write_text(f"set logging file {self._log}\n{_COMMANDS}")
        # gdb would outlive a client that fails, and cannot itself pass on an argument with a space.
        script = Path(self._folder.name, "script")
        script.write_bytes(os.fsencode(f"{shlex.join(client)} </dev/null || kill -KILL $PPID\n"))
        self.command = [*_GDB, "-x", str(commands), "--args", "/bin/sh", str(script)]
        # gdb quits at the end of its input, so the pipe's other end is held open.
        self.stdin, self._held_open = os.pipe()

    @property
    def was_refused(self) -> bool:
        """Whether the system would not let gdb trace, as a container may not."""
        return _REFUSAL in self._whole_log()

    def stack(self) -> list[str]:
        """The last stack that gdb has written, cut to the client's own frames."""
        return own_frames(self._whole_log()[self._skipped :])

    def interrupt(self, pid: int) -> None:
        """Forgets the stacks so far, and has gdb write that of this process's main thread."""
        self._skipped = len(self._whole_log())
        with suppress(ProcessLookupError):
            os.kill(pid, signal.SIGSTOP)

    def close(self) -> None:
        os.close(self.stdin)
        os.close(self._held_open)
        self._folder.cleanup()

    def _whole_log(self) -> str:
        return self._log.read_text(errors="replace") if self._log.exists() else ""
