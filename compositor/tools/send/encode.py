"""Turns pictures into the planes of any format."""

import io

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
from compositor.tools.send.bands import Picture, bands_of


def encode(picture: Picture, format: Format, colour: Colour) -> list[bytes]:
    """A format with no alpha shows the picture over black."""
    _, vsub = format.subsampling
    planes = [io.BytesIO() for _ in format.planes]
    for rows in bands_of(picture.size, multiple=vsub):
        pieces = _encode_band(picture, rows, format, colour)
        for plane, piece in zip(planes, pieces, strict=True):
            plane.write(piece)
    return [plane.getvalue() for plane in planes]


def _encode_band(picture: Picture, rows: slice, format: Format, colour: Colour) -> list[bytes]:
    """The part of each plane that holds these rows."""
    width, height = picture.size
    _, vsub = format.subsampling
    # A chroma sample may take in pixels from the block above or below its own. So the band is
    # encoded with one more block on each side, and those are then cut off.
    margin = vsub if vsub > 1 else 0
    top = max(rows.start - margin, 0)
    bottom = min(rows.stop + margin, height)
    planes = _encode_pixels(picture.band(slice(top, bottom)), format, colour)

    pieces = []
    for index, plane in enumerate(planes):
        row_bytes, first = format.plane_extent(index, width, rows.start - top)
        _, end = format.plane_extent(index, width, rows.stop - top)
        pieces.append(plane[first * row_bytes : end * row_bytes])
    return pieces


def _encode_pixels(rgba: Array, format: Format, colour: Colour) -> list[bytes]:
    if format.is_yuv:
        return pack(format, _yuv_channels(rgba, format, colour))
    return pack(format, _rgb_channels(rgba, format))


def _rgb_channels(rgba: Array, format: Format) -> Channels:
    red, green, blue, alpha = np.moveaxis(rgba, 2, 0)
    channels = _alpha_channel(alpha, format)
    gain = _gain_from_rounding(alpha, format)
    for name, values in zip("RGB", (red, green, blue), strict=True):
        channels[name] = values * gain * full_scale(format, name)
    return channels


def _yuv_channels(rgba: Array, format: Format, colour: Colour) -> Channels:
    red, green, blue, alpha = np.moveaxis(rgba, 2, 0)
    channels = _alpha_channel(alpha, format)
    if format.has_alpha and format.channels["A"].bits < format.depth:
        gain = _gain_from_rounding(alpha, format)
        red, green, blue = (values * gain for values in (red, green, blue))
    kr, kb = LUMA_WEIGHTS[colour.matrix]
    luma = kr * red + (1 - kr - kb) * green + kb * blue
    black, luma_swing, neutral, chroma_swing = code_range(colour.range, format.depth)
    channels["Y"] = black + luma_swing * luma
    # Each difference is scaled to run from -1 to 1.
    differences = {"U": (blue - luma) / (1 - kb), "V": (red - luma) / (1 - kr)}
    for name, difference in differences.items():
        chroma = neutral + chroma_swing * difference / 2
        channels[name] = subsample_chroma(chroma, format.subsampling, colour.siting)
    return channels


def _alpha_channel(alpha: Array, format: Format) -> Channels:
    """It is empty for a format with no alpha."""
    return {"A": alpha * full_scale(format, "A")} if format.has_alpha else {}


def _gain_from_rounding(alpha: Array, format: Format) -> Array:
    """Alpha may have few bits. Colour follows its rounding, so as not to end up above it."""
    stored_alpha = alpha
    if _rounds_alpha(format):
        full = full_scale(format, "A")
        stored_alpha = np.rint(alpha * full) / full
    return np.asarray(np.divide(stored_alpha, alpha, out=np.zeros_like(alpha), where=alpha > 0))


def _rounds_alpha(format: Format) -> bool:
    """Whether alpha is stored as a whole number, and not as a float."""
    return format.has_alpha and not format.is_float


def resite(channels: Channels, format: Format, old: Siting, new: Siting) -> Channels:
    """The same picture, with its chroma sampled at the `new` sites."""
    hsub, vsub = format.subsampling
    first_x, first_y = chroma_origin(format.subsampling, new)
    rows, columns = channels["U"].shape
    # `chroma_at` counts from the centre of the first pixel, which is 0.5 from the corner.
    xs = np.arange(columns) * hsub + first_x - 0.5
    ys = np.arange(rows) * vsub + first_y - 0.5
    moved = {name: chroma_at(channels[name], format.subsampling, old, xs, ys) for name in "UV"}
    return channels | moved
