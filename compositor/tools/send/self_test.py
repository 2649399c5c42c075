"""The self-test's client: a window for each layout by each path, one after another.

Each has a connection of its own, so that a protocol error spoils only one.
"""

import logging
import random
from contextlib import closing

import numpy as np

from compositor.base.errors import SetupError
from compositor.base.settings import PATHS
from compositor.buffers.colour import Colour
from compositor.buffers.formats import ONE_OF_EACH_LAYOUT, Format
from compositor.buffers.samples import Array
from compositor.tools.send.bands import Picture
from compositor.tools.send.buffers import Arrangement, BufferMaker
from compositor.tools.send.encode import encode
from compositor.tools.send.window import Window
from compositor.wire.connection import Connection

_PATCH = 10  # The side of a square of one colour, in pixels.
_COLUMNS, _ROWS = 11, 5  # With these, no row of any plane has a length that a GPU likes.
SIZE = _PATCH * _COLUMNS, _PATCH * _ROWS
_MARGIN = 2  # Pixels this near a patch's edge are not compared: chroma is interpolated across it.
_TOLERANCE = 3  # A channel may be off by this much, out of 255.


def title(path: str, format: Format) -> str:
    """The title of a case's window, by which the compositor's side knows the case."""
    return f"{format} by {path}"


def picture(path: str, format: Format) -> Array:
    """Patches of premultiplied colour. Each case has its own, so no old frame can pass for it."""
    noise = random.Random(title(path, format)).randbytes(_ROWS * _COLUMNS * 4)
    patches = np.frombuffer(noise, np.uint8).reshape(_ROWS, _COLUMNS, 4) / np.float32(255)
    if not format.has_alpha:
        patches[..., 3] = 1
    patches[..., :3] *= patches[..., 3:]
    return patches.repeat(_PATCH, axis=0).repeat(_PATCH, axis=1)


def shows_right(path: str, format: Format, rgba: bytes) -> bool:
    """Whether a frame of SIZE is that case's picture over black."""
    width, height = SIZE
    shown = np.frombuffer(rgba, np.uint8).reshape(height, width, 4)
    error = np.abs(shown - 255 * picture(path, format))
    by_patch = error.reshape(_ROWS, _PATCH, _COLUMNS, _PATCH, 4)
    inside = slice(_MARGIN, -_MARGIN)
    return bool(by_patch[:, inside, :, inside, :3].max() <= _TOLERANCE)


def _show(path: str, format: Format) -> None:
    with closing(Connection()) as connection:
        buffer = BufferMaker(connection, path).make(format, SIZE, Arrangement())
        buffer.fill(encode(Picture.of(picture(path, format)), format, Colour()))
        Window(connection, title(path, format)).show(buffer)
        buffer.destroy()


if __name__ == "__main__":
    logging.basicConfig(format="wlplanes: %(message)s")
    for path in PATHS:
        for format in ONE_OF_EACH_LAYOUT:
            try:
                _show(path, format)
            except SetupError as error:
                logging.error("%s: %s", title(path, format), error)
