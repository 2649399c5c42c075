"""Attaches the listeners that the options of `run` ask for. With none, nothing here is imported."""

import argparse
import sys
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from compositor.desktop.core import Core
from compositor.wire.events import Event, Events, Finding

if TYPE_CHECKING:
    from compositor.tools.checks.checks import Checks
    from compositor.tools.dump import Dump
    from compositor.tools.recording.camera import Camera
    from compositor.tools.report.report import Report
    from compositor.tools.trace import Record, Recorder


def record(arguments: argparse.Namespace, bus: Events, finish: ExitStack) -> "Recorder | None":
    """Attaches what --trace, --verbose and --report need."""
    if not (arguments.trace or arguments.verbose or arguments.report):
        return None
    from compositor.tools.trace import Recorder, TraceFile

    recorder = Recorder(bus)
    if arguments.trace:
        trace = TraceFile(arguments.trace)
        recorder.sinks.append(trace)
        finish.callback(trace.close)
    if arguments.verbose:
        recorder.sinks.append(_tell)
    if arguments.report:
        from compositor.tools.report.report import Report

        report = Report()
        recorder.sinks.append(report)
        finish.callback(_write_report, report, recorder, arguments.report)
    return recorder


def sample(
    arguments: argparse.Namespace, core: Core, recorder: "Recorder | None", serving: ExitStack
) -> None:
    """Attaches what puts pixels in a trace. It must hear of a commit before the checks do."""
    if recorder and (arguments.trace or arguments.report) and arguments.control_fd is None:
        from compositor.tools.sampling.sampler import Sampler

        serving.callback(Sampler(core.server, core.path, recorder).finish)


def check(arguments: argparse.Namespace, core: Core, finish: ExitStack) -> "Checks | None":
    """Attaches what --check needs.

    Any other listener needs the tap too, to hear of the errors that libwayland itself posts.
    """
    server = core.server
    bus = server.events
    if not (arguments.check or bus.listeners):
        return None
    from compositor.wire.tap import Tap

    tap = Tap(server)
    if not arguments.check:
        return None
    from compositor.tools.checks.checks import Checks
    from compositor.tools.narration import narrate
    from compositor.tools.trace import as_record

    codes_seen: set[str] = set()

    def announce(event: Event) -> None:
        if not isinstance(event, Finding):
            return
        line = narrate({"event": "finding", **as_record(event)})
        _say(f"wlplanes: {line}")
        if event.code not in codes_seen:
            codes_seen.add(event.code)
            for message in event.messages:
                _say(f"    {message}")

    checks = Checks(server, tap, core.surfaces.stalls, arguments.ignore)
    bus.listeners.append(announce)
    finish.callback(lambda: _say(f"wlplanes: {checks.summary()}"))
    return checks


def dump(arguments: argparse.Namespace, bus: Events) -> "Dump | None":
    """Attaches what --dump needs."""
    if not arguments.dump:
        return None
    from compositor.tools.dump import Dump

    return Dump(bus, arguments.dump)


def film(arguments: argparse.Namespace, core: Core, serving: ExitStack) -> "Camera | None":
    """Attaches what --record needs."""
    if not arguments.record:
        return None
    from compositor.tools.recording.camera import Camera

    camera = Camera(core, arguments.record)
    serving.callback(camera.finish)
    return camera


def _write_report(report: "Report", recorder: "Recorder", path: Path) -> None:
    if recorder.count:  # A run that could not start has nothing to report.
        report.write(path)


def _tell(record: "Record") -> None:
    from compositor.tools.narration import narrate

    if record["event"] == "finding":  # --check announces these itself.
        return
    if line := narrate(record):
        _say(f"[{record['wayland_time']:11.3f}] {line}")


def _say(line: str) -> None:
    with suppress(OSError):  # Whoever was reading may have had enough.
        print(line, file=sys.stderr)
