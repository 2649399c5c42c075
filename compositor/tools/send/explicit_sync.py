"""The client's side of wp_linux_drm_syncobj_v1."""

import os
from typing import Any

from pywayland.protocol.linux_drm_syncobj_v1 import WpLinuxDrmSyncobjManagerV1

from compositor.base.errors import SetupError
from compositor.drm.device import Device
from compositor.drm.timeline import Timeline, has_timelines
from compositor.wire.connection import Connection


class ExplicitSync:
    def __init__(self, connection: Connection, device: Device | None) -> None:
        self._manager = connection.bind(WpLinuxDrmSyncobjManagerV1, 1)
        if device is None or not has_timelines(device):
            raise SetupError("--explicit-sync needs a DRM device that has timelines")
        self._device = device
        self._surfaces: dict[Any, Any] = {}

    def new_timeline(self) -> tuple[Timeline, Any]:
        """With the compositor's object for it."""
        timeline = Timeline.create(self._device)
        fd = timeline.export()
        shared = self._manager.import_timeline(fd)
        os.close(fd)
        return timeline, shared

    def of(self, surface: Any) -> Any:
        if surface not in self._surfaces:
            self._surfaces[surface] = self._manager.get_surface(surface)
        return self._surfaces[surface]


class Points:
    """One buffer's timelines. A point signals those below it, so each side has its own."""

    def __init__(self, sync: ExplicitSync) -> None:
        self._sync, self._commits = sync, 0
        self._acquire, self._release = sync.new_timeline(), sync.new_timeline()

    @property
    def released(self) -> bool:
        return not self._commits or self._release[0].reached(self._commits)

    def set_on(self, surface: Any) -> None:
        self._commits += 1
        self._acquire[0].signal(self._commits)  # The CPU has already filled the buffer.
        halves = divmod(self._commits, 1 << 32)
        self._sync.of(surface).set_acquire_point(self._acquire[1], *halves)
        self._sync.of(surface).set_release_point(self._release[1], *halves)

    def destroy(self) -> None:
        for timeline, shared in self._acquire, self._release:
            shared.destroy()
            timeline.drop()
