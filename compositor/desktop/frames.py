"""Makes frames, and only when there is something to do: upload, composite, present, call back."""

import time
from collections import Counter
from collections.abc import Callable

from compositor.base import limits
from compositor.buffers.box import area
from compositor.desktop import presentation
from compositor.desktop.backends.base import ARROW, NO_CURSOR, Backend, CursorImage
from compositor.desktop.output import Output
from compositor.desktop.renderer import Renderer
from compositor.desktop.screencopy import Screenshots
from compositor.desktop.seat.seat import Seat
from compositor.desktop.surfaces.wl_surface import Surfaces
from compositor.wire import events
from compositor.wire.client import Client

_CURSOR_SIDE = 256


class Frames:
    def __init__(self, surfaces: Surfaces, renderer: Renderer, seat: Seat, output: Output) -> None:
        self._surfaces, self._renderer, self._seat, self._output = surfaces, renderer, seat, output
        self._server, self._scene = surfaces.server, surfaces.scene
        self.backend = Backend()
        self.screenshots = Screenshots(self._scene)
        self.number = 0
        self.has_content = False  # Whether a client shows in the canvas.
        self.paused = False
        self.before_emptying: Callable[[], None] | None = None
        self.after_content: list[Callable[[], None]] = []
        self._period = 1 / output.refresh if output.refresh else 0
        self._due = 0.0
        self._stamp = 0  # The last frame's time, in milliseconds.
        self._timer_set = False
        self._settled = self._drawn = -1  # Generations of the scene.

    def advance(self) -> None:
        """Called after each batch of requests and input."""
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
        surfaces, scene, now = self._surfaces, self._scene, time.monotonic()
        # Keep to the beat while frames come steadily, and start a new one after a pause.
        self._due = (self._due if 0 <= now - self._due < self._period else now) + self._period
        self.settle()
        committed, surfaces.committed = surfaces.committed, {}
        for surface in committed:
            try:
                surface.refresh()
            except Exception as failure:
                surface.client.fail(failure)

        self._drawn = scene.generation
        damage, visible = scene.take_damage(), bool(scene.visible())
        boxes = damage.boxes
        if self.has_content and not visible and self.before_emptying:
            self.before_emptying()
        self.has_content = visible
        is_frame = bool(boxes or committed)
        self.number += is_frame
        if boxes:
            self._renderer.composite(scene, surfaces, damage, self.number)
        self.backend.present(self._renderer.canvas, boxes)
        if self._seat.pointer.cursor_changed:
            self._show_cursor()

        now_ns = time.monotonic_ns()
        if is_frame and self._server.events.listeners:
            self._server.events.emit(events.Frame(self.number, boxes, visible))
        self.screenshots.serve(self._renderer.canvas, bool(boxes), now_ns)
        for surface in committed:
            if surface.feedbacks:
                presentation.report(surface, self._output, self.number, now_ns)
        # A frame that is late can fall in the same millisecond as the next, and clients divide by
        # the difference. At rates too high to make that up, the clock's own time must do.
        self._stamp = max(now_ns // 1_000_000, self._stamp + (self._period > 0.002))
        surfaces.callbacks.finish(self._stamp)
        if is_frame and visible:
            for listener in self.after_content:
                listener()

    def _on_timer(self) -> None:
        self._timer_set = False

    def wanted(self) -> bool:
        backend = self.backend
        if self.paused:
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
        """Translucent layers are nearly free to ask for, and each costs a frame's work."""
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
        pointer, scale = self._seat.pointer, self._scene.whole_scale
        pointer.cursor_changed = False
        if not self.backend.shows_cursor:
            return
        image, cursor = ARROW, pointer.cursor
        if cursor:
            surface = cursor.surface
            mapping = surface.node.shape.mapping if surface else None
            if not (surface and mapping and surface.content.textures.planes):
                image = NO_CURSOR
            elif max(mapping.width, mapping.height) * scale <= _CURSOR_SIDE:
                pixels = self._renderer.snapshot(surface.content.textures, mapping, scale)
                x, y = (max(-_CURSOR_SIDE, min(n * scale, _CURSOR_SIDE)) for n in cursor.hotspot)
                image = CursorImage(
                    pixels, mapping.width * scale, mapping.height * scale, (x, y), scale
                )
        self.backend.set_cursor(image)
