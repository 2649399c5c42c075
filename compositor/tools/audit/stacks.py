"""Plays a crash or a hang again under gdb, for the client's stack. The verdict is already given."""

import shutil
from collections.abc import Callable, Sequence
from contextlib import closing, suppress

from compositor.tools.audit.debugger import Debugger
from compositor.tools.audit.outcome import Outcome, Verdict
from compositor.tools.audit.trial import EndedError, Trial

_TRIES = 2  # A fault that is a race may not show each time.
_NO_GDB = "install gdb to see where it happened"
_REFUSED = "gdb may not trace it here; allow ptrace to see where it happened"
_NOT_AGAIN = "it did not happen again under gdb"


def add_stack(
    outcome: Outcome,
    command: Sequence[str],
    new_trial: Callable[[], Trial],
    play: Callable[[Trial], object],
) -> None:
    """Gives the outcome a stack, or else the reason why it has none."""
    if shutil.which("gdb") is None:
        outcome.why_no_stack = _NO_GDB
        return
    for _ in range(_TRIES):
        with closing(Debugger(command)) as debugger, closing(new_trial()) as trial:
            trial.debugger = debugger
            with suppress(Verdict, EndedError):
                play(trial)
            outcome.stack = _stack_after(trial, debugger)
            if outcome.stack:
                return
            if debugger.was_refused:
                outcome.why_no_stack = _REFUSED
                return
    outcome.why_no_stack = _NOT_AGAIN


def _stack_after(trial: Trial, debugger: Debugger) -> list[str]:
    if trial.hung:
        debugger.interrupt(trial.hung)
        with suppress(Verdict, EndedError):
            trial.expect(debugger.stack)
    elif trial.status is None:
        return []  # It is still running, so it has dealt with any signal that gdb saw.
    return debugger.stack()
