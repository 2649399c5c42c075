"""X11 has no scale, but desktops set the resource Xft.dpi, and 96 is a scale of 1."""

import re
from typing import Any

from xcffib import xproto

from compositor.base.settings import LARGEST_SCALE

_DPI = re.compile(rb"^Xft\.dpi:\s*(\d+(?:\.\d+)?)", re.MULTILINE)
_MOST_WORDS = 1 << 18  # How much of the resources is read, in words of 4 bytes.
_DPI_AT_SCALE_1 = 96


def read_scale(connection: Any, root: int) -> float:
    """To the nearest quarter: a font made a little larger is no reason to resample everything."""
    reply = connection.core.GetProperty(
        delete=False,
        window=root,
        property=xproto.Atom.RESOURCE_MANAGER,
        type=xproto.Atom.STRING,
        long_offset=0,
        long_length=_MOST_WORDS,
    ).reply()
    found = _DPI.search(reply.value.raw)
    if not found:
        return 1
    scale = float(found[1]) / _DPI_AT_SCALE_1
    scale = max(1, min(scale, LARGEST_SCALE))
    return round(scale * 4) / 4
