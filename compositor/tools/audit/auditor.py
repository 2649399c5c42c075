"""Runs scenarios and judges them.

A client that has gone still or ended may only be doing what it always does. So it is judged against
itself: against a plain run, and in doubt against another of the same length.
"""

import io
import shlex
import time
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from itertools import zip_longest
from typing import Literal

from PIL import Image

from compositor.base.text import printable
from compositor.tools.audit.outcome import Outcome, Verdict
from compositor.tools.audit.processes import adopt_orphans
from compositor.tools.audit.scenarios import SCENARIOS, Scenario
from compositor.tools.audit.trial import EndedError, Trial
from compositor.tools.session.values import Finding

# What a client did that is a fault only if it does not do the same when it is left alone.
_Doubt = Literal["ended", "still"]

_STEADY_BUFFERS = 3  # This is more than a client that has stalled can have had under way.
_WATCH_SECONDS = 1.2  # How long a client that need not draw is watched, to see whether it does.
_RESIZE_STEP = 40  # How much wider and taller the last resize makes a window, in logical pixels.
_MOST_CAUSES = 5  # How many of a scenario's errors are told.


class Auditor:
    """Puts one client through scenarios, and remembers how it behaves in a plain run."""

    def __init__(self, command: Sequence[str], options: Sequence[str]) -> None:
        self._command = command
        self._options = options
        self._animates = False
        self._follows_resizes = False
        self._hopeless = ""  # Why no scenario can be exercised, if none can.
        adopt_orphans()

    def run(
        self, names: Sequence[str], begin: Callable[[str], None]
    ) -> Generator[Outcome, None, None]:
        """Calls `begin` as each named scenario starts, and yields its outcome when it has ended.

        `plain` is always run first, named or not, since the others are judged against it.
        """
        order = names if names[0] == "plain" else ["plain", *names]
        with ThreadPoolExecutor(1) as starter:
            # Each compositor starts during the scenario before.
            coming = starter.submit(self._trial, SCENARIOS["plain"])
            try:
                for name, following in zip_longest(order, order[1:]):
                    trial = coming.result()
                    if following and not self._hopeless:
                        coming = starter.submit(self._trial, SCENARIOS[following])
                    if name in names:
                        begin(name)
                    outcome = self._outcome(name, trial)
                    if name in names:
                        yield outcome
            finally:
                coming.result().close()  # An audit that is cut short leaves this one unused.

    def _trial(self, scenario: Scenario) -> Trial:
        return Trial(["--release=at-once", *scenario.options, *self._options])

    def _outcome(self, name: str, trial: Trial) -> Outcome:
        """Plays one scenario on a trial, which it closes."""
        scenario = SCENARIOS[name]
        is_plain = name == "plain"
        began = time.monotonic()
        outcome = Outcome(name=name, purpose=scenario.purpose, repeat=self._command_for(name))
        if self._hopeless:
            trial.close()
            outcome.conclude("not exercised", self._hopeless)
            return outcome

        doubt = None
        with closing(trial):
            try:
                doubt = self._play(trial, scenario, is_plain)
            except Verdict as verdict:
                outcome.conclude(verdict.status, verdict.reason)
            lasted = time.monotonic() - (trial.shown_at or began)
            _collect(trial, outcome)
        if doubt and outcome.status != "failed":
            self._settle_doubt(doubt, lasted, outcome)
        if is_plain:
            self._hopeless = _why_hopeless(trial, outcome)
        outcome.seconds = time.monotonic() - began
        return outcome

    def _command_for(self, name: str) -> str:
        """The command that runs one scenario alone."""
        words = ["wlplanes", "audit", "--scenario", name, *self._options, "--", *self._command]
        return printable(shlex.join(words))

    def _play(self, trial: Trial, scenario: Scenario, is_plain: bool) -> _Doubt | None:
        """Raises a Verdict, returns a doubt, or returns None if the client came through."""
        try:
            if scenario.before:
                scenario.before(trial)
            self._start(trial, is_plain)
            _run_script(trial, scenario)
            trial.require_answer()
            if is_plain:
                self._learn_how_it_draws(trial)
            elif trial.must_draw:
                return self._check_that_it_draws(trial)
        except EndedError:
            return _judge_ending(trial, scenario, is_plain)
        return None

    def _start(self, trial: Trial, is_plain: bool) -> None:
        try:
            shown = trial.start(self._command)
        except OSError as error:
            reason = f"cannot run {printable(self._command[0])}: {error.strerror}"
            raise Verdict("not exercised", reason) from None
        if not shown and is_plain:
            raise Verdict("not exercised", "it shows no toplevel or layer surface")
        if not shown:
            raise Verdict("failed", "it never shows the window that it shows in a plain run")

    def _learn_how_it_draws(self, trial: Trial) -> None:
        self._animates = _draws_steadily(trial, patient=False)
        self._follows_resizes = _follows_resize(trial, patient=False)
        trial.require_answer()

    def _check_that_it_draws(self, trial: Trial) -> _Doubt | None:
        """Holds the client to what it did in the plain run."""
        if self._animates and not _draws_steadily(trial, patient=True):
            return "still"
        if self._follows_resizes and not _follows_resize(trial, patient=True):
            raise Verdict("failed", "it never draws again, even when it is resized")
        return None

    def _settle_doubt(self, doubt: _Doubt, lasted: float, outcome: Outcome) -> None:
        if not self._does_the_same_alone(doubt, lasted):
            what = "exits" if doubt == "ended" else "never draws again"
            outcome.conclude("failed", f"it {what}, but goes on when it is left alone")
        elif doubt == "ended":
            outcome.conclude("not exercised", "it ended by itself too soon")
        else:
            self._animates = False  # Its animation ends by itself.

    def _does_the_same_alone(self, doubt: _Doubt, lasted: float) -> bool:
        """Launches the client again, and leaves it alone for as long as the scenario lasted."""
        # A client that ends by itself may take somewhat longer about it this time.
        margin = lasted / 2 + 1 if doubt == "ended" else 0
        with closing(self._trial(SCENARIOS["plain"])) as trial, suppress(Verdict, EndedError):
            if trial.start(self._command):
                trial.pause(lasted + margin)
                trial.require_alive()
                return doubt == "still" and not _draws_steadily(trial, patient=False)
        return True  # It has ended, or never shown a window, with nothing done to it.


def _why_hopeless(plain_trial: Trial, outcome: Outcome) -> str:
    """Why the plain run shows that no other scenario is worth trying. Empty if they are."""
    if outcome.status == "not exercised" or plain_trial.hung:
        return f"in a plain run {outcome.reasons[-1]}"
    if plain_trial.shown_at is None:
        return "it fails a plain run before it shows a window"
    return ""


def _run_script(trial: Trial, scenario: Scenario) -> None:
    # It gets a second try, since a splash screen, or SDL's first window, gives way to another.
    for _ in range(2):
        with suppress(ValueError):  # The window closed during a step.
            scenario.script(trial)
            return
        trial.require_answer()
    raise Verdict("not exercised", "its window closed or was replaced")


def _draws_steadily(trial: Trial, patient: bool) -> bool:
    """Whether it goes on committing buffers. Be `patient` where the answer can fail it."""
    enough = trial.buffers_committed + _STEADY_BUFFERS

    def has_drawn() -> bool:
        return trial.buffers_committed >= enough

    if patient:
        return trial.expect(has_drawn)
    return trial.expect(has_drawn, asleep=_WATCH_SECONDS / 2, busy=_WATCH_SECONDS)


def _follows_resize(trial: Trial, patient: bool) -> bool:
    """Whether a resize makes it commit a buffer. Be `patient` where the answer can fail it."""
    window = trial.window
    geometry = trial.session.geometry(window)
    before = trial.buffers_committed
    trial.step = "a last resize, to see whether it still draws"
    trial.configure(window, (geometry.width + _RESIZE_STEP, geometry.height + _RESIZE_STEP))

    def has_drawn() -> bool:
        return trial.buffers_committed > before

    if patient:
        return trial.expect(has_drawn)
    return trial.expect(has_drawn, asleep=0.2, busy=_WATCH_SECONDS)


def _judge_ending(trial: Trial, scenario: Scenario, is_plain: bool) -> _Doubt:
    """Raises the Verdict on a client that has ended, unless only another run can tell."""
    status = trial.status
    said = trial.output()
    never_shown = trial.shown_at is None
    how = f"with status {status}"
    if said:
        how += f": {said[-1]}"

    if trial.may_end and (status == 0 or scenario is SCENARIOS["close"]):
        raise Verdict("passed", f"it ends, with status {status}")
    if scenario.may_decline and said and (status or never_shown):
        raise Verdict("passed", f"it declines to run, {how}")
    if is_plain and never_shown:
        raise Verdict("not exercised", f"it ends before it shows a window, {how}")
    if is_plain and status == 0:
        raise Verdict("not exercised", "it ends by itself too soon; make it run for longer")
    if status or never_shown:
        raise Verdict("failed", f"it exits {how}")
    return "ended"


def _collect(trial: Trial, outcome: Outcome) -> None:
    """Adds what the compositor saw. An error fails a scenario, however it ended."""
    # A finding may be from any step, but a verdict ends the script where it stands.
    if outcome.status == "failed":
        outcome.step = trial.step
    _add_findings(trial.session.findings, outcome)
    if trial.remark and not outcome.reasons:
        outcome.reasons = [trial.remark]
    outcome.output = trial.output()
    outcome.evidence = trial.evidence
    if trial.shown_at:
        picture = io.BytesIO()
        Image.fromarray(trial.session.screenshot()).save(picture, "PNG", compress_level=2)
        outcome.screenshot = picture.getvalue()


def _add_findings(findings: Iterable[Finding], outcome: Outcome) -> None:
    errors = []
    for finding in _one_of_each_code(findings):
        text = printable(f"{finding.code}: {finding.message}. Fix: {finding.fix}.")
        if finding.severity == "warning":
            outcome.warnings[finding.code] = text
        elif finding.severity == "error":
            errors.append(text)
    if errors:
        other_causes = outcome.reasons if outcome.status == "failed" else []
        outcome.conclude("failed", *errors[:_MOST_CAUSES], *other_causes)


def _one_of_each_code(findings: Iterable[Finding]) -> list[Finding]:
    """The first finding of each code, in the order in which the codes were last seen."""
    by_code: dict[str, Finding] = {}
    for finding in findings:
        first = by_code.pop(finding.code, finding)
        by_code[finding.code] = first
    return list(by_code.values())
