"""Stops an audit when it is told to by a signal.

The signal is only noted, and the audit's next wait raises. An exception straight from the handler
could come in the middle of ending the client, or be lost in a destructor.
"""

import signal
from types import FrameType

from compositor.base.statuses import status_of_signal

_received: list[int] = []


class Interrupted(SystemExit):
    """Unwinds the audit, which ends the client, and then exits with the signal's status."""

    def __init__(self, number: int) -> None:
        super().__init__(status_of_signal(number))
        self.signal_name = signal.Signals(number).name


def listen_for_signals() -> None:
    for number in signal.SIGINT, signal.SIGTERM, signal.SIGHUP:
        if signal.getsignal(number) != signal.SIG_IGN:  # SIGHUP is, under nohup.
            signal.signal(number, _note)


def stop_if_signalled() -> None:
    if _received:
        raise Interrupted(_received[0])


def _note(number: int, _frame: FrameType | None) -> None:
    _received.append(number)
