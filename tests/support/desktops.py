"""Parents to nest in."""

import os
import pwd
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import numpy as np
import xcffib
from xcffib import xproto

from tests.support.programs import background, eventually, grim, read_png, run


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


@cache
def weston_version():
    return int(run("weston", "--version").stdout.split()[1].partition(".")[0])


def headless_weston_options(renderer):
    """`renderer` is "gl" or "pixman"."""
    if weston_version() < 12:
        return "--backend=headless-backend.so", f"--use-{renderer}"
    return "--backend=headless", f"--renderer={renderer}"


@contextmanager
def weston(*more, x=None):
    """Headless, where it has no seat, or else in a window on the Xvfb `x`."""
    with tempfile.TemporaryDirectory() as runtime:
        config = Path(runtime, "weston.ini")
        config.write_text(
            "[shell]\npanel-position=none\nbackground-color=0xff336699\nstartup-animation=none\n"
        )
        options = (
            f"--backend={'x11' if x else 'headless'}-backend.so",
            "--use-pixman",
            "--debug",
            "--socket=weston",
            f"--config={config}",
            *more,
        )
        parent = Weston(runtime)
        env = parent.env | ({"DISPLAY": x.env["DISPLAY"]} if x else {})
        with background("weston", *options, env=env, stderr=subprocess.DEVNULL) as parent.process:
            eventually(Path(runtime, "weston").exists)
            yield parent


def unprivileged(home):
    """Options for Popen, since sway refuses root. That user is given the folder `home`."""
    if os.geteuid():
        return {}
    nobody = pwd.getpwnam("nobody")
    shutil.chown(home, nobody.pw_uid, nobody.pw_gid)
    return {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}


class Sway:
    def __init__(self, runtime):
        self._runtime = Path(runtime)
        self.env = os.environ | {"XDG_RUNTIME_DIR": runtime, "WAYLAND_DISPLAY": "wayland-1"}

    def tell(self, *words):
        (socket,) = eventually(lambda: list(self._runtime.glob("sway-ipc.*")))
        return run("swaymsg", "--socket", socket, *words).stdout

    def screen(self):
        return grim(self.env)


@contextmanager
def sway(*settings):
    """Headless, at 1200x900. It has a keyboard or a pointer only while a client lends it one."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as runtime:
        lines = "xwayland disable", "swaybg_command -", "output * mode 1200x900", *settings
        (config := Path(runtime, "config")).write_text("\n".join(lines) + "\n")
        env = {"WLR_BACKENDS": "headless", "WLR_RENDERER": "pixman", "XDG_RUNTIME_DIR": runtime}
        options = {"env": env | {"PATH": os.defpath}, "stderr": subprocess.DEVNULL, "cwd": runtime}
        parent = Sway(runtime)
        with background("sway", "-c", config, **options, **unprivileged(runtime)) as parent.process:
            eventually(lambda: parent.tell("nop"))
            yield parent


def lend_keyboard(lender, other):
    """Gives `lender`'s compositor a keyboard, with the keymap that `other` has from its own."""
    model = other["wl_seat"].get_keyboard()
    other.wait(lambda: model.all("keymap"))
    keyboard = lender["zwp_virtual_keyboard_manager_v1"].create_virtual_keyboard(lender["wl_seat"])
    keyboard.keymap(*model.last("keymap"))
    lender.roundtrip()
    return keyboard
