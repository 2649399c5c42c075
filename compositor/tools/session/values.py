"""What a session tells a test about.

These classes are public, and so is any name added to them. What only wlplanes needs to know of a
Window is therefore in the functions at the end.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple


class WindowKey(NamedTuple):
    """How the compositor knows a window: by its client's number and its surface's id."""

    client: int
    surface: int


@dataclass(frozen=True)
class Window:
    """A toplevel, a popup or a layer surface. Two with the same title and app id are equal."""

    title: str
    app_id: str
    kind: str = field(default="toplevel", compare=False, repr=False)
    # A Window that a test has built for itself has no key.
    _key: WindowKey | None = field(default=None, compare=False, repr=False)


class Geometry(NamedTuple):
    """Where a window is on the output, in logical coordinates and without its shadow."""

    x: int
    y: int
    width: int
    height: int


@dataclass(frozen=True)
class Import:
    """How one buffer was turned into textures."""

    path: str
    format: str | None
    layout: str
    provider: str
    transfer: str
    width: int
    height: int
    # Whose surface it was for. Two imports that differ only in these are equal.
    client: int = field(default=0, compare=False)
    surface: int = field(default=0, compare=False)


@dataclass(frozen=True)
class Commits:
    """How many of one surface's buffers reached the output, and how many never did."""

    client: int
    surface: int
    format: str | None
    shown: int
    discarded: int


@dataclass(frozen=True)
class Finding:
    """Something that `--check` has found a client doing, and how to put it right."""

    code: str
    severity: str
    message: str
    fix: str


def window_from(record: Mapping[str, Any]) -> Window:
    """The window that a record of the trace, or a reply of the compositor, describes."""
    key = WindowKey(record["client"], record["surface"])
    return Window(title=record["title"], app_id=record["app_id"], kind=record["kind"], _key=key)


def key_of(window: Window) -> WindowKey:
    """The key of a window that came from `window_from`."""
    assert window._key
    return window._key


def key_among(window: Window, open_windows: Sequence[Window]) -> WindowKey:
    """The key of that window or, if it has closed, of the topmost one with the same names."""
    for candidate in open_windows:
        if candidate._key == window._key:
            return key_of(candidate)
    for candidate in reversed(open_windows):
        if candidate == window:
            return key_of(candidate)
    raise ValueError(f"{window} is not open")


def key_even_if_closed(window: Window, open_windows: Sequence[Window]) -> WindowKey:
    """The key that a window came with. One that a test has built is found by its names."""
    return window._key or key_among(window, open_windows)
