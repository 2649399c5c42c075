"""The protocols that pywayland lacks, built from our XML as its scanner would build them."""

from collections.abc import Callable
from enum import IntEnum
from typing import Any
from xml.etree import ElementTree

from pywayland.protocol import wayland, xdg_shell
from pywayland.protocol_core import Argument, ArgumentType, Interface, Proxy
from pywayland.protocol_core.message import Message

from compositor.base.data import PROTOCOLS

_TYPES = {
    "int": ArgumentType.Int,
    "uint": ArgumentType.Uint,
    "fixed": ArgumentType.Fixed,
    "string": ArgumentType.String,
    "object": ArgumentType.Object,
    "new_id": ArgumentType.NewId,
    "fd": ArgumentType.FileDescriptor,
}


def _request_method(opcode: int, arguments: tuple[Argument, ...]) -> Callable[..., Any]:
    created = [a.interface for a in arguments if a.argument_type is ArgumentType.NewId]
    if created:
        return lambda proxy, *values: proxy._marshal_constructor(opcode, created[0], *values)
    return lambda proxy, *values: proxy._marshal(opcode, *values)


def _load(file: str, *foreign: type[Interface]) -> dict[str, Any]:
    nodes = ElementTree.parse(PROTOCOLS / file).findall("interface")
    known: dict[str, Any] = {interface.name: interface for interface in foreign}
    for node in nodes:
        name = node.attrib["name"]
        members: dict[str, object] = {"name": name, "version": int(node.attrib["version"])}
        for enum in node.findall("enum"):
            entries = {e.attrib["name"]: int(e.attrib["value"]) for e in enum.findall("entry")}
            members[enum.attrib["name"]] = IntEnum(enum.attrib["name"], entries)
        known[name] = type(name, (Interface,), members)
    for node in nodes:
        interface = known[node.attrib["name"]]
        for tag, messages in (("request", interface.requests), ("event", interface.events)):
            for opcode, message in enumerate(node.findall(tag)):
                arguments = tuple(
                    Argument(
                        _TYPES[a.attrib["type"]],
                        nullable="allow-null" in a.attrib,
                        interface=known.get(a.get("interface", "")),
                    )
                    for a in message.findall("arg")
                )
                method = _request_method(opcode, arguments)
                method.__name__ = message.attrib["name"]
                messages.append(Message(method, arguments, int(message.get("since", 0)) or None))
        interface._gen_c()
        methods = {message.name: message.py_func for message in interface.requests}
        interface.proxy_class = type("Proxy", (Proxy,), {"interface": interface, **methods})
    return known


WlDrm = _load("wl-drm.xml", wayland.WlBuffer)["wl_drm"]
_screencopy = _load("wlr-screencopy.xml", wayland.WlBuffer, wayland.WlOutput)
ScreencopyManager = _screencopy["zwlr_screencopy_manager_v1"]
ScreencopyFrame = _screencopy["zwlr_screencopy_frame_v1"]
_layers = _load("wlr-layer-shell.xml", wayland.WlSurface, wayland.WlOutput, xdg_shell.XdgPopup)
LayerShell, LayerSurface = _layers["zwlr_layer_shell_v1"], _layers["zwlr_layer_surface_v1"]
_keyboard = _load("virtual-keyboard.xml", wayland.WlSeat)
VirtualKeyboardManager = _keyboard["zwp_virtual_keyboard_manager_v1"]
VirtualKeyboard = _keyboard["zwp_virtual_keyboard_v1"]
_pointer = _load("wlr-virtual-pointer.xml", wayland.WlSeat, wayland.WlOutput)
VirtualPointerManager = _pointer["zwlr_virtual_pointer_manager_v1"]
VirtualPointer = _pointer["zwlr_virtual_pointer_v1"]
