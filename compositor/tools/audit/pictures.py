"""A picture of a window, and the ways to tell whether two are alike.

Pictures are compared by *cells*, which are small squares of the window, each reduced to its mean
colour. Large cells hide a shift by a pixel, and how text is drawn at each scale. Small ones show a
single letter.
"""

import base64
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np
from PIL import Image

from compositor.buffers.box import Box, intersect
from compositor.buffers.samples import Array
from compositor.tools.looks import Look

Size = tuple[int, int]


class _Measure(NamedTuple):
    """How closely two pictures are compared."""

    cell: int  # The side of a cell, in logical pixels.
    level: int  # A cell differs if one of its channels does by more than this, of 255.


_FINE = _Measure(cell=4, level=12)
_COARSE = _Measure(cell=16, level=20)
# Pictures differ if more than this share of their large cells do.
_SHARE = 0.02
_SHARE_IF_RESHAPED = 0.08  # This is for two that have not the same size and scale.
# Two such also differ if most cells that are not background do, and those outnumber a line of text.
_SHARE_OF_DETAIL = 0.6
_LINE_OF_TEXT = 40  # In large cells.
_LEAST_DETAIL = 12  # A picture is blank if fewer of its small cells stand out.
_CARET = 32, 64  # A change that fits in so many logical pixels may be a blinking caret.


@dataclass(frozen=True)
class Picture:
    """One look at a window. All sizes but `buffer_size` and the image's are logical."""

    image: Image.Image  # Only the part of the window that is on the output.
    part: Box  # Which part that is.
    size: Size
    scale: float
    # These two are of the surface at the window's centre.
    surface_size: Size
    buffer_size: Size

    @classmethod
    def of(cls, look: Look) -> Self:
        pixels = base64.b64decode(look["xrgb8888"])
        surface_size, buffer_size = look["content"]
        return cls(
            image=Image.frombytes("RGB", (look["width"], look["height"]), pixels, "raw", "BGRX"),
            part=tuple(look["part"]),
            size=tuple(look["size"]),
            scale=look["scale"],
            surface_size=tuple(surface_size),
            buffer_size=tuple(buffer_size),
        )

    @property
    def is_blank(self) -> bool:
        """Whether it is all of one colour, or very nearly."""
        detail = _detail(self.cells(self.part, _FINE.cell), _FINE)
        return bool(detail.sum() < _LEAST_DETAIL)

    def cells(self, box: Box, side: int) -> Array:
        """The colour of each cell in a box, which must lie within `part`."""
        x1, y1, x2, y2 = box
        left, top, right, bottom = self.part
        width, height = self.image.size
        source = (
            (x1 - left) * width / (right - left),
            (y1 - top) * height / (bottom - top),
            (x2 - left) * width / (right - left),
            (y2 - top) * height / (bottom - top),
        )
        counts = max(1, (x2 - x1) // side), max(1, (y2 - y1) // side)
        return np.asarray(self.image.resize(counts, Image.Resampling.BOX, source), np.int16)


@dataclass
class Reference:
    """What a client shows in a plain run, to which its other pictures are held."""

    first: Picture | None = None  # At the size that it chose for itself.
    resized: Picture | None = None  # At the size to which scenarios return.
    why_none: str = ""  # Why its picture is not judged, if it is not.
    # The warnings that are not looked for, since they are ignored or have been given.
    settled: set[str] = field(default_factory=set)

    def keep(self, first: Picture | None, resized: Picture | None) -> None:
        """Takes the plain run's pictures. Each is None if the client never held still for it."""
        if first and resized:
            self.first = first
            self.resized = resized
            self.why_none = ""
        else:
            self.give_up("it animates")

    def give_up(self, why: str) -> None:
        self.first = None
        self.resized = None
        self.why_none = why


def describe_size(size: Size) -> str:
    width, height = size
    return f"{width}x{height}"


def share_that_differs(first: Picture, second: Picture) -> float:
    """How much of the window differs, from 0 to 1. It is 0 if the pictures are alike."""
    common = intersect(first.part, second.part)
    if common is None:
        return 0
    is_same_shape = (first.size, first.scale) == (second.size, second.scale)
    ones = first.cells(common, _COARSE.cell)
    others = second.cells(common, _COARSE.cell)
    differing = _differing(ones, others, _COARSE)
    share = float(differing.mean())
    if is_same_shape:
        return share if share > _SHARE else 0
    detail = np.count_nonzero(_detail(ones, _COARSE) | _detail(others, _COARSE))
    is_most_detail = differing.sum() > max(_LINE_OF_TEXT, _SHARE_OF_DETAIL * detail)
    return share if share > _SHARE_IF_RESHAPED or is_most_detail else 0


def is_a_stretch_of(first: Picture, second: Picture) -> bool:
    """Whether the second is the first, made to fit another size."""
    stretched = replace(second, image=first.image.resize(second.image.size))
    ones = stretched.cells(second.part, _COARSE.cell)
    others = second.cells(second.part, _COARSE.cell)
    return bool(_differing(ones, others, _COARSE).mean() <= _SHARE)


def changed_cells(first: Picture, second: Picture) -> Array:
    """A truth value for each small cell of the first. All are true if the sizes differ."""
    ones = first.cells(first.part, _FINE.cell)
    if (first.part, first.size) != (second.part, second.size):
        return np.ones(ones.shape[:2], bool)
    return _differing(ones, second.cells(first.part, _FINE.cell), _FINE)


def may_be_a_caret(changed: Array) -> bool:
    """Whether these changed cells, if there are any, all lie where one caret could."""
    rows, columns = np.nonzero(changed)
    if not len(rows):
        return True
    width, height = _CARET
    return bool(np.ptp(columns) * _FINE.cell < width and np.ptp(rows) * _FINE.cell < height)


def _differing(ones: Array, others: Array, measure: _Measure) -> Array:
    return np.asarray(np.abs(ones - others).max(axis=2) > measure.level)


def _detail(cells: Array, measure: _Measure) -> Array:
    """The cells that stand out from the background."""
    return _differing(cells, np.median(cells, axis=(0, 1)), measure)
