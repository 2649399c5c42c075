"""The checks' own picture of a client's objects, made from its messages alone.

A subclass of Model names its interface, as a Resource does. Each public method is a *handler*: it
has the name of a request, or `on_` and the name of an event, and takes that message's arguments.
A message that no rule needs has no handler. Any other method must begin with `_`, or be marked
`@helper` if other classes use it; an override of a helper needs no mark. A class that breaks these
rules fails to import. So a misspelt handler is not passed over, and no message runs a helper.

An object arrives as its Model, a new one too. A string arrives as bytes, since it may not be UTF-8.
A request is seen before it is served, so it may be one that the compositor is about to refuse.
"""

import inspect
from collections.abc import Callable
from typing import ClassVar, TypeVar

from pywayland.protocol.wayland import WlDisplay
from pywayland.protocol_core import Interface

from compositor.tools.checks.findings import Findings
from compositor.wire import signature
from compositor.wire.client import Client
from compositor.wire.tap import Message

_QUOTED_BYTES = 8  # How much of a string a finding quotes, from where it stops being UTF-8.
_DISPLAY_ID = 1  # Every client starts with this one object.

_Method = TypeVar("_Method")
_Handlers = dict[str, Callable[..., object]]
_helpers: set[object] = set()  # The methods that are marked `@helper`.


def helper(method: _Method) -> _Method:
    """Marks a public method of a Model as one that handles no message."""
    _helpers.add(method)
    return method


class Model:
    """What the checks know of one object. If its interface has no subclass, it only has a name.

    A class that only holds what its subclasses share says `interface=None`. Its methods are
    checked against the interface of each subclass.
    """

    by_interface: ClassVar[dict[str, type["Model"]]] = {}
    handlers: ClassVar[_Handlers] = {}

    def __init_subclass__(cls, interface: type[Interface] | None) -> None:
        if interface is None:
            return
        if not (isinstance(interface, type) and issubclass(interface, Interface)):
            raise TypeError(f"{cls.__name__} names {interface!r}, which is not an Interface class")
        if rival := cls.by_interface.get(interface.name):
            raise TypeError(f"{cls.__name__} and {rival.__name__} both model {interface.name}")
        cls.handlers = _find_handlers(cls, interface)
        cls.by_interface[interface.name] = cls

    def __init__(self, peer: "Peer", interface: str, id: int) -> None:
        self.peer = peer
        self.interface = interface
        self.id = id
        self.find = peer.find
        self.begin()

    @helper
    def begin(self) -> None:
        """Sets up the state of a new object."""

    @helper
    def sweep(self, last: bool) -> None:
        """Looks for what has not happened. `last` is true once the client or the run has ended."""

    def __str__(self) -> str:
        return f"{self.interface}@{self.id}"


def _find_handlers(model: type[Model], interface: type[Interface]) -> _Handlers:
    """The model's handlers, by name. Raises TypeError if a public method breaks the rules."""
    messages = {request.name: request for request in interface.requests}
    messages |= {f"on_{event.name}": event for event in interface.events}
    handlers: _Handlers = {}
    for name, method in inspect.getmembers(model, callable):
        if name.startswith("_"):
            continue
        who = f"{model.__name__}.{name}"
        is_helper = any(vars(base).get(name) in _helpers for base in model.__mro__)
        if is_helper:
            if name in messages:
                raise TypeError(
                    f"{who} is a helper, but is named for a message of {interface.name}"
                )
        elif name in messages:
            _check_parameters(who, method, len(signature.kinds(messages[name])))
            handlers[name] = method
        else:
            raise TypeError(
                f"{who} handles no message of {interface.name}. "
                f"Mark it @helper, or name it one of: {', '.join(messages)}"
            )
    return handlers


def _check_parameters(who: str, handler: Callable[..., object], count: int) -> None:
    try:
        inspect.signature(handler).bind("self", *range(count))
    except TypeError as error:
        raise TypeError(f"{who} cannot take its message's {count} argument(s): {error}") from None


class Peer:
    """One client: the models of its objects, and what is known of it as a whole."""

    def __init__(self, client: Client, findings: Findings) -> None:
        self.client = client
        self._findings = findings
        self.made_a_window = False
        self.made_a_layer = False
        self.showed_a_window = False
        self.objects: dict[int, Model] = {}
        self.objects[_DISPLAY_ID] = Display(self, WlDisplay.name, _DISPLAY_ID)

    def find(self, code: str, message: str) -> None:
        """Reports that this client has broken the rule with that code."""
        self._findings.add(code, self.client.number, message)

    def sweep(self, last: bool) -> None:
        """Has every model look for what has not happened."""
        for model in list(self.objects.values()):
            model.sweep(last)

    def hear(self, message: Message) -> None:
        """Replaces each id among the message's arguments by its model, and runs the handler."""
        definition = message.definition
        arguments = message.arguments
        target = self.objects.get(message.object)
        for index, kind in enumerate(definition.kinds):
            value = arguments[index]
            if kind == "o":  # An object.
                arguments[index] = self.objects.get(value)
            elif kind == "n":  # A new object.
                # wl_registry.bind can make any interface, which its second argument names.
                interface = definition.creates or arguments[1].decode(errors="replace")
                arguments[index] = self._create(interface, value)
            elif kind == "s" and value and not message.is_event:  # A string from the client.
                self._check_text(f"{target}.{definition.name}", value)
        name = f"on_{definition.name}" if message.is_event else definition.name
        if target and (handler := target.handlers.get(name)):
            handler(target, *arguments)

    def _create(self, interface: str, id: int) -> Model:
        model_class = Model.by_interface.get(interface, Model)
        model = model_class(self, interface, id)
        self.objects[id] = model
        return model

    def _check_text(self, request: str, text: bytes) -> None:
        try:
            text.decode()
        except UnicodeDecodeError as error:
            quoted = text[error.start : error.start + _QUOTED_BYTES].hex(" ")
            self.find("invalid-utf8", f"{request} has the bytes {quoted} at offset {error.start}")


class Display(Model, interface=WlDisplay):
    """The wl_display, which says when an object's id is free to be used again."""

    def on_delete_id(self, id: int) -> None:
        self.peer.objects.pop(id, None)
