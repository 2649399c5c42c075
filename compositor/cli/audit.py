"""`wlplanes audit`: runs the scenarios, and tells of each as it ends."""

import argparse
import shlex
import time
from collections.abc import Sequence
from contextlib import closing

from compositor.base.errors import SetupError
from compositor.base.family import adopt_orphans
from compositor.base.habits import Habits
from compositor.base.statuses import BAD_USAGE
from compositor.base.text import counted, printable
from compositor.cli.values import require_writable
from compositor.tools.audit import results
from compositor.tools.audit.auditor import Auditor, Wishes
from compositor.tools.audit.interruption import Interrupted, listen_for_signals, stop_if_signalled
from compositor.tools.audit.outcome import Outcome
from compositor.tools.audit.results import Results
from compositor.tools.audit.scenarios import SCENARIOS
from compositor.tools.files import save
from compositor.tools.session.process import StartError

_INDENT = "\n        "


def main(arguments: argparse.Namespace) -> int:
    _check_arguments(arguments)
    wishes = Wishes(
        habits=_habits(arguments),
        ignored=arguments.ignore,
        with_input=arguments.input,
        is_strict=arguments.strict,
    )
    chosen = arguments.scenario or wishes.scenarios
    names = [name for name in SCENARIOS if name in chosen]  # Each once, and in the table's order.
    found = Results(printable(shlex.join(arguments.client)))
    adopt_orphans()
    listen_for_signals()
    try:
        _audit(Auditor(arguments.client, wishes), names, found)
    except BaseException as cause:
        if len(found.outcomes) < len(names):
            done = f"{len(found.outcomes)} of {counted(len(names), 'scenario')}"
            found.cut_short = f"the audit was cut short after {done}: {_in_words(cause)}"
        raise
    finally:
        is_saved = _save(found, arguments)
    stop_if_signalled()  # A signal that came after the last wait still decides the status.
    all_passed = all(outcome.status == "passed" for outcome in found.outcomes)
    return 0 if all_passed and is_saved else 1


def _audit(auditor: Auditor, names: Sequence[str], found: Results) -> None:
    """Adds to `found` as it goes, and tells the user."""
    began = time.monotonic()
    try:
        _run_scenarios(auditor, names, found.outcomes)
    except RuntimeError as error:  # A compositor has stopped, and the end of its log says why.
        last_line = str(error).strip().rpartition("\n")[2]
        is_bad_usage = isinstance(error, StartError) and error.status == BAD_USAGE
        status = BAD_USAGE if is_bad_usage else 1
        raise SetupError(last_line.removeprefix("wlplanes: "), status) from None
    found.untried = auditor.untried(names)
    for lines in results.warnings(found.outcomes).values():
        print("warning", "\n".join(lines))
    for line in found.untried:
        print(f"not tried: {line}")
    print(f"audit: {results.summary(found.outcomes)}, in {time.monotonic() - began:.0f} s")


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


def _in_words(cause: BaseException) -> str:
    if isinstance(cause, Interrupted):
        return f"it got {cause.signal_name}"
    if isinstance(cause, BrokenPipeError):
        return "its output was closed"
    return printable(str(cause))


def _habits(arguments: argparse.Namespace) -> list[str]:
    """The user's device and habits, written out again as options for `wlplanes run`."""
    versions = [f"{interface}={version}" for interface, version in arguments.max_version]
    values = {
        "--device": arguments.device,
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


def _run_scenarios(auditor: Auditor, names: Sequence[str], outcomes: list[Outcome]) -> None:
    def begin(name: str) -> None:
        print(f"[{len(outcomes) + 1:2}/{len(names)}] {name:23}", end="", flush=True)

    with closing(auditor.run(names, begin)) as run:
        for outcome in run:
            verdict = _verdict(outcome, outcomes)
            outcomes.append(outcome)
            print(verdict, flush=True)


def _verdict(outcome: Outcome, earlier: list[Outcome]) -> str:
    """What is printed after a scenario's name. It leaves out what has been said already."""
    if outcome.status == "failed":
        if outcome.same_as:
            return f"FAILED, as {outcome.same_as} did{_INDENT}repeat with: {outcome.repeat}"
        return _INDENT.join(["FAILED", *results.details(outcome)])
    if earlier and not outcome.seconds:
        return outcome.status  # It was not even launched, for a reason that is printed above.
    return ": ".join([outcome.status, *outcome.reasons])


def _save(found: Results, arguments: argparse.Namespace) -> bool:
    """Says whether every file that was asked for has been written."""
    saved = []
    if arguments.junit:
        saved.append(save(arguments.junit, results.junit(found)))
    if arguments.report:
        saved.append(save(arguments.report, results.page(found)))
    return all(saved)
