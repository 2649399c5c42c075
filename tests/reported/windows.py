"""Bugs in how a window is opened, resized and closed."""

import itertools
import time

from tests.reported import picture
from tests.reported.app import ACTIVATED, MOST_BUSY_BUFFERS, Application
from tests.reported.canvas import XRGB8888, Buffer, Canvas

BORDER = 4
CAPTION = 24
TOP_LAYER = 2
TOP_AND_RIGHT = 0b1001


class DrawsBeforeConfigure(Application):
    """The first picture is committed without waiting for the first configure.

    A strict compositor ends the connection, and no window appears. The user started the program.
    """

    name = "draws-before-configure"
    source = "https://github.com/libsdl-org/SDL/issues/2847"

    def can_draw(self):
        if self.faulty and not self.configured:
            return True
        return super().can_draw()


class DrawsWhileHidden(Application):
    """A window that starts hidden is drawn in, so its surface has a buffer before it has a role.

    Showing it is then a protocol error. The program made its window hidden, drew, and showed it.
    """

    name = "draws-while-hidden"
    source = "https://github.com/glfw/glfw/issues/1268"

    def create_surface(self):
        super().create_surface()
        if self.faulty:
            self.draw()


class SurfaceKeepsFirstSize(Application):
    """A resize changes the layout, but nobody resizes the surface that is drawn on.

    The window stays as large as it began, with its content cut off or short of the edges. The user
    resized the window.
    """

    name = "surface-keeps-first-size"
    source = "https://github.com/hecrj/coffee/pull/58"
    first_size = None

    def on_configure(self, serial):
        super().on_configure(serial)
        if self.first_size is None:
            self.first_size = self.size

    def surface_size(self):
        return self.first_size if self.faulty else self.size

    def render(self):
        painter = picture.Painter(self.surface_size(), self.scale, picture.BLACK)
        layout = picture.document(self.size, self.scale, ACTIVATED in self.states)
        picture.paste(painter.pixels, layout)
        return painter.pixels


class RebuildsForEveryResize(Application):
    """The renderer is rebuilt for each size in the queue, where only the last one matters.

    Sizes arrive faster than that, so the client falls behind and answers nothing meanwhile. The
    user dragged the window's corner.
    """

    name = "rebuilds-for-every-resize"
    source = "https://github.com/Senryoku/Deecy/pull/274"
    seconds_to_rebuild = 0.05
    renderer_size = None

    def on_configure(self, serial):
        super().on_configure(serial)
        if self.faulty and self.size != self.renderer_size:
            self.rebuild_renderer()

    def draw(self):
        if self.size != self.renderer_size:
            self.rebuild_renderer()
        super().draw()

    def rebuild_renderer(self):
        # This stands for waiting until a GPU is idle, and making a new swapchain.
        time.sleep(self.seconds_to_rebuild)
        self.renderer_size = self.size


class StretchesWhileResizing(Application):
    """The old picture is stretched to each new size, and laid out again only a second later.

    The user resized the window, and could not tell how much text would fit.
    """

    name = "stretches-while-resizing"
    source = "https://github.com/kovidgoyal/kitty/issues/5637"
    last_layout = None
    is_settling = False

    def resize(self, size):
        super().resize(size)
        if self.faulty and self.last_layout is not None:
            self.is_settling = True
            self.call_later(1, self.on_settled)

    def on_settled(self):
        self.is_settling = False
        self.dirty = True

    def render(self):
        if self.is_settling:
            return picture.stretched(self.last_layout, picture.pixel_size(self.size, self.scale))
        self.last_layout = super().render()
        return self.last_layout


class FramePiece:
    """An edge or a corner of a window's frame: one black pixel, which a viewport stretches."""

    def __init__(self, application, subcompositor):
        self.surface = application.compositor.create_surface()
        self.subsurface = subcompositor.get_subsurface(self.surface, application.surface)
        self.viewport = application.viewporter.get_viewport(self.surface)
        self.buffer = Buffer(application.shm, (1, 1), XRGB8888)
        self.surface.attach(self.buffer.proxy, 0, 0)

    def place(self, x, y, width, height):
        self.subsurface.set_position(x, y)
        self.viewport.set_destination(width, height)
        self.surface.damage(0, 0, width, height)
        self.surface.commit()

    def destroy(self):
        self.viewport.destroy()
        self.subsurface.destroy()
        self.surface.destroy()
        self.buffer.destroy()


class FrameShrinksToNothing(Application):
    """The frame's edges are as long as the content, which is the window's size less the frame.

    Nothing keeps that above zero, and a viewport refuses such a size with a protocol error. The
    user made the window so small that the frame took all of its width or height.
    """

    name = "frame-shrinks-to-nothing"
    source = "https://github.com/glfw/glfw/issues/2204"
    frame_width = 2 * BORDER
    frame_height = CAPTION + BORDER
    pieces = ()

    def open_window(self):
        super().open_window()
        subcompositor = self.bind_up_to("wl_subcompositor", 1)
        if subcompositor and self.viewporter:
            self.pieces = [FramePiece(self, subcompositor) for _ in range(8)]
            if not self.faulty:
                self.toplevel.set_min_size(self.frame_width + 1, self.frame_height + 1)

    def inner_size(self):
        width, height = self.size
        return width - self.frame_width, height - self.frame_height

    def surface_size(self):
        if not self.pieces:
            return self.size
        return tuple(max(1, length) for length in self.inner_size())

    def present(self, buffer):
        if self.pieces:
            width, height = self.inner_size() if self.faulty else self.surface_size()
            self.place_frame(width, height)
        super().present(buffer)

    def place_frame(self, width, height):
        columns = (-BORDER, BORDER), (0, width), (width, BORDER)
        rows = (-CAPTION, CAPTION), (0, height), (height, BORDER)
        cells = list(itertools.product(columns, rows))
        # The content is in the middle cell.
        del cells[4]
        for piece, (column, row) in zip(self.pieces, cells, strict=True):
            x, piece_width = column
            y, piece_height = row
            piece.place(x, y, piece_width, piece_height)
        outer_size = width + self.frame_width, height + self.frame_height
        self.xdg_surface.set_window_geometry(-BORDER, -CAPTION, *outer_size)

    def close_window(self):
        for piece in self.pieces:
            piece.destroy()
        super().close_window()


class Toast:
    """A layer surface in the output's corner, for notifications."""

    size = 200, 56

    def __init__(self, application):
        self.configured = False
        self.canvas = Canvas(application)
        self.layer = application.layer_shell.get_layer_surface(
            self.canvas.surface, None, TOP_LAYER, "notifications"
        )
        self.layer.set_size(*self.size)
        self.layer.set_anchor(TOP_AND_RIGHT)
        self.canvas.surface.commit()

    def destroy(self):
        self.layer.destroy()
        self.canvas.destroy()


class ReopensWithoutOutput(Application):
    """A notification's layer surface is made again as soon as the compositor closes it.

    With no output the compositor closes each new one too, and the client goes round for ever. The
    user turned every display off while notifications came in. Here one comes every two seconds.
    """

    name = "reopens-without-output"
    source = "https://github.com/emersion/mako/issues/265"
    toast = None
    notifications = 0
    owes_notification = False

    def open_window(self):
        super().open_window()
        self.layer_shell = self.bind_up_to("zwlr_layer_shell_v1", 1)
        if self.layer_shell:
            self.call_later(2, self.on_notification)

    def on_notification(self):
        self.notifications += 1
        self.owes_notification = True
        self.call_later(2, self.on_notification)

    def on_new_scale(self):
        super().on_new_scale()
        if self.toast:
            self.owes_notification = True

    def update(self):
        super().update()
        if self.owes_notification and (self.outputs or self.faulty):
            self.show_notification()

    def show_notification(self):
        if not self.toast:
            self.toast = Toast(self)
            self.toast.layer.handlers["configure"] = self.on_toast_configure
            self.toast.layer.handlers["closed"] = self.close_toast
        elif self.toast.configured and self.toast.canvas.busy_buffers() < MOST_BUSY_BUFFERS:
            pixels = picture.panel(Toast.size, self.scale, seed=self.notifications)
            self.toast.canvas.show(pixels, Toast.size, self.scale)
            self.owes_notification = False

    def on_toast_configure(self, serial, _width, _height):
        self.toast.layer.ack_configure(serial)
        self.toast.configured = True
        self.owes_notification = True

    def close_toast(self):
        if self.toast:
            self.toast.destroy()
            self.toast = None

    def close_window(self):
        self.close_toast()
        super().close_window()


BUGS = (
    DrawsBeforeConfigure,
    DrawsWhileHidden,
    SurfaceKeepsFirstSize,
    RebuildsForEveryResize,
    StretchesWhileResizing,
    FrameShrinksToNothing,
    ReopensWithoutOutput,
)
