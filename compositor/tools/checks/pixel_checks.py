"""The checks that look at pixels. Each returns what it found, or None."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from compositor.buffers.box import Box, subsample
from compositor.buffers.formats import TEXEL_BYTES
from compositor.buffers.samples import Array, full_scale
from compositor.tools.checks.evidence import box_around
from compositor.tools.narration import describe_box
from compositor.tools.snapshot import Snapshot


class Offence(NamedTuple):
    """Which pixels are wrong, both in words for the finding and as a mask for its pictures."""

    words: str
    pixels: Array  # True for each of the buffer's pixels that is wrong.


def rewritten(committed: Snapshot, now: Snapshot) -> Offence | None:
    """What has changed in the first plane that differs between two copies of one buffer."""
    for plane, (old, new) in enumerate(zip(committed.planes, now.planes, strict=True)):
        if old == new:
            continue
        changed = _changed_bytes(committed, now, plane)
        rows = np.flatnonzero(changed.any(axis=1))
        count = np.count_nonzero(changed)
        words = f"{count} bytes of plane {plane}, in rows {rows[0]} to {rows[-1]}"
        view = now.geometry.format.planes[plane]
        texels = changed.reshape(len(changed), -1, TEXEL_BYTES[view.texel]).any(axis=2)
        return Offence(words, _to_pixels(np.asarray(texels), now, view.hsub, view.vsub))
    return None


def undamaged_changes(
    before: Snapshot, after: Snapshot, damage: Sequence[Box], crop: Box, is_dmabuf: bool
) -> Offence | None:
    """What differs between a surface's last two buffers, inside the crop and outside the damage."""
    geometry = after.geometry
    is_all_damaged = (0, 0, geometry.width, geometry.height) in damage
    if before.kind != after.kind or is_all_damaged:
        return None
    if geometry.format.is_yuv:
        return _undamaged_yuv(before, after, damage, crop)
    return _undamaged_rgb(before, after, damage, crop, is_dmabuf)


def colour_above_alpha(snapshot: Snapshot, area: Box) -> Offence | None:
    """The pixels in `area` that cannot be premultiplied, as they are brighter than their alpha."""
    format = snapshot.geometry.format
    if format.is_yuv or not format.has_alpha:
        return None
    x1, y1, x2, y2 = area
    channels = snapshot.channels
    red, green, blue, alpha = (channels[name][y1:y2, x1:x2] for name in "RGBA")
    brightest = np.maximum(np.maximum(red, green), blue)
    full_alpha = full_scale(format, "A")
    full_colour = full_scale(format, "R")
    ceiling = alpha
    if full_alpha != full_colour:
        # Alpha is brought to the colours' scale, with half a code to spare for rounding.
        ceiling = alpha * (full_colour / full_alpha) + 0.5
    above = (brightest > ceiling) & (alpha < full_alpha)
    if not above.any():
        return None
    pixels = np.zeros(channels["A"].shape, bool)
    pixels[y1:y2, x1:x2] = above
    y, x = np.unravel_index(pixels.argmax(), pixels.shape)
    values = ", ".join(f"{name} {channels[name][y, x]}" for name in "RGBA")
    return Offence(f"{_where(pixels, 'pixels')}, the first at ({x}, {y}) with {values}", pixels)


def translucent(snapshot: Snapshot, opaque: Sequence[Box]) -> Offence | None:
    """The pixels in those boxes whose alpha is less than full."""
    format = snapshot.geometry.format
    if not (format.has_alpha and opaque):
        return None
    alpha = snapshot.channels["A"]
    full_alpha = full_scale(format, "A")
    pixels = np.zeros(alpha.shape, bool)
    for x1, y1, x2, y2 in opaque:
        pixels[y1:y2, x1:x2] = alpha[y1:y2, x1:x2] < full_alpha
    if not pixels.any():
        return None
    return Offence(f"{_where(pixels, 'pixels')}, with alpha down to {alpha[pixels].min()}", pixels)


def _undamaged_rgb(
    before: Snapshot, after: Snapshot, damage: Sequence[Box], crop: Box, is_dmabuf: bool
) -> Offence | None:
    geometry = after.geometry
    changed_bytes = _changed_bytes(before, after, 0).reshape(geometry.height, geometry.width, -1)
    if not _outside_damage(changed_bytes, damage, crop).any():
        return None
    # Only now are the channels compared, to rule out changes in unused bits.
    compare = _changed_beyond_rounding if is_dmabuf else _changed_samples
    changes = [compare(before, after, name) for name in after.channels]
    undeclared = _outside_damage(np.any(changes, axis=0), damage, crop)
    if not undeclared.any():
        return None
    return Offence(_where(undeclared, "pixels"), undeclared)


def _undamaged_yuv(
    before: Snapshot, after: Snapshot, damage: Sequence[Box], crop: Box
) -> Offence | None:
    """Tells only of the first channel that has such a change."""
    for name in "YUVA":
        if name not in after.channels:
            continue
        hsub, vsub = after.subsampling(name)
        changed = _changed_samples(before, after, name)
        undeclared = _outside_damage(changed, damage, crop, hsub, vsub)
        if undeclared.any():
            words = _where(undeclared, f"{name} samples")
            return Offence(words, _to_pixels(undeclared, after, hsub, vsub))
    return None


def _outside_damage(
    changed: Array, damage: Sequence[Box], crop: Box, hsub: int = 1, vsub: int = 1
) -> Array:
    """A copy of the mask that is false where it is damaged or cropped away."""
    undeclared = np.zeros_like(changed)
    x1, y1, x2, y2 = subsample(crop, hsub, vsub)
    undeclared[y1:y2, x1:x2] = changed[y1:y2, x1:x2]
    for box in damage:
        x1, y1, x2, y2 = subsample(box, hsub, vsub)
        undeclared[y1:y2, x1:x2] = False
    return undeclared


def _changed_bytes(before: Snapshot, after: Snapshot, plane: int) -> Array:
    """A truth value for each byte of the plane, in rows."""
    old = np.frombuffer(before.planes[plane], np.uint8)
    new = np.frombuffer(after.planes[plane], np.uint8)
    row_bytes, rows = after.geometry.extent(plane)
    return np.asarray(old != new).reshape(rows, row_bytes)


def _changed_samples(before: Snapshot, after: Snapshot, channel: str) -> Array:
    """Compares bits, since a half float that is not a number never equals itself."""
    return np.asarray(_bits(before.channels[channel]) != _bits(after.channels[channel]))


def _changed_beyond_rounding(before: Snapshot, after: Snapshot, channel: str) -> Array:
    """GL may round a pixel the other way when it draws the same shape under another clip."""
    one_level = full_scale(after.geometry.format, channel) / 255
    with np.errstate(invalid="ignore"):
        distance = np.abs(before.channels[channel].astype(np.float32) - after.channels[channel])
    return np.asarray(_changed_samples(before, after, channel) & ~(distance <= one_level))


def _bits(codes: Array) -> Array:
    return codes.view(f"u{codes.itemsize}")


def _to_pixels(samples: Array, snapshot: Snapshot, hsub: int, vsub: int) -> Array:
    """Spreads a mask of subsampled values over the pixels that they belong to."""
    spread = samples.repeat(vsub, axis=0).repeat(hsub, axis=1)
    return spread[: snapshot.geometry.height, : snapshot.geometry.width]


def _where(mask: Array, unit: str) -> str:
    return f"{np.count_nonzero(mask)} {unit} within {describe_box(box_around(mask))}"
