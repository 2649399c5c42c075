"""Looks at the samples of a raw frame for signs that another program meant them otherwise.

Raw frames are sent byte for byte, so a doubt is only ever told. It changes nothing.
"""

import numpy as np

from compositor.buffers.formats import FORMATS, Format
from compositor.buffers.samples import Channels, full_scale, unpack
from compositor.tools.send.packing import Size

_OPAQUE = 255
_ROUNDING = 0.01  # Premultiplied colour may pass its alpha by this, and one step of its own.
_LIMITED_BLACK = 0.07  # A little more than the share of full scale at which limited range begins.


def doubt_about(format: Format, size: Size, planes: list[bytes]) -> str | None:
    """What seems wrong with this frame, in words that follow the name of its file."""
    is_in_wider_words = format.is_yuv and 8 < format.depth < 16 and len(format.planes) > 1
    if is_in_wider_words:
        return _doubt_about_bits(format, planes[0])
    if not format.has_alpha:
        return None
    channels = unpack(format, planes, *size)
    if format.name == "AYUV" and _may_be_reversed(channels):
        return (
            "may be GStreamer's AYUV, whose bytes are A, Y, U, V. It is read as DRM's, whose bytes "
            "are V, U, Y, A; GStreamer calls that VUYA"
        )
    if _has_colour_above_alpha(format, channels):
        return (
            "seems to have straight alpha, and is shown too bright, since Wayland's is "
            "premultiplied. ffmpeg's -vf premultiply=inplace=1 mends that"
        )
    return None


def _doubt_about_bits(format: Format, luma: bytes) -> str | None:
    """Whether its samples seem to be at the other end of their 16-bit words."""
    largest = np.frombuffer(luma, "<u2").max()
    fits_the_low_bits = largest < 1 << format.depth
    if not largest or fits_the_low_bits == format.low_bits:
        return None
    end = "low" if fits_the_low_bits else "high"
    doubt = f"seems to have its samples in the {end} bits of each word, and {format} does not"
    for other in FORMATS:
        is_alike = (other.depth, other.subsampling) == (format.depth, format.subsampling)
        if is_alike and other.low_bits != format.low_bits and len(other.planes) > 1:
            return f"{doubt}; try --format {other}"
    return doubt


def _may_be_reversed(ayuv: Channels) -> bool:
    """Nearly every picture has pixels that are opaque, and nearly none has V at its very top."""
    opaque = np.count_nonzero(ayuv["A"] == _OPAQUE)
    opaque_if_reversed = np.count_nonzero(ayuv["V"] == _OPAQUE)
    return bool(opaque == 0 or opaque_if_reversed > opaque)


def _has_colour_above_alpha(format: Format, channels: Channels) -> bool:
    alpha = channels["A"].astype(np.float32) / full_scale(format, "A")
    for name in "Y" if format.is_yuv else "RGB":
        full = full_scale(format, name)
        colour = np.minimum(channels[name].astype(np.float32) / full, 1)
        slack = _ROUNDING if format.is_float else _ROUNDING + 1 / full
        if format.is_yuv:
            slack += _LIMITED_BLACK
        if np.any(colour > alpha + slack):
            return True
    return False
