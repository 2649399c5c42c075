"""The client's side of wp_linux_drm_syncobj_v1.

A *timeline* is a counter that both sides can see, and a *point* is one of its values. Each commit
names two: the client signals the *acquire* point when the buffer is ready to be read, and the
compositor signals the *release* point when it has finished reading.
"""

import os
from typing import Any, NamedTuple

from pywayland.protocol.linux_drm_syncobj_v1 import WpLinuxDrmSyncobjManagerV1

from compositor.base.errors import SetupError
from compositor.drm.device import Device
from compositor.drm.timeline import Timeline, has_timelines
from compositor.wire.connection import Connection


class _SharedTimeline(NamedTuple):
    """A timeline, and the protocol's object by which the compositor knows it."""

    timeline: Timeline
    proxy: Any


class ExplicitSync:
    """Makes the protocol's objects for one connection."""

    def __init__(self, connection: Connection, device: Device | None) -> None:
        self._manager = connection.bind(WpLinuxDrmSyncobjManagerV1, 1)
        if device is None or not has_timelines(device):
            raise SetupError("--explicit-sync needs a DRM device that has timelines")
        self._device = device
        self._surfaces: dict[Any, Any] = {}

    def new_timeline(self) -> _SharedTimeline:
        timeline = Timeline.create(self._device)
        fd = timeline.export()
        proxy = self._manager.import_timeline(fd)
        os.close(fd)
        return _SharedTimeline(timeline, proxy)

    def of(self, surface: Any) -> Any:
        """The object that takes this surface's points. The protocol allows only one."""
        if surface not in self._surfaces:
            self._surfaces[surface] = self._manager.get_surface(surface)
        return self._surfaces[surface]


class Points:
    """One buffer's acquire and release points.

    Signalling a point also signals those below it, so the two kinds each have a timeline.
    """

    def __init__(self, sync: ExplicitSync) -> None:
        self._sync = sync
        self._acquire = sync.new_timeline()
        self._release = sync.new_timeline()
        self._commits = 0  # This is also the latest commit's point, on both timelines.

    @property
    def released(self) -> bool:
        return self._commits == 0 or self._release.timeline.reached(self._commits)

    def set_on(self, surface: Any) -> None:
        """Sets the points of the surface's next commit."""
        self._commits += 1
        self._acquire.timeline.signal(self._commits)  # The CPU has already filled the buffer.
        high, low = divmod(self._commits, 1 << 32)
        self._sync.of(surface).set_acquire_point(self._acquire.proxy, high, low)
        self._sync.of(surface).set_release_point(self._release.proxy, high, low)

    def destroy(self) -> None:
        for shared in self._acquire, self._release:
            shared.proxy.destroy()
            shared.timeline.drop()
