"""The globals through which clients get windows, and steer them."""

from compositor.desktop.seat.typist import Typists
from compositor.desktop.seat.virtual_keyboard import KeyboardManager
from compositor.desktop.seat.virtual_pointer import PointerManager
from compositor.desktop.shell.decoration import DecorationManager
from compositor.desktop.shell.desktop import Desktop
from compositor.desktop.shell.layer_shell import LayerShellResource
from compositor.desktop.shell.shortcuts import Shortcuts
from compositor.desktop.shell.wm_base import WmBase
from compositor.wire.server import Server


def offer_shell_globals(server: Server, desktop: Desktop) -> None:
    seat = desktop.seat
    seat.keyboard.shortcut = Shortcuts(desktop).take
    server.offer(WmBase, desktop)
    server.offer(DecorationManager, server)
    server.offer(LayerShellResource, desktop)
    server.offer(KeyboardManager, seat.keyboard, Typists(server))
    server.offer(PointerManager, seat, desktop.charge_for_focus)
