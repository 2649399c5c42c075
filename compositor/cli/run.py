"""`wlplanes run`: serves until the client ends, or a signal, a count of frames or a timeout."""

import argparse
import gc
import os
import resource
import signal
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from compositor.base.habits import Habits, Release
from compositor.base.settings import PATHS, Settings, device_environment
from compositor.cli import observers
from compositor.cli.child import Child
from compositor.cli.values import require_writable
from compositor.desktop.core import Core
from compositor.wire.events import Events

_GRACE_SECONDS = 2
_TIMED_OUT = 124


def main(arguments: argparse.Namespace, before_start: Callable[[Core], None] | None = None) -> int:
    for path in arguments.screenshot, arguments.report:
        require_writable(path)
    with ExitStack() as finish:
        signals = _Signals()
        bus = Events()
        recorder = observers.record(arguments, bus, finish)
        dump = observers.dump(arguments, bus)
        private_directory = _ensure_runtime_directory(finish)
        file_limit = resource.getrlimit(resource.RLIMIT_NOFILE)
        resource.setrlimit(resource.RLIMIT_NOFILE, (file_limit[1], file_limit[1]))

        with ExitStack() as serving:
            core = Core(_settings(arguments), _habits(arguments), arguments.backend, bus)
            serving.callback(core.close)
            checks = observers.check(arguments, core.server, finish)
            last_frame = None
            if arguments.screenshot or arguments.control_fd or before_start:
                from compositor.tools.screenshot import LastFrame

                last_frame = LastFrame(core)
            if recorder:
                recorder.begin(core.driver.renderer, arguments.size)
            if before_start:
                before_start(core)
            if arguments.control_fd and last_frame:
                from compositor.tools.control import Control

                Control(arguments.control_fd, core, last_frame, recorder, checks)
            socket = core.server.listen(arguments.socket)
            os.environ.update(device_environment(arguments.device))
            child = Child(arguments.client, socket, file_limit) if arguments.client else None
            if child:
                serving.callback(_end_child, core, child)
            if not arguments.control_fd:
                _announce(core, arguments, socket, private_directory)

            status = _serve(core, child, signals, arguments)
            core.frames.paused = True
            if checks:
                checks.finish()
            if last_frame and arguments.screenshot:
                last_frame.save(arguments.screenshot)
        failed = (checks and checks.errors) or (dump and dump.failed)
        return 1 if status == 0 and failed else status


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


class _Signals:
    """Notes SIGINT, SIGTERM and SIGHUP. They, and SIGCHLD, also make `fd` readable."""

    def __init__(self) -> None:
        self.received: int | None = None
        self.fd, wakeup = os.pipe2(os.O_NONBLOCK | os.O_CLOEXEC)
        signal.set_wakeup_fd(wakeup, warn_on_full_buffer=False)
        signal.signal(signal.SIGCHLD, lambda *_: None)
        for number in signal.SIGINT, signal.SIGTERM, signal.SIGHUP:
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
                signal.signal(number, lambda received, _: setattr(self, "received", received))


def _serve(
    core: Core, child: Child | None, signals: _Signals, arguments: argparse.Namespace
) -> int:
    status: int | None = None
    frames = 0

    def stop(with_status: int) -> None:
        nonlocal status
        status = with_status if status is None else status
        core.frames.paused = True
        core.server.wake()

    def count_frame() -> None:
        nonlocal frames
        frames += 1
        if frames == arguments.frames:
            stop(0)

    def end_duration() -> None:
        if not frames and status is None:
            core.server.log.error("no client showed anything in %g s", arguments.duration)
        stop(0 if frames else 1)

    def on_signal() -> None:
        os.read(signals.fd, 4096)
        if signals.received:
            stop(128 + signals.received if child else 0)
        elif child and child.status is not None and core.closing.asked:
            core.closing.program_runs = False  # Other clients may still have questions.
        elif child and child.status is not None:
            if not core.server.ever_connected and status is None:
                core.server.log.warning("%s", child.never_connected())
            stop(child.status)

    core.closing.program_runs = child is not None
    core.frames.after_content.append(count_frame)
    core.server.watch(signals.fd, on_signal)
    if arguments.timeout is not None:
        core.server.call_at(time.monotonic() + arguments.timeout, lambda: stop(_TIMED_OUT))
    if arguments.duration is not None:
        core.server.call_at(time.monotonic() + arguments.duration, end_duration)
    gc.freeze()  # Spares each collection from walking all that start-up has built.
    while status is None and not core.ended:
        core.step()
    if status == _TIMED_OUT and not (child and child.status == _TIMED_OUT):
        core.server.log.warning(
            "timed out after %g s, with %d frames shown", arguments.timeout, frames
        )
    if status is None and core.ended != "closed":
        core.server.log.error("%s", core.ended)
        return 1
    return status or 0


def _end_child(core: Core, child: Child) -> None:
    """Goes on serving meanwhile, since a client may need answers in order to quit."""
    child.terminate()
    deadline = time.monotonic() + _GRACE_SECONDS
    core.server.call_at(deadline, lambda: None)
    while child.status is None and time.monotonic() < deadline:
        core.server.flush()
        core.server.dispatch()
    child.kill()


def _settings(arguments: argparse.Namespace) -> Settings:
    return Settings(
        size=arguments.size,
        scale=arguments.scale,
        refresh=arguments.refresh,
        yuv_default=None if arguments.yuv_default == "auto" else arguments.yuv_default,
        device=arguments.device,
        egl_wayland=arguments.egl_wayland,
        dmabuf_import=arguments.dmabuf_import,
        fast_paths=arguments.fast_paths,
        paths=tuple(arguments.paths or PATHS),
        formats=arguments.formats and [format.name for format in arguments.formats],
        max_versions=dict(arguments.max_version),
    )


def _habits(arguments: argparse.Namespace) -> Habits:
    release: Release = arguments.release or ("on-replacement" if arguments.check else "at-once")
    imports = arguments.fail_imports, arguments.resend_feedback
    return Habits(release, arguments.upload, arguments.withhold_frames, *imports)


def _ensure_runtime_directory(finish: ExitStack) -> str | None:
    """Returns the private one, if one had to be made."""
    existing = os.environ.get("XDG_RUNTIME_DIR", "")
    if existing.startswith("/") and Path(existing).is_dir():
        return None
    directory = tempfile.TemporaryDirectory(prefix="wlplanes-", ignore_cleanup_errors=True)
    os.environ["XDG_RUNTIME_DIR"] = finish.enter_context(directory)
    return directory.name
