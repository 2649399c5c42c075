"""One paste across the border with X11, in either direction.

X11 has no pipes. The owner puts the data in a property of the asker's window, and if there is much
(INCR), it puts the next piece each time the asker deletes the last. Here each step waits for an
event, and only one piece is held at a time, so a slow peer holds up nothing but its own paste.
"""

import codecs
import io
import os
import struct
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import xcffib
from xcffib import xproto

from compositor.desktop.backends.pipes import Sink
from compositor.wire.server import Server

PIECE = 1 << 16
_PATIENCE_SECONDS = 10
_CHANGE_PROPERTY, _SELECTION_NOTIFY = 18, 31


def put(x: Any, window: int, property: int, type: int, data: bytes, bits: int = 8) -> None:
    """ChangeProperty, which xcffib would pack a byte at a time."""
    request = io.BytesIO()
    request.write(struct.pack("=4xIIIB3xI", window, property, type, bits, 8 * len(data) // bits))
    request.write(data)
    x.core.send_request(_CHANGE_PROPERTY, request)


def answer(x: Any, request: Any, property: int) -> None:
    """Tells the asker where its data is. A property of 0 refuses."""
    about = request.time, request.requestor, request.selection, request.target, property
    x.core.SendEvent(
        False, request.requestor, 0, struct.pack("=B3x5I8x", _SELECTION_NOTIFY, *about)
    )


def hidden_window(x: Any) -> int:
    window: int = x.generate_id()
    place = x.get_setup().roots[0].root, 0, 0, 1, 1, 0
    values = xproto.CW.EventMask, [xproto.EventMask.PropertyChange]
    x.core.CreateWindow(0, window, *place, xproto.WindowClass.InputOnly, 0, *values)
    return window


class Transfer:
    def __init__(self, server: Server, x: Any, window: int, property: int) -> None:
        self._server, self._x, self.window, self.property = server, x, window, property
        self.over = False
        self._stop_watching: Callable[[], None] = lambda: None
        self._note_progress()

    def on_property(self, deleted: bool) -> None:
        raise NotImplementedError

    def end(self) -> None:
        if not self.over:
            self.over = True
            self._stop_watching()
            with suppress(xcffib.ConnectionException):
                self._free()

    def _free(self) -> None:
        raise NotImplementedError

    def _note_progress(self) -> None:
        self.deadline = time.monotonic() + _PATIENCE_SECONDS

    def _attempt(self, step: Callable[[], None]) -> None:
        try:
            step()
        except (OSError, xcffib.XcffibException):
            self.end()

    def _when_ready(self, fd: int, step: Callable[[], None], writing: bool = False) -> None:
        def ready() -> None:
            self._stop_watching()
            self._attempt(step)

        self._stop_watching()
        self._stop_watching = self._server.watch(fd, ready, writing)


class Incoming(Transfer):
    """From a program on X11 to a client. It has a window of its own, so no answer goes astray."""

    def __init__(
        self, server: Server, x: Any, selection: int, target: int, incr: int, sink: Sink
    ) -> None:
        super().__init__(server, x, hidden_window(x), selection)
        self._incr, self._sink = incr, sink
        self.from_latin_1 = False
        self._answered = self._in_pieces = self._last = False
        self._offset: int | None = None  # Of what is unread in the property, in words.
        self._unwritten = b""
        x.core.ConvertSelection(self.window, selection, target, self.property, 0)

    def on_answer(self, property: int) -> None:
        if not property:
            self.end()
        elif not self._answered:
            self._answered, self._offset = True, 0
            self._attempt(self._advance)

    def on_property(self, deleted: bool) -> None:
        if self._in_pieces and not deleted and self._offset is None:
            self._offset = 0
            self._attempt(self._advance)

    def _advance(self) -> None:
        self._note_progress()
        if not self._unwritten and self._offset is not None:
            self._read(self._offset)
        if self._unwritten:
            self._unwritten = self._sink.write(self._unwritten)
        if self._unwritten or self._offset is not None:
            self._when_ready(self._sink.fd, self._advance, writing=True)
        elif self._last:
            self.end()

    def _read(self, offset: int) -> None:
        # Reading its end deletes the property, and that asks for the next piece.
        place = self.window, self.property, xproto.GetPropertyType.Any, offset, PIECE // 4
        reply = self._x.core.GetProperty(True, *place).reply()
        self._offset = offset + PIECE // 4 if reply.bytes_after else None
        if reply.type == self._incr:
            self._in_pieces = True
            return
        data = reply.value.raw
        self._last = not reply.bytes_after and not (self._in_pieces and data)
        self._unwritten = data.decode("latin-1").encode() if self.from_latin_1 else data

    def _free(self) -> None:
        self._sink.close()
        self._x.core.DestroyWindow(self.window)


class Outgoing(Transfer):
    """From a client, by a pipe that it writes to, to the program on X11 that made `request`."""

    def __init__(
        self, server: Server, x: Any, request: Any, type: int, incr: int, pipe: int
    ) -> None:
        super().__init__(server, x, request.requestor, request.property or request.target)
        self._request, self._type, self._incr, self._pipe = request, type, incr, pipe
        self._decoder = codecs.getincrementaldecoder("utf-8")("replace")
        self._piece = b""
        self._drained = self._answered = self._wanted = False
        os.set_blocking(pipe, False)
        self._when_ready(pipe, self._read)

    def on_property(self, deleted: bool) -> None:
        if deleted and self._answered:
            self._wanted = True
            self._advance()

    def _read(self) -> None:
        data = os.read(self._pipe, PIECE)
        self._drained = not data
        if self._type == xproto.Atom.STRING:
            data = self._decoder.decode(data, self._drained).encode("latin-1", "replace")
        self._piece += data
        self._advance()

    def _advance(self) -> None:
        self._note_progress()
        x, place = self._x, (self.window, self.property)
        if not self._answered and (self._drained or len(self._piece) >= PIECE):
            if self._drained:
                put(x, *place, self._type, self._piece)
            else:
                changes = xproto.CW.EventMask, [xproto.EventMask.PropertyChange]
                x.core.ChangeWindowAttributes(self.window, *changes)
                put(x, *place, self._incr, struct.pack("I", len(self._piece)), 32)
            answer(x, self._request, self.property)
            self._answered = True
            if self._drained:
                self.end()
        elif self._wanted and (self._piece or self._drained):
            piece, self._piece, self._wanted = self._piece, b"", False
            put(x, *place, self._type, piece)
            if not piece:
                self.end()
        if not self._drained and len(self._piece) < PIECE:
            self._when_ready(self._pipe, self._read)

    def _free(self) -> None:
        os.close(self._pipe)
        if not self._answered:
            answer(self._x, self._request, 0)
