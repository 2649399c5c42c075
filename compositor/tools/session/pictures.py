"""Compares a screenshot with what was expected, and draws the difference."""

import copy
import math
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from PIL import Image, ImageOps

from compositor.tools.files import encoded, write_whole

Expected = ArrayLike | str | os.PathLike[str]
Rectangle = tuple[int, int, int, int]  # x, y, width and height.
Rgb = NDArray[np.uint8]  # Rows by columns by RGB.

_RED = 255, 0, 0


def as_rgb(expected: Expected) -> NDArray[np.int32]:
    """How an array, a Pillow image or an image file looks on the output's black background."""
    if isinstance(expected, str | os.PathLike):
        with Image.open(expected) as image:
            upright = ImageOps.exif_transpose(image)
            return as_rgb(np.asarray(upright.convert("RGBA")))
    pixels = np.asarray(expected.convert("RGBA") if isinstance(expected, Image.Image) else expected)
    if pixels.ndim != 3 or pixels.shape[2] not in (3, 4):
        raise ValueError(f"a picture is rows by columns by RGB or RGBA, not {pixels.shape}")
    if pixels.shape[2] == 4:
        opacity = pixels[..., 3:] / 255
        pixels = pixels[..., :3] * opacity
    return np.asarray(np.rint(pixels), np.int32)


def read_rgb(path: Path) -> Rgb:
    """The pixels of a file that is known to be RGB."""
    with Image.open(path) as image:
        return np.array(image)


class Comparison:
    """Holds part of a screenshot to a picture.

    The mask's rectangles are in the output's pixels, and whatever is in them matches.
    """

    def __init__(
        self, expected: Expected, at: tuple[int, int], tolerance: int, mask: Iterable[Rectangle]
    ) -> None:
        self._wanted = as_rgb(expected)
        self._at = at
        self._tolerance = tolerance
        self._compared: NDArray[np.bool_] = np.ones(self._wanted.shape[:2], bool)
        for x, y, width, height in mask:
            rows = _span(y - at[1], height)
            columns = _span(x - at[0], width)
            self._compared[rows, columns] = False

    def part_of(self, screenshot: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """The part of a screenshot that the picture covers."""
        x, y = self._at
        height, width = self._compared.shape
        return screenshot[y : y + height, x : x + width]

    def matches(self, screenshot: NDArray[np.uint8]) -> bool:
        actual = self.part_of(screenshot)
        return actual.shape == self._wanted.shape and self._error(actual).max() <= self._tolerance

    def like(self, screenshot: NDArray[np.uint8]) -> Self:
        """The same comparison, but with what this screenshot has there as its picture."""
        other = copy.copy(self)
        part = self.part_of(screenshot)
        if part.shape == self._wanted.shape:
            other._wanted = part.astype(np.int32)
        return other

    def distance(self, screenshot: NDArray[np.uint8]) -> float:
        """How far off a pixel is, on average. It is infinite if the picture does not fit."""
        actual = self.part_of(screenshot)
        fits = actual.shape == self._wanted.shape
        return float(self._error(actual).mean()) if fits else math.inf

    def explain(self, screenshot: NDArray[np.uint8], diff: Path) -> str:
        """Says what is wrong and, if the picture fits on the output, draws that in `diff`."""
        wanted = self._wanted
        actual = self.part_of(screenshot)
        if actual.shape != wanted.shape:
            return (
                f"a {_size_of(wanted)} picture at {self._at} does not fit on the "
                f"{_size_of(screenshot)} output"
            )

        error = self._error(actual)
        wrong = error > self._tolerance
        dim_grey = wanted.mean(axis=2, keepdims=True) / 4
        marked = np.where(wrong[..., None], _RED, dim_grey)
        side_by_side = np.hstack([wanted, actual, marked])
        save(side_by_side.clip(0, 255).astype(np.uint8), diff)

        x, y = self._at
        row, column = np.unravel_index(error.argmax(), error.shape)
        return (
            f"{np.count_nonzero(wrong)} of {wrong.size} pixels are off by more than "
            f"{self._tolerance}; the worst, at ({x + column}, {y + row}), is "
            f"{actual[row, column].tolist()} and should be {wanted[row, column].tolist()}. "
            f"Expected, actual and difference are in {diff}"
        )

    def _error(self, actual: NDArray[np.uint8]) -> NDArray[np.int32]:
        """How far off each pixel is, in its worst channel. A masked pixel is not off at all."""
        red, green, blue = np.moveaxis(np.abs(self._wanted - actual), 2, 0)
        # This is several times faster than `max` along so short an axis.
        worst_channel = np.maximum(np.maximum(red, green), blue)
        return np.where(self._compared, worst_channel, 0)


def save(pixels: NDArray[np.uint8], path: Path) -> None:
    """Writes a picture in the format that the suffix names, or as PNG if there is no suffix."""
    path.parent.mkdir(parents=True, exist_ok=True)
    image = Image.fromarray(np.ascontiguousarray(pixels))
    kind = None if path.suffix else "PNG"
    write_whole(path, encoded(image, kind, path.name))


def _span(start: int, length: int) -> slice:
    """NumPy would count a negative index from the far edge, so the span is cut off at 0."""
    return slice(max(start, 0), max(start + length, 0))


def _size_of(pixels: NDArray[Any]) -> str:
    height, width = pixels.shape[:2]
    return f"{width}x{height}"
