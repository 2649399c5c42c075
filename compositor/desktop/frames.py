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
from compositor.desktop.surfaces.context import Context
from compositor.wire import events
from compositor.wire.callback import finish_callbacks
from compositor.wire.client import Client

_CURSOR_SIDE = 256


class Frames:
    def __init__(self, context: Context, renderer: Renderer, seat: Seat, output: Output) -> None:
        self._context, self._renderer, self._seat, self._output = context, renderer, seat, output
        self.backend = Backend()
        self.screenshots = Screenshots(context.scene)
        self.number = 0
        self.has_content = False  # Whether a client shows in the canvas.
        self.paused = False
        self.before_emptying: Callable[[], None] | None = None
        self.after_content: list[Callable[[], None]] = []
        self._period = 1 / context.settings.refresh if context.settings.refresh else 0
        self._due = 0.0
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
        self._context.server.call_at(self._due, self._on_timer)

    def make(self) -> None:
        context, scene, now = self._context, self._context.scene, time.monotonic()
        # Keep to the beat while frames come steadily, and start a new one after a pause.
        self._due = (self._due if 0 <= now - self._due < self._period else now) + self._period
        self.settle()
        contents, context.committed = context.committed, {}
        for content in contents:
            try:
                content.refresh()
            except Exception as failure:
                content.surface.client.fail(failure)

        self._drawn = scene.generation
        damage, visible = scene.take_damage(), bool(scene.visible())
        boxes = damage.boxes
        if self.has_content and not visible and self.before_emptying:
            self.before_emptying()
        self.has_content = visible
        is_frame = bool(boxes or contents)
        self.number += is_frame
        if boxes:
            failures = self._renderer.composite(scene, context.pictures, damage, self.number)
            for surface, error in failures.items():
                context.surfaces[surface].client.fail(error)
        self.backend.present(self._renderer.canvas, boxes)
        if self._seat.pointer.cursor_changed:
            self._show_cursor()

        now_ns = time.monotonic_ns()
        if is_frame and context.events.listeners:
            context.events.emit(events.Frame(self.number, boxes, visible))
        self.screenshots.serve(self._renderer.canvas, bool(boxes), now_ns)
        for content in contents:
            if content.feedbacks:
                presentation.report(content, self._output, self.number, now_ns)
        callbacks, context.frame_callbacks = context.frame_callbacks, []
        finish_callbacks(callbacks, now_ns // 1_000_000 & 0xFFFFFFFF)
        if is_frame and visible:
            for listener in self.after_content:
                listener()

    def _on_timer(self) -> None:
        self._timer_set = False

    def wanted(self) -> bool:
        context, backend = self._context, self.backend
        if self.paused:
            return False
        if self.screenshots.waiting and self.screenshots.due:
            return True
        return not backend.busy and bool(
            context.committed
            or context.scene.generation != self._drawn
            or backend.behind
            or (backend.shows_cursor and self._seat.pointer.cursor_changed)
        )

    def settle(self) -> None:
        """Tells clients what a change of layout means for them."""
        if self._settled != self._context.scene.generation:
            self._limit_overdraw()
            self._settled = self._context.scene.generation
            self._output.track_surfaces()
            self._seat.scene_changed()

    def _limit_overdraw(self) -> None:
        """Translucent layers are nearly free to ask for, and each costs a frame's work."""
        scene = self._context.scene
        drawn: Counter[Client] = Counter()
        for node, placement in scene.visible().items():
            if box := placement.place.box:
                drawn[self._context.surfaces[node].client] += area(box)
        for client, pixels in drawn.items():
            if pixels > limits.OVERDRAW * area(scene.box):
                client.post(client.over_limit(f"more than {limits.OVERDRAW} layers of surfaces"))
                self._context.server.flush()

    def _show_cursor(self) -> None:
        pointer, scale = self._seat.pointer, self._context.scene.scale
        pointer.cursor_changed = False
        if not self.backend.shows_cursor:
            return
        image, cursor = ARROW, pointer.cursor
        if cursor:
            surface = cursor.surface
            mapping = surface.node.shape.mapping if surface else None
            if not (surface and mapping and surface.content.picture.source):
                image = NO_CURSOR
            elif max(mapping.width, mapping.height) * scale <= _CURSOR_SIDE:
                pixels = self._renderer.snapshot(surface.content.picture, mapping, scale)
                x, y = (max(-_CURSOR_SIDE, min(n * scale, _CURSOR_SIDE)) for n in cursor.hotspot)
                image = CursorImage(pixels, mapping.width * scale, mapping.height * scale, (x, y))
        self.backend.set_cursor(image)
