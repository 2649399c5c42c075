"""The tools that the options of `run` ask for. One that is not asked for is not even imported."""

import argparse
import logging
import sys
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from compositor.desktop.core import Core
from compositor.wire.events import Event, Events, Finding

if TYPE_CHECKING:
    from compositor.cli.failures import Failures
    from compositor.tools.checks.checks import Checks
    from compositor.tools.dump import Dump
    from compositor.tools.recording.camera import Camera
    from compositor.tools.report.report import Report
    from compositor.tools.screenshot import LastFrame
    from compositor.tools.shown import ShownRoutes
    from compositor.tools.trace import Record, Recorder, TraceFile

_log = logging.getLogger("wlplanes")


class Observers:
    """Make this before the compositor, and `attach` it before any client can connect.

    What it puts on `finish` is to be done last, when the client and the compositor have ended.
    """

    def __init__(self, arguments: argparse.Namespace, finish: ExitStack) -> None:
        self._arguments = arguments
        self._finish = finish
        self.bus = Events()
        self.failures: Failures | None = None
        self._recorder: Recorder | None = None
        self._trace: TraceFile | None = None
        self._dump: Dump | None = None
        self._checks: Checks | None = None
        self._camera: Camera | None = None
        self._last_frame: LastFrame | None = None
        self._shown: ShownRoutes | None = None
        self._has_lost_a_file = False
        self._misses_a_route = False
        self._codes_told: set[str] = set()  # Of the findings so far.
        if arguments.trace or arguments.verbose or arguments.report or arguments.save_failures:
            self._start_tracing()
        if arguments.dump:
            self._start_dumping()
        if arguments.check or arguments.expect:
            self._start_noting_routes()

    @property
    def failed(self) -> bool:
        """Whether the checks or --expect have failed, or something could not be saved."""
        if self._has_lost_a_file or self._misses_a_route or (self._camera and self._camera.failure):
            return True
        return any(tool.failed for tool in (self._checks, self._trace, self._dump) if tool)

    def attach(self, core: Core, serving: ExitStack) -> None:
        """Starts the tools that need the compositor itself. Leaving `serving` stops them."""
        arguments = self._arguments
        self._start_sampling(core, serving)  # It must hear of a commit before the checks do.
        self._start_checking(core)
        if arguments.record:
            from compositor.tools.recording.camera import Camera

            self._camera = Camera(core, arguments.record)
            serving.callback(self._camera.finish)
        if self._recorder:
            self._recorder.begin(core.driver.renderer, arguments.size, core.path.bind_provider)
        if arguments.screenshot or arguments.save_failures or arguments.control_fd:
            from compositor.tools.screenshot import LastFrame

            self._last_frame = LastFrame(core)
        if arguments.control_fd and self._last_frame:
            from compositor.tools.control import Control

            Control(arguments.control_fd, core, self._last_frame, self._recorder, self._checks)

    def take_a_last_look(self, core: Core, has_left: bool) -> None:
        """Call before the client is ended. `has_left` says that it has ended well by itself."""
        if self._checks:
            self._checks.finish(has_left)
        if self._shown:
            from compositor.cli.expectations import are_met

            self._misses_a_route = not are_met(self._arguments.expect, self._shown, core)
        if self._last_frame and self.failures:
            self.failures.last_frame = self._last_frame.pixels()
        screenshot = self._arguments.screenshot
        if self._last_frame and screenshot and not self._last_frame.save(screenshot):
            self._has_lost_a_file = True

    def _start_tracing(self) -> None:
        from compositor.tools.trace import Recorder, TraceFile

        arguments = self._arguments
        recorder = Recorder(self.bus)
        self._recorder = recorder
        if arguments.trace:
            self._trace = TraceFile(arguments.trace)
            recorder.sinks.append(self._trace)
            self._finish.callback(self._trace.close)
        if arguments.verbose:
            recorder.sinks.append(_narrate)
        if arguments.report:
            from compositor.tools.report.report import Report

            report = Report()
            recorder.sinks.append(report)
            self._finish.callback(self._write_report, report, recorder, arguments.report)
        if arguments.save_failures:
            from compositor.cli.failures import Failures

            program = arguments.client[0] if arguments.client else "run"
            self.failures = Failures(arguments.save_failures, program, recorder)
            self._finish.callback(self.failures.tail.catch_up)

    def _start_dumping(self) -> None:
        from compositor.tools.dump import Dump

        self._dump = Dump(self.bus, self._arguments.dump)

    def _start_noting_routes(self) -> None:
        from compositor.tools.shown import ShownRoutes

        self._shown = ShownRoutes(self.bus)

    def _start_sampling(self, core: Core, serving: ExitStack) -> None:
        arguments = self._arguments
        wants_pixels = (arguments.trace or arguments.report) and arguments.control_fd is None
        if self._recorder and wants_pixels:
            from compositor.tools.sampling.sampler import Sampler

            serving.callback(Sampler(core.server, core.path, self._recorder).finish)

    def _start_checking(self, core: Core) -> None:
        """Any other listener needs the tap too, to hear of the errors that libwayland posts."""
        arguments = self._arguments
        if not (arguments.check or self.bus.listeners):
            return
        from compositor.wire.tap import Tap

        tap = Tap(core.server)
        if arguments.check:
            from compositor.tools.checks.checks import Checks

            stalls = core.surfaces.stalls
            self._checks = Checks(core.server, tap, stalls, arguments.ignore, arguments.strict)
            self.bus.listeners.append(self._tell_of_finding)
            self._finish.callback(self._sum_up, self._checks)

    def _sum_up(self, checks: "Checks") -> None:
        summary = checks.summary(routes=str(self._shown))
        _log.log(logging.ERROR if checks.failed else logging.WARNING, "%s", summary)

    def _tell_of_finding(self, event: Event) -> None:
        if not isinstance(event, Finding):
            return
        from compositor.tools.narration import narrate
        from compositor.tools.trace import as_record

        lines = [narrate({"event": "finding", **as_record(event)}) or ""]
        if event.code not in self._codes_told:
            self._codes_told.add(event.code)
            lines += [f"    {message}" for message in event.messages]
        fails = event.severity == "error" or self._arguments.strict
        _log.log(logging.ERROR if fails else logging.WARNING, "%s", "\n".join(lines))

    def _write_report(self, report: "Report", recorder: "Recorder", path: Path) -> None:
        from compositor.tools.files import save

        # A run that could not start has nothing to report.
        if recorder.count and not save(path, report.page()):
            self._has_lost_a_file = True


def _narrate(record: "Record") -> None:
    from compositor.tools.narration import narrate

    if record["event"] == "finding":  # --check tells of these itself.
        return
    if line := narrate(record):
        with suppress(OSError):  # Whoever was reading may have had enough.
            print(f"[{record['wayland_time']:11.3f}] {line}", file=sys.stderr)
