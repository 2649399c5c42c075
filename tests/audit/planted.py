"""A small animated client. Each argument plants the fault that the scenario of that name finds."""

import os
import signal
import struct
import sys
import time
from pathlib import Path

from tests.support.wire import Connection

XRGB, RGB565 = 0x34325258, 0x36314752
MAXIMIZED, FULLSCREEN, RESIZING, TILED_LEFT, SUSPENDED = 1, 2, 3, 5, 9
SHIFT_KEY, V_KEY = 42, 47
planted = set(sys.argv[1:])


def crash_if(fault):
    if fault in planted:
        print(f"<b>{fault}</b> \x1b[2J", flush=True)
        signal.raise_signal(signal.SIGKILL if fault == "close" else signal.SIGSEGV)


def is_the_first_time():
    """This stands for a race that is lost in only one launch."""
    mark = Path(os.environ["RACE_FILE"])
    was_there = mark.exists()
    mark.touch()
    return not was_there


class Planted(Connection):
    size, colour, frames, buffer_scale = (120, 90), 0x20, 0, 1
    states = ()
    stopped = deaf = waiting = is_pressed = False

    def main(self):
        if "ends-once" in planted and is_the_first_time():
            sys.exit(3)
        self.buffers = []
        self.spare_file = self.file(4)
        self.started = time.monotonic()
        self.listen()
        self.assume_globals()
        if "required-formats" in planted:
            self["wl_shm"].create_pool(self.file(8), 8).create_buffer(0, 2, 2, 4, RGB565)
        self.try_a_dmabuf()
        self.surface = self["wl_compositor"].create_surface()
        self.watch_scale()
        self.xdg = self["xdg_wm_base"].get_xdg_surface(self.surface)
        toplevel = self.xdg.get_toplevel()
        toplevel.handlers |= {"configure": self.resized, "close": lambda: crash_if("close")}
        if "one-size" in planted:
            toplevel.set_min_size(*self.size)
            toplevel.set_max_size(*self.size)
        self.xdg.handlers["configure"] = self.configured
        self.surface.commit()
        self.wait(lambda: False)

    def listen(self):
        def pong(serial):
            if not self.deaf and "plain" not in planted:
                self["xdg_wm_base"].pong(serial)

        self["xdg_wm_base"].handlers["ping"] = pong
        self.registry.handlers["global_remove"] = lambda _: crash_if("unplugged-output")
        pointer, keyboard = self["wl_seat"].get_pointer(), self["wl_seat"].get_keyboard()
        pointer.handlers["enter"] = lambda *_: setattr(self, "colour", self.colour ^ 0x40)
        pointer.handlers["axis"] = lambda *_: crash_if("hovers")
        pointer.handlers["button"] = lambda *event: setattr(self, "is_pressed", event[3])
        pointer.handlers["motion"] = lambda *_: self.is_pressed and crash_if("drags")
        keyboard.handlers["key"] = self.key
        if "wp_viewporter" not in self.globals:
            crash_if("core-globals")
            sys.exit("this program needs wp_viewporter")

    def key(self, _serial, _time, code, is_down):
        if not is_down:
            crash_if({SHIFT_KEY: "input", V_KEY: "typing"}.get(code))

    def assume_globals(self):
        """Each of these goes wrong on only one of the judges."""
        if "like-weston" in planted:
            self.bind("wl_compositor", 6)
        if self.globals["xdg_wm_base"] == 5 and "zwlr_layer_shell_v1" in self.globals:
            crash_if("like-sway")
        if self.globals["xdg_wm_base"] == 6 and "zwlr_layer_shell_v1" not in self.globals:
            crash_if("like-mutter")
        if "like-kwin" in planted:
            self.bind("wl_shm", 2)

    def watch_scale(self):
        def whole(scale):
            if "scale-2" in planted and not self.frames and self.fraction != 180:
                self.surface.set_buffer_scale(scale)  # Without making the buffer fit.

        def fractional(scale):
            self.fraction = scale
            if scale != 120:
                crash_if("scale-change" if self.frames else f"scale-{scale / 120}")

        def turned(transform):
            if "turned-output" in planted:
                self.surface.set_buffer_transform(90 * transform)

        if "wp_fractional_scale_manager_v1" in self.globals:
            manager = self["wp_fractional_scale_manager_v1"]
            manager.get_fractional_scale(self.surface).handlers["preferred_scale"] = fractional
        self.surface.handlers["preferred_buffer_transform"] = turned
        self.roundtrip()
        for (scale,) in self.surface.all("preferred_buffer_scale"):
            whole(scale)

    def try_a_dmabuf(self):
        params = self.bind("zwp_linux_dmabuf_v1", 3).create_params()
        params.add(self.file(64), 0, 0, 16, 0, 0)
        params.create(4, 4, XRGB, 0)
        self.wait(
            lambda: params.all("created") or ("failing-imports" not in planted and params.events)
        )

    def resized(self, width, height, states):
        self.states = struct.unpack(f"{len(states) // 4}I", states)
        bound = {MAXIMIZED, FULLSCREEN, TILED_LEFT} & set(self.states)
        if {"one-size", "stubborn"} & planted or ("fixed-size" in planted and not bound):
            self.size = Planted.size
        elif width:
            self.size = width - (width == 1 and "odd-sizes" in planted), height
        self.deaf |= "window-states" in planted and TILED_LEFT in self.states
        self.stopped |= "hidden" in planted and SUSPENDED in self.states

    def configured(self, serial):
        self.xdg.ack_configure(serial)
        if "crashes-once" in planted and self.size[0] == 1 and is_the_first_time():
            crash_if("crashes-once")
        if "pools" in planted:
            for _ in range(1100):
                self["wl_shm"].create_pool(self.spare_file, 4)
        if "old-shm" in planted:
            self.bind("wl_shm", 1)  # This version has no request that would destroy it.
        if not self.waiting:
            self.draw()

    def file(self, size):
        fd = os.memfd_create("planted")
        os.ftruncate(fd, size)
        return fd

    def free_buffer(self):
        for old in [b for b in self.buffers if b.size != self.size and not b.busy]:
            self.buffers.remove(old)
            os.close(old.fd)
            if not ("resize-storm" in planted and RESIZING in self.states):
                old.destroy()
        fitting = [buffer for buffer in self.buffers if buffer.size == self.size]
        if free := [buffer for buffer in fitting if not buffer.busy]:
            return free[0]
        if "late-release" in planted and len(fitting) == 2:
            return fitting[self.frames % 2]  # Two must be enough.
        if "four-buffers" in planted and len(fitting) == 4:
            crash_if("four-buffers")  # As Mesa 22's software path does.
        if "release-on-replacement" in planted and fitting:
            return None
        (width, height), fd = self.size, self.file(4 * self.size[0] * self.size[1] + 4)
        pool = self["wl_shm"].create_pool(fd, 4 * width * height + 4)
        buffer = pool.create_buffer(0, width, height, 4 * width, 1)
        pool.destroy()
        buffer.size, buffer.fd, buffer.busy = self.size, fd, False
        buffer.handlers["release"] = lambda: setattr(buffer, "busy", False)
        self.buffers.append(buffer)
        return buffer

    def draw(self, _time=0):
        """The first pixel counts the frames, and the second shows the pointer."""
        self.waiting = False
        if self.stopped or (buffer := self.free_buffer()) is None:
            return
        if "files" in planted:
            self.file(1)
        if "objects" in planted:
            self["wl_compositor"].create_region()
        if "memory" in planted or ("warms-up" in planted and time.monotonic() < self.started + 7):
            planted.add(os.urandom(1 << 18))
        self.frames += 1
        os.pwrite(buffer.fd, struct.pack("2I", self.frames, self.colour)[: 4 * self.size[0]], 0)
        buffer.busy = self.waiting = True
        self.surface.attach(buffer, 0, 0)
        self.surface.damage_buffer(0, 0, 1 if "damage-only" in planted else 2, 1)
        self.surface.frame().handlers["done"] = self.draw
        self.surface.commit()


Planted(os.environ).main()
