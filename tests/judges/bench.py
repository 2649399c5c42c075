"""Starts other compositors headless, and says what each does to a client."""

import os
import shutil
import tempfile
from contextlib import ExitStack, suppress
from pathlib import Path

from tests.device.probe import PAGE, udmabuf
from tests.support.client import RED, Client, solid
from tests.support.desktops import unprivileged
from tests.support.programs import WLPLANES, as_ordinary_user, background, eventually
from tests.support.wire import ProtocolError

COMMANDS = {
    "Weston": "weston --backend=headless --renderer=pixman --idle-time=0 --socket=wayland-1",
    "sway": "env WLR_BACKENDS=headless WLR_RENDERER=pixman sway -c /dev/null",
    "Mutter": "dbus-run-session -- mutter --headless --no-x11 --virtual-monitor 1024x640 "
    "--wayland-display wayland-1",
    "KWin": "dbus-run-session -- kwin_wayland --virtual --no-lockscreen --socket wayland-1",
}
# What changes in those commands on the virtual device, where each draws with GL.
WITH_GL = {
    "--renderer=pixman": "--renderer=gl",
    "WLR_RENDERER=pixman": "WLR_RENDERER=gles2 WLR_RENDERER_ALLOW_SOFTWARE=1",
    "kwin_wayland": "./kwin_wayland",  # The original has a capability, so it takes no preload.
}


class NotOfferedError(Exception):
    """The client needs a global that this judge does not have."""


class Visitor(Client):
    def bind(self, name, version=None):
        if name not in self.globals:
            raise NotOfferedError(name)
        return super().bind(name, version)

    def buffer(self, frame, path="shm", **options):
        if path == "shm" and frame.format not in ("XRGB8888", "ARGB8888"):
            raise NotOfferedError(frame.format)
        return super().buffer(frame, path, **options)


class DmabufVisitor(Visitor):
    """Its files are dma-bufs, so this process must be on the virtual device."""

    def file(self, content, sealed=False):
        content = bytes(content)
        size = len(content) + -len(content) % PAGE
        memfd = super().file(content.ljust(size, b"\0"), sealed=True)
        return self.own(udmabuf(memfd, size=size))


class Judge:
    def __init__(self, name, on_device=False):
        self.name, self._running = name, ExitStack()
        self._on_device = on_device
        self._start()

    def _command(self, home):
        words = COMMANDS[self.name].split()
        if not self._on_device:
            return words
        shutil.copy(shutil.which("kwin_wayland"), home)
        with_gl = " ".join(WITH_GL.get(word, word) for word in words)
        return [*as_ordinary_user(home), WLPLANES, "device", "--", *with_gl.split()]

    def _start(self):
        home = self._running.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
        self.env = {"HOME": home, "XDG_RUNTIME_DIR": home, "WAYLAND_DISPLAY": "wayland-1"}
        user = {} if self._on_device else unprivileged(home)
        self._log = Path(home, "log")
        with self._log.open("wb") as log:
            env = {"HOME": home, "XDG_RUNTIME_DIR": home, "PATH": os.defpath, "LANG": "C.UTF-8"}
            words = self._command(home)
            self._running.enter_context(
                background(*words, env=env, cwd=home, stdout=log, stderr=log, **user)
            )
        try:
            eventually(self._shows_a_window)
        except AssertionError:
            log = self._log.read_text(errors="replace")
            self.close()
            raise AssertionError(f"{self.name} does not start:\n{log}") from None

    def _shows_a_window(self):
        with suppress(OSError, NotOfferedError), Visitor(self.env) as client:
            return bool(client.window(solid(RED)))
        return False

    def _answers(self):
        with suppress(OSError), Visitor(self.env):
            return True
        return False

    def close(self):
        self._running.close()

    def punishment(self, behave, patience, visitor=Visitor):
        """What befalls a client that does `behave(client)`: None if it is left alone."""
        try:
            with visitor(self.env) as client:
                client.socket.settimeout(patience)
                behave(client)
                if client.socket.fileno() != -1:
                    client.roundtrip()
                    client.roundtrip()  # Some act only once they are idle.
            return None
        except ProtocolError as error:
            return f"drops it: {error}"
        except OSError as error:
            if self._answers():
                return "starves it" if isinstance(error, TimeoutError) else "hangs up"
            self.close()
            self._start()
            return "crashes"
