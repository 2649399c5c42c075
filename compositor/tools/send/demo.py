"""The demo's client: one picture through each layout and each path, as a grid of subsurfaces."""

import logging
import sys
from contextlib import closing, suppress

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from pywayland.protocol.wayland import WlSubcompositor

from compositor.base.errors import SetupError
from compositor.base.settings import PATHS
from compositor.base.text import counted
from compositor.buffers.colour import Colour
from compositor.buffers.formats import ONE_OF_EACH_LAYOUT, XRGB8888, Format
from compositor.buffers.samples import Array
from compositor.tools.send.bands import Picture
from compositor.tools.send.buffers import Arrangement, BufferMaker, SentBuffer
from compositor.tools.send.encode import encode
from compositor.tools.send.pictures import test_card
from compositor.tools.send.window import Window, commit_buffer
from compositor.wire.connection import Connection

_PATH_NAMES = {"shm": "wl_shm", "wl_drm": "wl_drm", "dmabuf": "linux-\ndmabuf"}

# These lengths are in pixels.
_TILE_WIDTH, _TILE_HEIGHT = 208, 130
_GAP = 14  # Between tiles, and at the window's edges.
_LEFT, _TOP = 104, 106  # The corner of the first tile. The headings lie before it.
_SQUARE = 13  # The side of a square of the chequer.
SIZE = (
    _LEFT + len(ONE_OF_EACH_LAYOUT) * (_TILE_WIDTH + _GAP),
    _TOP + len(PATHS) * (_TILE_HEIGHT + _GAP),
)

_BACKGROUND = "#16181d"
_BRIGHT_TEXT = "#f2f3f5"
_DIM_TEXT = "#9aa3b2"
_DARK_SQUARE = "#555b66"
_LIGHT_SQUARE = "#aab0bb"


def _corner(column: int, row: int) -> tuple[int, int]:
    return _LEFT + column * (_TILE_WIDTH + _GAP), _TOP + row * (_TILE_HEIGHT + _GAP)


def _backdrop() -> Array:
    """All that lies behind the tiles: the title, the headings and the chequers."""
    page = Image.new("RGBA", SIZE, _BACKGROUND)
    draw = ImageDraw.Draw(page)
    title = "wlplanes: one picture, five layouts, three paths"
    draw.text((_GAP, _GAP), title, _BRIGHT_TEXT, ImageFont.load_default(size=22))
    for column, format in enumerate(ONE_OF_EACH_LAYOUT):
        _draw_column_heading(draw, column, format)
        for row in range(len(PATHS)):
            _draw_chequer(draw, column, row)
    for row, path in enumerate(PATHS):
        _draw_row_heading(draw, row, path)
    return np.asarray(page, np.float32) / 255


def _draw_column_heading(draw: ImageDraw.ImageDraw, column: int, format: Format) -> None:
    x, y = _corner(column, 0)
    line_height = 23
    images = counted(len(format.views), "image")
    large = ImageFont.load_default(size=18)
    small = ImageFont.load_default(size=14)
    draw.text((x, y - 2 * line_height), format.layout.name, _BRIGHT_TEXT, large)
    draw.text((x, y - line_height), f"{format}, {images}", _DIM_TEXT, small)


def _draw_row_heading(draw: ImageDraw.ImageDraw, row: int, path: str) -> None:
    _, top = _corner(0, row)
    middle = top + _TILE_HEIGHT // 2
    font = ImageFont.load_default(size=18)
    draw.text((_GAP, middle), _PATH_NAMES[path], _BRIGHT_TEXT, font, anchor="lm")


def _draw_chequer(draw: ImageDraw.ImageDraw, column: int, row: int) -> None:
    """It is seen through a tile whose format has alpha."""
    left, top = _corner(column, row)
    for across, down in np.ndindex(_TILE_WIDTH // _SQUARE, _TILE_HEIGHT // _SQUARE):
        x, y = left + across * _SQUARE, top + down * _SQUARE
        colour = _DARK_SQUARE if (across + down) % 2 else _LIGHT_SQUARE
        draw.rectangle((x, y, x + _SQUARE - 1, y + _SQUARE - 1), colour)


def _faded(picture: Array) -> Array:
    """The picture is opaque for over half of its width, and then fades towards the right."""
    opacity = np.linspace(2.2, 0.1, _TILE_WIDTH, dtype=np.float32).clip(0, 1)
    return np.asarray(picture * opacity[:, None])


def _buffer(maker: BufferMaker, rgba: Array, format: Format) -> SentBuffer:
    height, width = rgba.shape[:2]
    buffer = maker.make(format, (width, height), Arrangement())
    buffer.fill(encode(Picture.of(rgba), format, Colour()))
    return buffer


def show(stay: bool) -> None:
    """Shows the grid. With `stay`, it returns only when the window is closed."""
    picture = test_card(_TILE_WIDTH, _TILE_HEIGHT).whole()
    faded = _faded(picture)
    with closing(Connection()) as connection:
        window = Window(connection, "wlplanes demo")
        subcompositor = connection.bind(WlSubcompositor, 1)
        makers = [BufferMaker(connection, path) for path in PATHS]
        tiles = []  # pywayland destroys a wl_buffer that nothing refers to.
        for row, maker in enumerate(makers):
            for column, format in enumerate(ONE_OF_EACH_LAYOUT):
                surface = connection.keep(window.compositor.create_surface())
                subsurface = connection.keep(subcompositor.get_subsurface(surface, window.surface))
                subsurface.set_position(*_corner(column, row))
                tile = _buffer(maker, faded if format.has_alpha else picture, format)
                tiles.append(tile)
                commit_buffer(surface, tile)
        backdrop = _buffer(makers[0], _backdrop(), XRGB8888)
        window.show(backdrop)
        connection.wait_until(lambda: window.closed or not stay)


if __name__ == "__main__":
    logging.basicConfig(format="wlplanes: %(message)s")
    try:
        with suppress(KeyboardInterrupt):
            show(stay=sys.argv[1:] == ["stay"])
    except SetupError as error:
        sys.exit(f"wlplanes: {error}")
