"""Starts each compositor headless, and reads what it costs."""

import ctypes
import os
import subprocess
import tempfile
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

from tests.support.desktops import headless_weston_options
from tests.support.programs import WLPLANES, background, eventually, grim, read_png

WESTON_INI = """
[core]
idle-time=0
[shell]
panel-position=none
background-color=0xff000000
startup-animation=none
animation=none
close-animation=none
"""
USUAL = "wlplanes", "wlplanes-unsealed", "weston-gl", "weston-pixman"
OTHERS = "wlplanes-plain", "wlplanes-check", "wlplanes-in-weston", "wlplanes-in-x11"
OPTIONS = {"wlplanes-plain": ["--fast-paths=off"], "wlplanes-check": ["--check"]}
QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}


class Running:
    def __init__(self, name, pid, env, launched):
        self.is_ours, self._pid, self.env, self.launched = (
            name.startswith("wlplanes"),
            pid,
            env,
            launched,
        )

    def cpu_seconds(self):
        """Of all its threads."""
        clock = ctypes.c_int()
        ctypes.CDLL(None).clock_getcpuclockid(self._pid, ctypes.byref(clock))
        return time.clock_gettime(clock.value)

    def resident_mib(self):
        return _status_field(Path(f"/proc/{self._pid}/status"), "VmRSS") / 1024

    def wake_ups(self):
        threads = Path(f"/proc/{self._pid}/task").glob("*/status")
        return sum(_status_field(thread, "\nvoluntary_ctxt_switches") for thread in threads)

    def screen(self):
        if self.is_ours:
            return grim(self.env)
        with tempfile.TemporaryDirectory() as folder:
            subprocess.run(["weston-screenshooter"], env=self.env, cwd=folder, check=True)
            return read_png(next(Path(folder).iterdir()))


def _status_field(path, name):
    return int(path.read_text().split(f"{name}:")[1].split()[0])


def _weston(renderer, socket, size, runtime):
    Path(runtime, "weston.ini").write_text(WESTON_INI)
    command = ["weston", *headless_weston_options(renderer), "--debug", f"--socket={socket}"]
    return [*command, f"--width={size[0]}", f"--height={size[1]}", f"--config={runtime}/weston.ini"]


@contextmanager
def start(name, size):
    with tempfile.TemporaryDirectory() as runtime, ExitStack() as processes:
        env = {k: v for k, v in os.environ.items() if k not in ("DISPLAY", "WAYLAND_DISPLAY")}
        env["XDG_RUNTIME_DIR"] = runtime
        if name == "wlplanes-in-weston":
            processes.enter_context(
                background(*_weston("pixman", "parent", size, runtime), env=env, **QUIET)
            )
            eventually(Path(runtime, "parent").exists)
            env["WAYLAND_DISPLAY"] = "parent"
        elif name == "wlplanes-in-x11":
            screen = "{}x{}x24".format(*size)
            xvfb = background(
                "Xvfb",
                "-displayfd",
                "1",
                "-nolisten",
                "tcp",
                "-screen",
                "0",
                screen,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
            )
            env["DISPLAY"] = f":{int(processes.enter_context(xvfb).stdout.readline())}"
        if name.startswith("weston"):
            command = _weston(name.removeprefix("weston-"), "bench", size, runtime)
        else:
            command = [
                WLPLANES,
                "run",
                "--socket=bench",
                "--size={}x{}".format(*size),
                *OPTIONS.get(name, ()),
            ]
        if name.startswith("wlplanes"):
            env["SPREAD"] = "1"
        if name == "wlplanes-unsealed":
            env["UNSEALED"] = "1"
        launched = time.monotonic()
        process = processes.enter_context(background(*command, env=env, **QUIET))
        yield Running(name, process.pid, env | {"WAYLAND_DISPLAY": "bench"}, launched)
