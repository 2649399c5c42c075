"""The X11 requests that several parts of the backend make. In each, `x` is a connection.

A *property* is a named piece of data on a window. Any program can read it, write it, or ask to
hear when it changes.
"""

import io
import struct
from typing import Any

import xcffib
from xcffib import xproto

_CHANGE_PROPERTY = 18  # X11's number for that request.


def has_extension(x: Any, name: str) -> bool:
    return bool(x.core.QueryExtension(len(name), name).reply().present)


def atom_for(x: Any, name: str) -> int:
    """The server's number for a name. It makes one if need be, and never forgets it."""
    return int(x.core.InternAtom(False, len(name), name).reply().atom)


def put(x: Any, window: int, property: int, type: int, data: bytes, bits: int = 8) -> None:
    """Replaces a property with `data`, whose items have `bits` bits each.

    This packs ChangeProperty itself, because xcffib would pack the data a byte at a time.
    """
    items = 8 * len(data) // bits
    request = io.BytesIO()
    request.write(struct.pack("=4xIIIB3xI", window, property, type, bits, items))
    request.write(data)
    x.core.send_request(_CHANGE_PROPERTY, request)


def watch_properties(x: Any, window: int) -> None:
    """Asks to hear when a property of this window changes, in place of any other events."""
    x.core.ChangeWindowAttributes(window, xproto.CW.EventMask, [xproto.EventMask.PropertyChange])


def watch_properties_and_end(x: Any, window: int) -> None:
    """As `watch_properties`, and also asks to hear when the window is destroyed."""
    events = xproto.EventMask.PropertyChange | xproto.EventMask.StructureNotify
    x.core.ChangeWindowAttributes(window, xproto.CW.EventMask, [events])


def window_exists(x: Any, window: int) -> bool:
    try:
        x.core.GetWindowAttributes(window).reply()
    except xcffib.XcffibException:
        return False
    return True


def hidden_window(x: Any) -> int:
    """Makes a window that is never shown, and whose properties are watched."""
    window: int = x.generate_id()
    x.core.CreateWindow(
        depth=0,
        wid=window,
        parent=x.get_setup().roots[0].root,
        x=0,
        y=0,
        width=1,
        height=1,
        border_width=0,
        _class=xproto.WindowClass.InputOnly,
        visual=0,
        value_mask=xproto.CW.EventMask,
        value_list=[xproto.EventMask.PropertyChange],
    )
    return window
