"""The one format table. It drives advertising, validation, import, `send`, docs and tests.

A format's memory is a few *planes*. The shader samples a few *views*, one image each: a plane seen
as some plain texel type, with a swizzle that puts the channels where its layout expects them.
NV21 is therefore NV12 with another swizzle, and YUYV is one plane seen twice.
"""

from dataclasses import dataclass
from enum import Enum
from functools import cached_property


class Layout(Enum):
    """How a buffer's images map to colour. Each has one shader."""

    RGB = "RGB"
    RGBA = "RGBA"
    Y_UV = "Y_UV"
    Y_U_V = "Y_U_V"
    Y_XUXV = "Y_XUXV"
    EXTERNAL = "EXTERNAL"


@dataclass(frozen=True)
class View:
    plane: int
    texel: str  # A key of TEXEL_BYTES.
    swizzle: str = "rgba"  # The texel's channel behind each of the sampler's r, g, b and a.
    hsub: int = 1
    vsub: int = 1

    def size(self, width: int, height: int) -> tuple[int, int]:
        return -(-width // self.hsub), -(-height // self.vsub)


@dataclass(frozen=True, eq=False)
class Format:
    name: str
    code: str
    layout: Layout
    views: tuple[View, ...]
    has_alpha: bool = False
    depth: int = 8  # The significant bits of a YUV sample.

    @cached_property
    def fourcc(self) -> int:
        return int.from_bytes(self.code.encode(), "little")

    @cached_property
    def is_yuv(self) -> bool:
        return self.layout not in (Layout.RGB, Layout.RGBA)

    @cached_property
    def planes(self) -> tuple[View, ...]:
        """For each memory plane, the view whose texels are its whole blocks."""
        last_view = {view.plane: view for view in self.views}
        return tuple(last_view[plane] for plane in sorted(last_view))

    @property
    def subsampling(self) -> tuple[int, int]:
        return self.views[-1].hsub, self.views[-1].vsub

    def plane_extent(self, plane: int, width: int, height: int) -> tuple[int, int]:
        """The bytes in a row and the number of rows. Odd sizes round up."""
        view = self.planes[plane]
        columns, rows = view.size(width, height)
        return columns * TEXEL_BYTES[view.texel], rows

    def __repr__(self) -> str:
        return self.name


TEXEL_BYTES = {
    "R8": 1,
    "GR88": 2,
    "R16": 2,
    "GR1616": 4,
    "RGB565": 2,
    "RGBA4444": 2,
    "RGBA5551": 2,
    "ARGB1555": 2,
    "BGR888": 3,
    "ARGB8888": 4,
    "ABGR2101010": 4,
    "RGBA1010102": 4,
    "ABGR16161616": 8,
    "ABGR16161616F": 8,
}


def _rgb_family(texel: str, *members: str) -> list[Format]:
    """Formats whose bit fields are those of `texel`, in another order. Members are "NAME code"."""
    fields = texel.rstrip("0123456789F").lower()
    family = []
    for member in members:
        name, code = member.split()
        channel_of = dict(zip(name, fields, strict=False))
        swizzle = "".join(channel_of.get(channel, "1") for channel in "RGBA")
        layout = Layout.RGBA if "A" in channel_of else Layout.RGB
        family.append(Format(name, code, layout, (View(0, texel, swizzle),), "A" in channel_of))
    return family


def _semi_planar(name: str, hsub: int, vsub: int, swizzle: str = "rgba", depth: int = 8) -> Format:
    luma, chroma = ("R8", "GR88") if depth == 8 else ("R16", "GR1616")
    views = View(0, luma), View(1, chroma, swizzle, hsub, vsub)
    return Format(name, name, Layout.Y_UV, views, depth=depth)


def _planar(name: str, code: str, hsub: int, vsub: int) -> Format:
    u, v = (View(name.index(component), "R8", "rgba", hsub, vsub) for component in "UV")
    return Format(name, code, Layout.Y_U_V, (View(0, "R8"), u, v))


def _packed_422(name: str) -> Format:
    # Seen as ARGB8888, the four bytes of a pixel pair are b, g, r and a.
    y, u, v = "rg"[name.index("Y")], "bgra"[name.index("U")], "bgra"[name.index("V")]
    views = View(0, "GR88", f"{y}001"), View(0, "ARGB8888", f"0{u}0{v}", hsub=2)
    return Format(name, name, Layout.Y_XUXV, views)


def _packed_444(name: str, code: str, alpha: str) -> Format:
    views = View(0, "ARGB8888", f"r00{alpha}"), View(0, "ARGB8888", "0g0b")
    return Format(name, code, Layout.Y_XUXV, views, has_alpha=alpha == "a")


# fmt: off
FORMATS: tuple[Format, ...] = (
    *_rgb_family("ARGB8888", "ARGB8888 AR24", "XRGB8888 XR24", "ABGR8888 AB24", "XBGR8888 XB24",
                             "RGBA8888 RA24", "RGBX8888 RX24", "BGRA8888 BA24", "BGRX8888 BX24"),
    *_rgb_family("BGR888",   "RGB888 RG24", "BGR888 BG24"),
    *_rgb_family("RGB565",   "RGB565 RG16", "BGR565 BG16"),
    *_rgb_family("RGBA4444", "ARGB4444 AR12", "XRGB4444 XR12", "ABGR4444 AB12", "XBGR4444 XB12",
                             "RGBA4444 RA12", "RGBX4444 RX12", "BGRA4444 BA12", "BGRX4444 BX12"),
    *_rgb_family("ARGB1555", "ARGB1555 AR15", "XRGB1555 XR15", "ABGR1555 AB15", "XBGR1555 XB15"),
    *_rgb_family("RGBA5551", "RGBA5551 RA15", "RGBX5551 RX15", "BGRA5551 BA15", "BGRX5551 BX15"),
    *_rgb_family("ABGR2101010",   "ARGB2101010 AR30", "XRGB2101010 XR30",
                                  "ABGR2101010 AB30", "XBGR2101010 XB30"),
    *_rgb_family("RGBA1010102",   "RGBA1010102 RA30", "RGBX1010102 RX30",
                                  "BGRA1010102 BA30", "BGRX1010102 BX30"),
    *_rgb_family("ABGR16161616",  "ARGB16161616 AR48", "XRGB16161616 XR48",
                                  "ABGR16161616 AB48", "XBGR16161616 XB48"),
    *_rgb_family("ABGR16161616F", "ARGB16161616F AR4H", "XRGB16161616F XR4H",
                                  "ABGR16161616F AB4H", "XBGR16161616F XB4H"),
    _semi_planar("NV12", 2, 2), _semi_planar("NV21", 2, 2, "grba"),
    _semi_planar("NV16", 2, 1), _semi_planar("NV61", 2, 1, "grba"),
    _semi_planar("NV24", 1, 1), _semi_planar("NV42", 1, 1, "grba"),
    _semi_planar("P010", 2, 2, depth=10), _semi_planar("P012", 2, 2, depth=12),
    _semi_planar("P016", 2, 2, depth=16), _semi_planar("P210", 2, 1, depth=10),
    _planar("YUV410", "YUV9", 4, 4), _planar("YVU410", "YVU9", 4, 4),
    _planar("YUV411", "YU11", 4, 1), _planar("YVU411", "YV11", 4, 1),
    _planar("YUV420", "YU12", 2, 2), _planar("YVU420", "YV12", 2, 2),
    _planar("YUV422", "YU16", 2, 1), _planar("YVU422", "YV16", 2, 1),
    _planar("YUV444", "YU24", 1, 1), _planar("YVU444", "YV24", 1, 1),
    _packed_422("YUYV"), _packed_422("YVYU"), _packed_422("UYVY"), _packed_422("VYUY"),
    _packed_444("AYUV", "AYUV", alpha="a"), _packed_444("XYUV8888", "XYUV", alpha="1"),
)

# What a single plane of a YUV buffer is imported as. Clients are not offered these.
PLANE_FORMATS: tuple[Format, ...] = tuple(
    Format(name, code, Layout.RGB, (View(0, name),))
    for name, code in (("R8", "R8  "), ("GR88", "GR88"), ("R16", "R16 "), ("GR1616", "GR32"))
)
# fmt: on

BY_NAME = {format.name: format for format in FORMATS + PLANE_FORMATS}
BY_FOURCC = {format.fourcc: format for format in FORMATS + PLANE_FORMATS}

ARGB8888, XRGB8888 = BY_NAME["ARGB8888"], BY_NAME["XRGB8888"]


def shm_code(format: Format) -> int:
    """wl_shm uses the fourcc for all but its two original formats."""
    return {ARGB8888: 0, XRGB8888: 1}.get(format, format.fourcc)


def describe_fourcc(fourcc: int) -> str:
    if fourcc in BY_FOURCC:
        return BY_FOURCC[fourcc].name
    code = fourcc.to_bytes(4, "little").decode("latin-1")
    readable = code.isascii() and code.rstrip().isalnum()
    return f"{fourcc:#010x} ({code})" if readable else f"{fourcc:#010x}"
