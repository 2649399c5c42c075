"""The checks' own picture of a client's objects, made from its messages alone.

A subclass of Model names its interface, and has a method for each request that it cares about and
an `on_` method for each such event. An object arrives as its Model, a new one too. A request is
seen before it is served, so it may be one that the compositor is about to refuse.
"""

from collections.abc import Callable
from typing import ClassVar

from compositor.tools.checks.findings import Findings
from compositor.wire.client import Client
from compositor.wire.tap import Message

_QUOTED_BYTES = 8


class Model:
    by_interface: ClassVar[dict[str, type["Model"]]] = {}

    def __init_subclass__(cls, interface: str | None = None) -> None:
        if interface:
            cls.by_interface[interface] = cls

    def __init__(self, peer: "Peer", interface: str, id: int) -> None:
        self.peer, self.interface, self.id = peer, interface, id
        self.find = peer.find
        self.begin()

    def begin(self) -> None:
        """Sets up the state of a new object."""

    def sweep(self, last: bool) -> None:
        """Looks for what has not happened. `last` is when the client or the run has ended."""

    def __str__(self) -> str:
        return f"{self.interface}@{self.id}"


class Peer:
    """One client."""

    def __init__(self, client: Client, findings: Findings) -> None:
        self.client, self._findings = client, findings
        self.objects: dict[int, Model] = {}
        self.made_a_window = self.made_a_layer = self.showed_a_window = False
        self.objects[1] = Display(self, "wl_display", 1)

    def find(self, code: str, message: str) -> None:
        self._findings.add(code, self.client.number, message)

    def sweep(self, last: bool) -> None:
        for model in list(self.objects.values()):
            model.sweep(last)

    def hear(self, message: Message) -> None:
        definition, arguments = message.definition, message.arguments
        target = self.objects.get(message.object)
        for index, kind in enumerate(definition.kinds):
            value = arguments[index]
            if kind == "o":
                arguments[index] = self.objects.get(value)
            elif kind == "n":
                interface = definition.creates or arguments[1].decode(errors="replace")
                model = Model.by_interface.get(interface, Model)
                arguments[index] = self.objects[value] = model(self, interface, value)
            elif kind == "s" and value and not message.is_event:
                self._check_text(f"{target}.{definition.name}", value)
        name = f"on_{definition.name}" if message.is_event else definition.name
        handler: Callable[..., None] | None = getattr(type(target), name, None)
        if handler:
            handler(target, *arguments)

    def _check_text(self, request: str, text: bytes) -> None:
        try:
            text.decode()
        except UnicodeDecodeError as error:
            quoted = text[error.start :][:_QUOTED_BYTES].hex(" ")
            self.find("invalid-utf8", f"{request} has the bytes {quoted} at offset {error.start}")


class Display(Model, interface="wl_display"):
    def on_delete_id(self, id: int) -> None:
        self.peer.objects.pop(id, None)
