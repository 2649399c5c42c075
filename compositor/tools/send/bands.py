"""Pictures that are worked out a band of rows at a time.

A pixel takes 16 bytes as floats, and each step of encoding makes another such array. For a whole
large picture that would be gigabytes, so only a few rows are ever in that form.
"""

from collections.abc import Callable
from typing import NamedTuple

from compositor.buffers.samples import Array
from compositor.tools.send.packing import Size, divide_up, round_up

_BAND_PIXELS = 1 << 18  # A band has about this many.


class Picture(NamedTuple):
    """Premultiplied RGBA from 0 to 1."""

    size: Size
    band: Callable[[slice], Array]  # Makes these rows.

    @classmethod
    def of(cls, rgba: Array) -> "Picture":
        """For pixels that are all in memory already."""
        height, width = rgba.shape[:2]
        return cls(size=(width, height), band=lambda rows: rgba[rows])

    def whole(self) -> Array:
        _, height = self.size
        return self.band(slice(0, height))


def bands_of(size: Size, multiple: int) -> list[slice]:
    """The rows of each band, from the top. Each begins at a multiple of so many rows."""
    width, height = size
    step = round_up(divide_up(_BAND_PIXELS, width), multiple)
    return [slice(top, min(top + step, height)) for top in range(0, height, step)]
