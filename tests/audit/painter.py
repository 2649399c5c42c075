"""A still client with a picture. It is correct, but for the faults that its arguments name."""

import functools
import itertools
import os
import struct
import sys
import time
from pathlib import Path

import numpy as np

from tests.support.wire import Connection

XRGB, XBGR = 0x34325258, 0x34324258
SHM_ARGB, SHM_XRGB = 0, 1
RIGHT_BUTTON = 0x111
TILED_LEFT = 5
OWN_SIZE = 300, 200
planted = set(sys.argv[1:])


@functools.cache
def colour_of_this_launch():
    """Launches are counted in a file, since two random colours are sometimes alike."""
    with Path(os.environ["PAINTER_LAUNCHES"]).open("ab") as tally:
        earlier = tally.tell()
        tally.write(b"|")
    return list(itertools.product((0, 255), repeat=3))[earlier]


class Painter(Connection):
    size = OWN_SIZE
    scale = 1
    keys = 0
    resizes = 0
    draws = 0
    is_tiled = False

    def main(self):
        self.began = time.monotonic()
        self["xdg_wm_base"].handlers["ping"] = self["xdg_wm_base"].pong
        shm = self["wl_shm"]
        self.roundtrip()
        self.format = XBGR if (XBGR,) in shm.all("format") else SHM_XRGB
        if "clear" in planted:
            self.format = SHM_ARGB
        self.listen_to_the_seat()
        if "zwp_linux_dmabuf_v1" in self.globals:
            self.read_feedback()
        self.open_window()
        while True:
            self.dispatch_for(0 if "spins" in planted else 0.1, until=self.is_due)
            if self.is_due():
                self.draw()

    def is_due(self):
        """Whether its picture has changed with the time."""
        return self.draws > 0 and self.moment() != self.moment_drawn

    def moment(self):
        seconds = time.monotonic() - self.began
        if "animates" in planted:
            return int(seconds * 10)
        if "caret" in planted:
            return int(seconds * 2) % 2
        return 0

    def open_window(self):
        self.surface = self["wl_compositor"].create_surface()
        self.surface.handlers["preferred_buffer_scale"] = self.rescaled
        self.surface.handlers["preferred_buffer_transform"] = self.turned
        if "stretches" in planted:
            self.viewport = self["wp_viewporter"].get_viewport(self.surface)
        self.xdg = self["xdg_wm_base"].get_xdg_surface(self.surface)
        self.xdg.handlers["configure"] = self.configured
        self.xdg.get_toplevel().handlers["configure"] = self.resized
        self.surface.commit()

    def listen_to_the_seat(self):
        self["wl_seat"].get_keyboard().handlers["key"] = self.key
        self.pointer = self["wl_seat"].get_pointer()
        self.pointer.handlers["enter"] = self.entered
        self.pointer.handlers["button"] = self.clicked

    def read_feedback(self):
        feedback = self["zwp_linux_dmabuf_v1"].get_default_feedback()
        feedback.handlers["format_table"] = self.take_table
        self.roundtrip()
        # The first row for XRGB8888 is a supported one, unless the table has spare rows.
        if "trusts-the-table" in planted:
            modifier = next(modifier for fourcc, modifier in self.table if fourcc == XRGB)
            params = self["zwp_linux_dmabuf_v1"].create_params()
            params.add(self.file(bytes(64)), 0, 0, 16, modifier >> 32, modifier)
            params.create(4, 4, XRGB, 0)

    def take_table(self, fd, size):
        self.table = list(struct.iter_unpack("I4xQ", os.pread(fd, size, 0)))
        if "keeps-tables" not in planted:
            os.close(fd)

    def resized(self, width, height, states):
        self.is_tiled = (TILED_LEFT,) in struct.iter_unpack("I", states)
        if width and (width, height) != self.size:
            self.size = width, height
            self.resizes += 1

    def configured(self, serial):
        self.xdg.ack_configure(serial)
        if "stretches" in planted and self.draws:
            self.viewport.set_destination(*self.size)
            self.surface.commit()
            time.sleep(0.08)
        self.draw()

    def rescaled(self, scale):
        if "ignores-scale" not in planted:
            self.scale = scale
        if self.is_tiled and "forgets-size" in planted:
            self.size = OWN_SIZE
        self.redraw()

    def turned(self, transform):
        if "never-turns" in planted and transform == 2:
            self.surface.set_buffer_transform(2)  # It does not turn its pixels to match.
        else:
            self.surface.set_buffer_transform(0)
        self.redraw()

    def key(self, _serial, _time, _code, is_down):
        if is_down and "lags" in planted:
            self.draw()
            self.keys += 1
        elif is_down and "counts-keys" in planted:
            self.keys += 1
            self.draw()

    def entered(self, serial, *_):
        side = 47 if "odd-cursor" in planted else 48
        cursor = self["wl_compositor"].create_surface()
        self.pointer.set_cursor(serial, cursor, 0, 0)
        cursor.set_buffer_scale(self.scale)
        cursor.attach(self.buffer(np.zeros((side, side, 4), np.uint8)), 0, 0)
        cursor.commit()
        cursor.destroy()

    def clicked(self, _serial, _time, button, is_down):
        if button == RIGHT_BUTTON and is_down and "hasty-menu" in planted:
            positioner = self["xdg_wm_base"].create_positioner()
            positioner.set_size(8, 8)
            positioner.set_anchor_rect(0, 0, 1, 1)
            menu = self["wl_compositor"].create_surface()
            self["xdg_wm_base"].get_xdg_surface(menu).get_popup(self.xdg, positioner)
            menu.attach(self.buffer(np.zeros((8, 8, 4), np.uint8)), 0, 0)
            menu.commit()

    def redraw(self):
        if self.draws:
            self.draw()

    def draw(self):
        self.draws += 1
        self.moment_drawn = self.moment()
        pixels = self.picture()
        if self.format != XBGR and "wrong-order" not in planted:
            pixels = pixels[..., [2, 1, 0, 3]]
        self.surface.set_buffer_scale(self.scale)
        self.surface.attach(self.buffer(pixels), 0, 0)
        self.surface.damage_buffer(0, 0, 1 << 20, 1 << 20)
        self.surface.commit()

    def picture(self):
        """Rows of R, G, B and A."""
        width, height = self.size
        pixels = np.zeros((height * self.scale, width * self.scale, 4), np.uint8)
        if "goes-black" in planted and self.resizes > 5:
            return pixels
        unit = 1 if "half-size" in planted else self.scale

        def fill(x, y, across, down, *colour):
            pixels[y * unit : (y + down) * unit, x * unit : (x + across) * unit] = *colour, 255

        if "clear" not in planted:
            pixels[:] = 40, 60, 90, 255
        fill(20, 20, 160, 100, 220, 60, 30)
        fill(width - 110, height - 70, 90, 50, 240, 220, 40)
        fill(20 + 10 * (self.keys % 20), 140, 8, 14, 255, 255, 255)
        if "caret" in planted and self.moment():
            fill(240, 20, 2, 18, 255, 255, 255)
        if "animates" in planted:
            fill(7 * self.moment() % 200, 160, 60, 30, 40, 220, 90)
        if "counts-draws" in planted:
            fill(20 + 10 * (self.draws % 20), 170, 8, 14, 255, 255, 255)
        if "colour-of-the-day" in planted:
            fill(200, 20, 80, 80, *colour_of_this_launch())
        return pixels

    def file(self, content):
        fd = os.memfd_create("painter")
        os.write(fd, content)
        return fd

    def buffer(self, pixels):
        height, width, _ = pixels.shape
        fd = self.file(pixels.tobytes())
        pool = self["wl_shm"].create_pool(fd, pixels.size)
        buffer = pool.create_buffer(0, width, height, 4 * width, self.format)
        buffer.handlers["release"] = buffer.destroy
        pool.destroy()
        os.close(fd)
        return buffer


Painter(os.environ).main()
