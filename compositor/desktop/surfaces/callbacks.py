"""Frame callbacks, by which a client learns that it is a good time to draw again.

A compositor sends none to a surface that nobody can see, and the profile and a habit say how far we
imitate that. Such a surface's callbacks are *withheld*: they are kept, and sent when it could be
seen again.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol

from compositor.base.habits import Habits
from compositor.base.profiles import UNMAPPED_CALLBACKS, Profile
from compositor.desktop.scene.scene import Scene
from compositor.desktop.scene.surface import Surface
from compositor.desktop.surfaces.stalls import Stalled, Stalls
from compositor.wire.callback import Callback, finish_callbacks


class Asker(Stalled, Protocol):
    """What the callbacks need of the surface that asked for them."""

    @property
    def role_shows(self) -> bool: ...


class _Standing(NamedTuple):
    """Where a surface stands in its tree of subsurfaces."""

    root: Surface
    is_mapped: bool  # It has content, and so has each surface up to a root whose role shows it.


class FrameCallbacks:
    """The callbacks of every commit that has taken effect, until they are sent."""

    def __init__(
        self,
        surfaces: Mapping[Surface, Asker],
        scene: Scene,
        stalls: Stalls,
        profile: Profile,
        habits: Habits,
    ) -> None:
        self._surfaces = surfaces
        self._scene = scene
        self._stalls = stalls
        self._profile = profile
        self._habits = habits
        self._calls_back_unmapped = UNMAPPED_CALLBACKS in profile.allowances
        self.due: list[Callback] = []  # These are sent after the next frame.
        self.withheld: dict[Surface, list[Callback]] = {}
        self.no_output = False  # While the output is unplugged, nobody can see any window.
        self.hides_all = False  # A test has said that nobody can.
        self._names: dict[Surface, Sequence[str]] = {}  # The app id and title of each window.

    def add(self, surface: Surface, callbacks: list[Callback]) -> None:
        """Takes a commit's callbacks. That commit may yet map the surface, so the frame decides."""
        hides_some = self._nobody_can_see or self._habits.withhold_frames is not None
        if self._calls_back_unmapped and not hides_some:
            self.due += callbacks
        elif callbacks:
            self.withheld.setdefault(surface, []).extend(callbacks)

    def rename(self, surface: Surface, app_id: str, title: str) -> None:
        """A habit can withhold a window's callbacks by either of its names."""
        self._names[surface] = app_id, title
        if self._habits.withhold_frames is not None:
            self.reconsider()

    def reconsider(self) -> None:
        """Call for each frame, and when a habit or the output has changed."""
        if not self.withheld:
            return
        hidden = self._hidden_windows()
        known: dict[Surface, _Standing] = {}
        for node in list(self.withheld):
            root, is_mapped = self._standing_of(node, known)
            if not (is_mapped or self._calls_back_unmapped):
                self._stalls.begin(self._surfaces[node], "frame callback")
                continue
            self._stalls.end(self._surfaces[node], "frame callback")
            is_hidden = self._nobody_can_see or root in hidden
            if not is_hidden and self._habits.calls_back(self._names.get(root, ())):
                self.due += self.withheld.pop(node)

    def finish(self, milliseconds: int) -> None:
        """Sends those that are due, with the frame's time, which the protocol cuts to 32 bits."""
        due = self.due
        self.due = []
        finish_callbacks(due, milliseconds & 0xFFFFFFFF)

    def forget(self, surface: Surface) -> None:
        """Call when a surface is destroyed. Its withheld callbacks are never sent."""
        self._names.pop(surface, None)
        self._stalls.end(self._surfaces[surface], "frame callback")
        finish_callbacks(self.withheld.pop(surface, ()), None)

    @property
    def _nobody_can_see(self) -> bool:
        return self.no_output or self.hides_all

    def _standing_of(self, node: Surface, known: dict[Surface, _Standing]) -> _Standing:
        """`known` keeps each answer, so that a deep tree of subsurfaces is climbed only once."""
        if node not in known:
            if node.parent:
                root, has_a_place = self._standing_of(node.parent, known)
            else:
                root = node
                has_a_place = self._surfaces[node].role_shows
            known[node] = _Standing(root, has_a_place and node.shape.mapping is not None)
        return known[node]

    def _hidden_windows(self) -> set[Surface]:
        """The main surface of each toplevel that the profile takes for hidden, and its popups'."""
        hidden = [window for window in self._scene.windows if window.minimised]
        if not self._profile.calls_back_covered:
            hidden += self._scene.covered_windows()
        return {each.surface for window in hidden for each in window.with_popups()}
