"""Between a format's bytes and arrays of its channels, on the CPU.

The compositor never comes here: its conversion is in GLSL. This is for `send` and `eglext`, which
fill buffers, and for the tools that look inside them. A *code* is a sample as it is stored, such as
0 to 1023.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from compositor.buffers.colour import Siting, chroma_origin
from compositor.buffers.formats import TEXEL_BYTES, Channel, Format

Array = NDArray[Any]
Channels = dict[str, Array]  # Keyed by R, G, B or Y, U, V, and A; each at its own resolution.

# NumPy's axes of a picture.
_DOWN = 0
_ACROSS = 1


class _Words(NamedTuple):
    """A view into a plane, with a number for each sample of a channel, `shift` bits up in it."""

    numbers: Array
    shift: int


def full_scale(format: Format, channel: str) -> int:
    """The code that means 1."""
    return 1 if format.is_float else format.channels[channel].largest


def unpack(format: Format, planes: Sequence[bytes], width: int, height: int) -> Channels:
    """The codes in unpadded planes. They are not to be changed, as they may be those very bytes."""
    channels = {}
    for name, channel in format.channels.items():
        plane = channel.view.plane
        row_bytes, _ = format.plane_extent(plane, width, height)
        rows = np.frombuffer(planes[plane], np.uint8).reshape(-1, row_bytes)
        codes = _load(_words_of(channel, rows, width), channel.bits)
        channels[name] = codes.view(np.float16) if format.is_float else codes
    return channels


def pack(format: Format, channels: Channels) -> list[bytes]:
    """Unpadded planes. Codes are rounded and clipped here."""
    height, width = channels["Y" if format.is_yuv else "R"].shape
    # The unused bits of RGB are set, so that it is opaque to anyone who takes them for alpha.
    blank = 0 if format.is_yuv else 0xFF
    planes = []
    for index in range(len(format.planes)):
        row_bytes, rows = format.plane_extent(index, width, height)
        planes.append(np.full((rows, row_bytes), blank, np.uint8))
    for name, channel in format.channels.items():
        if format.is_float:
            codes = channels[name].astype(np.float16).view(np.uint16)
        else:
            codes = np.rint(channels[name]).clip(0, full_scale(format, name))
        _store(_words_of(channel, planes[channel.view.plane], width), channel.bits, codes)
    return [plane.tobytes() for plane in planes]


def _words_of(channel: Channel, rows: Array, width: int) -> _Words:
    """The smallest whole numbers in a plane's rows of bytes that each hold one sample."""
    texel_bytes = TEXEL_BYTES[channel.view.texel]
    word_bytes = 1 if channel.bits <= 8 else 2
    index, shift = divmod(channel.shift, 8 * word_bytes)
    if shift + channel.bits > 8 * word_bytes:  # It runs over into the next one, so take the texel.
        word_bytes = texel_bytes
        index = 0
        shift = channel.shift
    words = rows.view(f"<u{word_bytes}")[:, index :: texel_bytes // word_bytes]
    # A packed format of odd width has room for one more Y than there are pixels.
    columns, _ = channel.view.size(width, 1)
    return _Words(words[:, :columns], shift)


def _load(words: _Words, bits: int) -> Array:
    if bits == 8 * words.numbers.itemsize:
        return words.numbers
    codes = (words.numbers >> words.shift) & ((1 << bits) - 1)
    return codes.astype(np.uint16)


def _store(words: _Words, bits: int, codes: Array) -> None:
    """Leaves the other bits of each word as they are."""
    numbers = words.numbers
    if bits == 8 * numbers.itemsize:
        numbers[...] = codes
        return
    mask = numbers.dtype.type(((1 << bits) - 1) << words.shift)
    numbers &= ~mask
    numbers |= codes.astype(numbers.dtype) << words.shift


def chroma_at(
    chroma: Array, subsampling: tuple[int, int], siting: Siting, xs: Array, ys: Array
) -> Array:
    """Chroma, interpolated bilinearly at these columns and rows of pixels."""
    hsub, vsub = subsampling
    first_x, first_y = chroma_origin(subsampling, siting)
    rows = _interpolate(chroma, (ys + 0.5 - first_y) / vsub, _DOWN)
    return _interpolate(rows, (xs + 0.5 - first_x) / hsub, _ACROSS)


def subsample_chroma(chroma: Array, subsampling: tuple[int, int], siting: Siting) -> Array:
    """Each sample is the mean of a block of pixels centred on its site."""
    hsub, vsub = subsampling
    first_x, first_y = chroma_origin(subsampling, siting)
    rows = _average(chroma, first_y, vsub, _DOWN)
    return _average(rows, first_x, hsub, _ACROSS)


def _average(values: Array, first_site: float, step: int, axis: int) -> Array:
    """Along one axis, the mean of `step` values around every `step`-th place."""
    sites = np.arange(0, values.shape[axis], step) + first_site - 0.5
    taps = [_interpolate(values, sites + tap - (step - 1) / 2, axis) for tap in range(step)]
    return np.asarray(np.mean(taps, axis=0))


def _interpolate(values: Array, positions: Array, axis: int) -> Array:
    """Along one axis, the values at positions that may lie between two. The edges repeat."""
    positions = positions.clip(0, values.shape[axis] - 1)
    weight = np.expand_dims(positions % 1, 1 - axis).astype(np.float32)
    before = values.take(np.floor(positions).astype(int), axis)
    after = values.take(np.ceil(positions).astype(int), axis)
    return np.asarray(before * (1 - weight) + after * weight)
