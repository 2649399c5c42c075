"""The checks that look at pixels. Each returns what it found, in words and numbers, or None."""

from collections.abc import Sequence

import numpy as np

from compositor.buffers.box import Box, subsample
from compositor.buffers.samples import Array, bit_fields, full_scale
from compositor.tools.snapshot import Snapshot


def _where(mask: Array, unit: str) -> str:
    ys, xs = np.flatnonzero(mask.any(axis=1)), np.flatnonzero(mask.any(axis=0))
    return f"{np.count_nonzero(mask)} {unit} from ({xs[0]}, {ys[0]}) to ({xs[-1]}, {ys[-1]})"


def _changed_bytes(before: Snapshot, after: Snapshot, plane: int) -> Array:
    old, new = (np.frombuffer(snapshot.planes[plane], np.uint8) for snapshot in (before, after))
    return np.asarray(old != new).reshape(after.geometry.extent(plane)[::-1])


def rewritten(committed: Snapshot, now: Snapshot) -> str | None:
    for plane, (old, new) in enumerate(zip(committed.planes, now.planes, strict=True)):
        if old != new:
            changed = _changed_bytes(committed, now, plane)
            rows = np.flatnonzero(changed.any(axis=1))
            count = np.count_nonzero(changed)
            return f"{count} bytes of plane {plane}, in rows {rows[0]} to {rows[-1]}"
    return None


def undamaged_changes(
    before: Snapshot, after: Snapshot, damage: Sequence[Box], crop: Box
) -> str | None:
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
                return _where(undeclared, "pixels" if group == "RGBA" else f"{group} samples")
    return None


def _bits(codes: Array) -> Array:
    return codes.view(f"u{codes.itemsize}")


def colour_above_alpha(snapshot: Snapshot, area: Box) -> str | None:
    geometry, (x1, y1, x2, y2) = snapshot.geometry, area
    format = geometry.format
    if format.is_yuv or not format.has_alpha:
        return None
    if format.name.endswith("8888"):
        pixels = np.frombuffer(snapshot.planes[0], np.uint8).reshape(geometry.height, -1, 4)
        channels = {c: pixels[..., shift // 8] for c, (shift, _) in bit_fields(format).items()}
    else:
        channels = snapshot.channels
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
    y, x = np.unravel_index(above.argmax(), above.shape)
    values = ", ".join(f"{name} {channels[name][y1 + y, x1 + x]}" for name in "RGBA")
    return f"{np.count_nonzero(above)} pixels, the first at ({x1 + x}, {y1 + y}) with {values}"
