"""A window on an X11 display."""

import os
import struct
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import xcffib
from xcffib import render, xproto

from compositor.base import limits
from compositor.base.errors import SetupError
from compositor.buffers.box import Box
from compositor.desktop.backends.base import ARROW, Backend, CursorImage, Notices
from compositor.desktop.backends.cursor import at_scale
from compositor.desktop.backends.x11_clipboard import X11Clipboard
from compositor.desktop.backends.x11_image import DEPTH, WindowImage
from compositor.desktop.backends.x11_input import EVENT_MASK, X11Input
from compositor.desktop.backends.x11_requests import atom_for, put, watch_properties
from compositor.desktop.backends.x11_scale import read_scale
from compositor.desktop.scene.scene import Scene
from compositor.desktop.seat.seat import Seat
from compositor.desktop.seat.selection import Selection
from compositor.egl.texture import Texture
from compositor.wire.server import Server

_TITLE = b"wlplanes"
_CURSOR_DEPTH = 32  # The bits in a pixel of a cursor, which is ARGB.
_ALPHA_SHIFT = 24  # The lowest bit of such a pixel's alpha.


class X11Backend(Backend):
    """Makes us a client of an X server, with one window that shows our output."""

    name = "x11"
    shows_cursor = True

    def __init__(
        self, server: Server, scene: Scene, seat: Seat, clipboard: Selection, notices: Notices
    ) -> None:
        self._x, screen = _connect()
        self._scene = scene
        self._notices = notices
        self._alive = True
        self._window = self._create_window(screen, scene.width, scene.height)
        self._delete_atom = atom_for(self._x, "WM_DELETE_WINDOW")
        self._describe_window()
        self._image = WindowImage(self._x, self._window)
        self._input = X11Input(self._x, self._window, seat, notices.set_focused)
        self._clipboard = X11Clipboard(server, clipboard)
        self._cursor_format = self._find_cursor_format()
        self._cursor = ARROW
        # The resources, which give the scale, are a property of the first screen's root window.
        self._root = self._x.get_setup().roots[0].root
        watch_properties(self._x, self._root)
        self._follow_scale()
        self._x.core.MapWindow(self._window)
        self._stop_watching = server.watch(self._x.get_file_descriptor(), self.flush)

    def present(self, canvas: Texture, damage: Sequence[Box]) -> None:
        if damage and self._alive:
            with suppress(xcffib.ConnectionException):  # The next flush tells of it.
                self._image.update(canvas, damage)

    def set_cursor(self, image: CursorImage) -> None:
        if not self._alive or self._x.has_error():
            return
        self._cursor = image
        self._show_cursor(at_scale(image, self._scene.scale))

    def flush(self) -> None:
        """Also handles events, which waiting for a reply may have read without the fd telling."""
        if not self._alive:
            return
        try:
            # xcffib cannot tell XKB's events apart, so each is looked at raw first.
            while raw := xcffib.lib.xcb_poll_for_event(self._x._conn):
                raw = xcffib.ffi.gc(raw, xcffib.c_free)
                if not self._input.handle_raw(raw):
                    self._handle(raw)
            self._x.flush()
            self._clipboard.flush()
        except xcffib.ConnectionException:
            self._alive = False
            self._stop_watching()
            self._clipboard.close()
            self._notices.lost("the X11 display has gone")

    def close(self) -> None:
        self._stop_watching()
        self._image.close()
        self._clipboard.close()
        with suppress(xcffib.ConnectionException):
            self._x.disconnect()

    def _handle(self, raw: Any) -> None:
        try:
            event = self._x.hoist_event(raw)
        except xcffib.Error as error:
            Server.log.info("X11: %r", error)
            return
        match event:
            case xproto.ExposeEvent(x=x, y=y, width=width, height=height):
                self._image.show([(x, y, x + width, y + height)])
            case xproto.ConfigureNotifyEvent(width=width, height=height):
                size = min(width, limits.BUFFER_SIDE), min(height, limits.BUFFER_SIDE)
                self._notices.set_output(size, None)
            case xproto.ClientMessageEvent() if event.data.data32[0] == self._delete_atom:
                self._notices.closed()
            case xproto.DestroyNotifyEvent():
                self._notices.lost("closed")  # There is nowhere left to show a question.
            case xproto.PropertyNotifyEvent(atom=xproto.Atom.RESOURCE_MANAGER):
                self._follow_scale()
            case _:
                self._input.handle(event)

    def _follow_scale(self) -> None:
        self._notices.set_output(None, read_scale(self._x, self._root))
        self.set_cursor(self._cursor)

    def _find_cursor_format(self) -> int:
        """The number that the RENDER extension has for ARGB8888."""
        formats = self._x(render.key).QueryPictFormats().reply().formats
        return next(
            int(format.id)
            for format in formats
            if format.depth == _CURSOR_DEPTH and format.direct.alpha_shift == _ALPHA_SHIFT
        )

    def _show_cursor(self, image: CursorImage) -> None:
        """X11 makes a coloured cursor from a picture, and a picture from a pixmap."""
        core = self._x.core
        pictures = self._x(render.key)
        pixmap = self._x.generate_id()
        gc = self._x.generate_id()
        picture = self._x.generate_id()
        cursor = self._x.generate_id()

        core.CreatePixmap(_CURSOR_DEPTH, pixmap, self._window, image.width, image.height)
        core.CreateGC(gc, pixmap, 0, [])
        core.PutImage(
            format=xproto.ImageFormat.ZPixmap,
            drawable=pixmap,
            gc=gc,
            width=image.width,
            height=image.height,
            dst_x=0,
            dst_y=0,
            left_pad=0,
            depth=_CURSOR_DEPTH,
            data_len=len(image.pixels),
            data=image.pixels,
        )
        pictures.CreatePicture(picture, pixmap, self._cursor_format, 0, [])
        # Unlike Wayland, X11 wants the hotspot inside the image.
        x, y = image.hotspot
        x = max(0, min(x, image.width - 1))
        y = max(0, min(y, image.height - 1))
        pictures.CreateCursor(cursor, picture, x, y)
        core.ChangeWindowAttributes(self._window, xproto.CW.Cursor, [cursor])

        # The server keeps the cursor for as long as the window uses it.
        core.FreeCursor(cursor)
        pictures.FreePicture(picture)
        core.FreeGC(gc)
        core.FreePixmap(pixmap)

    def _create_window(self, screen: Any, width: int, height: int) -> int:
        window: int = self._x.generate_id()
        events = EVENT_MASK | xproto.EventMask.Exposure | xproto.EventMask.StructureNotify
        self._x.core.CreateWindow(
            depth=screen.root_depth,
            wid=window,
            parent=screen.root,
            x=0,
            y=0,
            width=width,
            height=height,
            border_width=0,
            _class=xproto.WindowClass.InputOutput,
            visual=screen.root_visual,
            value_mask=xproto.CW.BackPixel | xproto.CW.EventMask,
            value_list=[screen.black_pixel, events],
        )
        return window

    def _describe_window(self) -> None:
        """Names our window, and has the window manager ask us when the user wants it closed."""
        atoms = xproto.Atom
        instance_and_class = _TITLE + b"\0" + _TITLE + b"\0"
        protocols_atom = atom_for(self._x, "WM_PROTOCOLS")
        protocols = struct.pack("I", self._delete_atom)
        put(self._x, self._window, atoms.WM_NAME, atoms.STRING, _TITLE)
        put(self._x, self._window, atoms.WM_CLASS, atoms.STRING, instance_and_class)
        put(self._x, self._window, protocols_atom, atoms.ATOM, protocols, bits=32)


def _connect() -> tuple[Any, Any]:
    """Returns a connection to the X11 display, and the screen for our window."""
    display = os.environ.get("DISPLAY")
    if not display:
        raise SetupError("there is no X11 display: DISPLAY is not set")
    try:
        connection = xcffib.connect()
    except xcffib.ConnectionException:
        raise SetupError(f"cannot connect to the X11 display {display}") from None
    screen = connection.get_setup().roots[connection.pref_screen]
    if screen.root_depth != DEPTH:
        raise SetupError(f"the X11 display {display} is {screen.root_depth} bits deep, not {DEPTH}")
    return connection, screen
