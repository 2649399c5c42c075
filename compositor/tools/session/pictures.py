"""Compares a screenshot with what was expected, and draws the difference."""

import os
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray
from PIL import Image, ImageOps

Expected = ArrayLike | str | os.PathLike[str]
Rectangle = tuple[int, int, int, int]  # x, y, width and height.


def as_rgb(expected: Expected) -> NDArray[np.int32]:
    if isinstance(expected, str | os.PathLike):
        with Image.open(expected) as image:
            return as_rgb(np.asarray(ImageOps.exif_transpose(image).convert("RGBA")))
    pixels = np.asarray(expected.convert("RGBA") if isinstance(expected, Image.Image) else expected)
    if pixels.ndim != 3 or pixels.shape[2] not in (3, 4):
        raise ValueError(f"a picture is rows by columns by RGB or RGBA, not {pixels.shape}")
    # The background is black.
    shown = pixels[..., :3] * (pixels[..., 3:] / 255) if pixels.shape[2] == 4 else pixels
    return np.asarray(np.rint(shown), np.int32)


class Comparison:
    """Of part of a screenshot. Masked rectangles, in the output's pixels, always match."""

    def __init__(
        self, expected: Expected, at: tuple[int, int], tolerance: int, mask: Iterable[Rectangle]
    ) -> None:
        self.wanted, self._at, self._tolerance = as_rgb(expected), at, tolerance
        self._counts: NDArray[np.bool_] = np.ones(self.wanted.shape[:2], bool)
        for x, y, width, height in mask:
            left, top = x - at[0], y - at[1]
            self._counts[
                max(top, 0) : max(top + height, 0), max(left, 0) : max(left + width, 0)
            ] = 0

    def part_of(self, screenshot: NDArray[np.uint8]) -> NDArray[np.uint8]:
        (x, y), (height, width) = self._at, self._counts.shape
        return screenshot[y : y + height, x : x + width]

    def matches(self, screenshot: NDArray[np.uint8]) -> bool:
        actual = self.part_of(screenshot)
        return actual.shape == self.wanted.shape and self._error(actual).max() <= self._tolerance

    def explain(self, screenshot: NDArray[np.uint8], diff: Path) -> str:
        """Writes `diff`, and says what is wrong."""
        wanted, actual, (x, y) = self.wanted, self.part_of(screenshot), self._at
        if actual.shape != wanted.shape:
            picture, output = ("{1}x{0}".format(*each.shape) for each in (wanted, screenshot))
            return f"a {picture} picture at {self._at} does not fit on the {output} output"
        error = self._error(actual)
        wrong = error > self._tolerance
        marked = np.where(wrong[..., None], (255, 0, 0), wanted.mean(axis=2, keepdims=True) / 4)
        save(np.hstack([wanted, actual, marked]).clip(0, 255).astype(np.uint8), diff)
        row, column = np.unravel_index(error.argmax(), error.shape)
        return (
            f"{np.count_nonzero(wrong)} of {wrong.size} pixels are off by more than "
            f"{self._tolerance}; the worst, at ({x + column}, {y + row}), is "
            f"{actual[row, column].tolist()} and should be {wanted[row, column].tolist()}. "
            f"Expected, actual and difference are in {diff}"
        )

    def _error(self, actual: NDArray[np.uint8]) -> NDArray[np.int32]:
        return np.asarray(np.abs(self.wanted - actual).max(axis=2) * self._counts)


def save(pixels: NDArray[np.uint8], path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    Image.fromarray(np.ascontiguousarray(pixels)).save(path, None if path.suffix else "PNG")
