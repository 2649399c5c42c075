"""The one table of formats. All that the product knows of a format is in its row.

A format's memory is a few *planes*. The shader samples a few *views*, one image each: a plane seen
as some plain kind of texel, with a *swizzle* that puts the texel's fields where the format's layout
expects them. NV21 is therefore NV12 with another swizzle, and YUYV is one plane seen twice.

A row says how the samples lie in memory, and the views are worked out from that. Nothing is ever
worked out from a format's name.
"""

from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property
from typing import NamedTuple

from compositor.buffers.texels import TEXELS, Texel

TEXEL_BYTES = {name: texel.bytes for name, texel in TEXELS.items()}


class Layout(Enum):
    """How a buffer's images map to colour. Each has one shader."""

    RGB = "RGB"
    RGBA = "RGBA"
    Y_UV = "Y_UV"
    Y_U_V = "Y_U_V"
    Y_XUXV = "Y_XUXV"
    EXTERNAL = "EXTERNAL"


# What each layout's shader finds in the r, g, b and a of each of its views. X is nothing.
SAMPLED = {
    Layout.RGB: ("RGBX",),
    Layout.RGBA: ("RGBA",),
    Layout.Y_UV: ("YXXX", "UVXX"),
    Layout.Y_U_V: ("YXXX", "UXXX", "VXXX"),
    Layout.Y_XUXV: ("YXXA", "XUXV"),
}


@dataclass(frozen=True)
class View:
    """One plane, seen as a picture of plain texels."""

    plane: int
    texel: str  # A key of TEXELS.
    swizzle: str = "rgba"  # The field behind the sampler's r, g, b and a, or else a 0 or a 1.
    hsub: int = 1  # How many columns of pixels share one texel.
    vsub: int = 1  # How many rows do.

    def size(self, width: int, height: int) -> tuple[int, int]:
        """In texels, for a buffer of this size in pixels. Odd sizes round up."""
        return -(-width // self.hsub), -(-height // self.vsub)


class Channel(NamedTuple):
    """Where one of R, G, B, Y, U, V and A is stored: in these bits of each texel of a view."""

    view: View
    shift: int
    bits: int
    largest: int  # The largest code that is allowed. The bits may have room for more.


@dataclass(frozen=True, eq=False)
class Format:
    """One way for pixels to lie in memory."""

    name: str  # As in drm_fourcc.h.
    code: str  # The four letters of its fourcc.
    layout: Layout
    views: tuple[View, ...]
    has_alpha: bool = False
    depth: int = 8  # The significant bits of a YUV sample.
    low_bits: bool = False  # Whether those are the lowest bits of its field, and not the highest.
    aliases: str = ""  # GStreamer's and ffmpeg's names for it, with spaces between.
    always_by_wl_drm: bool = False  # Whether wl_drm offers it though no layout says all of it.

    @cached_property
    def fourcc(self) -> int:
        """The number that the protocols know it by."""
        return int.from_bytes(self.code.encode(), "little")

    @cached_property
    def is_yuv(self) -> bool:
        return self.layout not in (Layout.RGB, Layout.RGBA)

    @cached_property
    def is_float(self) -> bool:
        return TEXELS[self.views[0].texel].is_float

    @cached_property
    def planes(self) -> tuple[View, ...]:
        """For each memory plane, the view whose texels are its whole blocks."""
        last_view = {view.plane: view for view in self.views}
        return tuple(last_view[plane] for plane in sorted(last_view))

    @cached_property
    def channels(self) -> dict[str, Channel]:
        """Each channel that it stores, by its letter."""
        channels = {}
        for view, letters in zip(self.views, SAMPLED[self.layout], strict=True):
            texel = TEXELS[view.texel]
            for letter, field in zip(letters, view.swizzle, strict=True):
                if letter != "X" and field in texel.fields:
                    channels[letter] = self._channel_in(view, field)
        return channels

    def _channel_in(self, view: View, field: str) -> Channel:
        texel = TEXELS[view.texel]
        shift = texel.shift_of(field)
        field_bits = texel.bits_of(field)
        # Alpha may have a narrower field than Y, U and V.
        bits = min(self.depth, field_bits) if self.is_yuv else field_bits
        largest = (1 << bits) - 1
        if self.low_bits:
            # A sampler cannot leave out the bits above a sample, so the tools read them too.
            return Channel(view, shift, field_bits, largest)
        return Channel(view, shift + field_bits - bits, bits, largest)

    @property
    def _field_bits(self) -> int:
        """The width of the field that holds a sample of Y, U or V."""
        return max(TEXELS[self.views[0].texel].bits)

    @property
    def bits_above(self) -> int:
        """How many bits of its field are unused above a YUV sample."""
        return self._field_bits - self.depth if self.low_bits else 0

    @cached_property
    def sampled_one(self) -> float:
        """The YUV code that a sampler reads as 1. It reads a whole field, unused bits and all."""
        if not self.is_yuv:
            return 1  # RGB goes through no matrix, so nothing is scaled.
        bits_below = self._field_bits - self.depth - self.bits_above
        return ((1 << self._field_bits) - 1) / (1 << bits_below)

    @property
    def subsampling(self) -> tuple[int, int]:
        """How many columns and rows of pixels share one sample of chroma."""
        return self.views[-1].hsub, self.views[-1].vsub

    def plane_extent(self, plane: int, width: int, height: int) -> tuple[int, int]:
        """The bytes in a row and the number of rows. Odd sizes round up."""
        view = self.planes[plane]
        columns, rows = view.size(width, height)
        return columns * TEXEL_BYTES[view.texel], rows

    def __repr__(self) -> str:
        return self.name


def rgb(name: str, code: str, texel: str, order: str, aliases: str = "") -> Format:
    """One texel for each pixel. `order` is what its fields hold, the highest first; X is unused."""
    field_of = dict(zip(order, TEXELS[texel].fields, strict=True))
    swizzle = "".join(field_of.get(letter, "1") for letter in "RGBA")
    has_alpha = "A" in order
    layout = Layout.RGBA if has_alpha else Layout.RGB
    views = (View(0, texel, swizzle),)
    return Format(name, code, layout, views, has_alpha=has_alpha, aliases=aliases)


def semi_planar(
    name: str, code: str, order: str, block: tuple[int, int], depth: int = 8, aliases: str = ""
) -> Format:
    """A plane of Y, and one with a pair of chroma samples for each `block` of columns and rows.

    `order` is that of the pair in memory.
    """
    pair = _texel_holding(2, depth)
    field_of = _fields_in_memory(pair, order)
    luma = View(0, _texel_holding(1, depth).name)
    chroma = View(1, pair.name, f"{field_of['U']}{field_of['V']}ba", *block)
    return Format(name, code, Layout.Y_UV, (luma, chroma), depth=depth, aliases=aliases)


def planar(
    name: str,
    code: str,
    order: str,
    block: tuple[int, int],
    depth: int = 8,
    low_bits: bool = False,
    aliases: str = "",
) -> Format:
    """Three planes in this `order`, with a U and a V for each `block` of pixels."""
    texel = _texel_holding(1, depth).name
    y = View(order.index("Y"), texel)
    u = View(order.index("U"), texel, "rgba", *block)
    v = View(order.index("V"), texel, "rgba", *block)
    views = y, u, v
    return Format(name, code, Layout.Y_U_V, views, depth=depth, low_bits=low_bits, aliases=aliases)


def packed_422(name: str, code: str, order: str, depth: int = 8, aliases: str = "") -> Format:
    """One plane. Two pixels share four samples, which lie in memory in this `order`."""
    one_pixel = _texel_holding(2, depth)
    two_pixels = _texel_holding(4, depth)
    y = _fields_in_memory(one_pixel, order[:2])["Y"]
    field_of = _fields_in_memory(two_pixels, order)
    # A swizzle says what the shader gets in r, g, b and a: a field of the texel, or 0 or 1.
    # This layout's shader looks for Y in r of the first image, and U and V in g and a of the next.
    luma = View(0, one_pixel.name, f"{y}001")
    chroma = View(0, two_pixels.name, f"0{field_of['U']}0{field_of['V']}", hsub=2)
    return Format(name, code, Layout.Y_XUXV, (luma, chroma), depth=depth, aliases=aliases)


def packed_444(
    name: str, code: str, order: str, depth: int = 8, texel: str | None = None, aliases: str = ""
) -> Format:
    """One plane. Each pixel has four samples, which lie in memory in this `order`; X is unused.

    A row names its `texel` if there are only three samples, or if they share bytes.
    """
    pixel = TEXELS[texel] if texel else _texel_holding(4, depth)
    field_of = _fields_in_memory(pixel, order)
    alpha = field_of.get("A", "1")
    # The same shader reads these, so the swizzles have the same pattern as in `packed_422`.
    luma = View(0, pixel.name, f"{field_of['Y']}00{alpha}")
    chroma = View(0, pixel.name, f"0{field_of['U']}0{field_of['V']}")
    views = luma, chroma
    has_alpha = "A" in order
    return Format(name, code, Layout.Y_XUXV, views, has_alpha, depth=depth, aliases=aliases)


def _texel_holding(samples: int, depth: int) -> Texel:
    """A sample of more than 8 bits takes 16."""
    if depth == 8:
        return TEXELS[{1: "R8", 2: "GR88", 4: "ARGB8888"}[samples]]
    return TEXELS[{1: "R16", 2: "GR1616", 4: "ABGR16161616"}[samples]]


def _fields_in_memory(texel: Texel, order: str) -> dict[str, str]:
    """The field that each letter lands in. A little-endian word's lowest field comes first."""
    return dict(zip(order, reversed(texel.fields), strict=True))


# An alias can look like another format's name: DRM names the fields of a little-endian word, while
# GStreamer and ffmpeg mostly name the bytes in memory.
FORMATS: tuple[Format, ...] = (
    rgb("ARGB8888", "AR24", "ARGB8888", "ARGB", aliases="BGRA"),
    rgb("XRGB8888", "XR24", "ARGB8888", "XRGB", aliases="BGRx bgr0"),
    rgb("ABGR8888", "AB24", "ARGB8888", "ABGR", aliases="RGBA"),
    rgb("XBGR8888", "XB24", "ARGB8888", "XBGR", aliases="RGBx rgb0"),
    rgb("RGBA8888", "RA24", "ARGB8888", "RGBA", aliases="ABGR"),
    rgb("RGBX8888", "RX24", "ARGB8888", "RGBX", aliases="xBGR 0bgr"),
    rgb("BGRA8888", "BA24", "ARGB8888", "BGRA", aliases="ARGB"),
    rgb("BGRX8888", "BX24", "ARGB8888", "BGRX", aliases="xRGB 0rgb"),
    rgb("RGB888", "RG24", "BGR888", "RGB", aliases="BGR bgr24"),
    rgb("BGR888", "BG24", "BGR888", "BGR", aliases="RGB rgb24"),
    rgb("RGB565", "RG16", "RGB565", "RGB", aliases="RGB16 rgb565le"),
    rgb("BGR565", "BG16", "RGB565", "BGR", aliases="BGR16 bgr565le"),
    rgb("ARGB4444", "AR12", "RGBA4444", "ARGB"),
    rgb("XRGB4444", "XR12", "RGBA4444", "XRGB", aliases="rgb444le"),
    rgb("ABGR4444", "AB12", "RGBA4444", "ABGR"),
    rgb("XBGR4444", "XB12", "RGBA4444", "XBGR", aliases="bgr444le"),
    rgb("RGBA4444", "RA12", "RGBA4444", "RGBA"),
    rgb("RGBX4444", "RX12", "RGBA4444", "RGBX"),
    rgb("BGRA4444", "BA12", "RGBA4444", "BGRA"),
    rgb("BGRX4444", "BX12", "RGBA4444", "BGRX"),
    rgb("ARGB1555", "AR15", "ARGB1555", "ARGB"),
    rgb("XRGB1555", "XR15", "ARGB1555", "XRGB", aliases="RGB15 rgb555le"),
    rgb("ABGR1555", "AB15", "ARGB1555", "ABGR"),
    rgb("XBGR1555", "XB15", "ARGB1555", "XBGR", aliases="BGR15 bgr555le"),
    rgb("RGBA5551", "RA15", "RGBA5551", "RGBA"),
    rgb("RGBX5551", "RX15", "RGBA5551", "RGBX"),
    rgb("BGRA5551", "BA15", "RGBA5551", "BGRA"),
    rgb("BGRX5551", "BX15", "RGBA5551", "BGRX"),
    rgb("ARGB2101010", "AR30", "ABGR2101010", "ARGB", aliases="BGR10A2_LE"),
    rgb("XRGB2101010", "XR30", "ABGR2101010", "XRGB", aliases="BGR10x2_LE x2rgb10le"),
    rgb("ABGR2101010", "AB30", "ABGR2101010", "ABGR", aliases="RGB10A2_LE"),
    rgb("XBGR2101010", "XB30", "ABGR2101010", "XBGR", aliases="RGB10x2_LE x2bgr10le"),
    rgb("RGBA1010102", "RA30", "RGBA1010102", "RGBA"),
    rgb("RGBX1010102", "RX30", "RGBA1010102", "RGBX"),
    rgb("BGRA1010102", "BA30", "RGBA1010102", "BGRA"),
    rgb("BGRX1010102", "BX30", "RGBA1010102", "BGRX"),
    rgb("ARGB16161616", "AR48", "ABGR16161616", "ARGB", aliases="BGRA64_LE bgra64le"),
    rgb("XRGB16161616", "XR48", "ABGR16161616", "XRGB"),
    rgb("ABGR16161616", "AB48", "ABGR16161616", "ABGR", aliases="RGBA64_LE rgba64le"),
    rgb("XBGR16161616", "XB48", "ABGR16161616", "XBGR"),
    rgb("ARGB16161616F", "AR4H", "ABGR16161616F", "ARGB"),
    rgb("XRGB16161616F", "XR4H", "ABGR16161616F", "XRGB"),
    rgb("ABGR16161616F", "AB4H", "ABGR16161616F", "ABGR", aliases="rgbaf16le"),
    rgb("XBGR16161616F", "XB4H", "ABGR16161616F", "XBGR"),
    semi_planar("NV12", "NV12", "UV", (2, 2)),
    semi_planar("NV21", "NV21", "VU", (2, 2)),
    semi_planar("NV16", "NV16", "UV", (2, 1)),
    semi_planar("NV61", "NV61", "VU", (2, 1)),
    semi_planar("NV24", "NV24", "UV", (1, 1)),
    semi_planar("NV42", "NV42", "VU", (1, 1)),
    semi_planar("P010", "P010", "UV", (2, 2), depth=10, aliases="P010_10LE p010le"),
    semi_planar("P012", "P012", "UV", (2, 2), depth=12, aliases="P012_LE p012le"),
    semi_planar("P016", "P016", "UV", (2, 2), depth=16, aliases="P016_LE p016le"),
    semi_planar("P210", "P210", "UV", (2, 1), depth=10, aliases="p210le"),
    planar("YUV410", "YUV9", "YUV", (4, 4), aliases="yuv410p"),
    planar("YVU410", "YVU9", "YVU", (4, 4)),
    planar("YUV411", "YU11", "YUV", (4, 1), aliases="Y41B yuv411p"),
    planar("YVU411", "YV11", "YVU", (4, 1)),
    planar("YUV420", "YU12", "YUV", (2, 2), aliases="I420 IYUV yuv420p"),
    planar("YVU420", "YV12", "YVU", (2, 2)),
    planar("YUV422", "YU16", "YUV", (2, 1), aliases="Y42B yuv422p"),
    planar("YVU422", "YV16", "YVU", (2, 1)),
    planar("YUV444", "YU24", "YUV", (1, 1), aliases="Y444 yuv444p"),
    planar("YVU444", "YV24", "YVU", (1, 1)),
    planar("S010", "S010", "YUV", (2, 2), depth=10, low_bits=True, aliases="I420_10LE yuv420p10le"),
    planar("S210", "S210", "YUV", (2, 1), depth=10, low_bits=True, aliases="I422_10LE yuv422p10le"),
    planar("S410", "S410", "YUV", (1, 1), depth=10, low_bits=True, aliases="Y444_10LE yuv444p10le"),
    planar("S012", "S012", "YUV", (2, 2), depth=12, low_bits=True, aliases="I420_12LE yuv420p12le"),
    planar("S212", "S212", "YUV", (2, 1), depth=12, low_bits=True, aliases="I422_12LE yuv422p12le"),
    planar("S412", "S412", "YUV", (1, 1), depth=12, low_bits=True, aliases="Y444_12LE yuv444p12le"),
    planar("S016", "S016", "YUV", (2, 2), depth=16, aliases="yuv420p16le"),
    planar("S216", "S216", "YUV", (2, 1), depth=16, aliases="yuv422p16le"),
    planar("S416", "S416", "YUV", (1, 1), depth=16, aliases="Y444_16LE yuv444p16le"),
    packed_422("YUYV", "YUYV", "YUYV", aliases="YUY2 yuyv422"),
    packed_422("YVYU", "YVYU", "YVYU", aliases="yvyu422"),
    packed_422("UYVY", "UYVY", "UYVY", aliases="uyvy422"),
    packed_422("VYUY", "VYUY", "VYUY"),
    packed_422("Y210", "Y210", "YUYV", depth=10, aliases="y210le"),
    packed_422("Y212", "Y212", "YUYV", depth=12, aliases="Y212_LE y212le"),
    packed_422("Y216", "Y216", "YUYV", depth=16, aliases="Y216_LE y216le"),
    # No layout has its alpha, but clients already count on sending it by wl_drm.
    replace(packed_444("AYUV", "AYUV", "VUYA", aliases="VUYA"), always_by_wl_drm=True),
    packed_444("XYUV8888", "XYUV", "VUYX", aliases="vuyx"),
    packed_444("Y410", "Y410", "UYVA", depth=10, texel="ABGR2101010"),
    packed_444("Y412", "Y412", "UYVA", depth=12, aliases="Y412_LE"),
    packed_444("Y416", "Y416", "UYVA", depth=16, aliases="Y416_LE"),
    packed_444("XVYU2101010", "XV30", "UYVX", depth=10, texel="ABGR2101010", aliases="xv30le"),
    packed_444("XVYU12_16161616", "XV36", "UYVX", depth=12, aliases="xv36le"),
    packed_444("XVYU16161616", "XV48", "UYVX", depth=16, aliases="xv48le"),
)

# What a single plane of a YUV buffer is imported as. Clients are not offered these.
PLANE_FORMATS: tuple[Format, ...] = (
    Format("R8", "R8  ", Layout.RGB, (View(0, "R8"),)),
    Format("GR88", "GR88", Layout.RGB, (View(0, "GR88"),)),
    Format("R16", "R16 ", Layout.RGB, (View(0, "R16"),)),
    Format("GR1616", "GR32", Layout.RGB, (View(0, "GR1616"),)),
)

BY_NAME = {format.name: format for format in FORMATS + PLANE_FORMATS}
BY_FOURCC = {format.fourcc: format for format in FORMATS + PLANE_FORMATS}

ARGB8888 = BY_NAME["ARGB8888"]
XRGB8888 = BY_NAME["XRGB8888"]
ONE_OF_EACH_LAYOUT = [BY_NAME[name] for name in ("XRGB8888", "ARGB8888", "NV12", "YUV420", "YUYV")]


def shm_code(format: Format) -> int:
    """wl_shm uses the fourcc for all but its two original formats."""
    return {ARGB8888: 0, XRGB8888: 1}.get(format, format.fourcc)


def describe_fourcc(fourcc: int) -> str:
    """The format's name. For one that we lack, its number, and its letters if they can be read."""
    if fourcc in BY_FOURCC:
        return BY_FOURCC[fourcc].name
    code = fourcc.to_bytes(4, "little").decode("latin-1")
    readable = code.isascii() and code.rstrip().isalnum()
    return f"{fourcc:#010x} ({code})" if readable else f"{fourcc:#010x}"
