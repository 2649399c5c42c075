"""The names people know formats by: DRM's, the fourcc, GStreamer's and ffmpeg's."""

from compositor.buffers.formats import FORMATS, Format

# DRM names the fields of a little-endian word; GStreamer and ffmpeg mostly name bytes in memory.
_ALIASES = {
    "ARGB8888": "BGRA",
    "XRGB8888": "BGRx bgr0",
    "ABGR8888": "RGBA",
    "XBGR8888": "RGBx rgb0",
    "RGBA8888": "ABGR",
    "RGBX8888": "xBGR 0bgr",
    "BGRA8888": "ARGB",
    "BGRX8888": "xRGB 0rgb",
    "RGB888": "BGR bgr24",
    "BGR888": "RGB rgb24",
    "RGB565": "RGB16 rgb565le",
    "BGR565": "BGR16 bgr565le",
    "XRGB4444": "rgb444le",
    "XBGR4444": "bgr444le",
    "XRGB1555": "RGB15 rgb555le",
    "XBGR1555": "BGR15 bgr555le",
    "ARGB2101010": "BGR10A2_LE",
    "XRGB2101010": "BGR10x2_LE x2rgb10le",
    "ABGR2101010": "RGB10A2_LE",
    "XBGR2101010": "RGB10x2_LE x2bgr10le",
    "ARGB16161616": "BGRA64_LE bgra64le",
    "ABGR16161616": "RGBA64_LE rgba64le",
    "ABGR16161616F": "rgbaf16le",
    "P010": "P010_10LE p010le",
    "P012": "P012_LE p012le",
    "P016": "P016_LE p016le",
    "P210": "p210le",
    "YUV410": "yuv410p",
    "YUV411": "Y41B yuv411p",
    "YUV420": "I420 IYUV yuv420p",
    "YUV422": "Y42B yuv422p",
    "YUV444": "Y444 yuv444p",
    "YUYV": "YUY2 yuyv422",
    "YVYU": "yvyu422",
    "UYVY": "uyvy422",
    "AYUV": "VUYA",
    "XYUV8888": "vuyx",
}


def aliases(format: Format) -> list[str]:
    return _ALIASES.get(format.name, "").split()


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
    import difflib

    close = dict.fromkeys(known[match].name for match in difflib.get_close_matches(name, known))
    hint = f"did you mean {' or '.join(close)}?" if close else "`wlplanes info` lists them"
    raise ValueError(f"unknown format {text!r}; {hint}")
