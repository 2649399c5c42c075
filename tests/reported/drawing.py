"""Bugs in what a client puts in its buffers, and in when it does so."""

from tests.reported import picture
from tests.reported.app import ACTIVATED, Application
from tests.reported.canvas import ARGB8888


class UnclearedBackground(Application):
    """The buffer has an alpha channel, and nothing clears the view's background.

    Its alpha stays at zero, so whatever lies behind the window shows through. The user only opened
    the window.
    """

    name = "uncleared-background"
    source = "https://github.com/AlgorithmicBotany/vlab/issues/15"
    format = ARGB8888

    def render(self):
        background = 0 if self.faulty else picture.PAPER
        return picture.document(self.size, self.scale, ACTIVATED in self.states, background)


class ShiftedColourChannels(Application):
    """Colours are stored with blue in the lowest byte, and read as if alpha were there.

    Every channel moves along by one and red is lost, so white comes out as cyan. The user had
    the X11 output enabled too, which supplied the colours. This client is always set up that way.
    """

    name = "shifted-colour-channels"
    source = "https://github.com/brndnmtthws/conky/issues/1352"

    def render(self):
        colours = super().render() & 0xFFFFFF
        if self.faulty:
            colours >>= 8
        return colours | picture.BLACK


class EndlessResize(Application):
    """The flag that says that a resize is still owed is left set when the resize is done.

    Each resize asks for another picture at once, so the client redraws without rest or pacing. The
    first sizing of the window is enough to start it.
    """

    name = "endless-resize"
    source = "https://github.com/gnif/LookingGlass/pull/1000"
    owes_resize = True

    def resize(self, size):
        super().resize(size)
        self.owes_resize = True

    def draw(self):
        if self.owes_resize:
            self.declare_opaque()
        super().draw()
        if self.owes_resize:
            self.dirty = True
            self.owes_resize = self.faulty

    def declare_opaque(self):
        region = self.compositor.create_region()
        region.add(0, 0, *self.size)
        self.surface.set_opaque_region(region)
        region.destroy()


class DecodesIntoShownFrame(Application):
    """A video player hands a frame back to its decoder as soon as it has committed it.

    The decoder writes the next picture there before the compositor has released the buffer, and
    the video stutters. The user played a clip at 30 frames a second.
    """

    name = "decodes-into-shown-frame"
    source = "https://github.com/Intel-Media-SDK/MediaSDK/pull/2503"
    frame_number = 0
    decoded = None
    awaits_frame = False

    def render(self):
        width, height = self.size
        painter = picture.Painter(self.size, self.scale, picture.BLACK)
        picture.paste(painter.pixels, super().render())
        x = self.frame_number * 6 % width
        painter.box(x, picture.HEADER_HEIGHT, 40, height, picture.ACTIVE_HEADER)
        return painter.pixels

    def can_draw(self):
        if self.awaits_frame and self.serial_to_acknowledge is None:
            return False
        return super().can_draw()

    def draw(self):
        self.dirty = False
        buffer = self.take_decoded()
        self.request_frame()
        self.present(buffer)
        if self.faulty:
            buffer.busy = False
        self.frame_number += 1
        self.decoded = self.canvas.fill(self.render())
        self.call_later(1 / 30, self.on_next_frame_due)

    def take_decoded(self):
        """A frame that was decoded for another size is of no use."""
        if self.decoded:
            if self.decoded.size == picture.pixel_size(self.size, self.scale):
                return self.decoded
            self.decoded.busy = False
        return self.canvas.fill(self.render())

    def request_frame(self):
        if not self.awaits_frame:
            self.surface.frame().handlers["done"] = self.on_frame
            self.awaits_frame = True

    def on_frame(self, _time):
        self.awaits_frame = False

    def on_next_frame_due(self):
        self.dirty = True


class FrameCallbackOutlivesWindow(Application):
    """A frame callback is freed only when it fires, so one that is still waiting at close leaks.

    It is a few bytes in the client for each window. The user opened a window and closed it again,
    under a leak checker.
    """

    name = "frame-callback-outlives-window"
    source = "https://github.com/lvgl/lvgl/issues/7623"
    callback = None

    def present(self, buffer):
        if not self.callback:
            self.callback = self.surface.frame()
            self.callback.handlers["done"] = self.free_callback
        super().present(buffer)

    def free_callback(self, _time=None):
        # A callback has no destroy request, so the compositor hears nothing of this.
        self.callback.handlers.clear()
        self.callback = None

    def close_window(self):
        if self.callback and not self.faulty:
            self.free_callback()
        super().close_window()


BUGS = (
    UnclearedBackground,
    ShiftedColourChannels,
    EndlessResize,
    DecodesIntoShownFrame,
    FrameCallbackOutlivesWindow,
)
