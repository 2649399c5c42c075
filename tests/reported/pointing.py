"""Bugs in cursors, and in a popup that the pointer opens."""

import os
import sys

from tests.reported import picture, xcursor
from tests.reported.app import CURSOR_SIZE, RIGHT_BUTTON, Application
from tests.reported.canvas import Canvas

REPOSITION_SINCE = 3
TOWARDS_BOTTOM_RIGHT = 8
SLIDE_BOTH_WAYS = 0b11


class NeverSetsCursor(Application):
    """The client names no cursor when the pointer enters, so the user's own is not shown.

    The user moved the pointer onto the surface.
    """

    name = "never-sets-cursor"
    source = "https://github.com/Almamu/linux-wallpaperengine/issues/559"

    def show_cursor(self):
        if not self.faulty:
            super().show_cursor()


class ThemedApplication(Application):
    """Takes its cursor from the user's theme, or draws its own if there is no such theme."""

    def theme(self):
        return os.environ.get("XCURSOR_THEME", "default")

    def cursor_size(self):
        return int(os.environ.get("XCURSOR_SIZE") or CURSOR_SIZE)

    def cursor_names(self):
        return "default", "left_ptr"

    def show_cursor(self):
        folders = xcursor.folders(self.theme())
        if not folders:
            super().show_cursor()
            return
        paths = [folder / name for name in self.cursor_names() for folder in folders]
        present = [path for path in paths if path.is_file()]
        if present:
            self.show_image(xcursor.read(present[0], self.cursor_size() * self.scale))
        else:
            print("The cursor theme has no arrow.", file=sys.stderr)

    def show_image(self, image):
        zoom = self.cursor_size() / image.nominal_size
        size = picture.pixel_size(picture.size_of(image.pixels), zoom)
        hotspot = [picture.to_pixels(coordinate, zoom) for coordinate in image.hotspot]
        pixels = picture.stretched(image.pixels, picture.pixel_size(size, self.scale))
        self.set_cursor(pixels, size, hotspot)


class IgnoresCursorTheme(ThemedApplication):
    """The client always loads the default theme, so its cursor differs from every other window's.

    The user chose a theme with XCURSOR_THEME, and moved the pointer over the window.
    """

    name = "ignores-cursor-theme"
    source = "https://github.com/mpv-player/mpv/issues/8410"

    def theme(self):
        return "default" if self.faulty else super().theme()


class LegacyCursorName(ThemedApplication):
    """The client knows the arrow only by its old X11 name, and has no cursor if that is missing.

    The user upgraded to a theme that had dropped the old names, and pointed at the window.
    """

    name = "legacy-cursor-name"
    source = "https://github.com/mpv-player/mpv/issues/13376"

    def cursor_names(self):
        return ("left_ptr",) if self.faulty else super().cursor_names()


class Popover:
    """A popup with no grab, which opens at a point of the application's window."""

    size = 140, 72

    def __init__(self, application, point):
        self.application = application
        self.configured = False
        self.canvas = Canvas(application)
        self.xdg_surface = application.shell.get_xdg_surface(self.canvas.surface)
        self.xdg_surface.handlers["configure"] = self.on_configure
        positioner = self.positioner(point)
        self.popup = self.xdg_surface.get_popup(application.xdg_surface, positioner)
        positioner.destroy()
        self.canvas.surface.commit()

    def positioner(self, point):
        # While a button is held the pointer may be outside the window, and an anchor may not.
        width, height = self.application.size
        x = min(max(point[0], 0), width - 1)
        y = min(max(point[1], 0), height - 1)
        positioner = self.application.shell.create_positioner()
        positioner.set_size(*self.size)
        positioner.set_anchor_rect(int(x), int(y), 1, 1)
        positioner.set_gravity(TOWARDS_BOTTOM_RIGHT)
        positioner.set_constraint_adjustment(SLIDE_BOTH_WAYS)
        return positioner

    def on_configure(self, serial):
        self.xdg_surface.ack_configure(serial)
        self.configured = True
        self.draw()

    def draw(self):
        scale = self.application.scale
        self.canvas.show(picture.panel(self.size, scale), self.size, scale)

    def move(self, point):
        positioner = self.positioner(point)
        self.popup.reposition(positioner, 0)
        positioner.destroy()

    def destroy(self):
        self.popup.destroy()
        self.xdg_surface.destroy()
        self.canvas.destroy()


class RepositionsOnOldShell(Application):
    """A popup is moved with a request that xdg-shell has had only since version 3.

    An older compositor ends the connection. It takes such a compositor, and a popup that moves:
    here one right click opens it, and a second one elsewhere in the window moves it.
    """

    name = "repositions-on-old-shell"
    source = "https://github.com/Smithay/client-toolkit/pull/533"
    popover = None

    def on_press(self, serial, button):
        if button != RIGHT_BUTTON:
            self.close_popover()
            super().on_press(serial, button)
        elif not self.popover:
            self.popover = Popover(self, self.pointer_position)
            self.popover.popup.handlers["popup_done"] = self.close_popover
        elif self.faulty or self.shell.version >= REPOSITION_SINCE:
            self.popover.move(self.pointer_position)

    def on_new_scale(self):
        super().on_new_scale()
        if self.popover and self.popover.configured:
            self.popover.draw()

    def close_popover(self):
        if self.popover:
            self.popover.destroy()
            self.popover = None

    def close_window(self):
        self.close_popover()
        super().close_window()


BUGS = NeverSetsCursor, IgnoresCursorTheme, LegacyCursorName, RepositionsOnOldShell
