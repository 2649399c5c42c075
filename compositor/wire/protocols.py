"""The protocols that pywayland lacks, which its scanner makes from our XML at each start.

The scanner writes a Python module for each protocol. It does so in a private temporary folder,
which is removed as soon as the module has been read.
"""

import os
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from types import ModuleType

from pywayland.protocol import wayland, xdg_shell
from pywayland.scanner import Protocol

from compositor.base.data import PROTOCOLS
from compositor.base.errors import SetupError

# The interfaces that our protocols mention, and the module of pywayland's that defines each.
_MENTIONED = {
    wayland.WlBuffer.name: "wayland",
    wayland.WlOutput.name: "wayland",
    wayland.WlSeat.name: "wayland",
    wayland.WlSurface.name: "wayland",
    xdg_shell.XdgPopup.name: "xdg_shell",
}


def _scan(file: str) -> ModuleType:
    """The module for one XML file. It has a class for each interface, as pywayland's own do."""
    protocol = Protocol.parse_file(str(PROTOCOLS / file))
    module = ModuleType(f"{__name__}.{protocol.name}")
    module.__package__ = "pywayland.protocol"  # The source imports `.wayland` as a neighbour.
    exec(compile(_source_of(protocol), f"<scanned from {file}>", "exec"), vars(module))
    return module


def _source_of(protocol: Protocol) -> bytes:
    defined = {interface.name: protocol.name for interface in protocol.interface}
    # None is Python's own choice of folder. In a read-only container only the others may do.
    for parent in None, os.environ.get("XDG_RUNTIME_DIR"), "/dev/shm":
        with suppress(OSError), TemporaryDirectory(prefix="wlplanes-", dir=parent) as folder:
            protocol.output(folder, _MENTIONED | defined)
            return Path(folder, f"{protocol.name}.py").read_bytes()
    raise SetupError("cannot write a temporary file; set TMPDIR to a folder that can be written")


_drm = _scan("wl-drm.xml")
WlDrm = _drm.WlDrm

_screencopy = _scan("wlr-screencopy.xml")
ScreencopyManager = _screencopy.ZwlrScreencopyManagerV1
ScreencopyFrame = _screencopy.ZwlrScreencopyFrameV1

_layer_shell = _scan("wlr-layer-shell.xml")
LayerShell = _layer_shell.ZwlrLayerShellV1
LayerSurface = _layer_shell.ZwlrLayerSurfaceV1

_virtual_keyboard = _scan("virtual-keyboard.xml")
VirtualKeyboardManager = _virtual_keyboard.ZwpVirtualKeyboardManagerV1
VirtualKeyboard = _virtual_keyboard.ZwpVirtualKeyboardV1

_virtual_pointer = _scan("wlr-virtual-pointer.xml")
VirtualPointerManager = _virtual_pointer.ZwlrVirtualPointerManagerV1
VirtualPointer = _virtual_pointer.ZwlrVirtualPointerV1
