"""Finds a client that keeps a core busy while it draws nothing."""

import time

from compositor.tools.audit import processes
from compositor.tools.audit.trial import Trial

_WORK_SECONDS = 8  # A program may need so much of a core to start, or to finish a job.
_SAMPLE_SECONDS = 0.02
# A client that spins is hardly ever found asleep. It may be this often, and in this share more.
_NAPS = 1
_SHARE_OF_NAPS = 0.1


def require_rest(trial: Trial) -> None:
    """Waits until the client sleeps or draws.

    A thread that waits for a core counts as running, so a busy machine gives the same answer.
    """
    if not trial.looks_for("busy-when-idle"):
        return
    began = processes.cpu_seconds()
    buffers = trial.buffers_committed
    samples = 0
    naps = 0
    while processes.cpu_seconds() - began < _WORK_SECONDS:
        samples += 1
        if not processes.is_running():
            naps += 1
        if naps > _NAPS + _SHARE_OF_NAPS * samples or trial.buffers_committed > buffers:
            return
        time.sleep(_SAMPLE_SECONDS)
    message = f"after {trial.step}, it ran for {_WORK_SECONDS} s on end and committed no buffer"
    trial.sight("busy-when-idle", message, {})
