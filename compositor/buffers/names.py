"""The names people know formats by: DRM's, the fourcc, GStreamer's and ffmpeg's."""

import difflib

from compositor.buffers.formats import FORMATS, Format


def aliases(format: Format) -> list[str]:
    return format.aliases.split()


def parse_format(text: str) -> Format:
    """The format called `text`, in any case. Raises ValueError, with near misses."""
    known = {
        spelling.upper(): format
        for format in FORMATS
        for spelling in (format.name, format.code, *aliases(format))
    }
    name = text.strip().upper().removeprefix("DRM_FORMAT_").removeprefix("WL_SHM_FORMAT_")
    # ffmpeg lets the byte order be left out.
    if format := known.get(name) or known.get(name + "LE"):
        return format
    close = dict.fromkeys(known[match].name for match in difflib.get_close_matches(name, known))
    hint = f"did you mean {' or '.join(close)}?" if close else "`wlplanes info` lists them"
    raise ValueError(f"unknown format {text!r}; {hint}")
