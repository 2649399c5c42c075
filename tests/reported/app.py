"""A small, correct application, in short methods so that a bug can override one.

Event handlers only take note of what has changed. When no more events are waiting, `update` draws
once for all of them.
"""

import os
import select
import time
from array import array

from tests.reported import picture
from tests.reported.canvas import ARGB8888, BUFFER_SCALE_SINCE, XRGB8888, Canvas
from tests.support.wire import INTERFACES, Connection

FIRST_SIZE = 480, 320
CURSOR_SIZE = 24
GRIP_SIZE = 16
MOST_BUSY_BUFFERS = 4

MAXIMIZED = 1
FULLSCREEN = 2
ACTIVATED = 4
TILED = 5, 6, 7, 8
BOTTOM_RIGHT = 10
HAS_POINTER = 1
LEFT_BUTTON = 0x110
RIGHT_BUTTON = 0x111
RELEASE_SINCE = 3
PREFERRED_SCALE_SINCE = 6


class Application(Connection):
    """`faulty` means nothing here. It is the switch that each bug reads."""

    format = XRGB8888

    def __init__(self, faulty=False):
        super().__init__(os.environ)
        self.socket.settimeout(None)
        self.faulty = faulty
        self.running = True
        self.timers = {}

        self.size = FIRST_SIZE
        self.floating_size = FIRST_SIZE
        self.states = set()
        self.scale = 1
        self.proposal = None
        self.serial_to_acknowledge = None
        self.configured = False
        self.dirty = True

        self.outputs = {}
        self.output_scales = {}
        self.entered_outputs = set()
        self.seat = None
        self.pointer = None
        self.pointer_surface = None
        self.pointer_position = 0, 0
        self.enter_serial = None
        self.cursor = None
        self.bind_globals()

    # The main loop.

    def run(self):
        self.create_surface()
        self.open_window()
        while self.running:
            self.update()
            self.read_events()
            self.run_timers()
        self.close_window()

    def read_events(self):
        select.select([self.socket], [], [], self.seconds_to_sleep())
        self.dispatch_for(0)
        # A proxy would otherwise keep every event that it has ever had.
        for proxy in self.objects.values():
            proxy.events.clear()

    def seconds_to_sleep(self):
        if self.dirty and self.can_draw():
            return 0
        if self.timers:
            return max(0, min(self.timers.values()) - time.monotonic())
        return None

    def call_later(self, seconds, method):
        """Replaces any earlier timer for the same method."""
        self.timers[method] = time.monotonic() + seconds

    def run_timers(self):
        for method, deadline in list(self.timers.items()):
            if deadline <= time.monotonic():
                del self.timers[method]
                method()

    def own(self, fd):
        """The handler that is given a file closes it, so the connection need not keep it."""
        return fd

    # Globals.

    def bind_globals(self):
        self.compositor = self.bind_up_to("wl_compositor", 6)
        self.shm = self.bind_up_to("wl_shm", 1)
        self.shell = self.bind_up_to("xdg_wm_base", 6)
        self.shell.handlers["ping"] = self.shell.pong
        self.viewporter = self.bind_up_to("wp_viewporter", 1)
        self.fractional_scales = self.bind_up_to("wp_fractional_scale_manager_v1", 1)
        self.scales_fractionally = bool(self.viewporter and self.fractional_scales)
        for announcement in self.registry.all("global"):
            self.on_global(*announcement)
        self.registry.handlers["global"] = self.on_global
        self.registry.handlers["global_remove"] = self.on_global_remove

    def bind_up_to(self, name, version):
        """Returns None for a missing global. It works only before the main loop starts."""
        if name not in self.globals:
            return None
        return self.bind(name, min(version, self.globals[name]))

    def on_global(self, number, name, version):
        if name == "wl_output":
            output = self.registry.bind(number, INTERFACES[name], min(version, 3))
            output.handlers["scale"] = lambda scale: self.output_scales.update({output: scale})
            output.handlers["done"] = self.follow_outputs
            self.outputs[number] = output
        elif name == "wl_seat" and not self.seat:
            self.seat = self.registry.bind(number, INTERFACES[name], min(version, 5))
            self.seat.handlers["capabilities"] = self.on_capabilities

    def on_global_remove(self, number):
        if output := self.outputs.pop(number, None):
            self.output_scales.pop(output, None)
            self.entered_outputs.discard(output)
            self.release(output)
            self.follow_outputs()

    def release(self, proxy):
        proxy.handlers.clear()
        if proxy.version >= RELEASE_SINCE:
            proxy.release()

    # The window.

    def create_surface(self):
        self.canvas = Canvas(self, self.format)
        self.surface = self.canvas.surface
        self.surface.handlers["enter"] = self.on_enter_output
        self.surface.handlers["leave"] = self.on_leave_output
        self.fractional_scale = None
        if self.scales_fractionally:
            self.fractional_scale = self.fractional_scales.get_fractional_scale(self.surface)
            self.fractional_scale.handlers["preferred_scale"] = self.on_fractional_scale
        else:
            self.surface.handlers["preferred_buffer_scale"] = self.set_scale

    def open_window(self):
        self.xdg_surface = self.shell.get_xdg_surface(self.surface)
        self.xdg_surface.handlers["configure"] = self.on_configure
        self.toplevel = self.xdg_surface.get_toplevel()
        self.toplevel.handlers["configure"] = self.on_proposal
        self.toplevel.handlers["close"] = self.on_close
        self.toplevel.set_title("Notes")
        self.toplevel.set_app_id("org.example.Notes")
        self.surface.commit()

    def on_proposal(self, width, height, states):
        self.proposal = width, height, set(array("I", states))

    def on_configure(self, serial):
        width, height, self.states = self.proposal
        floating_width, floating_height = self.floating_size
        size = width or floating_width, height or floating_height
        if self.states.isdisjoint({MAXIMIZED, FULLSCREEN, *TILED}):
            self.floating_size = size
        if size != self.size:
            self.resize(size)
        self.serial_to_acknowledge = serial
        self.configured = True
        self.dirty = True

    def resize(self, size):
        self.size = size

    def on_close(self):
        self.running = False

    def close_window(self):
        if self.cursor:
            self.cursor.destroy()
        if self.fractional_scale:
            self.fractional_scale.destroy()
        self.toplevel.destroy()
        self.xdg_surface.destroy()
        self.canvas.destroy()

    # The scale.

    def on_fractional_scale(self, hundred_twentieths):
        self.set_scale(hundred_twentieths / 120)

    def on_enter_output(self, output):
        self.entered_outputs.add(output)
        self.follow_outputs()

    def on_leave_output(self, output):
        self.entered_outputs.discard(output)
        self.follow_outputs()

    def follow_outputs(self):
        """The outputs decide the scale only if the compositor cannot name one for the surface."""
        is_old = BUFFER_SCALE_SINCE <= self.compositor.version < PREFERRED_SCALE_SINCE
        if is_old and self.entered_outputs and not self.scales_fractionally:
            scales = [self.output_scales.get(output, 1) for output in self.entered_outputs]
            self.set_scale(max(scales))

    def set_scale(self, scale):
        if scale != self.scale:
            self.scale = scale
            self.on_new_scale()

    def on_new_scale(self):
        self.dirty = True
        if self.pointer_surface:
            self.show_cursor()

    # Drawing.

    def update(self):
        if self.dirty and self.can_draw():
            self.draw()

    def can_draw(self):
        """A configure is always answered. Any other picture may have to wait for a buffer."""
        if self.serial_to_acknowledge is not None:
            return True
        return self.configured and self.canvas.busy_buffers() < MOST_BUSY_BUFFERS

    def draw(self):
        self.dirty = False
        self.present(self.canvas.fill(self.render()))

    def surface_size(self):
        return self.size

    def render(self):
        return picture.document(self.surface_size(), self.scale, ACTIVATED in self.states)

    def present(self, buffer):
        if self.serial_to_acknowledge is not None:
            self.xdg_surface.ack_configure(self.serial_to_acknowledge)
            self.serial_to_acknowledge = None
        self.canvas.commit(buffer, self.surface_size(), self.scale)

    # The pointer.

    def on_capabilities(self, capabilities):
        if capabilities & HAS_POINTER and not self.pointer:
            self.pointer = self.seat.get_pointer()
            self.pointer.handlers["enter"] = self.on_pointer_enter
            self.pointer.handlers["leave"] = self.on_pointer_leave
            self.pointer.handlers["motion"] = self.on_motion
            self.pointer.handlers["button"] = self.on_button
        elif self.pointer and not capabilities & HAS_POINTER:
            self.release(self.pointer)
            self.pointer = None
            self.pointer_surface = None

    def on_pointer_enter(self, serial, surface, x, y):
        self.enter_serial = serial
        self.pointer_surface = surface
        self.pointer_position = x, y
        self.show_cursor()

    def on_pointer_leave(self, _serial, _surface):
        self.pointer_surface = None

    def on_motion(self, _time, x, y):
        self.pointer_position = x, y

    def on_button(self, serial, _time, button, is_pressed):
        if is_pressed and self.pointer_surface is self.surface:
            self.on_press(serial, button)

    def on_press(self, serial, button):
        if button != LEFT_BUTTON:
            return
        x, y = self.pointer_position
        width, height = self.surface_size()
        if x >= width - GRIP_SIZE and y >= height - GRIP_SIZE:
            self.toplevel.resize(self.seat, serial, BOTTOM_RIGHT)
        elif y < picture.HEADER_HEIGHT:
            self.toplevel.move(self.seat, serial)

    def show_cursor(self):
        size = CURSOR_SIZE, CURSOR_SIZE
        self.set_cursor(picture.arrow(size, self.scale), size, hotspot=(0, 0))

    def set_cursor(self, pixels, size, hotspot):
        if not self.cursor:
            self.cursor = Canvas(self, ARGB8888)
        self.pointer.set_cursor(self.enter_serial, self.cursor.surface, *hotspot)
        self.cursor.show(pixels, size, self.scale)
