"""Test pictures in every format, and what they should look like, without the code under test.

ffmpeg's zscale converts YUV. It also packs or unpacks each format that it knows, which checks the
tests' own table of formats.
"""

import subprocess
from functools import cache

import numpy as np
from PIL import Image

from tests.support.client import Frame, argb
from tests.support.formats import RGB, YUV, depth, opaque, subsampling

YUV_FORMATS = {name: row.planar for name, row in YUV.items()}
RGB_FORMATS = list(RGB)
ZSCALE_MATRICES = {"bt601": "170m", "bt709": "709", "bt2020": "2020_ncl"}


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
    if alpha is None:
        alpha = np.full_like(y, opaque(format))
    samples = {"Y": y, "U": u, "V": v, "A": alpha, "X": np.full_like(y, 0x31)}
    row = YUV[format]
    planes = []
    for letters in row.planes.split():
        plane = _interleave(letters, samples)
        if row.word:
            plane = _in_one_word(plane, row.word)
        elif depth(format) > 8 and not row.low_bits:
            plane = plane.astype("<u2") << 16 - depth(format)
        planes.append(np.ascontiguousarray(plane).view(np.uint8).reshape(len(plane), -1))
    return Frame(format, width, height, planes)


def _in_one_word(pixels, widths):
    """Each pixel's samples in 32 bits, the first one lowest."""
    words = np.zeros(pixels.shape[:2], "<u4")
    for index, bits in enumerate(widths):
        words |= (pixels[..., index].astype("<u4") % 2**bits) << sum(widths[:index])
    return words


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


def case(format, *size, seed=1):
    """`rgb_case` or `yuv_case`, whichever the format needs."""
    make = rgb_case if format in RGB_FORMATS else yuv_case
    return make(format, *size, seed=seed)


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


def noisy_alpha_case(format, width, height):
    """A frame of ARGB8888 or YUV, its colour as it is stored, and its alpha from 0 to 1."""
    random = np.random.default_rng(1)
    if format == "ARGB8888":
        pixels = random.integers(0, 256, (height, width, 4))
        return argb(pixels), pixels[..., :3], pixels[..., 3:] / 255
    y, u, v = yuv_samples(format, width, height, sharp=True)
    alpha = random.integers(0, opaque(format) + 1, y.shape).astype(y.dtype)
    frame = pack_yuv(format, y, u, v, alpha)
    return frame, zscale(format, y, u, v), alpha[..., None] / opaque(format)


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
