"""A selection is what was last copied (the clipboard) or last marked (the primary selection).

Its owner names the MIME types that it can write, and whoever has the keyboard is offered them. To
paste, a client picks one and sends a pipe, which goes on to the owner.
"""

from collections.abc import Callable
from functools import partial
from typing import Self

from compositor.base import limits
from compositor.desktop.seat.keyboard import Keyboard
from compositor.wire.client import Client
from compositor.wire.resource import NewId, Resource
from compositor.wire.roster import Listed, Roster

# The longest MIME type that is kept, in bytes. No real type is longer, and a long one may not fit
# in the event that passes it on.
_LONGEST_TYPE = 255
_TYPE_OVERHEAD = 16  # The most bytes that an `offer` event takes, besides the type that it names.
SELECTION_BYTES = 256  # What the events of a new selection count for, besides those of its types.
_OFFERS = "offers"  # The name under which a client is charged for them.


class Content:
    """Something to paste. It belongs to a client, or to a program of the parent's."""

    def __init__(self) -> None:
        self.mime_types: dict[str, None] = {}  # A set that keeps its order.
        self.announcement_bytes = 0  # The size of the events that list its types.
        self.current = True  # Until it is cancelled or destroyed, or its drop is finished.
        self.on_gone: Callable[[], None] | None = None  # Called if its client destroys it.

    def add_type(self, mime_type: str) -> bool:
        """Returns False if there is no room. A repeated or overlong type is ignored."""
        length = len(mime_type.encode())
        if length > _LONGEST_TYPE or mime_type in self.mime_types:
            return True
        event_bytes = length + _TYPE_OVERHEAD
        if self.announcement_bytes + event_bytes > limits.MIME_BYTES:
            return False
        self.mime_types[mime_type] = None
        self.announcement_bytes += event_bytes
        return True

    def write_to(self, mime_type: str, fd: int, paster: Client | None) -> None:
        """Starts a transfer, and does not wait for it. The caller keeps `fd`.

        `paster` is the client that has asked, or None for a program of the parent's.
        """
        raise NotImplementedError

    def cancel(self) -> None:
        self.current = False
        self.on_gone = None


class SourceBase(Resource, Content):
    """A client's content."""

    def __init__(self, new: NewId) -> None:
        Resource.__init__(self, new)
        Content.__init__(self)

    def offer(self, mime_type: str) -> None:
        if not self.add_type(mime_type):
            raise self.client.over_limit(f"more than {limits.MIME_BYTES} bytes of MIME types")

    def write_to(self, mime_type: str, fd: int, paster: Client | None) -> None:
        # Files must not pile up for an owner that is not reading, so the paste is then left empty.
        if not self.client.is_behind:
            self.send("send", mime_type, fd)

    def cancel(self) -> None:
        super().cancel()
        self.send("cancelled")

    def on_destroy(self) -> None:
        self.current = False
        if self.on_gone:
            self.on_gone()


class OfferBase(Resource):
    """Content, as one client that might paste it sees it."""

    def __init__(self, device: Resource, content: Content) -> None:
        super().__init__(NewId(device.client, device.version, 0))
        self.content: Content | None = content
        device.send("data_offer", self)
        for mime_type in content.mime_types:
            self.send("offer", mime_type)

    @classmethod
    def make(cls, device: Resource, content: Content | None) -> Self | None:
        """Offers the content to the device's client, if there is content and the client has room.

        A client with too many offers gets None and no error, as another client may be the cause.
        """
        if content is None or not device.client.connected:
            return None
        if not device.client.may_use(_OFFERS, 1, limits.OFFERS):
            return None
        return cls(device, content)

    def receive(self, mime_type: str, fd: int) -> None:
        if self.content and self.content.current and mime_type in self.content.mime_types:
            self.client.disturb()
            self.content.write_to(mime_type, fd, self.client)

    def on_destroy(self) -> None:
        self.client.refund(_OFFERS, 1)


class Selection:
    """Holds the content of one selection, and offers it to the client that has the keyboard."""

    def __init__(self, keyboard: Keyboard, offer: type[OfferBase]) -> None:
        self._keyboard = keyboard
        self._offer_class = offer
        self.devices: Roster[DeviceBase] = Roster()
        self.content: Content | None = None
        # This tells a backend that a client has copied something, or that what it copied is gone.
        self.on_client_change: Callable[[], None] = lambda: None
        keyboard.on_new_client.append(self._announce_to)

    @property
    def source(self) -> SourceBase | None:
        """The content, if it is a client's."""
        return self.content if isinstance(self.content, SourceBase) else None

    @property
    def offered_to(self) -> Client | None:
        return self._keyboard.focused_client

    def replace(self, content: Content | None) -> None:
        if content is self.content:
            return
        if self.content:
            self.content.cancel()
        self.content = content
        if content:
            content.on_gone = partial(self.replace_for_client, None)
        if client := self.offered_to:
            self._announce_to(client)

    def replace_for_client(self, source: SourceBase | None) -> None:
        """As `replace`, for a change that the parent has yet to hear of."""
        self.replace(source)
        self.on_client_change()

    def greet(self, device: "DeviceBase") -> None:
        """Offers the content to a new device, if its client has the keyboard."""
        if self.offered_to is device.client:
            self._announce(device)

    def _announce_to(self, client: Client) -> None:
        for device in self.devices.of(client):
            self._announce(device)

    def _announce(self, device: "DeviceBase") -> None:
        offer = self._offer_class.make(device, self.content)
        device.send("selection", offer)


class DeviceBase(Listed):
    """A client's way to one selection."""

    def __init__(self, new: NewId, selection: Selection) -> None:
        super().__init__(new, selection.devices)
        self._selection = selection
        selection.greet(self)

    def select(self, source: SourceBase | None) -> None:
        if source is not self._selection.content:
            type_bytes = source.announcement_bytes if source else 0
            self.client.disturb(SELECTION_BYTES + type_bytes)
            self.client.burden(self._selection.offered_to, type_bytes)
            self._selection.replace_for_client(source)
