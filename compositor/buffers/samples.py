"""Between a format's bytes and arrays of its channels, on the CPU.

The compositor never comes here: its conversion is in GLSL. This is for `send`, which makes buffers,
and for the tools that look inside them.
"""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from compositor.buffers.colour import Siting, chroma_origin
from compositor.buffers.formats import Format

Array = NDArray[Any]
Channels = dict[str, Array]  # Keyed by R, G, B or Y, U, V, and A; each at its own resolution.

_BYTES_OF_TEXEL = {"R8": "r", "R16": "r", "GR88": "rg", "GR1616": "rg", "ARGB8888": "bgra"}
_SAMPLED = {"Y_UV": ("Y", "UV"), "Y_U_V": ("Y", "U", "V"), "Y_XUXV": ("Y__A", "_U_V")}


def bit_fields(format: Format) -> dict[str, tuple[int, int]]:
    """The shift and width of each channel in an RGB format's little-endian word."""
    letters = format.name.rstrip("0123456789F")
    widths = [int(n) for n in re.findall(r"16|10|\d", format.name)]
    shifts = [sum(widths[index + 1 :]) for index in range(len(widths))]
    return {c: (at, bits) for c, at, bits in zip(letters, shifts, widths, strict=True) if c != "X"}


def full_scale(format: Format, channel: str) -> int:
    """The code that means 1."""
    if format.name.endswith("F"):
        return 1
    return (1 << (format.depth if format.is_yuv else bit_fields(format)[channel][1])) - 1


def _yuv_views(format: Format, planes: Sequence[Array], width: int) -> Channels:
    """Each channel as a view into its plane."""
    channels = {}
    for view, sampled in zip(format.views, _SAMPLED[format.layout.name], strict=True):
        stored = _BYTES_OF_TEXEL[view.texel]
        plane = planes[view.plane].view("u1" if format.depth == 8 else "<u2")
        for name, source in zip(sampled, view.swizzle, strict=False):
            if name != "_" and source in stored:
                columns = plane[:, stored.index(source) :: len(stored)]
                channels[name] = columns[:, : view.size(width, 1)[0]]
    return channels


def unpack(format: Format, planes: Sequence[bytes], width: int, height: int) -> Channels:
    """The codes in unpadded planes."""
    rows = (format.plane_extent(index, width, height)[1] for index in range(len(planes)))
    arrays = [np.frombuffer(p, np.uint8).reshape(n, -1) for p, n in zip(planes, rows, strict=True)]
    if format.is_yuv:
        unused = -format.depth % 8
        return {name: codes >> unused for name, codes in _yuv_views(format, arrays, width).items()}
    pixels = arrays[0].reshape(height, width, -1)
    words = np.pad(pixels, ((0, 0), (0, 0), (0, 8 - pixels.shape[2]))).view("<u8")[..., 0]
    channels = {
        name: (words >> np.uint64(shift) & np.uint64((1 << bits) - 1)).astype(np.uint16)
        for name, (shift, bits) in bit_fields(format).items()
    }
    half = format.name.endswith("F")
    return {name: codes.view(np.float16) if half else codes for name, codes in channels.items()}


def pack(format: Format, channels: Channels) -> list[bytes]:
    """Unpadded planes. Codes are rounded and clipped here."""
    height, width = channels["Y" if format.is_yuv else "R"].shape
    extents = [format.plane_extent(index, width, height) for index in range(len(format.planes))]

    def codes(name: str) -> Array:
        if format.name.endswith("F"):
            return channels[name].astype(np.float16).view(np.uint16)
        return np.rint(channels[name]).clip(0, full_scale(format, name)).astype(np.uint16)

    if format.is_yuv:
        planes = [np.zeros(extent[::-1], np.uint8) for extent in extents]
        for name, view in _yuv_views(format, planes, width).items():
            view[...] = codes(name) << -format.depth % 8
        return [plane.tobytes() for plane in planes]
    fields = bit_fields(format)
    unused = ~sum((1 << bits) - 1 << shift for shift, bits in fields.values()) % (1 << 64)
    words = np.full((height, width, 1), unused, "<u8")  # Opaque, should anyone take X for alpha.
    for name, (shift, _) in fields.items():
        words[..., 0] |= codes(name).astype(np.uint64) << np.uint64(shift)
    return [words.view(np.uint8)[..., : extents[0][0] // width].tobytes()]


def _interpolate(values: Array, positions: Array, axis: int) -> Array:
    positions = positions.clip(0, values.shape[axis] - 1)
    weight = np.expand_dims(positions % 1, 1 - axis).astype(np.float32)
    low, high = (values.take(f(positions).astype(int), axis) for f in (np.floor, np.ceil))
    return np.asarray(low * (1 - weight) + high * weight)


def chroma_at(
    chroma: Array, subsampling: tuple[int, int], siting: Siting, xs: Array, ys: Array
) -> Array:
    """Chroma, interpolated bilinearly at these columns and rows of pixels."""
    origin = chroma_origin(subsampling, siting)
    for axis, pixels, which in (0, ys, 1), (1, xs, 0):
        chroma = _interpolate(chroma, (pixels + 0.5 - origin[which]) / subsampling[which], axis)
    return chroma


def subsample_chroma(chroma: Array, subsampling: tuple[int, int], siting: Siting) -> Array:
    """Each sample is the mean of a block of pixels centred on its site."""
    origin = chroma_origin(subsampling, siting)
    for axis, step, first in (0, subsampling[1], origin[1]), (1, subsampling[0], origin[0]):
        sites = np.arange(0, chroma.shape[axis], step) + first - 0.5
        taps = [_interpolate(chroma, sites + tap - (step - 1) / 2, axis) for tap in range(step)]
        chroma = np.mean(taps, axis=0)
    return chroma
