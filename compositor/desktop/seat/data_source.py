"""wl_data_source and wl_data_offer: the two ends of a transfer. The data goes by a pipe between
the clients, and never through us."""

from collections.abc import Callable
from typing import Self

from pywayland.protocol.wayland import WlDataOffer, WlDataSource

from compositor.base import limits
from compositor.wire.client import ProtocolError
from compositor.wire.resource import NewId, Resource

SourceError, OfferError = WlDataSource.error, WlDataOffer.error
COPY, MOVE, ASK = 1, 2, 4
_ALL_ACTIONS = COPY | MOVE | ASK
_LONGEST_TYPE, _OFFERS = 255, "offers"


class Source(Resource, interface=WlDataSource, version=3):
    def __init__(self, new: NewId) -> None:
        super().__init__(new)
        self.mime_types: dict[str, None] = {}
        self.actions: int | None = None
        self.used = False
        self.current = True  # Until it is cancelled or its drop is finished.
        self.on_gone: Callable[[], None] | None = None

    def offer(self, mime_type: str) -> None:
        # No real type is longer, and a long one may not fit in the event that passes it on.
        if len(mime_type.encode()) <= _LONGEST_TYPE:
            self.mime_types[mime_type] = None
        if self.announcement_bytes > limits.MIME_BYTES:
            raise self.client.over_limit(f"more than {limits.MIME_BYTES} bytes of MIME types")

    @property
    def announcement_bytes(self) -> int:
        return sum(len(name.encode()) + 16 for name in self.mime_types)

    def set_actions(self, actions: int) -> None:
        if actions & ~_ALL_ACTIONS:
            raise self.error(SourceError.invalid_action_mask, f"unknown actions {actions:#x}")
        if self.used or self.actions is not None:
            raise self.error(SourceError.invalid_source, "actions are set once, before a drag")
        self.actions = actions

    def cancel(self) -> None:
        self.current, self.on_gone = False, None
        self.send("cancelled")

    def on_destroy(self) -> None:
        self.current = False
        if self.on_gone:
            self.on_gone()


class Offer(Resource, interface=WlDataOffer, version=3):
    def __init__(self, device: Resource, source: Source, dragged: bool) -> None:
        super().__init__(NewId(device.client, device.version, 0))
        self.source: Source | None = source
        self.accepted = self.dropped = False
        self.action = COPY if self.version < 3 else 0
        self._dragged = dragged
        self._target: str | None = ""
        device.send("data_offer", self)
        for mime_type in source.mime_types:
            self.send("offer", mime_type)
        if dragged:
            self.send("source_actions", _actions_of(source))
            source.send("action", self.action)

    @classmethod
    def make(cls, device: Resource, source: Source | None, dragged: bool) -> Self | None:
        """None also for a client that never destroys its offers: another may be causing them."""
        if source is None or not device.client.connected:
            return None
        try:
            device.client.charge(_OFFERS, 1, limits.OFFERS)
        except ProtocolError:
            return None
        return cls(device, source, dragged)

    def accept(self, _serial: int, mime_type: str | None) -> None:
        self.accepted, source = mime_type is not None, self.source
        if self._dragged and source and source.current and mime_type != self._target:
            self._target = mime_type
            self.client.disturb()
            source.send("target", mime_type if mime_type in source.mime_types else None)

    def receive(self, mime_type: str, fd: int) -> None:
        if self.source and self.source.current and mime_type in self.source.mime_types:
            self.client.disturb()
            self.source.send("send", mime_type, fd)

    def set_actions(self, actions: int, preferred: int) -> None:
        if not self._dragged:
            raise self.error(OfferError.invalid_offer, "only a drag has actions")
        if actions & ~_ALL_ACTIONS:
            raise self.error(OfferError.invalid_action_mask, f"unknown actions {actions:#x}")
        if preferred not in (0, COPY, MOVE, ASK) or preferred & ~actions:
            raise self.error(OfferError.invalid_action, f"cannot prefer action {preferred}")
        if self.source:
            possible = actions & _actions_of(self.source)
            action = preferred & possible or possible & -possible
            if action != self.action:
                self.client.disturb()
                self.action = action
                self.send("action", action)
                self.source.send("action", action)

    def finish(self) -> None:
        if not self.dropped or not self.accepted or self.action not in (COPY, MOVE):
            message = "only an accepted drop, with copy or move chosen, can be finished"
            raise self.error(OfferError.invalid_finish, message)
        self._complete()

    def on_destroy(self) -> None:
        self.client.refund(_OFFERS, 1)
        if self.dropped and self.source and self.version >= 3:
            self.source.cancel()
        elif self.dropped:
            self._complete()

    def _complete(self) -> None:
        if self.source:
            self.source.current = False
            self.source.send("dnd_finished")
            self.source = None


def _actions_of(source: Source) -> int:
    return COPY if source.version < 3 else source.actions or 0
