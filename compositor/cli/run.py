"""`wlplanes run`: serves until the client ends, or a signal, a count of frames or a timeout.

This file sets a run up and takes it down. `serving.py` has the loop in between.
"""

import argparse
import os
import resource
import sys
import tempfile
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path

from compositor.base.habits import Habits
from compositor.base.profiles import Profile, chosen_profile
from compositor.base.settings import PATHS, Settings
from compositor.cli.child import Child
from compositor.cli.observers import Observers
from compositor.cli.serving import MainLoop, Signals
from compositor.cli.values import require_folder, require_writable
from compositor.desktop.core import Core
from compositor.drm.environment import with_device

Prepare = Callable[[Core], None]


def main(arguments: argparse.Namespace, before_start: Prepare | None = None) -> int:
    """`before_start` is given the compositor before any tool or client has met it."""
    require_writable(arguments.screenshot)
    require_writable(arguments.report)
    require_folder(arguments.save_failures)
    signals = Signals()
    with ExitStack() as finish:
        observers = Observers(arguments, finish)
        private_directory = _ensure_runtime_directory(finish)
        file_limit = _raise_file_limit()

        settings = _settings(arguments)
        habits = _habits(arguments, settings.profile)
        core = Core(settings, habits, arguments.backend, observers.bus)
        with closing(core), ExitStack() as serving:
            if before_start:
                before_start(core)
            observers.attach(core, serving)
            socket = core.server.listen(arguments.socket)
            child = _start_child(arguments, socket, file_limit, observers)
            if child:
                serving.callback(child.end, core.server)
            if not arguments.control_fd:
                _announce(core, arguments, socket, private_directory)

            status = MainLoop(core, child, signals, arguments).run()
            core.frames.holders.add("the run is ending")
            observers.take_a_last_look(core, has_left=child is not None and child.status == 0)
    return _final_status(status, observers)


def _final_status(status: int, observers: Observers) -> int:
    """It also saves what --save-failures asks for, which depends on that status."""
    if status == 0 and observers.failed:
        status = 1
    if observers.failures:
        observers.failures.save_if_failed(status)
    return status


def _ensure_runtime_directory(finish: ExitStack) -> str | None:
    """Makes a private XDG_RUNTIME_DIR, and returns it, if there is none that will do."""
    existing = os.environ.get("XDG_RUNTIME_DIR", "")
    if existing.startswith("/") and Path(existing).is_dir():
        return None
    directory = tempfile.TemporaryDirectory(prefix="wlplanes-", ignore_cleanup_errors=True)
    os.environ["XDG_RUNTIME_DIR"] = finish.enter_context(directory)
    return directory.name


def _raise_file_limit() -> tuple[int, int]:
    """Lets us open as many files as the system allows. Returns the limits as they were."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (hard, hard))
    return soft, hard


def _settings(arguments: argparse.Namespace) -> Settings:
    return Settings(
        profile=chosen_profile(arguments.like, arguments.check),
        size=arguments.size,
        scale=arguments.scale,
        refresh=arguments.refresh,
        yuv_default=None if arguments.yuv_default == "auto" else arguments.yuv_default,
        device=arguments.device,
        egl_wayland=arguments.egl_wayland,
        dmabuf_import=arguments.dmabuf_import,
        fast_paths=arguments.fast_paths,
        paths=tuple(arguments.paths or PATHS),
        formats=[format.name for format in arguments.formats] if arguments.formats else None,
        max_versions=dict(arguments.max_version),
    )


def _habits(arguments: argparse.Namespace, profile: Profile) -> Habits:
    return Habits(
        release=arguments.release or profile.release,
        upload=arguments.upload,
        withhold_frames=arguments.withhold_frames,
        fail_imports=arguments.fail_imports,
        resend_feedback=arguments.resend_feedback,
    )


def _start_child(
    arguments: argparse.Namespace, socket: str, file_limit: tuple[int, int], observers: Observers
) -> Child | None:
    """Starts the client, if one was named."""
    if not arguments.client:
        return None
    tail = observers.failures.tail if observers.failures else None
    environment = with_device(os.environ, arguments.device) | {"WAYLAND_DISPLAY": socket}
    return Child(arguments.client, environment, file_limit, tail)


def _announce(
    core: Core, arguments: argparse.Namespace, socket: str, directory: str | None
) -> None:
    if not arguments.client:
        prefix = f"XDG_RUNTIME_DIR={directory} " if directory else ""
        suffix = " wlplanes device --" if core.driver.is_virtual else ""
        print(
            f"wlplanes: run clients with {prefix}WAYLAND_DISPLAY={socket}{suffix}", file=sys.stderr
        )
    # Someone at a terminal is expecting a window.
    fell_back = arguments.backend == "auto" and core.frames.backend.name == "headless"
    if fell_back and sys.stderr.isatty():
        core.server.log.warning("there is no display, so this run is headless")
