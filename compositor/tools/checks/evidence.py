"""Three small pictures of the place where pixels are wrong: before, after, and which they are."""

import numpy as np

from compositor.buffers.box import Box
from compositor.buffers.colour import Colour, sampled_one, yuv_to_rgb
from compositor.buffers.samples import Array, full_scale
from compositor.tools.sampler import png
from compositor.tools.snapshot import Snapshot

_MARGIN, _LONGEST_SIDE = 24, 256
_OFFENDING = 255, 0, 255, 255


def box_around(mask: Array) -> Box:
    ys, xs = np.flatnonzero(mask.any(axis=1)), np.flatnonzero(mask.any(axis=0))
    return int(xs[0]), int(ys[0]), int(xs[-1]) + 1, int(ys[-1]) + 1


def evidence(
    before: Snapshot | None, after: Snapshot, offending: Array, colour: Colour
) -> dict[str, str]:
    """`offending` has a truth value for each pixel. With nothing before, that picture is clear."""
    x1, y1, x2, y2 = box_around(offending)
    x1, y1 = max(0, x1 - _MARGIN), max(0, y1 - _MARGIN)
    offending = offending[y1 : y2 + _MARGIN, x1 : x2 + _MARGIN]
    step = -(-max(offending.shape) // _LONGEST_SIDE)
    ys, xs = (np.arange(0, side, step) for side in offending.shape)
    # Shrinking must not lose a thin line.
    marked = np.logical_or.reduceat(np.logical_or.reduceat(offending, ys, 0), xs, 1)
    new = _rgba(after, xs + x1, ys + y1, colour)
    comparable = before and before.kind == after.kind
    old = _rgba(before, xs + x1, ys + y1, colour) if before and comparable else np.zeros_like(new)
    area = np.full_like(new, 255)
    area[..., :3] = 64 + new[..., :3].mean(axis=2, keepdims=True) / 2
    area[marked] = _OFFENDING
    return {"before": png(old), "after": png(new), "area": png(area)}


def _rgba(snapshot: Snapshot, xs: Array, ys: Array, colour: Colour) -> Array:
    format, channels = snapshot.geometry.format, snapshot.channels

    def sample(name: str) -> Array:
        hsub, vsub = format.subsampling if name in "UV" else (1, 1)
        return np.nan_to_num(np.asarray(channels[name][np.ix_(ys // vsub, xs // hsub)], np.float64))

    alpha = (
        sample("A") / full_scale(format, "A") if "A" in channels else np.ones((len(ys), len(xs)))
    )
    if format.is_yuv:
        yuv = [sample(name) / sampled_one(format.depth) for name in "YUV"]
        matrix = np.array(yuv_to_rgb(colour.matrix, colour.range, format.depth))
        rgb = np.dstack([*yuv, np.ones_like(alpha)]) @ matrix.T
    else:
        rgb = np.dstack([sample(name) / full_scale(format, name) for name in "RGB"])
    return np.asarray((np.dstack([rgb, alpha]).clip(0, 1) * 255).round(), np.uint8)
