"""One paste across the border with X11, in either direction.

X11 has no pipes. The owner puts the data in a property of the asker's window, and if there is much
(INCR), it puts the next piece each time the asker deletes the last. Here each step waits for an
event, so a slow peer holds up nothing but its own paste. A reader may pause for as long as it
likes.

Many owners on X11 serve one paste at a time, and lose a request that comes meanwhile. So we ask for
one at a time, read ahead of a client that is slow, and read to the end for one that has left.
"""

import codecs
import os
import struct
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import xcffib
from xcffib import xproto

from compositor.base.limits import MIB
from compositor.desktop.backends.pipes import Sink
from compositor.desktop.backends.x11_requests import (
    hidden_window,
    put,
    watch_properties_and_end,
    window_exists,
)
from compositor.wire.client import Client
from compositor.wire.server import Server

_PIECE_BYTES = 1 << 16  # How many bytes are read at a time.
_PIECE_WORDS = _PIECE_BYTES // 4  # X11 measures a property in words of 4 bytes.
_PIECES_AHEAD = 32 * MIB // _PIECE_BYTES  # The most that are held for a client to read.
_PATIENCE_SECONDS = 10  # How long a transfer waits for the program that has the data.
_SELECTION_NOTIFY = 31  # X11's number for the event that answers a request for a selection.


def property_for(request: Any) -> int:
    """The property in which the asker wants its data. A very old one names only the target."""
    return int(request.property or request.target)


def answer(x: Any, request: Any, property: int) -> None:
    """Tells the asker where its data is. A property of 0 refuses."""
    event = struct.pack(
        "=B3x5I8x",
        _SELECTION_NOTIFY,
        request.time,
        request.requestor,
        request.selection,
        request.target,
        property,
    )
    x.core.SendEvent(propagate=False, destination=request.requestor, event_mask=0, event=event)


class Transfer:
    """A paste under way, whose data goes through one property of one window."""

    def __init__(self, server: Server, x: Any, window: int, property: int) -> None:
        self._server = server
        self._x = x
        self.window = window
        self.property = property
        self.over = False
        self._stop_watching: Callable[[], None] = lambda: None
        self.moved_at = 0.0  # When it last made progress, by `time.monotonic`.
        self.deadline = 0.0  # When it counts as stalled, if it makes no more.
        self._note_progress()

    def on_property(self, deleted: bool) -> None:
        """The property has been deleted, or else has a new value."""
        raise NotImplementedError

    def end(self) -> None:
        if not self.over:
            self.over = True
            self._stop_watching()
            with suppress(xcffib.ConnectionException):
                self._free()

    def end_if_stalled(self) -> None:
        now = time.monotonic()
        if self.over or now < self.deadline:
            return
        if self._is_worth_waiting():
            self.deadline = now + _PATIENCE_SECONDS
        else:
            self.end()

    def _is_worth_waiting(self) -> bool:
        """Whether it waits for its turn, or for a reader that is still there."""
        raise NotImplementedError

    def _free(self) -> None:
        raise NotImplementedError

    def _note_progress(self) -> None:
        self.moved_at = time.monotonic()
        self.deadline = self.moved_at + _PATIENCE_SECONDS

    def _attempt(self, step: Callable[[], None]) -> None:
        try:
            step()
        except (OSError, xcffib.XcffibException):
            self.end()

    def _when_ready(self, fd: int, step: Callable[[], None], writing: bool = False) -> None:
        """Takes this step once, when `fd` is ready, in place of any step that was waiting."""

        def ready() -> None:
            self._stop_watching()
            self._attempt(step)

        self._stop_watching()
        self._stop_watching = self._server.watch(fd, ready, writing)


class Incoming(Transfer):
    """From a program on X11 to a client. It has a window of its own, so no answer goes astray."""

    def __init__(
        self,
        server: Server,
        x: Any,
        selection: int,
        target: int,
        incr: int,
        sink: Sink,
        paster: Client,
    ) -> None:
        super().__init__(server, x, hidden_window(x), selection)
        self._target = target
        self._incr = incr  # The atom INCR.
        self._sink: Sink | None = sink  # None once its reader has closed it.
        self.paster = paster
        self.from_latin_1 = False  # Whether the owner's text must be turned into UTF-8.
        self.has_asked = False  # False while it waits for its turn with the owner.
        self._answered = False
        self._in_pieces = False
        self._has_read_all = False
        # Where the unread part of the property starts, in words. None while nothing is unread.
        self._offset: int | None = None
        self._unwritten: deque[bytes] = deque()
        self._will_go_on = False  # Whether a timer is set for the next step.

    @property
    def needs_the_owner(self) -> bool:
        """False once all is read, and while it holds as much as it may for a slow client."""
        return not (self.over or self._has_read_all) and self._has_room

    @property
    def _has_room(self) -> bool:
        return len(self._unwritten) < _PIECES_AHEAD

    def ask(self) -> None:
        self.has_asked = True
        self._note_progress()
        self._x.core.ConvertSelection(
            requestor=self.window,
            selection=self.property,  # The property is named after the selection.
            target=self._target,
            property=self.property,
            time=xproto.Time.CurrentTime,
        )

    def on_answer(self, property: int) -> None:
        """The owner has filled the property, or has refused if `property` is 0."""
        if not property:
            self.end()
        elif not self._answered:
            self._answered = True
            self._offset = 0
            self._attempt(self._advance)

    def on_property(self, deleted: bool) -> None:
        if self._in_pieces and not deleted and self._offset is None:
            self._offset = 0
            self._attempt(self._advance)

    def _advance(self) -> None:
        """Reads one piece and writes one, if it can, and arranges for the next step."""
        self._note_progress()
        if self._offset is not None and self._has_room:
            self._read(self._offset)
        self._write()
        if self._sink and self._unwritten:
            self._when_ready(self._sink.fd, self._advance, writing=True)
        can_read = self._offset is not None and self._has_room
        if can_read and not self._will_go_on:
            self._will_go_on = True
            self._server.call_at(time.monotonic(), self._go_on)
        if self._has_read_all and not self._unwritten:
            self.end()

    def _go_on(self) -> None:
        self._will_go_on = False
        if not self.over:
            self._attempt(self._advance)

    def _write(self) -> None:
        if self._sink and self._unwritten:
            piece = self._unwritten.popleft()
            try:
                if rest := self._sink.write(piece):
                    self._unwritten.appendleft(rest)
            except OSError:
                self._close_sink()
        if not self._sink:
            self._unwritten.clear()

    def _close_sink(self) -> None:
        self._stop_watching()
        if self._sink:
            self._sink.close()
        self._sink = None

    def _is_worth_waiting(self) -> bool:
        waits_for_its_turn = not self.has_asked
        waits_for_its_reader = bool(self._unwritten)
        return (waits_for_its_turn or waits_for_its_reader) and self.paster.connected

    def _read(self, offset: int) -> None:
        # Reading its end deletes the property, and that asks for the next piece.
        reply = self._x.core.GetProperty(
            delete=True,
            window=self.window,
            property=self.property,
            type=xproto.GetPropertyType.Any,
            long_offset=offset,
            long_length=_PIECE_WORDS,
        ).reply()
        self._offset = offset + _PIECE_WORDS if reply.bytes_after else None
        if reply.type == self._incr:
            self._in_pieces = True
            return
        data = reply.value.raw
        another_piece_follows = self._in_pieces and data  # The last piece is an empty one.
        self._has_read_all = not reply.bytes_after and not another_piece_follows
        if self.from_latin_1:
            data = data.decode("latin-1").encode()
        if data:
            self._unwritten.append(data)

    def _free(self) -> None:
        self._close_sink()
        self._x.core.DestroyWindow(self.window)


class Outgoing(Transfer):
    """From a client, by a pipe that it writes to, to the program on X11 that made `request`."""

    def __init__(
        self, server: Server, x: Any, request: Any, type: int, incr: int, pipe: int
    ) -> None:
        super().__init__(server, x, request.requestor, property_for(request))
        self._request = request
        self._type = type  # The atom that names the data's form.
        self._incr = incr  # The atom INCR.
        self._pipe = pipe
        self._decoder = codecs.getincrementaldecoder("utf-8")("replace")
        self._piece = b""  # What has been read and not yet sent.
        self._drained = False  # The pipe has been read to its end.
        self._answered = False
        self._wanted = False  # The asker is waiting for the next piece.
        os.set_blocking(pipe, False)
        self._when_ready(pipe, self._read)

    def on_property(self, deleted: bool) -> None:
        if deleted and self._answered:
            self._wanted = True
            self._advance()

    def _read(self) -> None:
        data = os.read(self._pipe, _PIECE_BYTES)
        self._drained = not data
        if self._type == xproto.Atom.STRING:  # This is X11's name for Latin-1 text.
            data = self._decoder.decode(data, self._drained).encode("latin-1", "replace")
        self._piece += data
        self._advance()

    def _advance(self) -> None:
        self._note_progress()
        if not self._answered and self._drained:
            self._send_whole()
        elif not self._answered and len(self._piece) >= _PIECE_BYTES:
            self._announce_pieces()
        elif self._wanted and (self._piece or self._drained):
            self._send_piece()
        if not self._drained and len(self._piece) < _PIECE_BYTES:
            self._when_ready(self._pipe, self._read)

    def _send_whole(self) -> None:
        put(self._x, self.window, self.property, self._type, self._piece)
        self._answer()
        self.end()

    def _announce_pieces(self) -> None:
        watch_properties_and_end(self._x, self.window)
        least_size = struct.pack("I", len(self._piece))
        put(self._x, self.window, self.property, self._incr, least_size, bits=32)
        self._answer()

    def _send_piece(self) -> None:
        piece = self._piece
        self._piece = b""
        self._wanted = False
        put(self._x, self.window, self.property, self._type, piece)
        if not piece:  # An empty piece tells the asker that there are no more.
            self.end()

    def _answer(self) -> None:
        answer(self._x, self._request, self.property)
        self._answered = True

    def _is_worth_waiting(self) -> bool:
        waits_for_its_reader = self._answered and not self._wanted
        return waits_for_its_reader and window_exists(self._x, self.window)

    def _free(self) -> None:
        os.close(self._pipe)
        if not self._answered:
            answer(self._x, self._request, 0)
