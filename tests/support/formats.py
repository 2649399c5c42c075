"""The tests' own table of formats. It is written from drm_fourcc.h, and not from the product's."""

from typing import NamedTuple


class Planar(NamedTuple):
    """One of ffmpeg's planar formats, which are what zscale reads."""

    subsampling: tuple
    depth: int


class Yuv(NamedTuple):
    """How a YUV format lies in memory. A sample of over 8 bits has 16, unless `word` says."""

    planar: str  # A key of PLANAR, with the same samples.
    planes: str  # For each plane, the samples that repeat along a row. X is unused.
    low_bits: bool = False  # Whether a sample is at the bottom of its 16 bits, and not the top.
    word: tuple = ()  # The bits of each sample, the lowest first, where they share one word.


class Rgb(NamedTuple):
    """The fields of an RGB format's little-endian word, from the highest bits to the lowest."""

    letters: str
    bits: tuple
    is_float: bool = False


PLANAR = {
    "yuv410p": Planar((4, 4), 8),
    "yuv411p": Planar((4, 1), 8),
    "yuv420p": Planar((2, 2), 8),
    "yuv422p": Planar((2, 1), 8),
    "yuv444p": Planar((1, 1), 8),
    "yuv420p10le": Planar((2, 2), 10),
    "yuv420p12le": Planar((2, 2), 12),
    "yuv420p16le": Planar((2, 2), 16),
    "yuv422p10le": Planar((2, 1), 10),
    "yuv422p12le": Planar((2, 1), 12),
    "yuv422p16le": Planar((2, 1), 16),
    "yuv444p10le": Planar((1, 1), 10),
    "yuv444p12le": Planar((1, 1), 12),
    "yuv444p16le": Planar((1, 1), 16),
}
YUV = {
    "YUV410": Yuv("yuv410p", "Y U V"),
    "YVU410": Yuv("yuv410p", "Y V U"),
    "YUV411": Yuv("yuv411p", "Y U V"),
    "YVU411": Yuv("yuv411p", "Y V U"),
    "NV12": Yuv("yuv420p", "Y UV"),
    "NV21": Yuv("yuv420p", "Y VU"),
    "YUV420": Yuv("yuv420p", "Y U V"),
    "YVU420": Yuv("yuv420p", "Y V U"),
    "NV16": Yuv("yuv422p", "Y UV"),
    "NV61": Yuv("yuv422p", "Y VU"),
    "YUV422": Yuv("yuv422p", "Y U V"),
    "YVU422": Yuv("yuv422p", "Y V U"),
    "YUYV": Yuv("yuv422p", "YUYV"),
    "YVYU": Yuv("yuv422p", "YVYU"),
    "UYVY": Yuv("yuv422p", "UYVY"),
    "VYUY": Yuv("yuv422p", "VYUY"),
    "NV24": Yuv("yuv444p", "Y UV"),
    "NV42": Yuv("yuv444p", "Y VU"),
    "YUV444": Yuv("yuv444p", "Y U V"),
    "YVU444": Yuv("yuv444p", "Y V U"),
    "AYUV": Yuv("yuv444p", "VUYA"),
    "XYUV8888": Yuv("yuv444p", "VUYX"),
    "P010": Yuv("yuv420p10le", "Y UV"),
    "P012": Yuv("yuv420p12le", "Y UV"),
    "P016": Yuv("yuv420p16le", "Y UV"),
    "P210": Yuv("yuv422p10le", "Y UV"),
    "S010": Yuv("yuv420p10le", "Y U V", low_bits=True),
    "S210": Yuv("yuv422p10le", "Y U V", low_bits=True),
    "S410": Yuv("yuv444p10le", "Y U V", low_bits=True),
    "S012": Yuv("yuv420p12le", "Y U V", low_bits=True),
    "S212": Yuv("yuv422p12le", "Y U V", low_bits=True),
    "S412": Yuv("yuv444p12le", "Y U V", low_bits=True),
    "S016": Yuv("yuv420p16le", "Y U V"),
    "S216": Yuv("yuv422p16le", "Y U V"),
    "S416": Yuv("yuv444p16le", "Y U V"),
    "Y210": Yuv("yuv422p10le", "YUYV"),
    "Y212": Yuv("yuv422p12le", "YUYV"),
    "Y216": Yuv("yuv422p16le", "YUYV"),
    "Y410": Yuv("yuv444p10le", "UYVA", word=(10, 10, 10, 2)),
    "Y412": Yuv("yuv444p12le", "UYVA"),
    "Y416": Yuv("yuv444p16le", "UYVA"),
    "XVYU2101010": Yuv("yuv444p10le", "UYVX", word=(10, 10, 10, 2)),
    "XVYU12_16161616": Yuv("yuv444p12le", "UYVX"),
    "XVYU16161616": Yuv("yuv444p16le", "UYVX"),
}
# The bind's specification has no layout for samples in the low bits, nor for YUV with alpha.
NOT_BY_WL_DRM = {"S010", "S210", "S410", "S012", "S212", "S412", "Y410", "Y412", "Y416"}
RGB = {
    "ARGB8888": Rgb("ARGB", (8, 8, 8, 8)),
    "ABGR8888": Rgb("ABGR", (8, 8, 8, 8)),
    "RGBA8888": Rgb("RGBA", (8, 8, 8, 8)),
    "BGRA8888": Rgb("BGRA", (8, 8, 8, 8)),
    "ARGB4444": Rgb("ARGB", (4, 4, 4, 4)),
    "ABGR4444": Rgb("ABGR", (4, 4, 4, 4)),
    "RGBA4444": Rgb("RGBA", (4, 4, 4, 4)),
    "BGRA4444": Rgb("BGRA", (4, 4, 4, 4)),
    "ARGB1555": Rgb("ARGB", (1, 5, 5, 5)),
    "ABGR1555": Rgb("ABGR", (1, 5, 5, 5)),
    "ARGB2101010": Rgb("ARGB", (2, 10, 10, 10)),
    "ABGR2101010": Rgb("ABGR", (2, 10, 10, 10)),
    "ARGB16161616": Rgb("ARGB", (16, 16, 16, 16)),
    "ABGR16161616": Rgb("ABGR", (16, 16, 16, 16)),
    "ARGB16161616F": Rgb("ARGB", (16, 16, 16, 16), is_float=True),
    "ABGR16161616F": Rgb("ABGR", (16, 16, 16, 16), is_float=True),
    "RGBA5551": Rgb("RGBA", (5, 5, 5, 1)),
    "BGRA5551": Rgb("BGRA", (5, 5, 5, 1)),
    "RGBA1010102": Rgb("RGBA", (10, 10, 10, 2)),
    "BGRA1010102": Rgb("BGRA", (10, 10, 10, 2)),
    "XRGB8888": Rgb("XRGB", (8, 8, 8, 8)),
    "XBGR8888": Rgb("XBGR", (8, 8, 8, 8)),
    "RGBX8888": Rgb("RGBX", (8, 8, 8, 8)),
    "BGRX8888": Rgb("BGRX", (8, 8, 8, 8)),
    "XRGB4444": Rgb("XRGB", (4, 4, 4, 4)),
    "XBGR4444": Rgb("XBGR", (4, 4, 4, 4)),
    "RGBX4444": Rgb("RGBX", (4, 4, 4, 4)),
    "BGRX4444": Rgb("BGRX", (4, 4, 4, 4)),
    "XRGB1555": Rgb("XRGB", (1, 5, 5, 5)),
    "XBGR1555": Rgb("XBGR", (1, 5, 5, 5)),
    "XRGB2101010": Rgb("XRGB", (2, 10, 10, 10)),
    "XBGR2101010": Rgb("XBGR", (2, 10, 10, 10)),
    "XRGB16161616": Rgb("XRGB", (16, 16, 16, 16)),
    "XBGR16161616": Rgb("XBGR", (16, 16, 16, 16)),
    "XRGB16161616F": Rgb("XRGB", (16, 16, 16, 16), is_float=True),
    "XBGR16161616F": Rgb("XBGR", (16, 16, 16, 16), is_float=True),
    "RGBX5551": Rgb("RGBX", (5, 5, 5, 1)),
    "BGRX5551": Rgb("BGRX", (5, 5, 5, 1)),
    "RGBX1010102": Rgb("RGBX", (10, 10, 10, 2)),
    "BGRX1010102": Rgb("BGRX", (10, 10, 10, 2)),
    "RGB888": Rgb("RGB", (8, 8, 8)),
    "BGR888": Rgb("BGR", (8, 8, 8)),
    "RGB565": Rgb("RGB", (5, 6, 5)),
    "BGR565": Rgb("BGR", (5, 6, 5)),
}


def subsampling(format):
    return PLANAR[YUV[format].planar].subsampling


def depth(format):
    return PLANAR[YUV[format].planar].depth


def opaque(format):
    """The largest code of a YUV format's alpha."""
    word = YUV[format].word
    return 2 ** (word[-1] if word else depth(format)) - 1


def has_16_bit_integers(format):
    if format in YUV:
        return depth(format) > 8 and not YUV[format].word
    return 16 in RGB[format].bits and not RGB[format].is_float


def shm_stride_ratio(format, plane):
    """A plane's stride over that of the first, in wl_shm."""
    if plane == 0:
        return 1
    samples = YUV[format].planes.split()[plane]
    columns, _ = subsampling(format)
    return len(samples) / columns
