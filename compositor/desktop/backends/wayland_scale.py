"""A Wayland parent measures windows in logical units, each of which is `value` pixels wide.

A buffer is shown pixel for pixel if it has that many pixels to a unit, and the parent is told so.
A parent that has fractional scales is told by a viewport, and any other by a whole buffer scale.
"""

import math
from collections.abc import Callable
from typing import Any

from pywayland.protocol.fractional_scale_v1 import WpFractionalScaleManagerV1
from pywayland.protocol.viewporter import WpViewporter
from pywayland.protocol.wayland import WlCompositor, WlOutput

from compositor.base.settings import LARGEST_SCALE
from compositor.desktop.scene.scene import SCALE_STEPS, in_pixels
from compositor.wire.connection import Connection, listen

Size = tuple[int, int]
_BUFFER_SCALE_SINCE = 3  # The version of wl_compositor that brought `set_buffer_scale`.


class ParentScale:
    """Follows the scale that the parent wants for our window, and converts sizes by it."""

    def __init__(self, parent: Connection, surface: Any, on_change: Callable[[], None]) -> None:
        self._on_change = on_change
        self.value = 1.0
        # The parent may name a scale for our surface in two ways. Each is 0 until it does.
        self._fractional = 0.0
        self._whole = 0
        self._outputs: dict[Any, int] = {}  # The scale of each wl_output.
        self._entered: set[Any] = set()  # The outputs that our window is on.
        self._viewporter: Any = None
        self._viewports: dict[Any, Any] = {}  # By surface.
        self._can_scale = parent.version_of(WlCompositor) >= _BUFFER_SCALE_SINCE
        if parent.version_of(WpViewporter) and parent.version_of(WpFractionalScaleManagerV1):
            self._viewporter = parent.bind(WpViewporter, 1)
            fractional = parent.bind(WpFractionalScaleManagerV1, 1).get_fractional_scale(surface)
            parent.keep(fractional, preferred_scale=self._on_fractional)
        listen(
            surface,
            enter=self._on_enter,
            leave=self._on_leave,
            preferred_buffer_scale=self._on_whole,
        )
        parent.bind_each(WlOutput, 2, self._add_output, self._remove_output)

    def to_pixels(self, size: Size) -> Size:
        width, height = size
        return in_pixels(width, self.value), in_pixels(height, self.value)

    def to_logical(self, size: Size, rounded: Callable[[float], int] = round) -> Size:
        width, height = size
        return max(1, rounded(width / self.value)), max(1, rounded(height / self.value))

    def covering(self, size: Size) -> Size:
        """The smallest buffer of at least these pixels that is a whole number of units."""
        return self.to_pixels(self.to_logical(size, math.ceil))

    def describe(self, surface: Any, size: Size) -> None:
        """Says how a buffer of this size is to be shown."""
        logical = self.to_logical(size)
        if self._viewporter:
            if surface not in self._viewports:
                self._viewports[surface] = self._viewporter.get_viewport(surface)
            self._viewports[surface].set_destination(*logical)
        elif self._can_scale:
            # The protocol forbids a buffer scale that does not divide the buffer's size.
            divides = self.to_pixels(logical) == size
            surface.set_buffer_scale(int(self.value) if divides else 1)

    def _on_fractional(self, steps: int) -> None:
        self._fractional = steps / SCALE_STEPS
        self._decide()

    def _on_whole(self, scale: int) -> None:
        self._whole = scale
        self._decide()

    def _on_enter(self, output: Any) -> None:
        self._entered.add(output)
        self._decide()

    def _on_leave(self, output: Any) -> None:
        self._entered.discard(output)
        if self._entered:  # A hidden window stays as it is.
            self._decide()

    def _add_output(self, output: Any) -> None:
        def on_scale(scale: int) -> None:
            self._outputs[output] = scale

        self._outputs[output] = 1
        listen(output, scale=on_scale, done=self._decide)

    def _remove_output(self, output: Any) -> None:
        del self._outputs[output]
        self._on_leave(output)

    def _decide(self) -> None:
        wanted = self._fractional or self._whole or self._scale_of_outputs()
        wanted = max(1, min(wanted, LARGEST_SCALE)) if self._can_scale else 1
        if wanted != self.value:
            self.value = wanted
            self._on_change()

    def _scale_of_outputs(self) -> int:
        # Until the window is on an output, it may go to any.
        outputs = self._entered or self._outputs
        scales = [self._outputs.get(output, 1) for output in outputs]
        return max(scales, default=1)
