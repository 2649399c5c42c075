"""The parts of a session, put together."""

from collections.abc import Sequence
from pathlib import Path

from compositor.tools.session.controls import Controls
from compositor.tools.session.goldens import Goldens
from compositor.tools.session.pings import Pings
from compositor.tools.session.process import CompositorProcess
from compositor.tools.session.programs import Programs
from compositor.tools.session.waits import Waits


class Parts:
    """Starts a compositor, and gives each of the other parts those that it needs."""

    def __init__(self, options: Sequence[str], diff_directory: Path, keeps_log: bool) -> None:
        self.compositor = CompositorProcess(options, keeps_log)
        self.programs = Programs()
        self.waits = Waits(self.compositor, self.programs)
        self.pings = Pings(self.compositor)
        self.controls = Controls(self.compositor, self.waits, self.pings)
        self.goldens = Goldens(self.pings, diff_directory)
