"""The demo's client: one picture through each layout and each path, as a grid of subsurfaces."""

import logging
import sys
from contextlib import closing, suppress

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from pywayland.protocol.wayland import WlSubcompositor

from compositor.base.errors import SetupError
from compositor.base.settings import PATHS
from compositor.buffers.colour import Colour
from compositor.buffers.formats import BY_NAME, XRGB8888, Format
from compositor.buffers.samples import Array
from compositor.tools.send.buffers import Arrangement, BufferMaker, SentBuffer
from compositor.tools.send.encode import encode
from compositor.tools.send.pictures import test_card
from compositor.tools.send.window import Window, commit_buffer
from compositor.wire.connection import Connection

_FORMATS = [BY_NAME[name] for name in ("XRGB8888", "ARGB8888", "NV12", "YUV420", "YUYV")]
_PATH_NAMES = {"shm": "wl_shm", "wl_drm": "wl_drm", "dmabuf": "linux-\ndmabuf"}
_TILE, _GAP, _LEFT, _TOP = (208, 130), 14, 104, 106
SIZE = _LEFT + len(_FORMATS) * (_TILE[0] + _GAP), _TOP + len(PATHS) * (_TILE[1] + _GAP)


def _corner(column: int, row: int) -> tuple[int, int]:
    return _LEFT + column * (_TILE[0] + _GAP), _TOP + row * (_TILE[1] + _GAP)


def _backdrop() -> Array:
    page = Image.new("RGBA", SIZE, "#16181d")
    draw, font = ImageDraw.Draw(page), ImageFont.load_default
    draw.text((_GAP, _GAP), "wlplanes: one picture, five layouts, three paths", "#f2f3f5", font(22))
    for column, format in enumerate(_FORMATS):
        x, y = _corner(column, 0)
        draw.text((x, y - 46), format.layout.name, "#f2f3f5", font(18))
        planes = f"{format}, {len(format.views)} image{'s' * (len(format.views) > 1)}"
        draw.text((x, y - 23), planes, "#9aa3b2", font(14))
        for row in range(len(PATHS)):
            x, y = _corner(column, row)
            # A chequer, to be seen through the format that has alpha.
            for i, j in np.ndindex(_TILE[0] // 13, _TILE[1] // 13):
                square = x + 13 * i, y + 13 * j, x + 13 * i + 12, y + 13 * j + 12
                draw.rectangle(square, "#555b66" if (i + j) % 2 else "#aab0bb")
    for row, path in enumerate(PATHS):
        middle = _corner(0, row)[1] + _TILE[1] // 2
        draw.text((_GAP, middle), _PATH_NAMES[path], "#f2f3f5", font(18), anchor="lm")
    return np.asarray(page, np.float32) / 255


def _buffer(maker: BufferMaker, rgba: Array, format: Format) -> SentBuffer:
    buffer = maker.make(format, (rgba.shape[1], rgba.shape[0]), Arrangement())
    buffer.fill(encode(rgba, format, Colour()))
    return buffer


def show(stay: bool) -> None:
    picture = test_card(*_TILE)
    fading = picture * np.linspace(2.2, 0.1, _TILE[0], dtype=np.float32).clip(0, 1)[:, None]
    with closing(Connection()) as connection:
        window, subcompositor = (
            Window(connection, "wlplanes demo"),
            connection.bind(WlSubcompositor, 1),
        )
        makers = [BufferMaker(connection, path) for path in PATHS]
        tiles = []
        for row, maker in enumerate(makers):
            for column, format in enumerate(_FORMATS):
                surface = connection.keep(window.compositor.create_surface())
                subsurface = connection.keep(subcompositor.get_subsurface(surface, window.surface))
                subsurface.set_position(*_corner(column, row))
                tiles.append(_buffer(maker, fading if format.has_alpha else picture, format))
                commit_buffer(surface, tiles[-1])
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
