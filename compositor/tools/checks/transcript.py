"""Keeps a client's latest messages, so that a finding can show those that led up to it.

A finding names objects, such as `wl_buffer@7`. What matters is often said to a relative of theirs,
so each object belongs to a *family*: a surface and all that was made from it or for it are one.
"""

import re
import time
from collections import deque
from collections.abc import Iterable
from itertools import count
from typing import Any, NamedTuple

from compositor.base.text import printable
from compositor.tools.trace import wayland_time
from compositor.wire.tap import Definition, Message

_KEPT = 1024  # How many messages are kept.
_OF_THE_NAMED = 3  # How many are shown of the objects that a finding names.
_OF_THEIR_FAMILIES = 6  # How many are shown of their families, or of the whole client.
_STRING_BYTES = 60  # A longer string is cut.

_NAME = re.compile(r"\b\w+@\d+")
_PINGS = "ping", "pong"


class _Object(NamedTuple):
    """One of the client's objects. Ids are used again, so it has a number of our own too."""

    number: int
    name: str
    family: int | None  # The number of its family's first object. A global has no family.


_DISPLAY = _Object(number=0, name="wl_display@1", family=None)


class _Entry(NamedTuple):
    """One message, with each id among its arguments replaced by an _Object."""

    order: int
    nanoseconds: int
    is_event: bool
    target: _Object
    definition: Definition
    arguments: list[Any]

    @property
    def objects(self) -> list[_Object]:
        return [self.target, *(value for value in self.arguments if isinstance(value, _Object))]


class Transcript:
    """One client's latest messages. They are put into words only when they are asked for."""

    def __init__(self) -> None:
        self._entries: deque[_Entry] = deque(maxlen=_KEPT)
        self._objects = {1: _DISPLAY}  # The latest object to have had each id.
        self._births: dict[int, _Entry] = {}  # The message that made that object.
        self._numbers = count(1)

    def add(self, message: Message) -> None:
        """Takes a message whose arguments are still as the tap gave them."""
        definition = message.definition
        if definition.interface == "wl_display" and definition.name == "delete_id":
            return
        entry = _Entry(
            order=next(self._numbers),
            nanoseconds=time.time_ns(),
            is_event=message.is_event,
            target=self._objects.get(message.object) or _stranger(message),
            definition=definition,
            arguments=list(message.arguments),
        )
        for index, kind in enumerate(definition.kinds):
            if kind == "o":
                entry.arguments[index] = self._objects.get(entry.arguments[index])
        if "n" in definition.kinds:
            self._create(entry)
        self._entries.append(entry)

    def latest(self) -> list[str]:
        """The last few messages, whatever they are about."""
        return _lines(self._without_pings()[-_OF_THEIR_FAMILIES:])

    def about(self, text: str) -> list[str]:
        """The last few messages of the objects that `text` names, and those that made them."""
        is_about_pings = re.search(r"\bping", text)
        entries = list(self._entries) if is_about_pings else self._without_pings()
        named = self._named_in(text)
        with_a_family = [each for each in named if each.family]
        if not with_a_family:
            return _lines(entries[-_OF_THEIR_FAMILIES:])
        of_the_named = [entry for entry in entries if not named.isdisjoint(entry.objects)]
        of_the_named = of_the_named[-_OF_THE_NAMED:]
        # A buffer brings in the surface to which it was attached.
        families = _families(of_the_named) | {each.family for each in with_a_family}
        of_their_families = [entry for entry in entries if _families([entry]) & families]
        births = [self._births[_id_of(each.name)] for each in with_a_family]
        return _lines([*births, *of_the_named, *of_their_families[-_OF_THEIR_FAMILIES:]])

    def _create(self, entry: _Entry) -> None:
        index = entry.definition.kinds.index("n")
        id = entry.arguments[index]
        number = entry.order
        if interface := entry.definition.creates:
            relatives = [each.family for each in entry.objects if each.family]
            # The buffers of one pool have nothing to do with each other.
            family = relatives[0] if relatives and interface != "wl_buffer" else number
        else:  # This is wl_registry.bind, whose second argument names the interface.
            interface = entry.arguments[1][:_STRING_BYTES].decode(errors="replace")
            family = None
        if interface == "wl_registry":
            family = None
        self._objects[id] = _Object(number, f"{interface}@{id}", family)
        self._births[id] = entry
        entry.arguments[index] = self._objects[id]

    def _named_in(self, text: str) -> set[_Object]:
        names = set(_NAME.findall(text))
        return {each for each in self._objects.values() if each.name in names}

    def _without_pings(self) -> list[_Entry]:
        return [entry for entry in self._entries if entry.definition.name not in _PINGS]


def _stranger(message: Message) -> _Object:
    """Stands for an object whose making was not seen."""
    return _Object(number=0, name=f"{message.definition.interface}@{message.object}", family=None)


def _id_of(name: str) -> int:
    return int(name.rpartition("@")[2])


def _families(entries: Iterable[_Entry]) -> set[int]:
    return {each.family for entry in entries for each in entry.objects if each.family}


def _lines(entries: Iterable[_Entry]) -> list[str]:
    """Each message once and in order, as the client's WAYLAND_DEBUG prints it."""
    by_order = {entry.order: entry for entry in entries}
    return [_line(by_order[order]) for order in sorted(by_order)]


def _line(entry: _Entry) -> str:
    arrow = "" if entry.is_event else " -> "
    arguments = ", ".join(map(_argument, entry.definition.kinds, entry.arguments))
    call = f"{entry.target.name}.{entry.definition.name}({arguments})"
    return printable(f"[{wayland_time(entry.nanoseconds):11.3f}] {arrow}{call}")


def _argument(kind: str, value: Any) -> str:
    if value is None:
        return "nil"
    match kind:
        case "o":
            return str(value.name)
        case "n":
            return f"new id {value.name}"
        case "s":
            cut = "…" if len(value) > _STRING_BYTES else ""
            return f'"{value[:_STRING_BYTES].decode(errors="replace")}{cut}"'
        case "a":
            return f"array[{len(value)}]"
        case "f":
            return f"{value:.8f}"
        case "h":
            return f"fd {value}"
    return str(value)
