"""Keeps our clipboard and a Wayland parent's the same.

Only types are passed on when something is copied. On a paste, the pipe itself is handed across, so
the data never goes through us and no slow reader or writer can hold us up.

The parent offers us whatever we have put on its clipboard, like anything else. An extra type marks
that as ours, so that it does not replace the client's content that it stands for.
"""

import os
import secrets
import time
from collections import deque
from functools import partial
from typing import Any

from pywayland.protocol.wayland import WlDataDeviceManager

from compositor.base import limits
from compositor.desktop.seat.selection import SELECTION_BYTES, Content, Selection
from compositor.wire.client import Client
from compositor.wire.connection import Connection, listen
from compositor.wire.server import Server

_MARK = "application/x-wlplanes-"  # Each run adds a random ending of its own.
_MOST_SOURCES = 8  # How many of our earlier sources may wait for the parent to cancel them.

# To the parent we are one client, which it would drop for what any of ours has asked. So we keep
# well within the limits that a wlplanes has.
_BYTES_A_SECOND = limits.DISTURBANCE / 4  # Of the events that our selections cause there.
_PASTE_BYTES = 1024  # What a client is charged for a paste that we pass on.


class _ParentContent(Content):
    """What the parent offers us, as content that our clients can paste."""

    def __init__(self, parent: Connection, offer: Any, mark: str) -> None:
        super().__init__()
        self._parent = parent
        self._mark = mark
        self._offer = listen(offer, offer=self._on_type)
        self.is_ours = False

    def _on_type(self, mime_type: str) -> None:
        if mime_type == self._mark:
            self.is_ours = True
        if not mime_type.startswith(_MARK):
            self.add_type(mime_type)

    def write_to(self, mime_type: str, fd: int, paster: Client | None) -> None:
        if paster:
            paster.disturb(_PASTE_BYTES)
        if self._parent.keeps_up:
            self._offer.receive(mime_type, fd)

    def cancel(self) -> None:
        super().cancel()
        self._offer.destroy()


class ParentClipboard:
    """Tells the parent what our clients copy, and our clients what is copied in the parent."""

    def __init__(
        self, server: Server, parent: Connection, wl_seat: Any, clipboard: Selection
    ) -> None:
        self._server = server
        self._parent = parent
        self._clipboard = clipboard
        self._mark = _MARK + secrets.token_hex(8)
        self._manager = parent.bind(WlDataDeviceManager, 3)
        self._device = parent.keep(
            self._manager.get_data_device(wl_seat),
            data_offer=self._on_offer,
            selection=self._on_selection,
            enter=self._on_drag,
        )
        # The parent's latest offer, until an event says whether it is the clipboard or a drag.
        self._announced: _ParentContent | None = None
        self._sources: deque[Any] = deque()  # Ours that the parent has not cancelled.
        self._due = False  # A client's change has not been passed on.
        self._rested_at = 0.0  # When the next change may be passed on, by `time.monotonic`.
        self._asking: object = None  # A callback, until the parent has handled our last change.
        self._accepted = False  # The parent has offered our last change back to us.
        self._refused_serial: int | None = None  # That of our last change, if it was refused.
        clipboard.on_client_change = self._on_client_change

    def share(self, serial: int | None) -> None:
        """Passes on a client's change. The parent wants the serial of the input that caused it."""
        if serial is None or self._asking or time.monotonic() < self._rested_at:
            return
        can_retry = self._refused_serial is not None and self._refused_serial != serial
        if not (self._due or can_retry) or not self._parent.keeps_up:
            return
        self._due = False
        self._accepted = False
        self._refused_serial = None
        content = self._clipboard.source
        if content is None:
            self._destroy_sources(keep=0)
        else:
            # The parent may refuse the new source. If we had destroyed the one that it holds, a
            # clipboard manager would then step in.
            self._destroy_sources(keep=_MOST_SOURCES)
            self._set_selection(content, serial)

    def _destroy_sources(self, keep: int) -> None:
        while len(self._sources) > keep:
            self._sources.popleft().destroy()

    def _set_selection(self, content: Content, serial: int) -> None:
        source = self._manager.create_data_source()
        listen(source, send=self._on_send, cancelled=partial(self._on_cancelled, source))
        self._sources.append(source)
        type_bytes = self._offer_types(source, content)
        self._device.set_selection(source, serial)
        self._asking = self._parent.sync(partial(self._on_handled, serial))
        self._rest_after(SELECTION_BYTES + type_bytes)

    def _offer_types(self, source: Any, content: Content) -> int:
        """Offers as many types as fit beside the mark, then the mark. Returns their bytes."""
        passed_on = Content()
        passed_on.add_type(self._mark)
        for mime_type in content.mime_types:
            passed_on.add_type(mime_type)
        for mime_type in passed_on.mime_types:
            if mime_type != self._mark:
                source.offer(mime_type)
        source.offer(self._mark)
        return passed_on.announcement_bytes

    def _rest_after(self, event_bytes: int) -> None:
        self._rested_at = time.monotonic() + event_bytes / _BYTES_A_SECOND
        self._server.wake_at(self._rested_at)

    def _on_client_change(self) -> None:
        self._due = True

    def _on_handled(self, serial: int) -> None:
        self._asking = None
        # Weston refuses a serial that was used before, and says nothing. The next one will do.
        self._refused_serial = None if self._accepted else serial

    def _on_send(self, mime_type: str, fd: int) -> None:
        content = self._clipboard.source
        if content and mime_type in content.mime_types:
            content.write_to(mime_type, fd, None)
        os.close(fd)

    def _on_cancelled(self, source: Any) -> None:
        self._sources.remove(source)
        source.destroy()

    def _on_offer(self, offer: Any) -> None:
        self._announced = _ParentContent(self._parent, offer, self._mark)

    def _take_announced(self) -> _ParentContent | None:
        content = self._announced
        self._announced = None
        return content

    def _on_drag(self, *_: object) -> None:
        """Nothing can be dropped into our window."""
        if content := self._take_announced():
            content.cancel()

    def _on_selection(self, _offer: object) -> None:
        content = self._take_announced()
        # If we have no source left, the mark is on a copy that a clipboard manager has kept.
        is_echo = bool(content and content.is_ours and self._sources)
        self._accepted = is_echo
        # A client's newer change is on its way to the parent, or soon will be.
        is_outdated = self._asking or (self._due and self._clipboard.source)
        if not (is_echo or is_outdated):
            self._refused_serial = None
            self._clipboard.replace(content)
        elif content:
            content.cancel()
