"""The main loop of `wlplanes run`, and each of the ways in which it ends."""

import argparse
import gc
import os
import signal
import time
from types import FrameType

from compositor.base.statuses import TIMED_OUT, status_of_signal
from compositor.base.text import counted
from compositor.cli.child import Child
from compositor.desktop.core import Core


class Signals:
    """Notes SIGINT, SIGTERM and SIGHUP. They, and SIGCHLD, also make `fd` readable."""

    def __init__(self) -> None:
        self.received: int | None = None
        self.fd, wakeup = os.pipe2(os.O_NONBLOCK | os.O_CLOEXEC)
        signal.set_wakeup_fd(wakeup, warn_on_full_buffer=False)
        # Python writes to that fd only for a signal that has a handler.
        signal.signal(signal.SIGCHLD, lambda *_: None)
        signal.signal(signal.SIGINT, self._note)
        signal.signal(signal.SIGTERM, self._note)
        under_nohup = signal.getsignal(signal.SIGHUP) == signal.SIG_IGN
        if not under_nohup:
            signal.signal(signal.SIGHUP, self._note)

    def _note(self, number: int, _frame: FrameType | None) -> None:
        self.received = number


class MainLoop:
    """Steps the compositor until something ends the run. The first to do so chooses the status."""

    def __init__(
        self, core: Core, child: Child | None, signals: Signals, arguments: argparse.Namespace
    ) -> None:
        self._core = core
        self._log = core.server.log
        self._child = child
        self._signals = signals
        self._most_frames: int | None = arguments.frames
        self._duration: float | None = arguments.duration
        self._timeout: float | None = arguments.timeout
        self._frames = 0  # How many frames have had client content.
        self._status: int | None = None

    def run(self) -> int:
        """Returns the status to exit with."""
        core = self._core
        core.closing.program_runs = self._child is not None
        core.frames.after_content.append(self._count_frame)
        core.server.watch(self._signals.fd, self._on_signal)
        if self._timeout is not None:
            core.server.call_at(time.monotonic() + self._timeout, lambda: self._stop(TIMED_OUT))
        if self._duration is not None:
            core.server.call_at(time.monotonic() + self._duration, self._end_duration)

        gc.freeze()  # This spares each collection from walking all that start-up has built.
        while self._status is None and not core.ended:
            core.step()
        return self._explain_ending()

    def _stop(self, status: int) -> None:
        if self._status is None:
            self._status = status
        self._core.frames.holders.add("the run is ending")
        self._core.server.wake()

    def _count_frame(self) -> None:
        self._frames += 1
        if self._frames == self._most_frames:
            self._stop(0)

    def _end_duration(self) -> None:
        if not self._frames and self._status is None:
            self._log.error("no client showed anything in %g s", self._duration)
        self._stop(0 if self._frames else 1)

    def _on_signal(self) -> None:
        os.read(self._signals.fd, 4096)  # The pipe only wakes us, so its bytes are thrown away.
        received = self._signals.received
        child = self._child
        if received:
            # With no client to run, a signal is the usual way to end.
            self._stop(status_of_signal(received) if child else 0)
        elif child and child.status is not None:
            self._on_child_ended(child, child.status)
        elif child:
            child.reap_orphans()

    def _on_child_ended(self, child: Child, status: int) -> None:
        if self._core.closing.asked:
            # The run goes on, since other clients may still have questions for the user.
            self._core.closing.program_runs = False
            return
        if self._status is None and not self._core.ended:
            self._tell_how_it_ended(child)
        self._stop(status)

    def _tell_how_it_ended(self, child: Child) -> None:
        if line := child.ended_by_signal():
            self._log.error("%s", line)
        elif not self._core.server.ever_connected:
            self._log.warning("%s", child.never_connected())

    def _explain_ending(self) -> int:
        """Logs why the run has ended, if that was a failure of its own, and returns the status."""
        if self._status is None:
            if self._core.ended == "closed":
                return 0
            self._log.error("%s", self._core.ended)
            return 1
        if self._status == TIMED_OUT:
            is_the_clients_status = self._child and self._child.status == TIMED_OUT
            if not is_the_clients_status:
                frames = counted(self._frames, "frame")
                self._log.error("timed out after %g s, with %s shown", self._timeout, frames)
        return self._status
