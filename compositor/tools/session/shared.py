"""The one session that all the tests of a process share, under `pytest --wlplanes-display`.

A toolkit in the tests' own process connects once, and aborts if its compositor goes. So this
session is never closed. Each test finds it as if it were new, but for the windows that are open.
"""

from collections.abc import Sequence
from pathlib import Path

from compositor.tools.session.goldens import Goldens
from compositor.tools.session.parts import Parts
from compositor.tools.session.session import Session


class SharedSession(Session):
    """Its compositor prints to our standard error, where that is seen even if a toolkit aborts."""

    def __init__(self, options: Sequence[str]) -> None:
        self._parts = Parts([*options, "--quiet"], Path(), keeps_log=False)
        self._check = "--check" in options

    def close(self) -> None:
        """Ends the programs that a test has launched, and undoes what it has changed."""
        self._parts.programs.end()
        self._parts.compositor.call("let_go_of_input")
        self._parts.compositor.call("restore")


def begin_test(parts: Parts, diff_directory: Path) -> None:
    """Makes the shared session forget the tests before."""
    # This comes first, so that the test has its own folder even if the compositor has stopped.
    parts.goldens = Goldens(parts.pings, diff_directory)
    parts.compositor.begin_history_again()
    parts.compositor.call("forget_frame")
    parts.waits.frames_before = 0
    parts.programs.output.clear()
