"""A Wayland parent measures windows in logical units, each of which is `value` pixels wide.

A buffer lands pixel for pixel if it has just that many, and the parent is told so: by a viewport
where it names fractional scales, and otherwise by a whole buffer scale.
"""

import math
from collections.abc import Callable
from typing import Any

from pywayland.protocol.fractional_scale_v1 import WpFractionalScaleManagerV1
from pywayland.protocol.viewporter import WpViewporter
from pywayland.protocol.wayland import WlCompositor, WlOutput

from compositor.wire.connection import Connection, listen

Size = tuple[int, int]
_LARGEST = 8


class ParentScale:
    def __init__(self, parent: Connection, surface: Any, on_change: Callable[[], None]) -> None:
        self._parent, self._on_change = parent, on_change
        self.value = 1.0
        self._fractional = self._whole = 0.0
        self._outputs: dict[Any, int] = {}
        self._entered: set[Any] = set()
        self._viewporter: Any = None
        self._viewports: dict[Any, Any] = {}  # By surface.
        self._can_scale = parent.version_of(WlCompositor) >= 3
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
        """Halves go up, as the protocol says."""
        steps = round(self.value * 120)
        return (size[0] * steps + 60) // 120, (size[1] * steps + 60) // 120

    def to_logical(self, size: Size, rounded: Callable[[float], int] = round) -> Size:
        return max(1, rounded(size[0] / self.value)), max(1, rounded(size[1] / self.value))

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
            surface.set_buffer_scale(int(self.value) if self.to_pixels(logical) == size else 1)

    def _on_fractional(self, steps: int) -> None:
        self._fractional = steps / 120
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
        # Until the window is on an output, it may go to any.
        scales = [self._outputs.get(output, 1) for output in self._entered or self._outputs]
        wanted = self._fractional or self._whole or max(scales, default=1)
        wanted = max(1, min(wanted, _LARGEST)) if self._can_scale else 1
        if wanted != self.value:
            self.value = wanted
            self._on_change()
