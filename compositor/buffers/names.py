"""The names people know formats by: DRM's, the fourcc, GStreamer's and ffmpeg's."""

import re

from compositor.buffers.formats import FORMATS, Format


def aliases(format: Format) -> list[str]:
    return format.aliases.split()


def parse_format(text: str) -> Format:
    """The format called `text`, in any case. Raises ValueError.

    A name that is only like another is no hint: `rgb24` and `bgr24` differ by little, and their
    memory by much. So the error names a format only if that is sure to be the same memory.
    """
    known = {
        spelling.upper(): format
        for format in FORMATS
        for spelling in (format.name, format.code, *aliases(format))
    }
    name = text.strip().upper().removeprefix("DRM_FORMAT_").removeprefix("WL_SHM_FORMAT_")
    # ffmpeg lets the byte order be left out.
    if format := known.get(name) or known.get(name + "LE"):
        return format
    raise ValueError(f"unknown format {text!r}; {_hint(name, known)}")


def _hint(name: str, known: dict[str, Format]) -> str:
    for spelling, format in known.items():
        if _without_punctuation(spelling) == _without_punctuation(name):
            return f"did you mean {format}?"
        if spelling == name.replace("YUVJ", "YUV"):  # ffmpeg's J is for JPEG's range.
            return f"it is {format} in full range"
    return "`wlplanes info` lists them"


def _without_punctuation(name: str) -> str:
    return re.sub(r"[\W_]", "", name)
