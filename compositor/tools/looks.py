"""The control socket's requests by which `audit` looks at one window.

A *look* is the window's part of the output, with the sizes of the surface that is at its centre.
That surface has the window's content, where others may have only a frame or a title bar.
"""

import base64
from typing import Any

from compositor.buffers.box import intersect
from compositor.desktop.core import Core
from compositor.desktop.scene.region import EMPTY
from compositor.desktop.scene.scene import in_pixels
from compositor.desktop.scene.surface import Surface
from compositor.desktop.scene.window import Window
from compositor.tools.checks.checks import Checks
from compositor.wire import events

Look = dict[str, Any]

_MOST_WATCHED = 16  # How many looks a watch keeps.
_ONE_PIXEL = 0, 0, 1, 1  # What is read for a window that is off the output. It still has its sizes.


class Looks:
    """Looks at the lowest open window, once or at each frame in which its sizes have changed."""

    def __init__(self, core: Core, checks: Checks | None) -> None:
        self._core = core
        self._checks = checks
        self._watched: list[Look] | None = None  # None unless a watch is on.

    def do_look(self) -> Look:
        if self._core.frames.wanted():
            self._core.frames.make()
        lowest = next(self._core.desktop.open_windows(), None)
        if lowest is None:
            raise ValueError("no window is open")
        return self._look_at(lowest.window)

    def do_clear_share(self) -> float:
        """How much of the window's main surface has an alpha of 0. It is 0 if that is not known."""
        lowest = next(self._core.desktop.open_windows(), None)
        if lowest is None or self._checks is None or not _is_main_surface_bare(lowest.window):
            return 0
        copy = self._checks.latest_copy(lowest.client.number, lowest.base.surface.id)
        mapping = lowest.window.surface.shape.mapping
        if copy is None or mapping is None or "A" not in copy.channels:
            return 0
        box = intersect(mapping.to_buffer.cover(lowest.window.frame()), mapping.crop)
        x1, y1, x2, y2 = box or mapping.crop
        return float((copy.channels["A"][y1:y2, x1:x2] == 0).mean())

    def do_watch(self) -> None:
        self._watched = [self.do_look()]

    def do_end_watch(self) -> list[Look]:
        watched = self._watched or []
        self._watched = None
        return watched

    def on_event(self, event: events.Event) -> None:
        watched = self._watched
        if not (watched and isinstance(event, events.Frame) and len(watched) < _MOST_WATCHED):
            return
        lowest = next(self._core.desktop.open_windows(), None)
        if lowest and _content_sizes(lowest.window) != watched[-1]["content"]:
            watched.append(self._look_at(lowest.window))

    def _look_at(self, window: Window) -> Look:
        scene = self._core.scene
        x, y = window.corner()
        width, height = window.size()
        on_output = intersect((x, y, x + width, y + height), (0, 0, *scene.logical_size))
        in_sight = on_output or _ONE_PIXEL
        x1, y1, x2, y2 = in_sight
        left, top, right, bottom = (in_pixels(edge, scene.scale) for edge in in_sight)
        pixels = self._core.renderer.canvas.read((left, top, right, bottom))
        return {
            "size": (width, height),
            "scale": scene.scale,
            "part": (x1 - x, y1 - y, x2 - x, y2 - y),
            "content": _content_sizes(window),
            "width": right - left,
            "height": bottom - top,
            "xrgb8888": base64.b64encode(pixels).decode(),
        }


def _at_centre(window: Window) -> list[Surface]:
    """The surfaces that lie at the window's centre, from bottom to top."""
    x, y = window.corner()
    width, height = window.size()
    found = []
    for _, surface, left, top in window.shown():
        mapping = surface.shape.mapping
        across = x + width // 2 - left
        down = y + height // 2 - top
        if mapping and 0 <= across < mapping.width and 0 <= down < mapping.height:
            found.append(surface)
    return found


def _is_main_surface_bare(window: Window) -> bool:
    """Whether it is the only one at the centre, and no opaque region overrules its alpha."""
    return _at_centre(window) == [window.surface] and window.surface.shape.opaque == EMPTY


def _content_sizes(window: Window) -> tuple[tuple[int, int], tuple[int, int]]:
    """The size of the top surface at the centre, and of its pixels, turned the same way."""
    surfaces = _at_centre(window) or [window.surface]
    mapping = surfaces[-1].shape.mapping
    assert mapping
    x1, y1, x2, y2 = mapping.crop
    is_on_its_side = mapping.to_buffer.xx == 0
    pixels = (y2 - y1, x2 - x1) if is_on_its_side else (x2 - x1, y2 - y1)
    return (mapping.width, mapping.height), pixels
