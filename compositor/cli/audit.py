"""`wlplanes audit`: runs the scenarios, and tells of each as it ends."""

import argparse
import shlex
import signal
import sys
import time
from collections.abc import Collection
from contextlib import closing
from pathlib import Path
from types import FrameType

from compositor.base.errors import SetupError
from compositor.base.habits import Habits
from compositor.base.statuses import BAD_USAGE, status_of_signal
from compositor.base.text import printable
from compositor.cli.values import require_writable
from compositor.tools.audit import results
from compositor.tools.audit.auditor import Auditor, Wishes
from compositor.tools.audit.outcome import Outcome
from compositor.tools.audit.scenarios import SCENARIOS
from compositor.tools.session.process import StartError

_INDENT = "\n        "


def main(arguments: argparse.Namespace) -> int:
    _check_arguments(arguments)
    for number in signal.SIGTERM, signal.SIGHUP:
        signal.signal(number, _exit_by_unwinding)

    began = time.monotonic()
    wishes = Wishes(
        habits=_habits(arguments),
        ignored=arguments.ignore,
        with_input=arguments.input,
        is_strict=arguments.strict,
    )
    auditor = Auditor(arguments.client, wishes)
    try:
        outcomes = _run_scenarios(auditor, arguments.scenario or wishes.scenarios)
    except RuntimeError as error:  # A compositor has stopped, and the end of its log says why.
        last_line = str(error).strip().rpartition("\n")[2]
        is_bad_usage = isinstance(error, StartError) and error.status == BAD_USAGE
        status = BAD_USAGE if is_bad_usage else 1
        raise SetupError(last_line.removeprefix("wlplanes: "), status) from None
    for lines in results.warnings(outcomes).values():
        print("warning", "\n".join(lines))
    untried = auditor.untried(outcomes)
    for line in untried:
        print(f"not tried: {line}")
    print(f"audit: {results.summary(outcomes)}, in {time.monotonic() - began:.0f} s")

    command = printable(shlex.join(arguments.client))
    if arguments.report:
        _save(arguments.report, results.page(command, outcomes, untried))
    if arguments.junit:
        _save(arguments.junit, results.junit(command, outcomes, untried))
    all_passed = all(outcome.status == "passed" for outcome in outcomes)
    return 0 if all_passed else 1


def _check_arguments(arguments: argparse.Namespace) -> None:
    for name in arguments.scenario:
        if name not in SCENARIOS:
            known = ", ".join(SCENARIOS)
            raise SetupError(f"there is no scenario {name!r}; there are {known}", BAD_USAGE)
        if SCENARIOS[name].needs_input and not arguments.input:
            message = f"the scenario {name} clicks or types, which could do anything; add --input"
            raise SetupError(message, BAD_USAGE)
    if not arguments.client:
        message = "name the client to audit, as in: wlplanes audit -- ./my-client"
        raise SetupError(message, BAD_USAGE)
    require_writable(arguments.report)
    require_writable(arguments.junit)


def _exit_by_unwinding(number: int, _frame: FrameType | None) -> None:
    """Python would otherwise die at once. It is leaving the `with` blocks that ends the client."""
    sys.exit(status_of_signal(number))


def _habits(arguments: argparse.Namespace) -> list[str]:
    """The user's habits, written out again as options for `wlplanes run`."""
    versions = [f"{interface}={version}" for interface, version in arguments.max_version]
    values = {
        "--release": arguments.release,
        "--upload": arguments.upload if arguments.upload != Habits.upload else None,
        "--withhold-frames": arguments.withhold_frames,
        "--paths": ",".join(arguments.paths or ()),
        "--formats": ",".join(format.name for format in arguments.formats or ()),
        "--max-version": ",".join(versions),
        "--resend-feedback": arguments.resend_feedback,
    }
    options = [f"{flag}={value}" for flag, value in values.items() if value]
    if arguments.fail_imports:
        options.append("--fail-imports")
    return options


def _run_scenarios(auditor: Auditor, chosen: Collection[str]) -> list[Outcome]:
    names = [name for name in SCENARIOS if name in chosen]
    outcomes: list[Outcome] = []

    def begin(name: str) -> None:
        print(f"[{len(outcomes) + 1:2}/{len(names)}] {name:23}", end="", flush=True)

    with closing(auditor.run(names, begin)) as run:
        for outcome in run:
            print(_verdict(outcome, outcomes), flush=True)
            outcomes.append(outcome)
    return outcomes


def _verdict(outcome: Outcome, earlier: list[Outcome]) -> str:
    """What is printed after a scenario's name. It leaves out what has been said already."""
    if outcome.status == "failed":
        if outcome.same_as:
            return f"FAILED, as {outcome.same_as} did{_INDENT}repeat with: {outcome.repeat}"
        return _INDENT.join(["FAILED", *results.details(outcome)])
    if earlier and not outcome.seconds:
        return outcome.status  # It was not even launched, for a reason that is printed above.
    return ": ".join([outcome.status, *outcome.reasons])


def _save(path: Path, content: bytes) -> None:
    try:
        path.write_bytes(content)
    except OSError as error:
        raise SetupError(f"cannot write {path}: {error.strerror}") from None
