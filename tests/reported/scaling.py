"""Bugs that show on an output whose scale is not 1."""

import os

import numpy as np

from tests.reported import picture
from tests.reported.app import ACTIVATED, Application

HAS_KEYBOARD = 2
ESCAPE_KEY = 1
P_KEY = 25
CONTROL_AND_SHIFT = 0b101


class IgnoresScale(Application):
    """The client always draws one pixel for each logical one, and the compositor enlarges them.

    The user started it on a desktop with a scale of 2.
    """

    name = "ignores-scale"
    source = "https://github.com/libsdl-org/SDL/issues/2879"

    def set_scale(self, scale):
        if not self.faulty:
            super().set_scale(scale)


class CoarseLogo(Application):
    """A vector logo is turned into pixels at its logical size, and only then enlarged.

    The rest of the window is sharp. The user ran the program on a dense display.
    """

    name = "coarse-logo"
    source = "https://github.com/calamares/calamares/pull/2195"
    logo_size = 80, 80
    logo_position = 12, 170

    def render(self):
        pixels = super().render()
        logo = self.render_logo(1 if self.faulty else self.scale)
        logo = picture.stretched(logo, picture.pixel_size(self.logo_size, self.scale))
        picture.paste(pixels, logo, *picture.pixel_size(self.logo_position, self.scale))
        return pixels

    def render_logo(self, scale):
        pixels = picture.blank(picture.pixel_size(self.logo_size, scale), picture.SIDEBAR)
        y, x = (np.indices(pixels.shape) + 0.5) / scale
        radius = np.hypot(x - 40, y - 40)
        pixels[(radius < 38) & (radius % 10 < 6)] = picture.ACTIVE_HEADER
        return pixels


class SmallFirstRenderArea(Application):
    """The area to draw in is worked out at launch, without the scale that the window then gets.

    The buffer has the right size, but at a scale of 2 the content fills a quarter of it. The user
    started the program on a dense display, and found that resizing the window put it right.
    """

    name = "small-first-render-area"
    source = "https://github.com/wezterm/wezterm/issues/1111"
    is_launching = True
    has_first_area = True

    def open_window(self):
        super().open_window()
        self.surface.frame().handlers["done"] = self.on_first_frame

    def on_first_frame(self, _time):
        self.is_launching = False

    def resize(self, size):
        super().resize(size)
        if self.configured:
            self.has_first_area = False

    def on_new_scale(self):
        super().on_new_scale()
        if not (self.faulty and self.is_launching):
            self.has_first_area = False

    def render(self):
        pixels = super().render()
        if self.has_first_area and self.scale != 1:
            area = [round(length / self.scale) for length in self.size]
            pixels[:] = picture.PAPER
            picture.paste(pixels, picture.document(area, self.scale, ACTIVATED in self.states))
        return pixels


class PaletteKeepsOldScale(Application):
    """The command palette remembers the scale at which it was first opened.

    It is too large or too small at any other. The user opened it with Ctrl+Shift+P, closed it,
    took the window to a display with another scale, and opened it again.
    """

    name = "palette-keeps-old-scale"
    source = "https://github.com/wezterm/wezterm/issues/7860"
    palette_size = 240, 120
    palette_position = 120, 48
    palette_scale = None
    shows_palette = False
    keyboard = None
    modifiers = 0

    def on_capabilities(self, capabilities):
        super().on_capabilities(capabilities)
        if capabilities & HAS_KEYBOARD and not self.keyboard:
            self.keyboard = self.seat.get_keyboard()
            self.keyboard.handlers["keymap"] = self.on_keymap
            self.keyboard.handlers["modifiers"] = self.on_modifiers
            self.keyboard.handlers["key"] = self.on_key
        elif self.keyboard and not capabilities & HAS_KEYBOARD:
            self.release(self.keyboard)
            self.keyboard = None

    def on_keymap(self, _format, fd, _size):
        # The shortcuts go by a key's place, so the keymap is not needed.
        os.close(fd)

    def on_modifiers(self, _serial, depressed, _latched, _locked, _group):
        self.modifiers = depressed

    def on_key(self, _serial, _time, key, is_pressed):
        if not is_pressed:
            return
        if key == P_KEY and self.modifiers == CONTROL_AND_SHIFT:
            self.shows_palette = True
            self.dirty = True
        elif key == ESCAPE_KEY and self.shows_palette:
            self.shows_palette = False
            self.dirty = True

    def render(self):
        pixels = super().render()
        if self.shows_palette:
            if self.palette_scale is None or not self.faulty:
                self.palette_scale = self.scale
            palette = picture.panel(self.palette_size, self.palette_scale)
            picture.paste(pixels, palette, *picture.pixel_size(self.palette_position, self.scale))
        return pixels


BUGS = IgnoresScale, CoarseLogo, SmallFirstRenderArea, PaletteKeepsOldScale
