"""`wlplanes run`: serves until the client ends, or a signal, a count of frames or a timeout.

This file sets a run up and takes it down. `serving.py` has the loop in between.
"""

import argparse
import os
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING

from compositor.base.habits import Habits
from compositor.base.profiles import Profile, chosen_profile
from compositor.base.settings import PATHS, Settings, device_environment
from compositor.cli import observers
from compositor.cli.child import Child
from compositor.cli.serving import MainLoop, Signals
from compositor.cli.values import require_writable
from compositor.desktop.core import Core
from compositor.wire.events import Events

if TYPE_CHECKING:
    from compositor.tools.checks.checks import Checks
    from compositor.tools.screenshot import LastFrame
    from compositor.tools.trace import Recorder

Prepare = Callable[[Core], None]

_GRACE_SECONDS = 2  # How long the client has between SIGTERM and SIGKILL.


def main(arguments: argparse.Namespace, before_start: Prepare | None = None) -> int:
    """`before_start` is given the compositor before any client can connect to it."""
    require_writable(arguments.screenshot)
    require_writable(arguments.report)
    # What is on `finish` is done last, once the client has ended and the compositor has closed.
    with ExitStack() as finish:
        signals = Signals()
        bus = Events()
        recorder = observers.record(arguments, bus, finish)
        dump = observers.dump(arguments, bus)
        private_directory = _ensure_runtime_directory(finish)
        file_limit = _raise_file_limit()

        settings = _settings(arguments)
        core = Core(settings, _habits(arguments, settings.profile), arguments.backend, bus)
        with closing(core), ExitStack() as serving:
            observers.sample(arguments, core, recorder, serving)
            checks = observers.check(arguments, core, finish)
            camera = observers.film(arguments, core, serving)
            last_frame = _attach_tools(core, arguments, recorder, checks, before_start)
            socket = core.server.listen(arguments.socket)
            child = _start_child(core, arguments, socket, file_limit, serving)
            if not arguments.control_fd:
                _announce(core, arguments, socket, private_directory)

            status = MainLoop(core, child, signals, arguments).run()
            _conclude(core, child, checks, last_frame, arguments.screenshot)
        failed = (checks and checks.failed) or (dump and dump.failed) or (camera and camera.failure)
        return 1 if status == 0 and failed else status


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


def _attach_tools(
    core: Core,
    arguments: argparse.Namespace,
    recorder: "Recorder | None",
    checks: "Checks | None",
    before_start: Prepare | None,
) -> "LastFrame | None":
    """Starts the tools that need the compositor itself. Returns the one that keeps a frame."""
    last_frame = None
    # `before_start` may yet ask for a screenshot, as the demo's does.
    if arguments.screenshot or arguments.control_fd or before_start:
        from compositor.tools.screenshot import LastFrame

        last_frame = LastFrame(core)
    if recorder:
        recorder.begin(core.driver.renderer, arguments.size, core.path.bind_provider)
    if before_start:
        before_start(core)
    if arguments.control_fd and last_frame:
        from compositor.tools.control import Control

        Control(arguments.control_fd, core, last_frame, recorder, checks)
    return last_frame


def _start_child(
    core: Core,
    arguments: argparse.Namespace,
    socket: str,
    file_limit: tuple[int, int],
    serving: ExitStack,
) -> Child | None:
    """Starts the client, if one was named. Leaving `serving` ends it."""
    os.environ.update(device_environment(arguments.device))
    if not arguments.client:
        return None
    child = Child(arguments.client, socket, file_limit)
    serving.callback(_end_child, core, child)
    return child


def _announce(
    core: Core, arguments: argparse.Namespace, socket: str, directory: str | None
) -> None:
    if not arguments.client:
        prefix = f"XDG_RUNTIME_DIR={directory} " if directory else ""
        print(f"wlplanes: run clients with {prefix}WAYLAND_DISPLAY={socket}", file=sys.stderr)
    # Someone at a terminal is expecting a window.
    fell_back = arguments.backend == "auto" and core.frames.backend.name == "headless"
    if fell_back and sys.stderr.isatty():
        core.server.log.warning("there is no display, so this run is headless")


def _conclude(
    core: Core,
    child: Child | None,
    checks: "Checks | None",
    last_frame: "LastFrame | None",
    screenshot: Path | None,
) -> None:
    """Stops drawing, and takes a last look before the client is ended."""
    core.frames.holders.add("the run is ending")
    if checks:
        checks.finish(has_left=child is not None and child.status == 0)
    if last_frame and screenshot:
        last_frame.save(screenshot)


def _end_child(core: Core, child: Child) -> None:
    """Goes on serving meanwhile, since a client may need answers in order to quit."""
    child.terminate()
    deadline = time.monotonic() + _GRACE_SECONDS
    core.server.call_at(deadline, lambda: None)  # This wakes `dispatch` if nothing else does.
    while child.status is None and time.monotonic() < deadline:
        core.server.flush()
        core.server.dispatch()
    child.kill()
