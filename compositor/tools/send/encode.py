"""Turns pictures into the planes of any format."""

import numpy as np

from compositor.buffers.colour import LUMA_WEIGHTS, Colour, Siting, chroma_origin, code_range
from compositor.buffers.formats import Format
from compositor.buffers.samples import (
    Array,
    Channels,
    chroma_at,
    full_scale,
    pack,
    subsample_chroma,
)


def encode(rgba: Array, format: Format, colour: Colour) -> list[bytes]:
    """`rgba` is premultiplied, from 0 to 1. A format with no alpha shows it over black."""
    red, green, blue, alpha = np.moveaxis(rgba, 2, 0)
    channels = {"A": alpha * full_scale(format, "A")} if format.has_alpha else {}
    if not format.is_yuv:
        # Alpha may have few bits, and colour must not end up above it.
        shown = np.rint(channels["A"]) / full_scale(format, "A") if _coarse_alpha(format) else alpha
        gain = np.divide(shown, alpha, out=np.zeros_like(alpha), where=alpha > 0)
        for name, values in zip("RGB", (red, green, blue), strict=True):
            channels[name] = values * gain * full_scale(format, name)
        return pack(format, channels)
    kr, kb = LUMA_WEIGHTS[colour.matrix]
    luma = kr * red + (1 - kr - kb) * green + kb * blue
    black, luma_swing, neutral, chroma_swing = code_range(colour.range, format.depth)
    channels["Y"] = black + luma_swing * luma
    for name, difference in ("U", (blue - luma) / (1 - kb)), ("V", (red - luma) / (1 - kr)):
        chroma = neutral + chroma_swing * difference / 2
        channels[name] = subsample_chroma(chroma, format.subsampling, colour.siting)
    return pack(format, channels)


def resite(channels: Channels, format: Format, old: Siting, new: Siting) -> Channels:
    """The same picture, with its chroma sampled at the `new` sites."""
    origin, counts = chroma_origin(format.subsampling, new), channels["U"].shape[::-1]
    xs, ys = (np.arange(counts[n]) * format.subsampling[n] + origin[n] - 0.5 for n in (0, 1))
    moved = {name: chroma_at(channels[name], format.subsampling, old, xs, ys) for name in "UV"}
    return channels | moved


def _coarse_alpha(format: Format) -> bool:
    return format.has_alpha and not format.name.endswith("F")
