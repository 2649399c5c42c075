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
from compositor.desktop.backends.x11_image import WindowImage
from compositor.desktop.backends.x11_input import EVENT_MASK, X11Input
from compositor.desktop.backends.x11_scale import read_scale
from compositor.desktop.scene.scene import Scene
from compositor.desktop.seat.seat import Seat
from compositor.desktop.seat.selection import Selection
from compositor.egl.texture import Texture
from compositor.wire.server import Server

_TITLE = b"wlplanes"


class X11Backend(Backend):
    name = "x11"
    shows_cursor = True

    def __init__(
        self, server: Server, scene: Scene, seat: Seat, clipboard: Selection, notices: Notices
    ) -> None:
        if not (display := os.environ.get("DISPLAY")):
            raise SetupError("there is no X11 display: DISPLAY is not set")
        try:
            self._x = xcffib.connect()
        except xcffib.ConnectionException:
            raise SetupError(f"cannot connect to the X11 display {display}") from None
        self._scene, self._notices, self._alive = scene, notices, True
        screen = self._x.get_setup().roots[self._x.pref_screen]
        if screen.root_depth != 24:
            raise SetupError(f"the X11 display {display} is {screen.root_depth} bits deep, not 24")
        self._window = self._create_window(screen, (scene.width, scene.height))
        self._image = WindowImage(self._x, self._window)
        self._input = X11Input(self._x, self._window, seat, notices.set_focused)
        self._clipboard = X11Clipboard(server, clipboard)
        formats = self._x(render.key).QueryPictFormats().reply().formats
        self._argb = next(f.id for f in formats if f.depth == 32 and f.direct.alpha_shift == 24)
        self._cursor = ARROW
        self._root = self._x.get_setup().roots[0].root  # Resources are on the first screen.
        changes = xproto.CW.EventMask, [xproto.EventMask.PropertyChange]
        self._x.core.ChangeWindowAttributes(self._root, *changes)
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
        self._cursor, image = image, at_scale(image, self._scene.scale)
        core, pictures, (x, y) = self._x.core, self._x(render.key), image.hotspot
        pixmap, gc, picture, cursor = (self._x.generate_id() for _ in range(4))
        size, pixels = (image.width, image.height), image.pixels
        core.CreatePixmap(32, pixmap, self._window, *size)
        core.CreateGC(gc, pixmap, 0, [])
        core.PutImage(
            xproto.ImageFormat.ZPixmap, pixmap, gc, *size, 0, 0, 0, 32, len(pixels), pixels
        )
        pictures.CreatePicture(picture, pixmap, self._argb, 0, [])
        hotspot = max(0, min(x, image.width - 1)), max(0, min(y, image.height - 1))
        pictures.CreateCursor(cursor, picture, *hotspot)
        core.ChangeWindowAttributes(self._window, xproto.CW.Cursor, [cursor])
        core.FreeCursor(cursor)
        pictures.FreePicture(picture)
        core.FreeGC(gc)
        core.FreePixmap(pixmap)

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

    def _create_window(self, screen: Any, size: tuple[int, int]) -> int:
        core = self._x.core
        window: int = self._x.generate_id()
        mask = EVENT_MASK | xproto.EventMask.Exposure | xproto.EventMask.StructureNotify
        place, kind = (screen.root, 0, 0, *size, 0), xproto.WindowClass.InputOutput
        values = xproto.CW.BackPixel | xproto.CW.EventMask, [screen.black_pixel, mask]
        core.CreateWindow(screen.root_depth, window, *place, kind, screen.root_visual, *values)
        protocols, self._delete_atom = (
            core.InternAtom(False, len(name), name).reply().atom
            for name in ("WM_PROTOCOLS", "WM_DELETE_WINDOW")
        )
        replace, atoms = xproto.PropMode.Replace, xproto.Atom
        for name, text in (atoms.WM_NAME, _TITLE), (atoms.WM_CLASS, (_TITLE + b"\0") * 2):
            core.ChangeProperty(replace, window, name, atoms.STRING, 8, len(text), text)
        core.ChangeProperty(
            replace, window, protocols, atoms.ATOM, 32, 1, struct.pack("I", self._delete_atom)
        )
        return window
