"""Test pictures in every format, and what they should look like, without the code under test.

ffmpeg's zscale converts YUV. ffmpeg also unpacks each RGB format that it knows, which checks the
packing here; the others follow drm_fourcc.h's rule that a name lists a little-endian word's fields.
"""

import re
import subprocess
from functools import cache

import numpy as np
from PIL import Image

from tests.support.client import Frame

# Each format's chroma subsampling and depth, as ffmpeg's planar format.
PLANAR = {
    "yuv410p": "YUV410 YVU410",
    "yuv411p": "YUV411 YVU411",
    "yuv420p": "NV12 NV21 YUV420 YVU420",
    "yuv422p": "NV16 NV61 YUV422 YVU422 YUYV YVYU UYVY VYUY",
    "yuv444p": "NV24 NV42 YUV444 YVU444 AYUV XYUV8888",
    "yuv420p10le": "P010",
    "yuv420p12le": "P012",
    "yuv420p16le": "P016",
    "yuv422p10le": "P210",
}
YUV_FORMATS = {name: planar for planar, names in PLANAR.items() for name in names.split()}
RGB_FORMATS = [
    *(f"{order}{bits}" for bits in ("8888", "4444") for order in ("ARGB", "ABGR", "RGBA", "BGRA")),
    *(
        f"{order}{bits}"
        for bits in ("1555", "2101010", "16161616", "16161616F")
        for order in ("ARGB", "ABGR")
    ),
    *(f"{order}{bits}" for bits in ("5551", "1010102") for order in ("RGBA", "BGRA")),
]
RGB_FORMATS += [name.replace("A", "X") for name in RGB_FORMATS] + [
    "RGB888",
    "BGR888",
    "RGB565",
    "BGR565",
]
ZSCALE_MATRICES = {"bt601": "170m", "bt709": "709", "bt2020": "2020_ncl"}
_SUBSAMPLING = {"410": (4, 4), "411": (4, 1), "420": (2, 2), "422": (2, 1), "444": (1, 1)}


def subsampling(format):
    return _SUBSAMPLING[YUV_FORMATS[format][3:6]]


def depth(format):
    return int(YUV_FORMATS[format][7:9] or 8)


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
    if format[0] == "P":
        y, u, v = (plane.astype("<u2") << 16 - depth(format) for plane in (y, u, v))
    if format in ("AYUV", "XYUV8888"):
        unused = np.full_like(y, 255 if format == "AYUV" else 0x33)
        planes = [np.dstack([v, u, y, unused if alpha is None else alpha])]
    elif format[:2] in ("NV", "P0", "P2"):
        planes = [y, np.dstack([v, u] if format in ("NV21", "NV61", "NV42") else [u, v])]
    elif format[-1].isdigit():
        planes = [y, u, v] if format.startswith("YUV") else [y, v, u]
    else:
        even = np.pad(y, ((0, 0), (0, width % 2)), constant_values=0xEE)
        parts = {"Y": iter([even[:, 0::2], even[:, 1::2]]), "U": iter([u]), "V": iter([v])}
        planes = [np.dstack([next(parts[letter]) for letter in format])]
    return Frame(
        format,
        width,
        height,
        [np.ascontiguousarray(p).view(np.uint8).reshape(len(p), -1) for p in planes],
    )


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
    random, half = np.random.default_rng(seed), format.endswith("F")
    letters, digits = re.fullmatch(r"([A-Z]+)(\d+)F?", format).groups()
    bits = dict(zip(letters, map(int, re.findall("16|10|.", digits)), strict=True))

    def quantise(values, letter):
        if half:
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
