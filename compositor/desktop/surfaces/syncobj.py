"""wp_linux_drm_syncobj_v1: explicit synchronisation.

A GPU works behind its program's back, so a buffer is often committed before it is drawn. Here the
client says so itself, with two points on kernel timelines. It signals the *acquire* point when the
buffer is ready, and the commit waits for that. We signal the *release* point when we have finished
reading, which takes the place of `wl_buffer.release`.
"""

import select
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from pywayland.protocol.linux_drm_syncobj_v1 import (
    WpLinuxDrmSyncobjManagerV1,
    WpLinuxDrmSyncobjSurfaceV1,
    WpLinuxDrmSyncobjTimelineV1,
)

from compositor.base.polling import is_ready
from compositor.buffers.buffer import Buffer
from compositor.desktop.surfaces.commit import Commit
from compositor.desktop.surfaces.wl_surface import WlSurfaceResource
from compositor.drm.device import Device
from compositor.drm.timeline import Timeline, Watch, has_timelines
from compositor.path.buffer_path import BufferPath
from compositor.wire import events
from compositor.wire.display import Display
from compositor.wire.resource import NewId, Resource

Error = WpLinuxDrmSyncobjSurfaceV1.error


@dataclass
class ExplicitSync:
    """How the whole compositor goes about it."""

    # The protocol leaves open whether wl_buffer.release comes as well as the release point.
    sends_release_too: bool = True

    def offer(self, display: Display, path: BufferPath) -> None:
        """Offers the global if linux-dmabuf is offered, and the device has timelines."""
        # Its name is known even where it is not offered, so one --max-version suits every machine.
        display.interfaces.add(SyncManager.interface.name)
        device = path.driver.device
        if path.dmabuf and device and has_timelines(device):
            display.offer(SyncManager, device, self)


class Point(NamedTuple):
    """A value on a timeline. It is *signalled* once the timeline's counter has reached it."""

    timeline: Timeline  # Shared, since a point outlives its protocol objects.
    value: int


def _conflict(acquire: Point, release: Point) -> bool:
    """Whether signalling that the buffer is ready would also say that we have finished with it."""
    if acquire.value < release.value:
        return False
    if acquire.timeline is release.timeline:
        return True
    # Comparing may signal point 0, which must not happen yet if that is the release point.
    return release.value > 0 and release.timeline.is_same_as(acquire.timeline)


class SyncManager(Resource, interface=WpLinuxDrmSyncobjManagerV1):
    """The global. It imports a client's timelines, and lets a surface's commits name points."""

    def __init__(self, new: NewId, device: Device, ways: ExplicitSync) -> None:
        super().__init__(new)
        self._ways = ways
        self._device = device

    def get_surface(self, new: NewId, surface: WlSurfaceResource) -> None:
        if surface.synchronise:
            message = f"wl_surface@{surface.id} already has explicit synchronisation"
            raise self.error(WpLinuxDrmSyncobjManagerV1.error.surface_exists, message)
        SyncSurface(new, surface, self._ways)

    def import_timeline(self, new: NewId, fd: int) -> None:
        try:
            timeline = Timeline.from_fd(self._device, fd)
        except OSError as error:
            message = f"the fd is not a DRM syncobj: {error.strerror}"
            raise self.error(WpLinuxDrmSyncobjManagerV1.error.invalid_timeline, message) from None
        self.client.keep(timeline)  # On the virtual device, it is an open file.
        TimelineResource(new, timeline)


class TimelineResource(Resource, interface=WpLinuxDrmSyncobjTimelineV1):
    """The object by which a client names a timeline that it has sent us."""

    def __init__(self, new: NewId, timeline: Timeline) -> None:
        super().__init__(new)
        self.timeline = timeline

    def on_destroy(self) -> None:
        self.timeline.drop()


class SyncSurface(Resource, interface=WpLinuxDrmSyncobjSurfaceV1):
    """Gathers the two points for a surface's next commit, and checks them when it comes."""

    def __init__(self, new: NewId, surface: WlSurfaceResource, ways: ExplicitSync) -> None:
        super().__init__(new)
        self._ways = ways
        self._surface = surface
        self._pending: dict[str, Point] = {}  # Its keys are "acquire" and "release".
        self._shown: Handover | None = None  # The last one whose commit took effect.
        surface.synchronise = self._at_commit

    def set_acquire_point(self, timeline: TimelineResource, high: int, low: int) -> None:
        self._set("acquire", timeline, high << 32 | low)

    def set_release_point(self, timeline: TimelineResource, high: int, low: int) -> None:
        self._set("release", timeline, high << 32 | low)

    def on_destroy(self) -> None:
        self._surface.synchronise = None
        self._forget_pending()

    def _set(self, which: str, timeline: TimelineResource, value: int) -> None:
        if not self._surface.alive:
            raise self.error(Error.no_surface, "the surface was destroyed")
        if replaced := self._pending.get(which):
            replaced.timeline.drop()
        self._pending[which] = Point(timeline.timeline.share(), value)

    def _forget_pending(self) -> None:
        while self._pending:
            _, point = self._pending.popitem()
            point.timeline.drop()

    def _at_commit(self, commit: Commit, buffer: Buffer | None) -> None:
        if buffer is None:
            self._commit_without_buffer(commit)
            return
        acquire, release = self._checked_points(buffer)
        self._pending.clear()  # From here on, it is for the handover to drop their timelines.
        buffer.sends_release = self._ways.sends_release_too
        commit.handover = Handover(
            surface=self._surface,
            buffer=buffer,
            acquire=acquire,
            release=release,
            on_applied=self._now_shown,
        )

    def _commit_without_buffer(self, commit: Commit) -> None:
        """It may have points only if a buffer was attached, and was destroyed before the commit."""
        if self._pending and not commit.destroyed_before_commit:
            raise self.error(Error.no_buffer, "a point was set, but no buffer was attached")
        if release := self._pending.get("release"):
            release.timeline.signal(release.value)  # That buffer will never be read.
        self._forget_pending()

    def _checked_points(self, buffer: Buffer) -> tuple[Point, Point]:
        """The acquire and release points for a buffer. Raises if they break a rule."""
        acquire = self._pending.get("acquire")
        release = self._pending.get("release")
        name = f"wl_buffer@{buffer.id}"
        if buffer.path != "dmabuf":
            message = f"{name} came by {buffer.path}; only linux-dmabuf's can be synchronised"
            raise self.error(Error.unsupported_buffer, message)
        if acquire is None:
            raise self.error(Error.no_acquire_point, f"{name} was attached with no acquire point")
        if release is None:
            raise self.error(Error.no_release_point, f"{name} was attached with no release point")
        if _conflict(acquire, release):
            message = (
                f"on one timeline, acquire point {acquire.value} must be below "
                f"release point {release.value}"
            )
            raise self.error(Error.conflicting_points, message)
        return acquire, release

    def _now_shown(self, handover: "Handover") -> None:
        if self._shown:
            self._shown.superseded()
        self._shown = handover


class Handover:
    """One commit's two points, from the commit until the buffer goes back."""

    def __init__(
        self,
        surface: WlSurfaceResource,
        buffer: Buffer,
        acquire: Point,
        release: Point,
        on_applied: Callable[["Handover"], None],
    ) -> None:
        self._surface = surface
        self._buffer = buffer
        self._acquire: Point | None = acquire  # None once we have stopped waiting for it.
        self._release = release
        self._on_applied = on_applied
        self._events = surface.client.events
        self._wake: Watch | None = None  # For the acquire point.
        self._superseded = False
        buffer.on_let_go.append(self._on_let_go)

    def busy_fd(self) -> int | None:
        """Until the acquire point is signalled, an fd that turns readable when it is."""
        if self._acquire is None:
            return None
        timeline, value = self._acquire
        if self._wake is None:
            self._wake = timeline.watch(value)
        # We ask the fd and not the timeline. A client can reset its timeline after the fd has
        # turned readable, and we would then be woken again and again.
        if not is_ready(self._wake.fd, select.POLLIN):
            return self._wake.fd
        self._stop_waiting()
        self._events.emit(events.AcquirePoint(self._buffer, value))
        return None

    def applied(self) -> None:
        self._on_applied(self)

    def superseded(self) -> None:
        """Called when its commit is discarded, or a later one's buffer takes its place."""
        self._superseded = True
        self._stop_waiting()

    def _stop_waiting(self) -> None:
        if self._acquire:
            self._acquire.timeline.drop()
        if self._wake is not None:
            self._wake.close()
        self._acquire = None
        self._wake = None

    def _on_let_go(self, last: bool, release: bool) -> None:
        """Called as any hold on the buffer ends. Signals the release point if ours has ended."""
        # Other commits may hold the same buffer, so the hold that ended may be one of theirs.
        is_finished = last or self._superseded or not self._surface.alive
        if not is_finished:
            return
        self._buffer.on_let_go.remove(self._on_let_go)
        if last:
            self._buffer.sends_release = True  # Its next commit may have no points.
        self._stop_waiting()
        timeline, value = self._release
        if release:
            self._events.emit(events.ReleasePoint(self._buffer, value))
            self._surface.client.guard(timeline.signal, value)
        timeline.drop()
