"""Which paths and formats have reached the output, for `--expect` and the summary of `--check`."""

from collections.abc import Iterable
from typing import NamedTuple
from weakref import WeakSet

from compositor.buffers.buffer import Buffer
from compositor.wire import events


class Route(NamedTuple):
    """A path, and a format that came by it."""

    path: str
    format: str | None  # None is any to `--expect`. Of a buffer, it says that only EGL knows.

    def __str__(self) -> str:
        return f"{self.path}:{self.format}" if self.format else self.path


class ShownRoutes:
    """Listens for the buffers that frames show."""

    def __init__(self, bus: events.Events) -> None:
        self._routes: set[Route] = set()
        self._stand_ins: set[Route] = set()  # Those by which a plain file came as a dma-buf.
        # A buffer whose import has failed is shown too, but only as a placeholder.
        self._imported: WeakSet[Buffer] = WeakSet()
        bus.listeners.append(self._on_event)

    def __str__(self) -> str:
        names = [*map(str, self._routes), *(f"{route} in a memfd" for route in self._stand_ins)]
        return ", ".join(sorted(names))

    def missing(self, expected: Iterable[Route], has_device: bool) -> list[Route]:
        """Only where there is no device may a memfd stand in for a dma-buf."""
        shown = self._routes if has_device else self._routes | self._stand_ins
        any_format = {Route(route.path, None) for route in shown}
        return [route for route in expected if route not in shown | any_format]

    def _on_event(self, event: events.Event) -> None:
        match event:
            case events.Import(buffer):
                self._imported.add(buffer)
            case events.Shown(buffer) if buffer in self._imported:
                format = buffer.geometry.format.name if buffer.geometry else None
                routes = self._stand_ins if buffer.has_false_dmabuf else self._routes
                routes.add(Route(buffer.path, format))
