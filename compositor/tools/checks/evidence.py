"""Three small pictures of the place where pixels are wrong: before, after, and which they are."""

import math

import numpy as np

from compositor.buffers.box import Box
from compositor.buffers.colour import Alpha, Colour, yuv_to_rgb
from compositor.buffers.samples import Array, full_scale
from compositor.tools.sampling.grid import png
from compositor.tools.snapshot import Snapshot

_MARGIN = 24  # Pixels that are shown on each side of the wrong ones.
_LONGEST_SIDE = 256  # Pixels. A larger picture is shrunk.
_MAGENTA = 255, 0, 255, 255


def box_around(mask: Array) -> Box:
    """The smallest box that holds every true value. There must be one."""
    rows = np.flatnonzero(mask.any(axis=1))
    columns = np.flatnonzero(mask.any(axis=0))
    return int(columns[0]), int(rows[0]), int(columns[-1]) + 1, int(rows[-1]) + 1


def evidence(
    before: Snapshot | None, after: Snapshot, offending: Array, colour: Colour
) -> dict[str, str]:
    """The three pictures, each a PNG in base64. `offending` has a truth value for each pixel.

    If there was no buffer of the same format and size before, that picture is transparent.
    """
    x1, y1, x2, y2 = box_around(offending)
    x1, y1 = max(0, x1 - _MARGIN), max(0, y1 - _MARGIN)
    offending = offending[y1 : y2 + _MARGIN, x1 : x2 + _MARGIN]
    height, width = offending.shape
    step = math.ceil(max(width, height) / _LONGEST_SIDE)
    xs, ys = np.arange(0, width, step), np.arange(0, height, step)

    new = _rgba(after, xs + x1, ys + y1, colour)
    if before and before.kind == after.kind:
        old = _rgba(before, xs + x1, ys + y1, colour)
    else:
        old = np.zeros_like(new)
    area = _faded(new)
    area[_shrink(offending, xs, ys)] = _MAGENTA
    return {"before": png(old), "after": png(new), "area": png(area)}


def _shrink(mask: Array, xs: Array, ys: Array) -> Array:
    """Each cell of the grid is true if any of its pixels is, so that a thin line is not lost."""
    rows = np.logical_or.reduceat(mask, ys, axis=0)
    return np.asarray(np.logical_or.reduceat(rows, xs, axis=1))


def _faded(rgba: Array) -> Array:
    """An opaque copy in middling greys, on which a mark stands out."""
    faded = np.full_like(rgba, 255)
    faded[..., :3] = 64 + rgba[..., :3].mean(axis=2, keepdims=True) / 2
    return faded


def _rgba(snapshot: Snapshot, xs: Array, ys: Array, colour: Colour) -> Array:
    """The pixels in those columns and rows, as 8-bit RGBA."""
    format = snapshot.geometry.format
    if "A" in snapshot.channels:
        alpha = _codes(snapshot, "A", xs, ys) / full_scale(format, "A")
    else:
        alpha = np.ones((len(ys), len(xs)))
    if format.is_yuv:
        yuv = [_codes(snapshot, name, xs, ys) for name in "YUV"]
        matrix = np.array(yuv_to_rgb(colour.matrix, colour.range, format.depth))
        # The matrix's fourth column holds its offsets, which a channel of ones picks up.
        rgb = np.dstack([*yuv, np.ones_like(alpha)]) @ matrix.T
    else:
        planes = [_codes(snapshot, name, xs, ys) / full_scale(format, name) for name in "RGB"]
        rgb = np.dstack(planes)
    if colour.alpha is not Alpha.STRAIGHT:  # A PNG's colour is not multiplied by its alpha.
        rgb = rgb / np.where(alpha > 0, alpha, 1)[..., np.newaxis]
    rgba = np.dstack([rgb, alpha]).clip(0, 1)
    return np.asarray((rgba * 255).round(), np.uint8)


def _codes(snapshot: Snapshot, channel: str, xs: Array, ys: Array) -> Array:
    """What one channel holds for the pixels in those columns and rows."""
    hsub, vsub = snapshot.subsampling(channel)
    codes = snapshot.channels[channel][np.ix_(ys // vsub, xs // hsub)]
    return np.nan_to_num(np.asarray(codes, np.float64))
