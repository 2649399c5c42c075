"""The calls that a surface makes to its role.

A surface is only a rectangle of pixels. Its *role* decides where that shows: as a window, as part
of another surface, as a cursor or as a dragged icon.
"""

from compositor.desktop.scene.surface import Surface
from compositor.desktop.surfaces.commit import Commit


class Role:
    """What every role can be asked. Each overrides the calls that matter to it."""

    @property
    def shows(self) -> bool:
        """Whether the role puts its surface on the output, given that the surface has content."""
        return True

    def check_attach(self) -> None:
        """Raises if the surface may not have a buffer yet."""

    def prepare(self, commit: Commit) -> None:
        """Checks a commit, and may give it `role_state`."""

    def must_follow(self, other: Surface) -> bool:
        """Whether the role makes a commit wait for the earlier commits of another surface."""
        return False

    def moved_by(self, dx: int, dy: int) -> None:
        """A commit has taken effect that came with an offset."""

    def surface_ended(self) -> None:
        """The wl_surface is being destroyed."""
