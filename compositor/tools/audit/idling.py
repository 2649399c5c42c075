"""Finds a client that works without rest, though it has nothing new to show."""

import time

from compositor.tools.audit import processes
from compositor.tools.audit.interruption import stop_if_signalled
from compositor.tools.audit.trial import Trial

_WORK_SECONDS = 8  # A program may need so much of a core to start, or to finish a job.
_SAMPLE_SECONDS = 0.02
# A client that spins is hardly ever found asleep: only so many times, plus this share of samples.
_NAPS = 1
_SHARE_OF_NAPS = 0.1
_MOST_BUFFERS_A_SECOND = 100  # The output shows 60.
# How long buffers are counted. The short count clears most clients, which only finish a redraw.
_COUNT_SECONDS = 0.2, 2


def require_rest(trial: Trial) -> None:
    """Waits until the client sleeps or draws."""
    if not trial.looks_for("busy-when-idle"):
        return
    buffers = trial.buffers_committed
    if _spins(trial, buffers):
        message = f"after {trial.step}, it ran for {_WORK_SECONDS} s on end and committed no buffer"
        trial.sight("busy-when-idle", message, {})
    elif trial.reference.first and trial.buffers_committed > buffers and _floods(trial):
        message = f"its picture is still, yet it commits over {_MOST_BUFFERS_A_SECOND} a second"
        trial.sight("busy-when-idle", message, {})


def _spins(trial: Trial, buffers: int) -> bool:
    """A thread that waits for a core counts as working, so a busy machine gives the same answer."""
    # Those that end stay in this set, since a zombie's time is not yet counted as its parent's.
    pids = set(trial.pids)
    began = processes.cpu_seconds(pids)
    samples = 0
    naps = 0
    while processes.cpu_seconds(pids) - began < _WORK_SECONDS:
        time.sleep(_SAMPLE_SECONDS)
        stop_if_signalled()
        pids.update(trial.pids)
        samples += 1
        if not trial.is_busy:
            naps += 1
        has_rested = naps > _NAPS + _SHARE_OF_NAPS * samples
        if has_rested or trial.buffers_committed > buffers:
            return False
    return True


def _floods(trial: Trial) -> bool:
    rates = (_buffers_a_second(trial, seconds) for seconds in _COUNT_SECONDS)
    return all(rate > _MOST_BUFFERS_A_SECOND for rate in rates)


def _buffers_a_second(trial: Trial, seconds: float) -> float:
    began = time.monotonic()
    before = trial.buffers_committed
    time.sleep(seconds)
    return (trial.buffers_committed - before) / (time.monotonic() - began)
