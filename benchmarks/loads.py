"""What is shown, and what it must look like."""

from functools import cache
from typing import NamedTuple

import numpy as np

from tests.support import reference
from tests.support.client import argb

FULL_HD = 1920, 1080


class Load(NamedTuple):
    format: str
    size: tuple = FULL_HD
    shown: tuple | None = None
    damage: int = 0
    clients: int = 1
    output: tuple = FULL_HD


LOADS = {
    "nv12": Load("NV12"),
    "yuv420": Load("YUV420"),
    "yuyv": Load("YUYV"),
    "p010": Load("P010"),
    "s010": Load("S010"),
    "scaled": Load("NV12", (1280, 720), shown=FULL_HD),
    "xrgb": Load("XRGB8888"),
    "translucent": Load("ARGB8888", (800, 600), clients=4),
    "damage": Load("XRGB8888", damage=64),
    "50-clients": Load("XRGB8888", (64, 64), clients=50),
}
LARGE_LOADS = {
    "500-clients": Load("XRGB8888", (60, 60), clients=500),
    "nv12-4k": Load("NV12", (3840, 2160), output=(3840, 2160)),
    "xrgb-4k": Load("XRGB8888", (3840, 2160), output=(3840, 2160)),
}
ALPHA = 160


@cache
def frames(load):
    """The bytes of both frames, and the second as RGB or premultiplied RGBA."""
    width, height = load.size
    if load.format in reference.YUV_FORMATS:
        pair = [reference.yuv_samples(load.format, width, height, seed=seed) for seed in (1, 2)]
        if load.shown:
            pair = [
                (reference.smooth_rgb(width, height)[..., n], u, v)
                for n, (_, u, v) in enumerate(pair)
            ]
        expected = reference.zscale(load.format, *pair[1], "bt601")
        packed = [reference.pack_yuv(load.format, *samples) for samples in pair]
    else:
        first, expected = np.random.default_rng(1).integers(0, 256, (2, height, width, 3), np.uint8)
        if load.damage:
            changed = np.s_[: load.damage, : load.damage]
            first, patch = expected.copy(), first[changed]
            first[changed] = patch
        alpha = np.full((height, width, 1), 255 if load.format[0] == "X" else ALPHA, np.uint8)
        first, expected = (
            np.dstack([rgb * (alpha / 255), alpha]).astype(np.uint8) for rgb in (first, expected)
        )
        packed = [argb(first), argb(expected)]
    if load.shown:
        expected = reference.bilinear(expected, *load.shown)
    return b"".join(plane.tobytes() for frame in packed for plane in frame.planes), expected


def tolerance(load, ours):
    """For `picture_error`. Weston's chroma is sited otherwise, or not interpolated."""
    if not ours:
        return 2 if "RGB" in load.format else 8
    return 3 if load.shown else 1


def picture_error(load, screen, ours):
    """How far the screen is from the second frame: the worst pixel, or the mean for Weston's YUV.

    Weston scatters windows, so there the topmost is searched for by its first pixels.
    """
    expected, screen = frames(load)[1].astype(float), screen.astype(float)
    height, width = expected.shape[:2]
    if load.format == "ARGB8888":
        if not ours:
            return _contains_glass(screen, expected)
        wanted = np.zeros_like(screen)
        for index in range(load.clients):
            area = np.s_[:height, 160 * index : 160 * index + width]
            wanted[area] = np.rint(reference.over(expected, wanted[area]))
        return np.abs(screen - wanted).max()
    expected = expected[..., :3]
    if ours and load.clients > 1:
        across = 1920 // width
        corners = [(n // across * height, n % across * width) for n in range(load.clients)]
    elif load.clients > 1:
        corners = np.argwhere((screen[:-height, :-width] == expected[0, 0]).all(axis=2))
        return min(
            (np.abs(screen[y : y + height, x : x + width] - expected).max() for y, x in corners),
            default=255,
        )
    else:
        corners = [(0, 0)]
    errors = [np.abs(screen[y : y + height, x : x + width] - expected) for y, x in corners]
    return np.max(errors) if ours or load.format[0] == "X" else np.mean(errors)


def _contains_glass(screen, glass):
    """0 if the translucent noise is somewhere on the screen, found by correlation."""
    pattern = glass[..., 1] - glass[..., 1].mean()
    spectrum = (
        np.fft.rfft2(screen[..., 1] - screen[..., 1].mean())
        * np.fft.rfft2(pattern, screen.shape[:2]).conj()
    )
    strongest = np.fft.irfft2(spectrum, screen.shape[:2]).max() / (pattern**2).sum()
    return 0 if strongest > 0.9 else 255
