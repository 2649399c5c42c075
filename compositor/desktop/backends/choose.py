"""Opens a backend by name, importing only the one that is needed."""

import os

from compositor.base.errors import SetupError
from compositor.desktop.backends.base import Backend, Host

_VARIABLES = {"wayland": ("WAYLAND_DISPLAY", "WAYLAND_SOCKET"), "x11": ("DISPLAY",)}


def open_backend(name: str, host: Host) -> Backend:
    if name == "wayland":
        from compositor.desktop.backends.wayland import WaylandBackend

        return WaylandBackend(host)
    if name == "x11":
        try:
            from compositor.desktop.backends.x11 import X11Backend
        except OSError:
            raise SetupError(
                "cannot load libxcb.so.1; on Debian and Ubuntu it is in the package libxcb1"
            ) from None
        return X11Backend(host)
    if name == "auto":
        for candidate, variables in _VARIABLES.items():
            if any(map(os.environ.get, variables)):
                try:
                    return open_backend(candidate, host)
                except SetupError as error:
                    host.context.server.log.warning("not using %s: %s", candidate, error)
    return Backend()
