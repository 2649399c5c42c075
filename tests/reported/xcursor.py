"""Finds cursor themes on disk, and reads their files."""

import os
import re
import struct
from pathlib import Path
from typing import NamedTuple

import numpy as np

DEFAULT_PATH = "~/.local/share/icons:~/.icons:/usr/share/icons"
IMAGE_CHUNK = 0xFFFD0002
IMAGE_HEADER_BYTES = 36


class Image(NamedTuple):
    pixels: np.ndarray
    hotspot: tuple
    nominal_size: int


def folders(theme):
    """The folders of cursors that belong to a theme, and then those that it inherits."""
    roots = os.environ.get("XCURSOR_PATH", DEFAULT_PATH).split(":")
    found = []
    themes = [theme]
    for name in themes:
        for root in roots:
            folder = Path(root, name).expanduser()
            if (folder / "cursors").is_dir():
                found.append(folder / "cursors")
            themes += [parent for parent in _parents(folder) if parent not in themes]
    return found


def _parents(folder):
    index = folder / "index.theme"
    if not index.is_file():
        return []
    line = re.search(r"^Inherits\s*=(.*)", index.read_text(errors="replace"), re.MULTILINE)
    return line[1].replace(",", " ").split() if line else []


def read(path, wanted_size):
    """The file's image whose nominal size is nearest."""
    data = path.read_bytes()
    _magic, header_bytes, _version, count = struct.unpack_from("<4I", data)
    chunks = struct.iter_unpack("<3I", data[header_bytes : header_bytes + 12 * count])
    offsets = {size: offset for kind, size, offset in chunks if kind == IMAGE_CHUNK}
    nominal_size = min(offsets, key=lambda size: abs(size - wanted_size))
    offset = offsets[nominal_size]
    width, height, x, y = struct.unpack_from("<4I", data, offset + 16)
    pixels = np.frombuffer(data, "<u4", width * height, offset + IMAGE_HEADER_BYTES)
    return Image(pixels.reshape(height, width), (x, y), nominal_size)
