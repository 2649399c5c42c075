"""Keeps our clipboard and X11's CLIPBOARD selection the same.

When a client copies, a hidden window of ours owns CLIPBOARD. When any other window takes it, XFIXES
tells us, and clients are offered its targets. Data moves only on a paste.

This has a connection of its own, because it listens to whichever windows its peers name.
"""

import os
import struct
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import xcffib
from xcffib import xfixes, xproto

from compositor.base.errors import SetupError
from compositor.desktop.backends.pipes import Sink
from compositor.desktop.backends.x11_targets import targets_by_type, types_by_target
from compositor.desktop.backends.x11_transfers import (
    Incoming,
    Outgoing,
    Transfer,
    answer,
    hidden_window,
    put,
)
from compositor.desktop.seat.selection import Content, Selection
from compositor.wire.server import Server

_MOST_TRANSFERS = 32  # In each direction.
_MOST_TARGETS = 256
_MOST_ATOMS = 4096  # The X server never forgets one.
_EVENTS_AT_ONCE = 64
_ANY_NEW_OWNER = 0b111


class _X11Content(Content):
    def __init__(self, targets: dict[str, str], fetch: Callable[[str, int], None]) -> None:
        super().__init__()
        self._targets, self._fetch = targets, fetch
        for mime_type in targets:
            self.add_type(mime_type)

    def write_to(self, mime_type: str, fd: int) -> None:
        self._fetch(self._targets[mime_type], fd)


class X11Clipboard:
    def __init__(self, server: Server, clipboard: Selection) -> None:
        self._server, self._clipboard = server, clipboard
        try:
            self._x = x = xcffib.connect()
        except xcffib.ConnectionException:
            raise SetupError("the X11 display refused a connection for the clipboard") from None
        self._atoms: dict[str, int] = {}
        self._selection, self._incr, self._targets, self._timestamp, self._utf8 = map(
            self._atom, ("CLIPBOARD", "INCR", "TARGETS", "TIMESTAMP", "UTF8_STRING")
        )
        self._window = hidden_window(x)
        self._asker = 0  # The window that waits for the owner's targets.
        self._offered: dict[str, int] = {}  # The owner's targets.
        self._owned_since = 0
        self._transfers: list[Transfer] = []
        self._due = self._timer_set = self._closed = False
        self._stop_watching = server.watch(x.get_file_descriptor(), self._on_readable)
        if x.core.QueryExtension(6, "XFIXES").reply().present:
            x(xfixes.key).QueryVersion(2, 0).reply()
            x(xfixes.key).SelectSelectionInput(self._window, self._selection, _ANY_NEW_OWNER)
            clipboard.on_client_change = lambda: setattr(self, "_due", True)
            self._follow_owner()
        else:
            server.log.warning("the X11 display lacks XFIXES, so the clipboard is not shared")

    def flush(self) -> None:
        """Also handles events, which waiting for a reply may have read without the fd telling."""
        if self._closed:
            return
        if self._due:
            self._share()
        self._x.flush()
        for _ in range(_EVENTS_AT_ONCE):
            with suppress(xcffib.Error):  # A peer's window may go at any time.
                if not (event := self._x.poll_for_event()):
                    break
                self._handle(event)
            self._x.flush()
            self._server.wake()  # A client may now have events to be sent.
        self._transfers = [transfer for transfer in self._transfers if not transfer.over]
        if self._transfers and not self._timer_set:
            self._timer_set = True
            self._server.call_at(min(t.deadline for t in self._transfers), self._end_stalled)

    def close(self) -> None:
        if not self._closed:
            self._closed = True
            self._stop_watching()
            for transfer in self._transfers:
                transfer.end()
            with suppress(xcffib.ConnectionException):
                self._x.disconnect()

    def _on_readable(self) -> None:
        try:
            self.flush()
        except xcffib.ConnectionException:
            self.close()

    def _end_stalled(self) -> None:
        self._timer_set = False
        for transfer in self._transfers:
            if transfer.deadline <= time.monotonic():
                transfer.end()

    def _handle(self, event: Any) -> None:
        transfers = [transfer for transfer in self._transfers if not transfer.over]
        match event:
            case xfixes.SelectionNotifyEvent() if event.owner == self._window:
                self._owned_since = event.selection_timestamp
            case xfixes.SelectionNotifyEvent():
                self._follow_owner()
            case xproto.SelectionRequestEvent():
                self._serve(event)
            case xproto.SelectionNotifyEvent() if event.requestor == self._asker:
                self._offer_targets(event.property)
            case xproto.SelectionNotifyEvent():
                for transfer in transfers:
                    if isinstance(transfer, Incoming) and transfer.window == event.requestor:
                        transfer.on_answer(event.property)
            case xproto.PropertyNotifyEvent():
                for transfer in transfers:
                    if (transfer.window, transfer.property) == (event.window, event.atom):
                        transfer.on_property(deleted=event.state == xproto.Property.Delete)

    def _atom(self, name: str) -> int:
        """0 once clients have made up too many names."""
        if name not in self._atoms and len(self._atoms) < _MOST_ATOMS:
            self._atoms[name] = self._x.core.InternAtom(False, len(name), name).reply().atom
        return self._atoms.get(name, 0)

    def _owner(self) -> int:
        return int(self._x.core.GetSelectionOwner(self._selection).reply().owner)

    def _under_way(self, kind: type[Transfer]) -> list[Transfer]:
        return [t for t in self._transfers if isinstance(t, kind) and not t.over]

    def _stop_asking(self) -> None:
        if self._asker:
            self._x.core.DestroyWindow(self._asker)
        self._asker = 0

    def _follow_owner(self) -> None:
        owner = self._owner()  # The event may be older than a change of ours.
        if owner == self._window or (self._due and self._clipboard.source):
            return
        self._stop_asking()
        self._clipboard.replace(None)
        if owner:
            self._asker, targets = hidden_window(self._x), self._targets
            self._x.core.ConvertSelection(self._asker, self._selection, targets, targets, 0)

    def _offer_targets(self, property: int) -> None:
        core, self._offered = self._x.core, {}
        if property:
            place = self._asker, property, xproto.GetPropertyType.Any, 0, _MOST_TARGETS
            reply = core.GetProperty(False, *place).reply()
            atoms = reply.value.to_atoms() if reply.format == 32 else ()
            for atom, asked in [(atom, core.GetAtomName(atom)) for atom in atoms]:
                with suppress(xcffib.Error):
                    self._offered[asked.reply().name.raw.decode("latin-1")] = atom
        else:  # Very old programs have no list, but all have text.
            self._offered["STRING"] = xproto.Atom.STRING
        self._stop_asking()
        targets = targets_by_type([name for name in self._offered if name.isprintable()])
        if targets and not self._clipboard.source:
            self._clipboard.replace(_X11Content(targets, self._fetch))

    def _fetch(self, target: str, fd: int) -> None:
        others = self._under_way(Incoming)
        if len(others) >= _MOST_TRANSFERS:  # A client that never reads must not stop the rest.
            min(others, key=lambda transfer: transfer.deadline).end()
        with suppress(OSError, xcffib.ConnectionException):
            what = self._selection, self._offered[target], self._incr
            transfer = Incoming(self._server, self._x, *what, Sink(fd))
            transfer.from_latin_1 = target == "STRING"
            self._transfers.append(transfer)

    def _share(self) -> None:
        self._due = False
        if self._clipboard.source:
            self._stop_asking()
            self._x.core.SetSelectionOwner(self._window, self._selection, 0)
        elif self._owner() == self._window:
            self._x.core.SetSelectionOwner(0, self._selection, 0)

    def _serve(self, request: Any) -> None:
        x, source = self._x, self._clipboard.source
        place = request.requestor, request.property or request.target
        named = types_by_target(source.mime_types if source else ())
        types = {atom: named[name] for name in named if (atom := self._atom(name))}
        if request.target == self._targets:
            atoms = self._targets, self._timestamp, *types
            put(x, *place, xproto.Atom.ATOM, struct.pack(f"{len(atoms)}I", *atoms), 32)
            answer(x, request, place[1])
        elif request.target == self._timestamp:
            put(x, *place, xproto.Atom.INTEGER, struct.pack("I", self._owned_since), 32)
            answer(x, request, place[1])
        elif (
            source and request.target in types and len(self._under_way(Outgoing)) < _MOST_TRANSFERS
        ):
            ours, theirs = os.pipe()
            source.write_to(types[request.target], theirs)
            os.close(theirs)
            # TEXT leaves the encoding to us, and the property's type names it.
            type = self._utf8 if request.target == self._atoms.get("TEXT") else request.target
            self._transfers.append(Outgoing(self._server, x, request, type, self._incr, ours))
        else:
            answer(x, request, 0)
