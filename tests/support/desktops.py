"""Parents to nest in."""

import os
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import xcffib
from xcffib import xproto

from tests.support.programs import background, eventually, read_png, run


class Xvfb:
    def __init__(self, display, runtime):
        self.env = os.environ | {"DISPLAY": display, "XDG_RUNTIME_DIR": runtime}
        self.x = xcffib.connect(display)
        self.screen_info = self.x.get_setup().roots[0]

    def xdotool(self, *words):
        return run("xdotool", *words, env=self.env).stdout.strip()

    def window(self):
        return int(self.xdotool("search", "--sync", "--onlyvisible", "--name", "^wlplanes$"))

    def screen(self):
        root = self.screen_info
        size = root.width_in_pixels, root.height_in_pixels
        reply = self.x.core.GetImage(
            xproto.ImageFormat.ZPixmap, root.root, 0, 0, *size, 0xFFFFFFFF
        ).reply()
        return np.frombuffer(reply.data.buf(), np.uint8).reshape(*size[::-1], 4)[..., 2::-1]


@contextmanager
def xvfb(*options):
    read, write = os.pipe()
    command = (
        "Xvfb",
        "-displayfd",
        write,
        "-screen",
        "0",
        "1024x768x24",
        "-nolisten",
        "tcp",
        "-noreset",
        *options,
    )
    with (
        tempfile.TemporaryDirectory() as runtime,
        background(*command, pass_fds=[write], stderr=subprocess.DEVNULL) as process,
    ):
        os.close(write)
        with os.fdopen(read) as announcement:
            server = Xvfb(f":{announcement.readline().strip()}", runtime)
        server.process = process
        yield server


class Weston:
    def __init__(self, runtime):
        self.env = os.environ | {"XDG_RUNTIME_DIR": runtime, "WAYLAND_DISPLAY": "weston"}

    def screen(self):
        with tempfile.TemporaryDirectory() as folder:
            run("weston-screenshooter", env=self.env, cwd=folder)
            return read_png(next(Path(folder).iterdir()))


@contextmanager
def weston():
    with tempfile.TemporaryDirectory() as runtime:
        config = Path(runtime, "weston.ini")
        config.write_text(
            "[shell]\npanel-position=none\nbackground-color=0xff336699\nstartup-animation=none\n"
        )
        options = (
            "--backend=headless-backend.so",
            "--use-pixman",
            "--debug",
            "--socket=weston",
            f"--config={config}",
        )
        parent = Weston(runtime)
        with background(
            "weston", *options, env=parent.env, stderr=subprocess.DEVNULL
        ) as parent.process:
            eventually(Path(runtime, "weston").exists)
            yield parent
