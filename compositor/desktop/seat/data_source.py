"""wl_data_source and wl_data_offer: the two ends of a transfer. The data goes by a pipe between
the clients, and never through us."""

from pywayland.protocol.wayland import WlDataOffer, WlDataSource

from compositor.desktop.seat.selection import OfferBase, SourceBase
from compositor.wire.resource import NewId

SourceError, OfferError = WlDataSource.error, WlDataOffer.error
COPY, MOVE, ASK = 1, 2, 4
_ALL_ACTIONS = COPY | MOVE | ASK


class Source(SourceBase, interface=WlDataSource, version=3):
    def __init__(self, new: NewId) -> None:
        super().__init__(new)
        self.actions: int | None = None
        self.used = False

    def set_actions(self, actions: int) -> None:
        if actions & ~_ALL_ACTIONS:
            raise self.error(SourceError.invalid_action_mask, f"unknown actions {actions:#x}")
        if self.used or self.actions is not None:
            raise self.error(SourceError.invalid_source, "actions are set once, before a drag")
        self.actions = actions


class Offer(OfferBase, interface=WlDataOffer, version=3):
    accepted = dropped = _dragged = False
    action = 0
    _target: str | None = ""

    @property
    def source(self) -> Source | None:
        """What is being dragged."""
        return self.content if self._dragged and isinstance(self.content, Source) else None

    def begin_drag(self, source: Source) -> None:
        self._dragged, self.action = True, COPY if self.version < 3 else 0
        self.send("source_actions", _actions_of(source))
        source.send("action", self.action)

    def accept(self, _serial: int, mime_type: str | None) -> None:
        self.accepted, source = mime_type is not None, self.source
        if source and source.current and mime_type != self._target:
            self._target = mime_type
            self.client.disturb()
            source.send("target", mime_type if mime_type in source.mime_types else None)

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
        super().on_destroy()
        if self.dropped and self.source and self.version >= 3:
            self.source.cancel()
        elif self.dropped:
            self._complete()

    def _complete(self) -> None:
        if self.source:
            self.source.current = False
            self.source.send("dnd_finished")
            self.content = None


def _actions_of(source: Source) -> int:
    return COPY if source.version < 3 else source.actions or 0
