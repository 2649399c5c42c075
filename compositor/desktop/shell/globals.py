"""The globals through which clients get windows, and steer them."""

from compositor.desktop.shell.desktop import Desktop
from compositor.desktop.shell.layer_shell import LayerShellResource
from compositor.desktop.shell.wm_base import WmBase
from compositor.wire.server import Server


def offer_shell_globals(server: Server, desktop: Desktop) -> None:
    server.offer(WmBase, desktop)
    server.offer(LayerShellResource, desktop)
