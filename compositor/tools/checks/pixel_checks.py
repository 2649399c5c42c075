"""The checks that look at pixels. Each returns what it found, or None."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from compositor.buffers.box import Box, subsample
from compositor.buffers.formats import TEXEL_BYTES
from compositor.buffers.samples import Array, Channels, bit_fields, full_scale
from compositor.tools.checks.evidence import box_around
from compositor.tools.narration import describe_box
from compositor.tools.snapshot import Snapshot


class Offence(NamedTuple):
    words: str
    pixels: Array  # True for each of the buffer's pixels that is wrong.


def _where(mask: Array, unit: str) -> str:
    return f"{np.count_nonzero(mask)} {unit} within {describe_box(box_around(mask))}"


def _to_pixels(samples: Array, snapshot: Snapshot, hsub: int, vsub: int) -> Array:
    spread = samples.repeat(vsub, axis=0).repeat(hsub, axis=1)
    return spread[: snapshot.geometry.height, : snapshot.geometry.width]


def _changed_bytes(before: Snapshot, after: Snapshot, plane: int) -> Array:
    old, new = (np.frombuffer(snapshot.planes[plane], np.uint8) for snapshot in (before, after))
    return np.asarray(old != new).reshape(after.geometry.extent(plane)[::-1])


def rewritten(committed: Snapshot, now: Snapshot) -> Offence | None:
    for plane, (old, new) in enumerate(zip(committed.planes, now.planes, strict=True)):
        if old != new:
            changed, view = _changed_bytes(committed, now, plane), now.geometry.format.planes[plane]
            texels = changed.reshape(len(changed), -1, TEXEL_BYTES[view.texel]).any(axis=2)
            rows, count = np.flatnonzero(changed.any(axis=1)), np.count_nonzero(changed)
            words = f"{count} bytes of plane {plane}, in rows {rows[0]} to {rows[-1]}"
            return Offence(words, _to_pixels(np.asarray(texels), now, view.hsub, view.vsub))
    return None


def undamaged_changes(
    before: Snapshot, after: Snapshot, damage: Sequence[Box], crop: Box
) -> Offence | None:
    geometry = after.geometry
    if before.kind != after.kind or (0, 0, geometry.width, geometry.height) in damage:
        return None

    def outside_damage(changed: Array, hsub: int = 1, vsub: int = 1) -> Array:
        undeclared = np.zeros_like(changed)
        x1, y1, x2, y2 = subsample(crop, hsub, vsub)
        undeclared[y1:y2, x1:x2] = changed[y1:y2, x1:x2]
        for x1, y1, x2, y2 in (subsample(box, hsub, vsub) for box in damage):
            undeclared[y1:y2, x1:x2] = False
        return undeclared

    # Unpacking RGB is slow, and needed only to rule out changes in unused bits.
    if not geometry.format.is_yuv:
        changed = _changed_bytes(before, after, 0).reshape(geometry.height, geometry.width, -1)
        if not outside_damage(changed).any():
            return None
    groups = ("Y", "U", "V", "A") if geometry.format.is_yuv else ("RGBA",)
    for group in groups:
        names = [name for name in group if name in after.channels]
        # Compared as bytes, since a half float that is not a number never equals itself.
        changes = [_bits(before.channels[name]) != _bits(after.channels[name]) for name in names]
        if changes:
            scale = geometry.format.subsampling if group in "UV" else (1, 1)
            if (undeclared := outside_damage(np.any(changes, axis=0), *scale)).any():
                words = _where(undeclared, "pixels" if group == "RGBA" else f"{group} samples")
                return Offence(words, _to_pixels(undeclared, after, *scale))
    return None


def _bits(codes: Array) -> Array:
    return codes.view(f"u{codes.itemsize}")


def _channels(snapshot: Snapshot) -> Channels:
    """Spares the usual formats the cost of unpacking."""
    geometry = snapshot.geometry
    if geometry.format.is_yuv or not geometry.format.name.endswith("8888"):
        return snapshot.channels
    pixels = np.frombuffer(snapshot.planes[0], np.uint8).reshape(geometry.height, -1, 4)
    return {c: pixels[..., shift // 8] for c, (shift, _) in bit_fields(geometry.format).items()}


def colour_above_alpha(snapshot: Snapshot, area: Box) -> Offence | None:
    format, (x1, y1, x2, y2) = snapshot.geometry.format, area
    if format.is_yuv or not format.has_alpha:
        return None
    channels = _channels(snapshot)
    red, green, blue, alpha = (channels[name][y1:y2, x1:x2] for name in "RGBA")
    brightest, opaque = np.maximum(np.maximum(red, green), blue), full_scale(format, "A")
    ceiling = (
        alpha
        if opaque == full_scale(format, "R")
        else alpha * (full_scale(format, "R") / opaque) + 0.5
    )
    above = (brightest > ceiling) & (alpha < opaque)
    if not above.any():
        return None
    pixels = np.zeros(channels["A"].shape, bool)
    pixels[y1:y2, x1:x2] = above
    y, x = np.unravel_index(pixels.argmax(), pixels.shape)
    values = ", ".join(f"{name} {channels[name][y, x]}" for name in "RGBA")
    return Offence(f"{_where(pixels, 'pixels')}, the first at ({x}, {y}) with {values}", pixels)


def translucent(snapshot: Snapshot, opaque: Sequence[Box]) -> Offence | None:
    format = snapshot.geometry.format
    if not (format.has_alpha and opaque):
        return None
    alpha, full = _channels(snapshot)["A"], full_scale(format, "A")
    pixels = np.zeros(alpha.shape, bool)
    for x1, y1, x2, y2 in opaque:
        pixels[y1:y2, x1:x2] = alpha[y1:y2, x1:x2] < full
    if not pixels.any():
        return None
    return Offence(f"{_where(pixels, 'pixels')}, with alpha down to {alpha[pixels].min()}", pixels)
