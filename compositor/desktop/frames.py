"""Makes frames, and only when there is something to do: upload, composite, present, call back."""

import math
import time
from collections import Counter
from collections.abc import Callable, Collection

from compositor.base import limits
from compositor.buffers.box import area
from compositor.desktop import presentation
from compositor.desktop.backends.base import ARROW, NO_CURSOR, Backend, CursorImage
from compositor.desktop.output import Output
from compositor.desktop.refreshes import Refresh, Refreshes
from compositor.desktop.renderer import Renderer
from compositor.desktop.scene.damage import Damage
from compositor.desktop.scene.surface import Surface
from compositor.desktop.screencopy import Screenshots
from compositor.desktop.seat.seat import Seat
from compositor.desktop.surfaces.wl_surface import Surfaces, WlSurfaceResource
from compositor.wire import events
from compositor.wire.client import Client

_CURSOR_SIDE = 256  # In pixels. A client's cursor that is larger is shown as our arrow.

# These three are in nanoseconds.
_SHORT_PERIOD = 2_000_000  # Frames that are this close may share a time stamp.
_HIDDEN_PERIOD = 100_000_000  # Between frames that only move the queues, while we are hidden.
_FURTHEST_PLAN = 1_000_000_000  # A timer cannot be cancelled, so none is set further ahead.


class Frames:
    """Decides when the next frame is made, and takes it through its steps."""

    def __init__(self, surfaces: Surfaces, renderer: Renderer, seat: Seat, output: Output) -> None:
        self._surfaces = surfaces
        self._renderer = renderer
        self._seat = seat
        self._output = output
        self._server = surfaces.server
        self._scene = surfaces.scene
        self.backend = Backend()
        self.screenshots = Screenshots(self._scene)
        self.number = 0  # Of the last frame. The first is 1.
        self.has_content = False  # Whether a client shows in the canvas.
        # While anything is in this set, a frame is made only by calling `make`.
        self.holders: set[object] = set()
        # Called when the last content is about to leave the canvas.
        self.before_emptying: Callable[[], None] | None = None
        # Called after each frame in which a client shows.
        self.after_content: list[Callable[[], None]] = []
        self._refreshes = Refreshes(output.refresh, time.monotonic_ns())
        # These two are in nanoseconds, by `time.monotonic_ns`. Infinity is never.
        self._due: float = 0  # When the next frame is to be made.
        self._alarm = math.inf  # When our timer will wake the loop.
        self._stamp = 0  # The last frame's time, in milliseconds.
        self._settled = -1  # The scene's generation that clients were last told of.
        self._drawn = -1  # The scene's generation that was last drawn.

    def advance(self) -> None:
        """Called after each batch of requests and input. Makes a frame, or sets a timer for one."""
        if self._seat.has_a_position:
            self.settle()
        now = time.monotonic_ns()
        self._plan(now)
        if self._due <= now:
            self.make()
            self._plan(time.monotonic_ns())
        if self._due < self._alarm:
            self._alarm = self._due
            self._server.call_at(self._due / 1e9, self._on_alarm)

    def make(self) -> None:
        """Makes a frame now, whether or not one is due."""
        refresh = self._take_refresh()
        self._surfaces.queues.begin_frame(refresh.time)
        self.settle()
        committed = self._refresh_committed()

        self._drawn = self._scene.generation
        damage = self._scene.take_damage()
        has_content = bool(self._scene.visible())
        if self.has_content and not has_content and self.before_emptying:
            self.before_emptying()
        self.has_content = has_content

        # A turn that only serves a screenshot, a cursor or the backend does not count as a frame.
        is_frame = bool(damage.boxes or committed)
        if is_frame:
            self.number += 1
        self._draw(damage)

        if is_frame and self._server.events.listeners:
            self._surfaces.unshown.after_frame(self.number, self._is_seen)
            self._server.events.emit(events.Frame(self.number, damage.boxes, has_content))
        self._tell_clients(committed, damage, refresh)
        if is_frame and has_content:
            for listener in self.after_content:
                listener()
        self._surfaces.queues.end_frame()

    def _plan(self, now: int) -> None:
        """Brings the next frame forward, if anything needs it sooner than was planned."""
        queues = self._surfaces.queues
        if self.holders:
            self._due = math.inf
        elif self.wanted():
            self._due = min(self._due, self._first_chance(now))
        elif queues.waiting and self.backend.busy:
            # The parent may have hidden our window, and then it asks for no frames at all.
            self._due = min(self._due, now + _HIDDEN_PERIOD)
        elif queues.targets:
            target = min(*queues.targets.values(), now + _FURTHEST_PLAN)
            self._due = min(self._due, self._first_chance(max(now, target)))

    def _first_chance(self, earliest: int) -> int:
        """The time of a frame that is wanted from `earliest` on."""
        if self.backend.sets_the_pace:
            # The parent has a beat of its own. To wait for ours as well would drop frames.
            return self._refreshes.first_free(earliest)
        return self._refreshes.next_beat(earliest)

    def _take_refresh(self) -> Refresh:
        self._due = math.inf
        now = time.monotonic_ns()
        refresh = self._refreshes.take(now)
        return refresh._replace(time=now) if self.backend.sets_the_pace else refresh

    def _refresh_committed(self) -> Collection[WlSurfaceResource]:
        """Updates the textures of the surfaces committed since the last frame, and returns them."""
        committed = self._surfaces.committed
        self._surfaces.committed = {}
        for surface in committed:
            try:
                surface.refresh()
            except Exception as failure:
                surface.client.fail(failure)
        return committed

    def _draw(self, damage: Damage) -> None:
        if damage.boxes:
            self._renderer.composite(self._scene, self._surfaces, damage, self.number)
        self.backend.present(self._renderer.canvas, damage.boxes)
        if self._seat.pointer.cursor_changed:
            self._show_cursor()

    def _tell_clients(
        self, committed: Collection[WlSurfaceResource], damage: Damage, refresh: Refresh
    ) -> None:
        """Sends the screenshots, then the presentation feedback, then the frame callbacks."""
        self.screenshots.serve(self._renderer.canvas, bool(damage.boxes), refresh.time)
        for surface in committed:
            if surface.feedbacks:
                presentation.report(surface, self._output, refresh)
        # A frame that is off the beat can fall in the same millisecond as the next, and clients
        # divide by the difference. So a stamp is later than the last, unless frames come so fast
        # that the stamps would run away from the clock.
        earliest = self._stamp + 1 if refresh.period > _SHORT_PERIOD else self._stamp
        self._stamp = max(refresh.time // 1_000_000, earliest)
        self._surfaces.callbacks.reconsider()
        self._surfaces.callbacks.finish(self._stamp)

    def _is_seen(self, node: Surface) -> bool:
        """Whether the last frame showed the surface's latest buffer."""
        surface = self._surfaces[node]
        cursor = self._seat.pointer.cursor
        is_the_cursor = cursor is not None and cursor.surface is surface
        return (is_the_cursor or node in self._scene.visible()) and not surface.content.is_unread

    def _on_alarm(self) -> None:
        self._alarm = math.inf

    def wanted(self) -> bool:
        """Whether a frame would have anything to do, and may be made."""
        backend = self.backend
        if self.holders:
            return False
        if self.screenshots.waiting and self.screenshots.due:
            return True
        # A surface that becomes the cursor is mapped by that, with no commit.
        cursor_matters = backend.shows_cursor or self._surfaces.callbacks.withheld
        return not backend.busy and bool(
            self._surfaces.committed
            or self._surfaces.callbacks.due
            or self._scene.generation != self._drawn
            or backend.behind
            or (cursor_matters and self._seat.pointer.cursor_changed)
        )

    def settle(self) -> None:
        """Tells clients what a change of layout means for them."""
        if self._settled != self._scene.generation:
            self._limit_overdraw()
            self._settled = self._scene.generation
            self._output.track_surfaces()
            self._seat.scene_changed()

    def _limit_overdraw(self) -> None:
        """Drops a client with too many translucent layers, each of which costs a frame's work."""
        scene = self._scene
        drawn: Counter[Client] = Counter()
        for node, placement in scene.visible().items():
            if box := placement.place.box:
                drawn[self._surfaces[node].client] += area(box)
        for client, pixels in drawn.items():
            if pixels > limits.OVERDRAW * area(scene.box):
                client.post(client.over_limit(f"more than {limits.OVERDRAW} layers of surfaces"))
                self._server.flush()

    def _show_cursor(self) -> None:
        self._seat.pointer.cursor_changed = False
        if self.backend.shows_cursor:
            self.backend.set_cursor(self._cursor_image())

    def _cursor_image(self) -> CursorImage:
        cursor = self._seat.pointer.cursor
        if not cursor:
            return ARROW
        surface = cursor.surface
        mapping = surface.node.shape.mapping if surface else None
        if not (surface and mapping and surface.content.textures.planes):
            return NO_CURSOR
        scale = self._scene.whole_scale
        width, height = mapping.width * scale, mapping.height * scale
        if max(width, height) > _CURSOR_SIDE:
            return ARROW
        pixels = self._renderer.snapshot(surface.content.textures, mapping, scale)
        x, y = cursor.hotspot
        x = max(-_CURSOR_SIDE, min(x * scale, _CURSOR_SIDE))
        y = max(-_CURSOR_SIDE, min(y * scale, _CURSOR_SIDE))
        return CursorImage(pixels=pixels, width=width, height=height, hotspot=(x, y), scale=scale)
