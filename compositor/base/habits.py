"""The choices that Wayland leaves to a compositor, in one object that may change during a run."""

from collections.abc import Iterable
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Literal

Release = Literal["at-once", "on-replacement", "one-behind", "late", "never"]
Upload = Literal["damage", "everything"]

# In seconds. The others have no delay.
_RELEASE_DELAYS = {"one-behind": 0.1, "late": 0.1, "never": None}


@dataclass
class Habits:
    """When buffers are released, how much is uploaded, and which hardships a client is given."""

    release: Release = "at-once"
    upload: Upload = "damage"
    withhold_frames: str | None = None  # A glob over app ids and titles.
    fail_imports: bool = False
    resend_feedback: int = 0  # Frames between repeats of dma-buf feedback. 0 is never.

    @property
    def releases_once_copied(self) -> bool:
        return self.release == "at-once"

    @property
    def keeps_one_replaced(self) -> bool:
        """Whether a surface's replaced buffer goes back early, when the next is replaced too."""
        return self.release == "one-behind"

    @property
    def release_delay(self) -> float | None:
        """Seconds from a buffer's replacement to its release. None is never."""
        return _RELEASE_DELAYS.get(self.release, 0)

    def calls_back(self, names: Iterable[str]) -> bool:
        """Whether a window with this app id and title gets its frame callbacks."""
        glob = self.withhold_frames
        return glob is None or not any(fnmatchcase(name, glob) for name in names)
