"""The control socket's requests by which `audit` looks at one window.

A *look* is the window's part of the output, with the sizes of the surface that is at its centre.
That surface has the window's content, where others may have only a frame or a title bar.
"""

import base64
from typing import Any

from compositor.buffers.box import Box, intersect
from compositor.buffers.mapping import Mapping
from compositor.desktop.core import Core
from compositor.desktop.scene.scene import in_pixels
from compositor.desktop.scene.window import Window
from compositor.wire import events

Look = dict[str, Any]

_MOST_WATCHED = 16  # How many looks a watch keeps.


class Looks:
    """Looks at the lowest open window, once or at each frame in which its sizes have changed."""

    def __init__(self, core: Core) -> None:
        self._core = core
        self._watched: list[Look] | None = None  # None unless a watch is on.

    def do_look(self) -> Look:
        if self._core.frames.wanted():
            self._core.frames.make()
        if look := self._look():
            return look
        raise ValueError("no window is in sight")

    def do_watch(self) -> None:
        self._watched = [self.do_look()]

    def do_end_watch(self) -> list[Look]:
        watched = self._watched or []
        self._watched = None
        return watched

    def on_event(self, event: events.Event) -> None:
        watched = self._watched
        if watched and isinstance(event, events.Frame) and len(watched) < _MOST_WATCHED:
            look = self._look()
            if look and look["content"] != watched[-1]["content"]:
                watched.append(look)

    def _look(self) -> Look | None:
        lowest = next(self._core.desktop.open_windows(), None)
        if lowest is None:
            return None
        window = lowest.window
        scene = self._core.scene
        x, y = window.corner()
        width, height = window.size()
        in_sight = intersect((x, y, x + width, y + height), (0, 0, *scene.logical_size))
        if in_sight is None:
            return None
        x1, y1, x2, y2 = in_sight
        left, top, right, bottom = (in_pixels(edge, scene.scale) for edge in in_sight)
        pixels = self._core.renderer.canvas.read((left, top, right, bottom))
        return {
            "size": (width, height),
            "scale": scene.scale,
            "part": (x1 - x, y1 - y, x2 - x, y2 - y),
            "content": _sizes(_at_centre(window)),
            "width": right - left,
            "height": bottom - top,
            "xrgb8888": base64.b64encode(pixels).decode(),
        }


def _at_centre(window: Window) -> Mapping:
    """The mapping of the topmost surface at the window's centre, or else of its main surface."""
    x, y = window.corner()
    width, height = window.size()
    centre: Box = x + width // 2, y + height // 2, x + width // 2 + 1, y + height // 2 + 1
    found = window.surface.shape.mapping
    for _, surface, left, top in window.shown():
        mapping = surface.shape.mapping
        if mapping and intersect(centre, (left, top, left + mapping.width, top + mapping.height)):
            found = mapping
    assert found
    return found


def _sizes(mapping: Mapping) -> tuple[tuple[int, int], tuple[int, int]]:
    """A surface's size, and that of the pixels which it shows, turned the same way."""
    x1, y1, x2, y2 = mapping.crop
    is_on_its_side = mapping.to_buffer.xx == 0
    pixels = (y2 - y1, x2 - x1) if is_on_its_side else (x2 - x1, y2 - y1)
    return (mapping.width, mapping.height), pixels
