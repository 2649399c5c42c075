"""A Wayland client straight on the socket, sharing no code with the compositor.

It can say anything, however wrong, and it reports a protocol error by name.
"""

import importlib
import os
import select
import socket
import struct
import time
from collections import deque
from contextlib import contextmanager
from pathlib import Path

from pywayland.protocol_core import Interface

from compositor.wire import protocols

PATIENCE = float(os.environ.get("WLPLANES_TEST_PATIENCE", 30))
MODULES = (
    "wayland xdg_shell viewporter linux_dmabuf_v1 color_representation_v1 presentation_time "
    "single_pixel_buffer_v1 xdg_output_unstable_v1 fractional_scale_v1 linux_drm_syncobj_v1 "
    "xdg_decoration_unstable_v1 wp_primary_selection_unstable_v1 fifo_v1 commit_timing_v1"
)


def _interfaces(candidates, found):
    """Those among `candidates`, and all that their messages name."""
    for value in candidates:
        is_interface = isinstance(value, type) and Interface in value.__mro__[1:]
        if is_interface and value.name not in found:
            found[value.name] = value
            messages = *value.requests, *value.events
            _interfaces([a.interface for m in messages for a in m.arguments], found)
    return found


_modules = protocols, *(importlib.import_module(f"pywayland.protocol.{m}") for m in MODULES.split())
INTERFACES = _interfaces([value for module in _modules for value in vars(module).values()], {})


class ProtocolError(Exception):
    def __init__(self, interface, code, message):
        super().__init__(f"{interface} error {code}: {message}")
        self.interface, self.code, self.message = interface, code, message


def _blob(data):
    return struct.pack("I", len(data)) + data + bytes(-len(data) % 4)


class Proxy:
    """Requests are methods. Events gather in `events`, as (name, *arguments)."""

    def __init__(self, connection, interface, id, version):
        self.connection, self.interface, self.id, self.version = connection, interface, id, version
        self.events = []
        self.handlers = {}
        connection.objects[id] = self

    def __repr__(self):
        return f"{self.interface.name}@{self.id}"

    def __getattr__(self, name):
        for opcode, message in enumerate(self.interface.requests):
            if message.name == name:
                return lambda *values: self._request(opcode, message, values)
        raise AttributeError(name)

    def all(self, name):
        return [event[1:] for event in self.events if event[0] == name]

    def last(self, name):
        return self.all(name)[-1]

    def _request(self, opcode, message, values):
        if message.name == "destroy":
            self.handlers.clear()  # An event that is already on its way must not be answered.
        values, body, fds, created = deque(values), b"", [], None
        for argument in message.arguments:
            kind = argument.signature.lstrip("?")
            if kind == "sun":
                interface, version = values.popleft(), values.popleft()
                created = self.connection.new(interface, version)
                body += _blob(interface.name.encode() + b"\0") + struct.pack(
                    "2I", version, created.id
                )
            elif kind == "n":
                created = self.connection.new(argument.interface, self.version)
                body += struct.pack("I", created.id)
            elif (value := values.popleft()) is None:
                body += bytes(4)
            elif kind == "h":
                fds.append(value)
            elif kind == "s":
                body += _blob((value.encode() if isinstance(value, str) else value) + b"\0")
            elif kind == "a":
                body += _blob(value)
            else:
                word = value.id if kind == "o" else round(value * 256) if kind == "f" else value
                body += struct.pack("I", word & 0xFFFFFFFF)
        assert not values, f"too many arguments for {message.name}"
        self.connection.send(struct.pack("2I", self.id, (8 + len(body)) << 16 | opcode) + body, fds)
        return created


class Connection:
    keeps_fds = True  # Unless it does, each fd in an event is closed, and arrives as None.

    def __init__(self, env, greets=True):
        """Unless it `greets`, it only connects."""
        self.socket = socket.socket(socket.AF_UNIX)
        self.socket.settimeout(PATIENCE)
        self.socket.connect(str(Path(env["XDG_RUNTIME_DIR"], env["WAYLAND_DISPLAY"])))
        self.objects, self._bound = {}, {}
        self._free_ids, self._last_id = [], 0
        self._received, self._fds, self._open_fds = bytearray(), deque(), []
        self.display = self.new(INTERFACES["wl_display"], 1)
        if greets:
            self.registry = self.display.get_registry()
            self.roundtrip()
            self.globals = {name: version for _, name, version in self.registry.all("global")}

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def __getitem__(self, name):
        """The global, bound once at its highest version."""
        if name not in self._bound:
            self._bound[name] = self.bind(name)
        return self._bound[name]

    def bind(self, name, version=None):
        number = next(n for n, interface, _ in self.registry.all("global") if interface == name)
        return self.registry.bind(number, INTERFACES[name], version or self.globals[name])

    def new(self, interface, version):
        if not self._free_ids:
            self._last_id += 1
            self._free_ids.append(self._last_id)
        return Proxy(self, interface, self._free_ids.pop(), version)

    def own(self, fd):
        """Closes `fd` with the connection."""
        self._open_fds.append(fd)
        return fd

    def send(self, data, fds=()):
        try:
            socket.send_fds(self.socket, [data], fds) if fds else self.socket.sendall(data)
        except (BrokenPipeError, ConnectionResetError):
            # Raises the error that came before the hang-up, which may have been read already.
            self._dispatch()
            self.wait(lambda: False)

    @contextmanager
    def in_one_write(self):
        """The block's requests, which must have no fd, arrive together. No frame comes between."""
        messages = []
        self.send = lambda data, _fds: messages.append(data)
        yield
        del self.send
        self.send(b"".join(messages))

    def roundtrip(self):
        callback = self.display.sync()
        self.wait(lambda: callback.events)

    def wait(self, condition):
        while not condition():
            self.before_reading()
            data, fds, _, _ = socket.recv_fds(self.socket, 1 << 16, 64)
            if not data:
                raise ConnectionResetError("the compositor hung up")
            self._received += data
            self._fds += map(self.own if self.keeps_fds else os.close, fds)
            self._dispatch()

    def dispatch_for(self, seconds, until=lambda: False):
        """Like `wait`, but it gives up quietly."""
        deadline = time.monotonic() + seconds
        self.wait(
            lambda: (
                until()
                or not select.select([self.socket], [], [], max(0, deadline - time.monotonic()))[0]
            )
        )

    def wait_for_hang_up(self):
        """Reads nothing meanwhile."""
        poll = select.poll()
        poll.register(self.socket, select.POLLRDHUP)
        assert poll.poll(1000 * PATIENCE), "the compositor has not hung up"

    def before_reading(self):
        """A place to run a server that is in this same thread."""

    def close(self):
        self.socket.close()
        while self._open_fds:
            os.close(self._open_fds.pop())

    def _dispatch(self):
        while len(self._received) >= 8:
            id, opcode, size = struct.unpack_from("I2H", self._received)
            if len(self._received) < size:
                break
            # Taken off before its handler runs, as a handler may come back here.
            body = bytes(self._received[8:size])
            del self._received[:size]
            proxy = self.objects[id]
            message = proxy.interface.events[opcode]
            self._handle(proxy, message.name, self._decode(proxy, message, body))

    def _decode(self, proxy, message, body):
        values, at = [], 0
        for argument in message.arguments:
            kind = argument.signature.lstrip("?")
            if kind == "h":
                values.append(self._fds.popleft())
                continue
            (value,) = struct.unpack_from("i" if kind in "if" else "I", body, at)
            at += 4
            if kind in "sa":
                raw, at = body[at : at + value], at + value + -value % 4
                value = raw if kind == "a" else raw[:-1].decode() if raw else None
            elif kind == "n":
                value = Proxy(self, argument.interface, value, proxy.version)
            values.append(
                value / 256 if kind == "f" else self.objects.get(value) if kind == "o" else value
            )
        return values

    def _handle(self, proxy, name, values):
        if proxy is self.display and name == "error":
            raise ProtocolError(values[0].interface.name, *values[1:])
        if proxy is self.display:
            self._free_ids.append(values[0])
            return
        proxy.events.append((name, *values))
        if name in proxy.handlers:
            proxy.handlers[name](*values)
