"""Makes frames, and only when there is something to do: upload, composite, present, call back."""

import time
from collections import Counter
from collections.abc import Callable, Collection

from compositor.base import limits
from compositor.buffers.box import area
from compositor.desktop import presentation
from compositor.desktop.backends.base import ARROW, NO_CURSOR, Backend, CursorImage
from compositor.desktop.output import Output
from compositor.desktop.renderer import Renderer
from compositor.desktop.scene.damage import Damage
from compositor.desktop.screencopy import Screenshots
from compositor.desktop.seat.seat import Seat
from compositor.desktop.surfaces.wl_surface import Surfaces, WlSurfaceResource
from compositor.wire import events
from compositor.wire.client import Client

_CURSOR_SIDE = 256  # In pixels. A client's cursor that is larger is shown as our arrow.
_SHORT_PERIOD = 0.002  # In seconds. Frames that are this close may share a time stamp.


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
        self._period = 1 / output.refresh if output.refresh else 0  # In seconds.
        self._due = 0.0  # The earliest time for the next frame, by `time.monotonic`.
        self._stamp = 0  # The last frame's time, in milliseconds.
        self._timer_set = False
        self._settled = -1  # The scene's generation that clients were last told of.
        self._drawn = -1  # The scene's generation that was last drawn.

    def advance(self) -> None:
        """Called after each batch of requests and input. Makes a frame, or sets a timer for one."""
        if self._seat.has_a_position:
            self.settle()
        if self._timer_set or not self.wanted():
            return
        if time.monotonic() >= self._due:
            self.make()
            if not self.wanted():
                return
        self._timer_set = True
        self._server.call_at(self._due, self._on_timer)

    def make(self) -> None:
        """Makes a frame now, whether or not one is due."""
        self._set_next_due()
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

        now_ns = time.monotonic_ns()
        if is_frame and self._server.events.listeners:
            self._server.events.emit(events.Frame(self.number, damage.boxes, has_content))
        self._tell_clients(committed, damage, now_ns)
        if is_frame and has_content:
            for listener in self.after_content:
                listener()

    def _set_next_due(self) -> None:
        """Keeps to the beat while frames come steadily, and starts a new one after a pause."""
        now = time.monotonic()
        is_on_the_beat = 0 <= now - self._due < self._period
        if is_on_the_beat:
            self._due += self._period
        else:
            self._due = now + self._period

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
        self, committed: Collection[WlSurfaceResource], damage: Damage, now_ns: int
    ) -> None:
        """Sends the screenshots, then the presentation feedback, then the frame callbacks."""
        self.screenshots.serve(self._renderer.canvas, bool(damage.boxes), now_ns)
        for surface in committed:
            if surface.feedbacks:
                presentation.report(surface, self._output, self.number, now_ns)
        # A frame that is late can fall in the same millisecond as the next, and clients divide by
        # the difference. So a stamp is later than the last, unless frames come so fast that the
        # stamps would run away from the clock.
        earliest = self._stamp + 1 if self._period > _SHORT_PERIOD else self._stamp
        self._stamp = max(now_ns // 1_000_000, earliest)
        self._surfaces.callbacks.finish(self._stamp)

    def _on_timer(self) -> None:
        self._timer_set = False

    def wanted(self) -> bool:
        """Whether a frame would have anything to do, and may be made."""
        backend = self.backend
        if self.holders:
            return False
        if self.screenshots.waiting and self.screenshots.due:
            return True
        return not backend.busy and bool(
            self._surfaces.committed
            or self._surfaces.callbacks.due
            or self._scene.generation != self._drawn
            or backend.behind
            or (backend.shows_cursor and self._seat.pointer.cursor_changed)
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
        x, y = (max(-_CURSOR_SIDE, min(n * scale, _CURSOR_SIDE)) for n in cursor.hotspot)
        return CursorImage(pixels=pixels, width=width, height=height, hotspot=(x, y), scale=scale)
