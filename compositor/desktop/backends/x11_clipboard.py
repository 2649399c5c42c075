"""Keeps our clipboard and X11's CLIPBOARD selection the same.

When a client copies, a hidden window of ours owns CLIPBOARD. When any other window takes it, XFIXES
tells us, and clients are offered its *targets*: the forms that it can give the data in. Data moves
only on a paste. X11 passes every name as an *atom*, a number that the server has given to it.

This has a connection of its own, because it listens to whichever windows its peers name.
"""

import os
import struct
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, TypeVar

import xcffib
from xcffib import xfixes, xproto

from compositor.base import limits
from compositor.base.errors import SetupError
from compositor.desktop.backends.pipes import Sink
from compositor.desktop.backends.x11_requests import atom_for, has_extension, hidden_window, put
from compositor.desktop.backends.x11_targets import targets_by_type, types_by_target
from compositor.desktop.backends.x11_transfers import (
    Incoming,
    Outgoing,
    Transfer,
    answer,
    property_for,
)
from compositor.desktop.seat.selection import Content, Selection, SourceBase
from compositor.wire.client import Client
from compositor.wire.server import Server

_MOST_OUTGOING = 32  # Pastes into X11 that are under way.
_MOST_TARGETS = 256  # How many of an owner's targets are read.
_EVENTS_AT_ONCE = 64  # After this many, the rest of the compositor gets a turn.
_ANY_NEW_OWNER = (
    xfixes.SelectionEventMask.SetSelectionOwner
    | xfixes.SelectionEventMask.SelectionWindowDestroy
    | xfixes.SelectionEventMask.SelectionClientClose
)
_NOW = xproto.Time.CurrentTime

_T = TypeVar("_T", bound=Transfer)


class _X11Content(Content):
    """What a program on X11 has copied. `targets` has the target to fetch for each MIME type."""

    def __init__(self, targets: dict[str, str], fetch: Callable[[str, int, Client], None]) -> None:
        super().__init__()
        self._targets = targets
        self._fetch = fetch
        for mime_type in targets:
            self.add_type(mime_type)

    def write_to(self, mime_type: str, fd: int, paster: Client | None) -> None:
        assert paster  # X11 is never offered its own content.
        self._fetch(self._targets[mime_type], fd, paster)


class X11Clipboard:
    """Owns CLIPBOARD for our clients, follows its other owners, and runs each paste's transfer."""

    def __init__(self, server: Server, clipboard: Selection) -> None:
        self._server = server
        self._clipboard = clipboard
        try:
            self._x = xcffib.connect()
        except xcffib.ConnectionException:
            raise SetupError("the X11 display refused a connection for the clipboard") from None
        self._selection = atom_for(self._x, "CLIPBOARD")
        self._incr = atom_for(self._x, "INCR")
        self._targets = atom_for(self._x, "TARGETS")
        self._timestamp = atom_for(self._x, "TIMESTAMP")
        self._text = atom_for(self._x, "TEXT")
        self._utf8 = atom_for(self._x, "UTF8_STRING")
        self._window = hidden_window(self._x)
        self._asker = 0  # The window that waits for the owner's targets, or 0.
        self._offered: dict[str, int] = {}  # The atoms of the owner's targets, by name.
        self._owned_since = 0  # The X server's time when our window last took the selection.
        self._transfers: list[Transfer] = []
        self._line: deque[Incoming] = deque()  # The pastes that need the owner, oldest first.
        self._due = False  # A client's change has not been passed on.
        self._timer_set = False
        self._closed = False
        self._stop_watching = server.watch(self._x.get_file_descriptor(), self._on_readable)
        self._start_sharing()

    def flush(self) -> None:
        """Also handles events, which waiting for a reply may have read without the fd telling."""
        if self._closed:
            return
        if self._due:
            self._share()
        self._ask_for_next_paste()
        self._x.flush()
        for _ in range(_EVENTS_AT_ONCE):
            with suppress(xcffib.Error):  # A peer's window may go at any time.
                event = self._x.poll_for_event()
                if not event:
                    break
                self._handle(event)
            self._x.flush()
            self._server.wake()  # A client may now have events to be sent.
        self._transfers = [transfer for transfer in self._transfers if not transfer.over]
        if self._transfers and not self._timer_set:
            self._timer_set = True
            deadline = min(transfer.deadline for transfer in self._transfers)
            self._server.call_at(deadline, self._end_stalled)

    def close(self) -> None:
        if not self._closed:
            self._closed = True
            self._stop_watching()
            for transfer in self._transfers:
                transfer.end()
            with suppress(xcffib.ConnectionException):
                self._x.disconnect()

    def _start_sharing(self) -> None:
        if not has_extension(self._x, "XFIXES"):
            self._server.log.warning("the X11 display lacks XFIXES, so the clipboard is not shared")
            return
        fixes = self._x(xfixes.key)
        fixes.QueryVersion(2, 0).reply()  # XFIXES takes no other request before this one.
        fixes.SelectSelectionInput(self._window, self._selection, _ANY_NEW_OWNER)
        self._clipboard.on_client_change = self._on_client_change
        self._follow_owner()

    def _on_client_change(self) -> None:
        self._due = True

    def _on_readable(self) -> None:
        try:
            self.flush()
        except xcffib.ConnectionException:
            self.close()

    def _end_stalled(self) -> None:
        self._timer_set = False
        for transfer in self._transfers:
            transfer.end_if_stalled()

    def _handle(self, event: Any) -> None:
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
                self._on_answer(event.requestor, event.property)
            case xproto.PropertyNotifyEvent():
                deleted = event.state == xproto.Property.Delete
                self._on_property(event.window, event.atom, deleted)
            case xproto.DestroyNotifyEvent():
                self._on_window_destroyed(event.window)

    def _on_window_destroyed(self, window: int) -> None:
        for transfer in self._under_way(Outgoing):
            if transfer.window == window:
                transfer.end()

    def _on_answer(self, window: int, property: int) -> None:
        for transfer in self._under_way(Incoming):
            if transfer.window == window:
                transfer.on_answer(property)

    def _on_property(self, window: int, property: int, deleted: bool) -> None:
        for transfer in self._under_way(Transfer):
            if transfer.window == window and transfer.property == property:
                transfer.on_property(deleted)

    def _owner(self) -> int:
        return int(self._x.core.GetSelectionOwner(self._selection).reply().owner)

    def _under_way(self, kind: type[_T]) -> list[_T]:
        return [each for each in self._transfers if isinstance(each, kind) and not each.over]

    def _stop_asking(self) -> None:
        if self._asker:
            self._x.core.DestroyWindow(self._asker)
        self._asker = 0

    def _follow_owner(self) -> None:
        """Empties our clipboard and asks the new owner for its targets, unless ours is newer."""
        owner = self._owner()  # The event may be older than a change of ours.
        about_to_take_over = self._due and self._clipboard.source
        if owner == self._window or about_to_take_over:
            return
        self._stop_asking()
        self._empty_the_line()
        self._clipboard.replace(None)
        if owner:
            self._asker = hidden_window(self._x)
            self._x.core.ConvertSelection(
                requestor=self._asker,
                selection=self._selection,
                target=self._targets,
                property=self._targets,
                time=_NOW,
            )

    def _offer_targets(self, property: int) -> None:
        """Offers clients what the owner has listed in `property`, which is 0 if it refused."""
        self._offered = {}
        if property:
            self._read_targets(property)
        else:  # Very old programs have no list, but all have text.
            self._offered["STRING"] = xproto.Atom.STRING
        self._stop_asking()
        targets = targets_by_type([name for name in self._offered if name.isprintable()])
        if targets and not self._clipboard.source:
            self._clipboard.replace(_X11Content(targets, self._fetch))

    def _read_targets(self, property: int) -> None:
        core = self._x.core
        reply = core.GetProperty(
            delete=False,
            window=self._asker,
            property=property,
            type=xproto.GetPropertyType.Any,
            long_offset=0,
            long_length=_MOST_TARGETS,
        ).reply()
        atoms = reply.value.to_atoms() if reply.format == 32 else ()
        # Every name is asked for before any is waited for, so that all take one roundtrip.
        questions = [core.GetAtomName(atom) for atom in atoms]
        for atom, question in zip(atoms, questions, strict=True):
            with suppress(xcffib.Error):
                name = question.reply().name.raw.decode("latin-1")
                self._offered[name] = atom

    def _fetch(self, target: str, fd: int, paster: Client) -> None:
        """Starts a paste from X11 into a client's `fd`."""
        its_own = [each for each in self._under_way(Incoming) if each.paster is paster]
        _make_room(its_own, limits.X11_PASTES)
        with suppress(OSError, xcffib.ConnectionException):
            transfer = Incoming(
                self._server,
                self._x,
                selection=self._selection,
                target=self._offered[target],
                incr=self._incr,
                sink=Sink(fd),
                paster=paster,
            )
            transfer.from_latin_1 = target == "STRING"
            self._transfers.append(transfer)
            self._line.append(transfer)

    def _ask_for_next_paste(self) -> None:
        """The owner is asked for one paste at a time, as it may lose a second request."""
        while self._line and not self._line[0].needs_the_owner:
            self._line.popleft()
        if self._line and not self._line[0].has_asked:
            self._line[0].ask()

    def _empty_the_line(self) -> None:
        """The selection has a new owner, so a paste that has yet to ask the old one is ended."""
        while self._line:
            transfer = self._line.pop()
            if not transfer.has_asked:
                transfer.end()

    def _share(self) -> None:
        """Takes the selection if a client has copied, and gives it up if the copy is gone."""
        self._due = False
        if self._clipboard.source:
            self._stop_asking()
            self._empty_the_line()
            self._x.core.SetSelectionOwner(self._window, self._selection, _NOW)
        elif self._owner() == self._window:
            self._x.core.SetSelectionOwner(0, self._selection, _NOW)

    def _serve(self, request: Any) -> None:
        """Answers a program on X11 that asks about our client's content, or for it."""
        source = self._clipboard.source
        types = self._types_by_atom(source) if source else {}
        if request.target == self._targets:
            atoms = [self._targets, self._timestamp, *types]
            self._answer_with_numbers(request, xproto.Atom.ATOM, atoms)
        elif request.target == self._timestamp:
            self._answer_with_numbers(request, xproto.Atom.INTEGER, [self._owned_since])
        elif source and request.target in types:
            self._send(request, source, types[request.target])
        else:
            answer(self._x, request, 0)

    def _types_by_atom(self, source: SourceBase) -> dict[int, str]:
        """The MIME type to ask the client for, by the atom of each target that we offer.

        A client that has made up too many names is left with those that the X server knows.
        """
        types = types_by_target(source.mime_types)
        # Every atom is asked for before any is waited for, so that all take one roundtrip.
        questions = [self._x.core.InternAtom(True, len(name), name) for name in types]
        by_atom = {}
        for (target, mime_type), question in zip(types.items(), questions, strict=True):
            atom = question.reply().atom
            if not atom and source.client.may_use("X11 atoms", 1, limits.X11_ATOMS):
                atom = atom_for(self._x, target)
            if atom:
                by_atom[atom] = mime_type
        return by_atom

    def _answer_with_numbers(self, request: Any, type: int, numbers: list[int]) -> None:
        property = property_for(request)
        data = struct.pack(f"{len(numbers)}I", *numbers)
        put(self._x, request.requestor, property, type, data, bits=32)
        answer(self._x, request, property)

    def _send(self, request: Any, source: Content, mime_type: str) -> None:
        """Starts a paste from a client into X11."""
        _make_room(self._under_way(Outgoing), _MOST_OUTGOING)
        try:
            ours, theirs = os.pipe()
        except OSError:  # We have no fd left.
            answer(self._x, request, 0)
            return
        source.write_to(mime_type, theirs, None)
        os.close(theirs)
        # TEXT leaves the encoding to us, and the property's type names it.
        type = self._utf8 if request.target == self._text else request.target
        transfer = Outgoing(self._server, self._x, request, type=type, incr=self._incr, pipe=ours)
        self._transfers.append(transfer)


def _make_room(transfers: Sequence[Transfer], most: int) -> None:
    """Makes room for one more, by ending the one that has been stuck for longest."""
    if len(transfers) >= most:
        min(transfers, key=lambda transfer: transfer.moved_at).end()
