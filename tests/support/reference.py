"""Test pictures in every format, and what they should look like, without the code under test.

ffmpeg's zscale converts YUV. The tables here are written from drm_fourcc.h, and take nothing from
the product's. ffmpeg also packs or unpacks each format that it knows, which checks them.
"""

import subprocess
from functools import cache
from typing import NamedTuple

import numpy as np
from PIL import Image

from tests.support.client import Frame


class Planar(NamedTuple):
    """One of ffmpeg's planar formats, which are what zscale reads."""

    subsampling: tuple
    depth: int


class Yuv(NamedTuple):
    """How a YUV format lies in memory. A sample of over 8 bits is at the top of 16."""

    planar: str  # A key of PLANAR, with the same samples.
    planes: str  # For each plane, the samples that repeat along a row. X is unused.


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
}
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
YUV_FORMATS = {name: row.planar for name, row in YUV.items()}
RGB_FORMATS = list(RGB)
ZSCALE_MATRICES = {"bt601": "170m", "bt709": "709", "bt2020": "2020_ncl"}


def subsampling(format):
    return PLANAR[YUV[format].planar].subsampling


def depth(format):
    return PLANAR[YUV[format].planar].depth


def has_16_bit_integers(format):
    if format in YUV:
        return depth(format) > 8
    return 16 in RGB[format].bits and not RGB[format].is_float


def ffmpeg(data, pixel_format, size, *output):
    command = ["ffmpeg", "-v", "error", "-f", "rawvideo", "-pix_fmt", pixel_format]
    command += ["-s", "{}x{}".format(*size), "-i", "-", *output, "-f", "rawvideo", "-"]
    return subprocess.run(command, input=data, capture_output=True, check=True).stdout


def yuv_samples(format, width, height, sharp=False, seed=1):
    """Noisy luma over the whole code range. Chroma is smooth, or else noise too."""
    random, (hsub, vsub), top = np.random.default_rng(seed), subsampling(format), 2 ** depth(format)
    shape = -(-height // vsub), -(-width // hsub)
    y, x = np.indices(shape)
    smooth = [top * (0.5 + 0.45 * np.sin(x / 13 + n * y / 9 + n + seed)) for n in (-1, 1)]
    u, v = random.integers(0, top, (2, *shape)) if sharp else smooth
    dtype = np.uint8 if top == 256 else np.uint16
    return [plane.astype(dtype) for plane in (random.integers(0, top, (height, width)), u, v)]


def pack_yuv(format, y, u, v, alpha=None):
    height, width = y.shape
    opaque = np.full_like(y, 2 ** depth(format) - 1)
    samples = {"Y": y, "U": u, "V": v, "A": opaque if alpha is None else alpha}
    samples["X"] = np.full_like(y, 0x33)
    planes = []
    for letters in YUV[format].planes.split():
        plane = _interleave(letters, samples)
        if depth(format) > 8:
            plane = plane.astype("<u2") << 16 - depth(format)
        planes.append(np.ascontiguousarray(plane).view(np.uint8).reshape(len(plane), -1))
    return Frame(format, width, height, planes)


def _interleave(letters, samples):
    """Where Y comes twice, the first has the even columns, and the second the odd ones."""
    y = samples["Y"]
    lumas = [y]
    if letters.count("Y") == 2:
        whole_pairs = np.pad(y, ((0, 0), (0, y.shape[1] % 2)), constant_values=0xEE)
        lumas = [whole_pairs[:, 0::2], whole_pairs[:, 1::2]]
    return np.dstack([lumas.pop(0) if letter == "Y" else samples[letter] for letter in letters])


def zscale(format, y, u, v, matrix="bt601", range="limited", siting="left"):
    # zscale takes only whole blocks, and repeating the edge changes no pixel inside it.
    (height, width), (hsub, vsub) = y.shape, subsampling(format)
    whole = np.pad(y, ((0, -height % vsub), (0, -width % hsub)), mode="edge")
    data = b"".join(plane.tobytes() for plane in (whole, u, v))
    return _zscale(data, YUV_FORMATS[format], whole.shape, matrix, range, siting)[:height, :width]


@cache
def _zscale(data, planar, shape, matrix, range, siting):
    options = f"matrixin={ZSCALE_MATRICES[matrix]}:rangein={range}:chromalin={siting}"
    graph = f"zscale={options}:filter=bilinear:dither=none:range=full,format=gbrp"
    green, blue, red = np.frombuffer(
        ffmpeg(data, planar, shape[::-1], "-vf", graph), np.uint8
    ).reshape(3, *shape)
    return np.dstack([red, green, blue])


def yuv_case(format, width=160, height=136, sharp=False, seed=1, **colour):
    """A frame, and the RGB that it should show."""
    samples = yuv_samples(format, width, height, sharp, seed)
    return pack_yuv(format, *samples), zscale(format, *samples, **colour)


def rgb_case(format, width=160, height=136, seed=1):
    """A frame of noise, and its premultiplied RGBA from 0 to 255."""
    random = np.random.default_rng(seed)
    letters, widths, is_float = RGB[format]
    bits = dict(zip(letters, widths, strict=True))

    def quantise(values, letter):
        if is_float:
            stored = values.astype(np.float16)
            return stored.view(np.uint16), stored.astype(float)
        codes = np.floor(values * (2 ** bits[letter] - 1))
        return codes, codes / (2 ** bits[letter] - 1)

    def noise():
        return (random.random((height, width)) * 1.2).clip(0, 1)

    codes, shown = {}, {"A": np.ones((height, width))}
    for letter in sorted(letters):  # Alpha first.
        codes[letter], shown[letter] = quantise(
            noise() * (shown["A"] if letter in "RGB" else 1), letter
        )
    words = np.zeros((height, width), "<u8")
    for letter in letters:
        words = words << np.uint64(bits[letter]) | codes[letter].astype("<u8")
    plane = words[..., None].view(np.uint8)[..., : sum(bits.values()) // 8].reshape(height, -1)
    return Frame(format, width, height, [plane]), np.dstack([shown[c] for c in "RGBA"]) * 255


def over(rgba, background):
    return rgba[..., :3] + np.asarray(background) * (1 - rgba[..., 3:] / 255)


def bilinear(pixels, width, height):
    """Scaled as GL defines it, for enlarging."""
    layers = (Image.fromarray(layer.astype(np.float32)) for layer in np.moveaxis(pixels, 2, 0))
    return np.dstack(
        [np.asarray(layer.resize((width, height), Image.Resampling.BILINEAR)) for layer in layers]
    )


def smooth_rgb(width, height):
    y, x = np.indices((height, width))
    return np.dstack(
        [128 + 100 * np.sin(x / (17 + 6 * n) + y / (29 - 5 * n) + 2 * n) for n in range(3)]
    ).astype(np.uint8)
