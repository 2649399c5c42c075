"""Measures what `--like` imitates, as a client sees it. Each function takes a compositor's env."""

import time

from tests.faults.windows import FULLSCREEN, Manual, mapped
from tests.support.client import RED, Client, solid
from tests.support.shell import SUSPENDED, numbers

SILENCE = 1  # A frame callback that has not come in so many seconds is withheld.
SETTLING = 6  # How many seconds a compositor has to end its animation, or to suspend a window.


def release(env):
    """Which of two buffers have come back, after the first is shown and after the second."""
    with Client(env) as client:
        window = Manual(client).ask().acknowledge()
        buffers, released = [], []
        for _ in range(2):
            buffers.append(client.show(window.surface, solid(RED, 64, 64)))
            client.dispatch_for(0.3)
            released.append([bool(buffer.events) for buffer in buffers])
        return released


def first_configure(env):
    with Client(env) as client:
        window = Manual(client)
        client.dispatch_for(0.3)
        before_commit = len(window.xdg.events)
        window.ask()
        client.dispatch_for(0.3)
        return {
            "configures before the commit": before_commit,
            "configures": window.toplevel.all("configure"),
            "capabilities": numbers(*window.toplevel.last("wm_capabilities")),
            "tells bounds": bool(window.toplevel.all("configure_bounds")),
        }


def preferences(env):
    """What a window on a plain output has been told of it, once it is shown."""
    with Client(env) as client:
        surface = mapped(client).surface
        client.dispatch_for(0.3)
        return surface.all("preferred_buffer_scale"), surface.all("preferred_buffer_transform")


def decorations(env):
    """The mode that comes with the first configure, for no wish and for each of the two."""
    modes = []
    for wish in None, 1, 2:
        with Client(env) as client:
            if "zxdg_decoration_manager_v1" not in client.globals:
                return None
            window = Manual(client)
            manager = client["zxdg_decoration_manager_v1"]
            decoration = manager.get_toplevel_decoration(window.toplevel)
            if wish:
                decoration.set_mode(wish)
            window.ask()
            modes.append(decoration.events)
    return modes


def unmapped(env):
    """Whether a frame callback comes to a surface with no role, and to a window with no buffer."""
    with Client(env) as client:
        shown = mapped(client)
        callbacks = []
        for surface in client.surface(), Manual(client).ask().acknowledge().surface:
            callbacks.append(surface.frame())
            surface.commit()
        for _ in range(10):
            shown.show()
        return [bool(callback.events) for callback in callbacks]


def covered(env):
    """What befalls a window under another client's, which opens fullscreen."""
    with Client(env) as client, Client(env) as other:
        window = mapped(client)
        cover = Manual(other)
        cover.toplevel.set_fullscreen(None)
        cover.ask().acknowledge().show()  # sway gives the size only to a window that is mapped.
        other.wait(lambda: FULLSCREEN in numbers(cover.toplevel.last("configure")[2]))
        width, height, _ = cover.toplevel.last("configure")
        cover.acknowledge().show(width, height)
        return _while_hidden(client, window)


def minimised(env):
    with Client(env) as client:
        window = mapped(client)
        window.toplevel.set_minimized()
        return _while_hidden(client, window)


def _while_hidden(client, window):
    def is_suspended():
        return SUSPENDED in numbers(window.toplevel.last("configure")[2])

    settled = time.monotonic() + SETTLING
    is_called_back = True
    while is_called_back and time.monotonic() < settled:
        callback = window.surface.frame()
        client.commit(window.surface, solid(RED, 64, 64))
        client.dispatch_for(SILENCE, until=lambda callback=callback: callback.events)
        is_called_back = bool(callback.events)
    client.dispatch_for(settled - time.monotonic(), until=is_suspended)
    return {"is called back": is_called_back, "is suspended": is_suspended()}


WAYS = release, first_configure, preferences, decorations, unmapped, covered, minimised
