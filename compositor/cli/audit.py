"""`wlplanes audit`."""

import argparse
import shlex
import signal
import sys
import time
from contextlib import closing
from pathlib import Path

from compositor.base.errors import SetupError
from compositor.base.text import printable
from compositor.cli.values import require_writable
from compositor.tools.audit import results
from compositor.tools.audit.auditor import Auditor
from compositor.tools.audit.outcome import Outcome
from compositor.tools.audit.scenarios import SCENARIOS

_INDENT = "\n        "


def main(arguments: argparse.Namespace) -> int:
    for name in set(arguments.scenario) - SCENARIOS.keys():
        raise SetupError(f"there is no scenario {name!r}; there are {', '.join(SCENARIOS)}", 2)
    if not arguments.client:
        raise SetupError("name the client to audit, as in: wlplanes audit -- ./my-client", 2)
    for path in arguments.report, arguments.junit:
        require_writable(path)
    for number in signal.SIGTERM, signal.SIGHUP:  # Unwinding is what ends the client.
        signal.signal(number, lambda received, _: sys.exit(128 + received))

    names = [name for name in SCENARIOS if name in (arguments.scenario or SCENARIOS)]
    options = [f"--ignore={','.join(arguments.ignore)}"] if arguments.ignore else []
    began, outcomes = time.monotonic(), list[Outcome]()

    def begin(name: str) -> None:
        print(f"[{len(outcomes) + 1:2}/{len(names)}] {name:23}", end="", flush=True)

    try:
        with closing(Auditor(arguments.client, options).run(names, begin)) as run:
            for outcome in run:
                _tell(outcome, outcomes)
                outcomes.append(outcome)
    except RuntimeError as error:  # The compositor's own last words.
        raise SetupError(
            str(error).strip().rpartition("\n")[2].removeprefix("wlplanes: ")
        ) from None
    for text in {c: t for outcome in outcomes for c, t in outcome.warnings.items()}.values():
        print(f"warning {text}")
    print(f"audit: {results.summary(outcomes)}, in {time.monotonic() - began:.0f} s")

    command = printable(shlex.join(arguments.client))
    for path, write in (arguments.report, results.page), (arguments.junit, results.junit):
        if path:
            _save(path, write(command, outcomes))
    return int(any(outcome.status != "passed" for outcome in outcomes))


def _cause(outcome: Outcome) -> object:
    """Two crashes read alike, and only their last words tell them apart."""
    return outcome.reasons, outcome.output


def _tell(outcome: Outcome, earlier: list[Outcome]) -> None:
    twins = (e for e in earlier if e.status == "failed" and _cause(e) == _cause(outcome))
    if outcome.status == "failed" and (twin := next(twins, None)):
        print(
            f"FAILED, as {twin.name} did", f"repeat with: {outcome.repeat}", sep=_INDENT, flush=True
        )
    elif outcome.status == "failed":
        print("FAILED", *results.details(outcome), sep=_INDENT, flush=True)
    elif outcome.seconds or not earlier:
        print(outcome.status, *outcome.reasons, sep=": ", flush=True)
    else:
        print(outcome.status, flush=True)  # It was not even launched, for the reason above.


def _save(path: Path, content: bytes) -> None:
    try:
        path.write_bytes(content)
    except OSError as error:
        raise SetupError(f"cannot write {path}: {error.strerror}") from None
