"""The client's side of a connection, on pywayland: for `send`, and for nesting in a parent."""

import os
import select
import socket
from collections.abc import Callable
from typing import Any, NamedTuple

from pywayland.client import Display
from pywayland.protocol.wayland import WlCompositor, WlRegistry
from pywayland.protocol.xdg_shell import XdgWmBase

from compositor.base.errors import SetupError
from compositor.base.polling import is_ready


class DisconnectedError(SetupError):
    """The compositor at the other end has gone, or has dropped us."""

    def __init__(self) -> None:
        super().__init__("the compositor closed the connection")


class Offer(NamedTuple):
    """A global that the compositor has announced."""

    name: int  # The number by which the registry knows it.
    version: int


class Connection:
    """A connection to the compositor that the environment names, and the globals that it offers."""

    def __init__(self) -> None:
        self._display = Display()
        name = os.environ.get("WAYLAND_DISPLAY")
        if not name and "WAYLAND_SOCKET" not in os.environ:
            raise SetupError("there is no Wayland display: WAYLAND_DISPLAY is not set")
        if name and not os.environ.get("XDG_RUNTIME_DIR") and not name.startswith("/"):
            raise SetupError(f"cannot find the Wayland display {name}: XDG_RUNTIME_DIR is not set")
        try:
            self._display.connect()
        except ValueError:
            raise SetupError(f"cannot connect to the Wayland display {name}") from None
        self.fd: int = self._display.get_fd()
        self.globals: dict[str, Offer] = {}  # The first of each interface.
        self._kept: list[Any] = []  # pywayland destroys a proxy that nothing refers to.
        self._registry: Any = self._display.get_registry()
        self._registry.dispatcher["global"] = self._on_global
        self.roundtrip()

    @property
    def pid(self) -> int:
        """That of the compositor."""
        with socket.socket(fileno=os.dup(self.fd)) as duplicate:
            return duplicate.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED)  # Its first field.

    def version_of(self, interface: Any) -> int:
        """The version that the compositor offers, or 0 if it does not offer this interface."""
        offer = self.globals.get(interface.name)
        return offer.version if offer else 0

    def bind(self, interface: Any, version: int, **handlers: Callable[..., object]) -> Any:
        """Binds a global at `version`, or at the one offered if that is lower."""
        if interface.name not in self.globals:
            raise SetupError(f"the compositor does not offer {interface.name}")
        offer = self.globals[interface.name]
        proxy = self._registry.bind(offer.name, interface, min(version, offer.version))
        return self.keep(proxy, **handlers)

    def bind_each(
        self,
        interface: Any,
        version: int,
        added: Callable[[Any], object],
        removed: Callable[[Any], object],
    ) -> None:
        """Binds every global of an interface, such as wl_output, as they come and go."""
        bound: dict[int, Any] = {}

        def announced(name: int, kind: str, offered: int) -> None:
            if kind == interface.name:
                bound[name] = self.keep(registry.bind(name, interface, min(version, offered)))
                added(bound[name])

        def withdrawn(name: int) -> None:
            if name in bound:
                removed(bound.pop(name))

        registry = self.keep(self._display.get_registry(), global_remove=withdrawn)
        listen(registry, **{"global": announced})  # That name is a keyword in Python.

    def keep(self, proxy: Any, **handlers: Callable[..., object]) -> Any:
        """Keeps a proxy for as long as the connection."""
        self._kept.append(proxy)
        return listen(proxy, **handlers)

    def open_window(self, title: str, **handlers: Callable[..., object]) -> tuple[Any, Any, Any]:
        """The wl_compositor, a wl_surface and its xdg_surface. `handlers` are the toplevel's."""
        compositor = self.bind(WlCompositor, 4)
        surface = self.keep(compositor.create_surface())
        xdg_surface, _ = self.make_toplevel(surface, title, **handlers)
        return compositor, surface, xdg_surface

    def make_toplevel(
        self, surface: Any, title: str, **handlers: Callable[..., object]
    ) -> tuple[Any, Any]:
        """Makes a surface into a window. Returns its xdg_surface and xdg_toplevel."""
        wm_base = self.bind(XdgWmBase, 1, ping=lambda serial: wm_base.pong(serial))
        xdg_surface = self.keep(wm_base.get_xdg_surface(surface))
        toplevel = self.keep(xdg_surface.get_toplevel(), **handlers)
        toplevel.set_title(title)
        toplevel.set_app_id(title.replace(" ", "-"))
        return xdg_surface, toplevel

    def sync(self, done: Callable[[], object]) -> Any:
        """Calls back when all that was sent has been handled. Keep what it returns until then."""
        return listen(self._display.sync(), done=lambda _: done())

    @property
    def keeps_up(self) -> bool:
        """Whether the compositor is reading. libwayland gives up on one whose socket is full."""
        return is_ready(self.fd, select.POLLOUT)

    def roundtrip(self) -> None:
        if self._display.roundtrip() < 0:
            raise DisconnectedError

    def wait_until(self, condition: Callable[[], object]) -> None:
        """Handles events, sleeping between them, until the condition holds."""
        try:
            while not condition():
                self._display.dispatch(block=True)
        except RuntimeError:
            raise DisconnectedError from None

    def handle_events(self) -> None:
        """Call when the fd is readable. It does not block."""
        try:
            self._display.read()
            self._display.dispatch()
        except RuntimeError:
            raise DisconnectedError from None

    def flush(self) -> None:
        self._display.flush()

    def close(self) -> None:
        # pywayland gives each object that a server makes to the first registry that it can find,
        # so it must not find those of a closed connection.
        for registry in self._registry, *self._kept:
            if registry.interface is WlRegistry:
                WlRegistry.registry.pop(registry._ptr)
        # Destroying each proxy in turn would send requests, in no valid order.
        children: list[Any] = list(self._display._children)
        for proxy in children:
            proxy._destroy()
        self._display.disconnect()

    def _on_global(self, _: object, name: int, interface: str, version: int) -> None:
        self.globals.setdefault(interface, Offer(name, version))


def listen(proxy: Any, **handlers: Callable[..., object]) -> Any:
    """Sets event handlers, which get the event's arguments alone."""
    for event, handler in handlers.items():
        proxy.dispatcher[event] = _without_proxy(handler)
    return proxy


def _without_proxy(handler: Callable[..., object]) -> Callable[..., None]:
    """pywayland passes the proxy first, and would take what a handler returns for a status."""

    def call(_proxy: object, *arguments: object) -> None:
        handler(*arguments)

    return call
