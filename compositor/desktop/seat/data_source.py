"""wl_data_source and wl_data_offer: the two ends of a transfer.

The data goes by a pipe between the clients, and never through us. In a drag, the two ends also
agree on an *action*: to copy the data, to move it, or to ask the user which.
"""

from pywayland.protocol.wayland import WlDataOffer, WlDataSource

from compositor.desktop.seat.selection import OfferBase, SourceBase
from compositor.wire.resource import NewId

SourceError = WlDataSource.error
OfferError = WlDataOffer.error

# Each action is one bit.
COPY = 1
MOVE = 2
ASK = 4
_ALL_ACTIONS = COPY | MOVE | ASK
_ACTIONS_SINCE = 3  # The version that brought actions. Before it, every drag is a copy.


class Source(SourceBase, interface=WlDataSource, version=3):
    """What a client has copied, or is dragging."""

    def __init__(self, new: NewId) -> None:
        super().__init__(new)
        self.actions: int | None = None  # Those that it allows. Only a drag sets them.
        self.used = False

    def set_actions(self, actions: int) -> None:
        if actions & ~_ALL_ACTIONS:
            raise self.error(SourceError.invalid_action_mask, f"unknown actions {actions:#x}")
        if self.used or self.actions is not None:
            raise self.error(SourceError.invalid_source, "actions are set once, before a drag")
        self.actions = actions


class Offer(OfferBase, interface=WlDataOffer, version=3):
    """The clipboard's content or a drag's, as the client that may receive it sees it."""

    accepted = False  # The client has named a type that it would take.
    dropped = False
    action = 0  # The one that both ends agree on, or 0.
    _dragged = False
    _target: str | None = ""  # The last answer that was passed on to the source; "" before any.

    @property
    def source(self) -> Source | None:
        """What is being dragged."""
        return self.content if self._dragged and isinstance(self.content, Source) else None

    @property
    def takes_a_drop(self) -> bool:
        """Whether its client wants the data. An old client need not have accepted a type."""
        if not self.alive or not self.action:
            return False
        return self.accepted or self.version < _ACTIONS_SINCE

    def begin_drag(self, source: Source) -> None:
        self._dragged = True
        self.action = COPY if self.version < _ACTIONS_SINCE else 0
        self.send("source_actions", _actions_of(source))
        source.send("action", self.action)

    def accept(self, _serial: int, mime_type: str | None) -> None:
        self.accepted = mime_type is not None
        source = self.source
        if source and source.current and mime_type != self._target:
            self._target = mime_type
            self.client.disturb()
            self.client.burden(source.client)
            source.send("target", mime_type if mime_type in source.mime_types else None)

    def set_actions(self, actions: int, preferred: int) -> None:
        if not self._dragged:
            raise self.error(OfferError.invalid_offer, "only a drag has actions")
        if actions & ~_ALL_ACTIONS:
            raise self.error(OfferError.invalid_action_mask, f"unknown actions {actions:#x}")
        if preferred not in (0, COPY, MOVE, ASK) or preferred & ~actions:
            raise self.error(OfferError.invalid_action, f"cannot prefer action {preferred}")
        if self.source:
            action = _choose_action(actions & _actions_of(self.source), preferred)
            if action != self.action:
                self.client.disturb()
                self.client.burden(self.source.client)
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
        if not self.dropped:
            return
        if self.version < _ACTIONS_SINCE:
            self._complete()  # An old client has no `finish` to send.
        elif self.source:
            self.source.cancel()

    def _complete(self) -> None:
        if self.source:
            self.source.current = False
            self.source.send("dnd_finished")
            self.content = None


def _actions_of(source: Source) -> int:
    if source.version < _ACTIONS_SINCE:
        return COPY
    return source.actions or 0


def _choose_action(possible: int, preferred: int) -> int:
    """The preferred action if it is possible, or else the first that is. 0 if none is."""
    for action in preferred, COPY, MOVE, ASK:
        if action & possible:
            return action
    return 0
