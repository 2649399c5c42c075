"""What the clients draw. A picture is rows of pixels, each one a word of the form 0xAARRGGBB."""

import math

import numpy as np

BLACK = 0xFF000000
WHITE = 0xFFFFFFFF
PAPER = 0xFFF4F1EA
INK = 0xFF23272E
SIDEBAR = 0xFFD5DBE3
ACTIVE_HEADER = 0xFF2F5D9E
INACTIVE_HEADER = 0xFF76839A
ACCENTS = 0xFFD1493F, 0xFF3F9D58, 0xFFE5A82E

HEADER_HEIGHT = 32
SIDEBAR_WIDTH = 104
LINE_HEIGHT = 16
LETTER_WIDTH = 7


def to_pixels(length, scale):
    """Rounds a half upwards, as fractional-scale demands and `round` does not."""
    return math.floor(length * scale + 0.5)


def pixel_size(size, scale):
    return tuple(max(1, to_pixels(length, scale)) for length in size)


def size_of(pixels):
    height, width = pixels.shape
    return width, height


def blank(size, colour):
    width, height = size
    return np.full((height, width), colour, np.uint32)


def stretched(pixels, size):
    width, height = size
    rows = np.arange(height) * pixels.shape[0] // height
    columns = np.arange(width) * pixels.shape[1] // width
    return pixels[rows][:, columns]


def paste(target, pixels, x=0, y=0):
    """Whatever does not fit is cut off."""
    area = target[y : y + pixels.shape[0], x : x + pixels.shape[1]]
    area[:] = pixels[: area.shape[0], : area.shape[1]]


class Painter:
    """Takes logical coordinates, and draws at a scale."""

    def __init__(self, size, scale, background):
        self.scale = scale
        self.pixels = blank(pixel_size(size, scale), background)

    def box(self, x, y, width, height, colour):
        edges = x, y, x + width, y + height
        left, top, right, bottom = (max(0, to_pixels(edge, self.scale)) for edge in edges)
        self.pixels[top:bottom, left:right] = colour

    def text(self, x, y, width, colour, seed=0):
        """A line of made-up letters, whose slanting strokes gain detail as the scale grows."""
        left = max(0, to_pixels(x, self.scale))
        right = max(0, to_pixels(x + width, self.scale))
        top = to_pixels(y, self.scale)
        area = self.pixels[top : to_pixels(y + 9, self.scale), left:right]
        down = (np.arange(area.shape[0])[:, None] + 0.5) / self.scale
        along = (np.arange(area.shape[1]) + 0.5) / self.scale
        place, across = np.divmod(along, LETTER_WIDTH)
        letter = (place * place * 7 + place * 3 + seed * 11) % 13
        stem = (across < 1) & (letter % 3 != 0)
        bar = (abs(down - 0.5 - letter % 3 * 4) < 0.5) & (across < 5)
        slant = np.where(letter % 2, down, 9 - down) * 5 / 9
        diagonal = abs(across - slant) < 0.6
        is_space = letter < 2
        area[(stem | bar | diagonal) & ~is_space] = colour


def document(size, scale, active=True, background=PAPER):
    """A header bar, a sidebar, three cards and some lines of text."""
    width, height = size
    painter = Painter(size, scale, background)
    painter.box(0, 0, SIDEBAR_WIDTH, height, SIDEBAR)
    for row in range(5):
        painter.text(10, 46 + row * 22, SIDEBAR_WIDTH - 24, INK, seed=row)

    left = SIDEBAR_WIDTH + 12
    card_width = (width - left) // len(ACCENTS)
    for index, colour in enumerate(ACCENTS):
        painter.box(left + index * card_width, 44, card_width - 12, 56, colour)
    for y in range(114, height - LINE_HEIGHT, LINE_HEIGHT):
        painter.text(left, y, width - left - 12 - y * 7 % 60, INK, seed=y)

    painter.box(0, 0, width, HEADER_HEIGHT, ACTIVE_HEADER if active else INACTIVE_HEADER)
    painter.text(12, 12, 120, WHITE)
    painter.box(width - 10, height - 10, 8, 8, INACTIVE_HEADER)
    return painter.pixels


def panel(size, scale, seed=0):
    """A dark box with lines of text, such as a menu."""
    width, height = size
    painter = Painter(size, scale, INK)
    for y in range(8, height - 9, LINE_HEIGHT):
        painter.text(8, y, width - 16, WHITE, seed=seed + y)
    return painter.pixels


def arrow(size, scale):
    """A cursor whose tip is at the top left."""
    pixels = blank(pixel_size(size, scale), 0)
    y, x = (np.indices(pixels.shape) + 0.5) / scale
    pixels[(x <= y) & (x * 0.4 + y < 18)] = WHITE
    pixels[(x > 1) & (x <= y - 2) & (x * 0.4 + y < 16.5)] = BLACK
    return pixels
