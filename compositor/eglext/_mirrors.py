"""Makes a copy behave as the buffer itself would: what is drawn into it reaches the memory.

A *mirror* is a real EGLImage and a picture in memory that are meant to be one. Nobody tells us when
either changes, so a mirror remembers how both looked when they last agreed. To *settle* it is to
look again: pixels that GL has changed are stored, and memory that has changed is loaded. Every call
that hands pixels on settles the mirrors of that memory first.
"""

import logging
from collections import deque
from contextlib import ExitStack
from dataclasses import replace

import numpy as np

from compositor.base.errors import BufferReadError
from compositor.base.shared import Shared
from compositor.buffers.samples import Array
from compositor.egl import gl
from compositor.egl.driver import current_display
from compositor.egl.image import Image, whole_to_upload
from compositor.eglext._canvas import Canvas, as_pixels
from compositor.eglext._workshop import Workshop

_log = logging.getLogger("wlplanes")
_live: list["Mirror"] = []
# Those of collected buffers. The collector may run at any time, so it must not call GL.
abandoned: deque["Mirror"] = deque()


class Mirror(Shared):
    """Takes over `canvas`, and shares `home`: the image of the memory, which has one plane."""

    def __init__(self, canvas: Canvas, home: Image) -> None:
        assert home.geometry
        self.canvas = canvas
        self.home = home.share()
        self._geometry = home.geometry
        self._has_warned = False
        # How each looked when the two last agreed. None until they first do.
        self._drawn: Array | None = None
        self._stored: Array | None = None
        _live.append(self)

    def store(self) -> None:
        """Copies to the memory each pixel that was drawn. The others there are left alone."""
        drawn = self.canvas.read()
        changed = np.ones(drawn.shape, bool) if self._drawn is None else drawn != self._drawn
        if not changed.any():
            return
        self._drawn = drawn
        packed = self.canvas.pack(drawn[changed], self._geometry.format)
        (pixels,) = as_pixels(packed, int(np.count_nonzero(changed)), 1)
        try:
            self._write(changed, pixels)
        except BufferReadError as error:
            if not self._has_warned:
                _log.warning("what was drawn into an image stays in its copy: %s", error)
            self._has_warned = True

    def load(self) -> None:
        """Copies the memory to the canvas, if it has changed."""
        stored = self._read()
        if self._stored is not None and np.array_equal(stored, self._stored):
            return
        source = whole_to_upload(self._geometry, self.home.memories)
        try:
            self.canvas.paint(source)
        finally:
            source.drop()
        self._stored = stored
        self._drawn = self.canvas.read()

    def free(self) -> None:
        _live.remove(self)
        self.canvas.close()
        self.home.drop()

    def _read(self) -> Array:
        """The memory's rows, with each pixel as one value."""
        geometry = self._geometry
        rows = self.home.memories[0].read_rows(*geometry.planes[0], *geometry.extent(0))
        return as_pixels(rows, geometry.width, geometry.height)

    def _write(self, changed: Array, pixels: Array) -> None:
        merged = self._read().copy()
        merged[changed] = pixels
        if self.home.write:
            self.home.write(merged.tobytes())
        else:
            row_bytes, _ = self._geometry.extent(0)
            self.home.memories[0].write_rows(*self._geometry.planes[0], row_bytes, merged.tobytes())
        # Our own change must not look like one that is to be loaded.
        if self._stored is None:
            self._stored = merged
        else:
            self._stored = self._stored.copy()
            self._stored[changed] = pixels


def find(workshop: Workshop, image: Image) -> Mirror | None:
    """A share of the mirror of this very picture. So its images all see what one of them draws."""
    for mirror in _live:
        # An import of an sRGB texture's bytes must give those bytes, and not decode them.
        is_usable = mirror.canvas.workshop is workshop and not mirror.canvas.is_srgb
        same_file = mirror.home.memories[0].identity == image.memories[0].identity
        if is_usable and same_file and _same_pixels(mirror.home, image):
            return mirror.share()
    return None


def of_memory(workshop: Workshop, image: Image) -> Mirror:
    """A settled mirror of the picture that the image's memory has."""
    settle(image)
    if known := find(workshop, image):
        return known
    with ExitStack() as undo:
        mirror = Mirror(Canvas.blank(workshop, image), image)
        undo.callback(mirror.drop)
        mirror.load()
        undo.pop_all()
    return mirror


def of_drawing(canvas: Canvas, home: Image) -> Mirror:
    """A mirror whose canvas has the picture so far. It takes over the canvas."""
    wait_for_caller()
    mirror = Mirror(canvas, home)
    mirror.store()
    return mirror


def settle(image: Image) -> None:
    """Makes the image's memory, and every mirror of any part of it, agree."""
    for mirror in store_drawing(image):
        mirror.load()


def store_drawing(image: Image) -> list[Mirror]:
    """Brings the image's memory up to date. Returns the mirrors that it looked at."""
    mirrors = [mirror for mirror in _live if _overlap(mirror.home, image)]
    mirrors = [mirror for mirror in mirrors if mirror.canvas.workshop.driver.has_context]
    if mirrors:
        wait_for_caller()
    for mirror in mirrors:
        mirror.store()
    return mirrors


def wait_for_caller() -> None:
    """Our context sees what the caller's has drawn only once that is finished."""
    if current_display():
        gl.glFinish()


def drop_abandoned() -> None:
    while abandoned:
        mirror = abandoned.popleft()
        store_drawing(mirror.home)
        mirror.drop()


def _same_pixels(one: Image, other: Image) -> bool:
    """Whether two images of one file read it alike. A mirror is linear, said or unsaid."""
    assert one.geometry
    assert other.geometry
    return one.geometry == replace(other.geometry, modifier=one.geometry.modifier)


def _overlap(home: Image, image: Image) -> bool:
    """Whether any plane of the image lies among the bytes of a mirror's home."""
    assert home.geometry
    geometry = image.geometry
    if geometry is None or not geometry.maybe_linear:
        return False
    for index, memory in enumerate(image.memories):
        starts_before_its_end = geometry.planes[index].offset < home.geometry.end(0)
        ends_after_its_start = geometry.end(index) > home.geometry.planes[0].offset
        same_file = memory.identity == home.memories[0].identity
        if same_file and starts_before_its_end and ends_after_its_start:
            return True
    return False
