"""wp_commit_timing_v1: a client gives a commit a *target time*, before which it is not shown.

The commit is shown in the first refresh at or after that time. The waiting is in `queues.py`.
"""

from pywayland.protocol.commit_timing_v1 import WpCommitTimerV1, WpCommitTimingManagerV1

from compositor.desktop.surfaces.wl_surface import WlSurfaceResource
from compositor.wire.resource import NewId, Resource

Error = WpCommitTimerV1.error

_SECOND = 10**9  # In nanoseconds.


class TimingManager(Resource, interface=WpCommitTimingManagerV1):
    """The global, which gives a surface at most one timer."""

    def get_timer(self, new: NewId, surface: WlSurfaceResource) -> None:
        if surface.has_timer:
            message = f"wl_surface@{surface.id} already has a commit timer"
            raise self.error(WpCommitTimingManagerV1.error.commit_timer_exists, message)
        Timer(new, surface)


class Timer(Resource, interface=WpCommitTimerV1):
    """Sets the target time of a surface's next commit, by the clock that wp_presentation names."""

    def __init__(self, new: NewId, surface: WlSurfaceResource) -> None:
        super().__init__(new)
        self._surface = surface
        surface.has_timer = True

    def set_timestamp(self, seconds_high: int, seconds_low: int, nanoseconds: int) -> None:
        surface = self._surface
        if not surface.alive:
            raise self.error(Error.surface_destroyed, f"wl_surface@{surface.id} was destroyed")
        if nanoseconds >= _SECOND:
            message = f"tv_nsec is {nanoseconds}, which is a second or more"
            raise self.error(Error.invalid_timestamp, message)
        if surface.pending.target_time is not None:
            message = f"the next commit of wl_surface@{surface.id} already has a timestamp"
            raise self.error(Error.timestamp_exists, message)
        seconds = seconds_high << 32 | seconds_low
        surface.pending.target_time = seconds * _SECOND + nanoseconds

    def on_destroy(self) -> None:
        self._surface.has_timer = False
