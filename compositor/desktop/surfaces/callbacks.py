"""Frame callbacks, by which a client learns that it is a good time to draw again.

A compositor sends none to a window that nobody can see, and a habit imitates that. They are kept,
and sent when the window could be seen again.
"""

from collections.abc import Sequence

from compositor.base.habits import Habits
from compositor.desktop.scene.surface import Surface
from compositor.wire.callback import Callback, finish_callbacks


class FrameCallbacks:
    def __init__(self, habits: Habits) -> None:
        self._habits = habits
        self.due: list[Callback] = []
        self.no_output = False
        self.names: dict[Surface, Sequence[str]] = {}  # The app id and title of each toplevel.
        self._withheld: dict[Surface, list[Callback]] = {}

    def add(self, surface: Surface, callbacks: list[Callback]) -> None:
        if self.no_output or (self._habits.withhold_frames is not None and self._hidden(surface)):
            self._withheld.setdefault(surface, []).extend(callbacks)
        else:
            self.due += callbacks

    def reconsider(self) -> None:
        """Call when a habit, a name or the output has changed."""
        withheld, self._withheld = self._withheld, {}
        for surface, callbacks in withheld.items():
            self.add(surface, callbacks)

    def finish(self, milliseconds: int) -> None:
        due, self.due = self.due, []
        finish_callbacks(due, milliseconds & 0xFFFFFFFF)

    def forget(self, surface: Surface) -> None:
        self.names.pop(surface, None)
        finish_callbacks(self._withheld.pop(surface, ()), None)

    def _hidden(self, surface: Surface) -> bool:
        *_, root = surface.lineage()
        return not self._habits.calls_back(self.names.get(root, ()))
