"""Frame callbacks, by which a client learns that it is a good time to draw again.

A compositor sends none to a window that nobody can see, and a habit imitates that. Such a window's
callbacks are *withheld*: they are kept, and sent when it could be seen again.
"""

from collections.abc import Sequence

from compositor.base.habits import Habits
from compositor.desktop.scene.surface import Surface
from compositor.wire.callback import Callback, finish_callbacks


class FrameCallbacks:
    """The callbacks of every commit that has taken effect, until they are sent."""

    def __init__(self, habits: Habits) -> None:
        self._habits = habits
        self.due: list[Callback] = []  # These are sent after the next frame.
        self.no_output = False  # While the output is unplugged, nobody can see any window.
        self.names: dict[Surface, Sequence[str]] = {}  # The app id and title of each toplevel.
        self._withheld: dict[Surface, list[Callback]] = {}

    def add(self, surface: Surface, callbacks: list[Callback]) -> None:
        hides_some = self._habits.withhold_frames is not None
        if self.no_output or (hides_some and self._hidden(surface)):
            self._withheld.setdefault(surface, []).extend(callbacks)
        else:
            self.due += callbacks

    def reconsider(self) -> None:
        """Call when a habit, a name or the output has changed."""
        withheld = self._withheld
        self._withheld = {}
        for surface, callbacks in withheld.items():
            self.add(surface, callbacks)

    def finish(self, milliseconds: int) -> None:
        """Sends those that are due, with the frame's time, which the protocol cuts to 32 bits."""
        due = self.due
        self.due = []
        finish_callbacks(due, milliseconds & 0xFFFFFFFF)

    def forget(self, surface: Surface) -> None:
        """Call when a surface is destroyed. Its withheld callbacks are never sent."""
        self.names.pop(surface, None)
        finish_callbacks(self._withheld.pop(surface, ()), None)

    def _hidden(self, surface: Surface) -> bool:
        *_, root = surface.lineage()
        return not self._habits.calls_back(self.names.get(root, ()))
