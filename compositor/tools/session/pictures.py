"""Compares a screenshot with what was expected, and draws the difference."""

import os
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray
from PIL import Image, ImageOps

Expected = ArrayLike | str | os.PathLike[str]


def _as_rgb(expected: Expected) -> NDArray[np.int32]:
    if isinstance(expected, str | os.PathLike):
        with Image.open(expected) as image:
            return _as_rgb(np.asarray(ImageOps.exif_transpose(image).convert("RGBA")))
    pixels = np.asarray(expected.convert("RGBA") if isinstance(expected, Image.Image) else expected)
    if pixels.ndim != 3 or pixels.shape[2] not in (3, 4):
        raise ValueError(f"a picture is rows by columns by RGB or RGBA, not {pixels.shape}")
    # The background is black.
    shown = pixels[..., :3] * (pixels[..., 3:] / 255) if pixels.shape[2] == 4 else pixels
    return np.asarray(np.rint(shown), np.int32)


def compare(
    screenshot: NDArray[np.uint8],
    expected: Expected,
    at: tuple[int, int],
    tolerance: int,
    diff: Path,
) -> str | None:
    """None if they match. Otherwise writes `diff`, and says what is wrong."""
    wanted, (x, y) = _as_rgb(expected), at
    height, width = wanted.shape[:2]
    actual = screenshot[y : y + height, x : x + width]
    if actual.shape != wanted.shape:
        rows, columns = screenshot.shape[:2]
        return f"a {width}x{height} picture at {at} does not fit on the {columns}x{rows} output"
    error = np.abs(wanted - actual).max(axis=2)
    wrong = error > tolerance
    if not wrong.any():
        return None
    marked = np.where(wrong[..., None], (255, 0, 0), wanted.mean(axis=2, keepdims=True) / 4)
    diff.parent.mkdir(parents=True, exist_ok=True)
    Image.fromarray(np.hstack([wanted, actual, marked]).clip(0, 255).astype(np.uint8)).save(diff)
    row, column = np.unravel_index(error.argmax(), error.shape)
    return (
        f"{np.count_nonzero(wrong)} of {wrong.size} pixels are off by more than {tolerance}; the "
        f"worst, at ({x + column}, {y + row}), is {actual[row, column].tolist()} and should be "
        f"{wanted[row, column].tolist()}. Expected, actual and difference are in {diff}"
    )
