"""Keeps our clipboard and a Wayland parent's the same.

Only types are passed on when something is copied. On a paste, the pipe itself is handed across, so
the data never goes through us and no slow reader or writer can hold us up.

The parent offers us whatever we have put on its clipboard, like anything else. An extra type marks
that as ours, so that it does not replace the client's content that it stands for.
"""

import os
import secrets
from collections import deque
from functools import partial
from typing import Any

from pywayland.protocol.wayland import WlDataDeviceManager

from compositor.desktop.seat.selection import Content, Selection
from compositor.wire.connection import Connection, listen

_MARK = "application/x-wlplanes-"
_MOST_SOURCES = 8


class _ParentContent(Content):
    def __init__(self, parent: Connection, offer: Any, mark: str) -> None:
        super().__init__()
        self._parent, self._mark = parent, mark
        self._offer = listen(offer, offer=self._on_type)
        self.is_ours = False

    def _on_type(self, mime_type: str) -> None:
        self.is_ours |= mime_type == self._mark
        if not mime_type.startswith(_MARK):
            self.add_type(mime_type)

    def write_to(self, mime_type: str, fd: int) -> None:
        if self._parent.keeps_up:
            self._offer.receive(mime_type, fd)

    def cancel(self) -> None:
        super().cancel()
        self._offer.destroy()


class ParentClipboard:
    def __init__(self, parent: Connection, wl_seat: Any, clipboard: Selection) -> None:
        self._parent, self._clipboard = parent, clipboard
        self._mark = _MARK + secrets.token_hex(8)
        self._manager = parent.bind(WlDataDeviceManager, 3)
        self._device = parent.keep(
            self._manager.get_data_device(wl_seat),
            data_offer=self._on_offer,
            selection=self._on_selection,
            enter=self._on_drag,
        )
        self._announced: _ParentContent | None = None
        self._sources: deque[Any] = deque()  # Ours that the parent has not cancelled.
        self._due = False  # A client's change has not been passed on.
        self._asking: object = None  # While the parent has yet to handle our last change.
        self._accepted = False
        self._refused_serial: int | None = None
        clipboard.on_client_change = partial(setattr, self, "_due", True)

    def share(self, serial: int | None) -> None:
        """Passes on a client's change. The parent wants the serial of the input that caused it."""
        again = self._refused_serial not in (None, serial)
        if not (self._due or again) or self._asking or serial is None or not self._parent.keeps_up:
            return
        self._due, self._accepted, self._refused_serial = False, False, None
        content = self._clipboard.source
        # One that is still the parent's must outlive a refusal, or a clipboard manager steps in.
        while len(self._sources) > (_MOST_SOURCES if content else 0):
            self._sources.popleft().destroy()
        if content is None:
            return
        source = self._manager.create_data_source()
        listen(source, send=self._on_send, cancelled=partial(self._on_cancelled, source))
        self._sources.append(source)
        for mime_type in *content.mime_types, self._mark:
            source.offer(mime_type)
        self._device.set_selection(source, serial)
        self._asking = self._parent.sync(partial(self._on_handled, serial))

    def _on_handled(self, serial: int) -> None:
        # Weston refuses a serial that was used before, and says nothing. The next one will do.
        self._asking, self._refused_serial = None, None if self._accepted else serial

    def _on_send(self, mime_type: str, fd: int) -> None:
        content = self._clipboard.source
        if content and mime_type in content.mime_types:
            content.write_to(mime_type, fd)
        os.close(fd)

    def _on_cancelled(self, source: Any) -> None:
        self._sources.remove(source)
        source.destroy()

    def _on_offer(self, offer: Any) -> None:
        self._announced = _ParentContent(self._parent, offer, self._mark)

    def _on_drag(self, *_: object) -> None:
        """Nothing can be dropped into our window."""
        content, self._announced = self._announced, None
        if content:
            content.cancel()

    def _on_selection(self, _offer: object) -> None:
        content, self._announced = self._announced, None
        # With no source of ours left, a clipboard manager has kept a copy, mark and all.
        is_echo = self._accepted = bool(content and content.is_ours and self._sources)
        is_outdated = self._asking or (self._due and self._clipboard.source)
        if not (is_echo or is_outdated):
            self._refused_serial = None
            self._clipboard.replace(content)
        elif content:
            content.cancel()
