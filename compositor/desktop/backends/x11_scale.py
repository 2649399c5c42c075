"""X11 has no scale, but desktops set the resource Xft.dpi, and 96 is a scale of 1."""

import re
from typing import Any

from xcffib import xproto

_DPI = re.compile(rb"^Xft\.dpi:\s*(\d+(?:\.\d+)?)", re.MULTILINE)
_MOST_WORDS = 1 << 18


def read_scale(connection: Any, root: int) -> float:
    """To the nearest quarter: a font made a little larger is no reason to resample everything."""
    atoms = xproto.Atom
    asked = connection.core.GetProperty(
        False, root, atoms.RESOURCE_MANAGER, atoms.STRING, 0, _MOST_WORDS
    )
    found = _DPI.search(asked.reply().value.raw)
    return round(max(1, min(float(found[1]) / 96, 8)) * 4) / 4 if found else 1
