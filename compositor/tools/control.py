"""Lets the process that started us inject input and look inside, over an inherited socket.

The fixture, audit and the WLCS module use it. No client can reach it. A request is a line holding a
JSON array: a name, and then arguments for the method `do_<name>`, which is here, or in `steering`,
`filming` or `looks`. The reply is a line of JSON, with either a `result` or an `error`.
"""

import base64
import json
import logging
import socket
from itertools import islice
from typing import Any

from compositor.desktop.core import Core
from compositor.desktop.shell.floating import State
from compositor.egl.image import Image
from compositor.egl.texture import Texture
from compositor.tools.checks.checks import Checks
from compositor.tools.checks.waiting import Suspicion
from compositor.tools.filming import Filming
from compositor.tools.latest import LatestBuffers
from compositor.tools.looks import Looks
from compositor.tools.screenshot import LastFrame
from compositor.tools.steering import Input, World
from compositor.tools.trace import Recorder
from compositor.wire.resource import RESOURCES

_READ_BYTES = 1 << 16  # The most that one read takes from the socket.
_STALLS_TOLD = 4  # The most that the message of a failed wait lists.


class Control:
    """Our end of the control socket. The compositor ends when the other end is closed."""

    def __init__(
        self,
        fd: int,
        core: Core,
        last_frame: LastFrame,
        recorder: Recorder | None,
        checks: Checks | None,
    ) -> None:
        self._socket = socket.socket(fileno=fd)
        self._socket.set_inheritable(False)
        self._core = core
        self._seat = core.seat
        self._last_frame = last_frame
        self._recorder = recorder
        self._checks = checks
        self._received = b""  # The start of a line whose end has not come yet.
        self._fds: list[int] = []  # Those that came with requests, until `do_adopt` takes them.
        self._latest = LatestBuffers(checks)
        world = World(core)
        filming = Filming(core)
        looks = Looks(core, checks)
        self._parts = self, Input(core), world, filming, looks  # These have the `do_` methods.
        if recorder:
            for listener in self._latest, world, filming, looks:
                core.server.events.listeners.append(listener.on_event)
        core.server.watch(fd, self._on_readable)

    def do_sync(self) -> int:
        """How many records the trace holds, once all that can be found has been."""
        if self._checks:
            self._checks.sweep()
        return self._recorder.count if self._recorder else 0

    def do_echo(self, token: str) -> str:
        """Lets a caller who has lost count of the replies find the latest."""
        return token

    def do_suspicions(self) -> list[Suspicion]:
        """The code and the message of each finding that would be made if the run ended now."""
        return self._checks.suspicions() if self._checks else []

    def do_last_messages(self) -> list[str]:
        return self._checks.last_messages() if self._checks else []

    def do_stalls(self) -> list[str]:
        """A line about each event that a client may be waiting for in vain."""
        stalls = islice(self._core.surfaces.stalls, _STALLS_TOLD)
        return [f"client {stall.client.number} may be waiting for {stall}" for stall in stalls]

    def do_globals(self) -> dict[str, int]:
        """The version of each global that is offered, by its name."""
        return {
            offered.interface.name: offered.version
            for offered in self._core.server.globals
            if offered.bind
        }

    def do_device(self) -> str:
        """Which kind we draw on."""
        if self._core.driver.node is None:
            return "none"
        return "virtual" if self._core.driver.is_virtual else "real"

    def do_unreached(self) -> list[str]:
        return self._core.unreached.causes

    def do_adopt(self) -> int:
        """Serves the socket that came with this request. Returns the client's number."""
        return self._core.server.adopt(self._fds.pop(0)).number

    def do_reset(self) -> None:
        """Drops every client, and takes the pointer and any fingers off the output."""
        self._core.server.disconnect_all()
        self._seat.pointer.leave()
        self._seat.touch.cancel()

    def do_go_silent(self) -> None:
        """Ends the trace and the log, since no one is going to read them."""
        if self._recorder:
            self._recorder.sinks.clear()
        logging.disable()

    def do_forget_frame(self) -> None:
        self._last_frame.forget()

    def do_maximise(self) -> None:
        if active := self._core.desktop.active:
            active.want(State.maximized, True)

    def do_close(self) -> None:
        if active := self._core.desktop.active:
            active.request_close()

    def do_screenshot(self) -> object:
        """The last frame's size, and its XRGB8888 pixels in base64."""
        frames = self._core.frames
        if frames.wanted():  # It never is while the output is held.
            frames.make()
        size, pixels = self._last_frame.pixels()
        return size, base64.b64encode(pixels).decode()

    def do_plane(
        self, index: int, window: list[int] | None, surface: int | None, format: str | None
    ) -> object:
        """A plane of the last buffer that fits: its type of texel, rows, and bytes in base64."""
        snapshot = self._latest.read(window, surface, format)
        geometry = snapshot.geometry
        if not 0 <= index < len(geometry.planes):
            raise ValueError(f"{geometry.format} has no plane {index}; {self._latest.describe()}")
        plane = base64.b64encode(snapshot.planes[index]).decode()
        _, rows = geometry.extent(index)
        return geometry.format.planes[index].texel, rows, plane

    def do_counts(self) -> dict[str, int]:
        """How many of each thing are alive, so that a test can find a leak."""
        return {
            "images": Image.live,
            "textures": Texture.live,
            "objects": len(RESOURCES),
            "clients": len(self._core.server.clients),
        }

    def _on_readable(self) -> None:
        try:
            data, fds, _, _ = socket.recv_fds(
                self._socket, _READ_BYTES, maxfds=1, flags=socket.MSG_CMSG_CLOEXEC
            )
            self._fds += fds
            self._serve(data)
        except OSError:
            data = b""
        if not data:
            self._core.end("closed")

    def _serve(self, data: bytes) -> None:
        """Answers each request that these bytes complete."""
        lines = (self._received + data).split(b"\n")
        self._received = lines.pop()
        for line in lines:
            method, *arguments = json.loads(line)
            reply = self._answer(method, arguments)
            self._socket.sendall(json.dumps(reply).encode() + b"\n")

    def _answer(self, method: str, arguments: list[Any]) -> dict[str, object]:
        try:
            handler = self._handler(method)
            result = handler(*arguments)
        except (ValueError, TypeError) as error:
            return {"error": str(error)}
        # What the request has caused reaches clients before the reply does.
        self._core.frames.settle()
        self._core.server.flush()
        return {"result": result}

    def _handler(self, method: str) -> Any:
        for part in self._parts:
            if handler := getattr(part, f"do_{method}", None):
                return handler
        raise ValueError(f"the control socket has no request {method!r}")
