"""Runs scenarios and judges them.

A client that has gone still or ended may only be doing what it always does. So it is judged against
itself: against a plain run, and in doubt against another of the same length.
"""

import io
import shlex
import time
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from itertools import zip_longest

from PIL import Image

from compositor.base.text import printable
from compositor.tools.audit.outcome import Outcome, Verdict
from compositor.tools.audit.processes import adopt_orphans
from compositor.tools.audit.scenarios import SCENARIOS, Scenario
from compositor.tools.audit.trial import EndedError, Trial

_STEADY_BUFFERS = 3  # More than a client that has stalled can have had under way.
_WATCH_SECONDS = 1.2
_MOST_CAUSES = 5


class Auditor:
    def __init__(self, command: Sequence[str], options: Sequence[str]) -> None:
        self._command, self._options = command, options
        self._animates = self._follows_resizes = False
        self._hopeless = ""  # Why no scenario can be exercised.
        adopt_orphans()

    def run(
        self, names: Sequence[str], begin: Callable[[str], None]
    ) -> Generator[Outcome, None, None]:
        """`plain` is always run first, since the others are judged against it."""
        order = names if names[0] == "plain" else ["plain", *names]
        with ThreadPoolExecutor(1) as starter, ExitStack() as unused:
            # Each compositor starts during the scenario before.
            coming = starter.submit(self._trial, SCENARIOS["plain"])
            unused.callback(lambda: coming.result().close())
            for name, following in zip_longest(order, order[1:]):
                trial = coming.result()
                if following and not self._hopeless:
                    coming = starter.submit(self._trial, SCENARIOS[following])
                if name in names:
                    begin(name)
                outcome = self._outcome(name, trial)
                if name in names:
                    yield outcome

    def _outcome(self, name: str, trial: Trial) -> Outcome:
        scenario, began = SCENARIOS[name], time.monotonic()
        words = "wlplanes", "audit", "--scenario", name, *self._options, "--", *self._command
        outcome = Outcome(name, scenario.purpose, printable(shlex.join(words)))
        if self._hopeless:
            trial.close()
            outcome.status, outcome.reasons = "not exercised", [self._hopeless]
            return outcome
        doubt = None
        with closing(trial):
            try:
                doubt = self._play(trial, scenario, is_plain=name == "plain")
            except Verdict as verdict:
                outcome.status, outcome.reasons = verdict.status, [verdict.reason]
            lasted = time.monotonic() - (trial.shown_at or began)
            _collect(trial, outcome)
        if doubt and outcome.status != "failed":
            self._settle_doubt(doubt, lasted, outcome)
        if name == "plain" and (outcome.status == "not exercised" or trial.hung):
            self._hopeless = f"in a plain run {outcome.reasons[-1]}"
        elif name == "plain" and trial.shown_at is None:
            self._hopeless = "it fails a plain run before it shows a window"
        outcome.seconds = time.monotonic() - began
        return outcome

    def _trial(self, scenario: Scenario) -> Trial:
        return Trial(["--release=at-once", *scenario.options, *self._options])

    def _play(self, trial: Trial, scenario: Scenario, is_plain: bool) -> str | None:
        """Raises a Verdict, or returns a doubt: "ended" or "still"."""
        try:
            scenario.before(trial)
            self._start(trial, is_plain)
            _run_script(trial, scenario)
            trial.require_answer()
            if is_plain:
                self._animates = _draws_steadily(trial, patient=False)
                self._follows_resizes = _follows_resize(trial, patient=False)
                trial.require_answer()
            elif trial.must_draw and self._animates and not _draws_steadily(trial, patient=True):
                return "still"
            elif trial.must_draw and self._follows_resizes and not _follows_resize(trial, True):
                raise Verdict("failed", "it never draws again, even when it is resized")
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

    def _settle_doubt(self, doubt: str, lasted: float, outcome: Outcome) -> None:
        """Leaves it alone for as long, to see whether it does the same."""
        does_the_same = True
        with closing(self._trial(SCENARIOS["plain"])) as trial, suppress(Verdict, EndedError):
            if trial.start(self._command):
                trial.pause(lasted + (lasted / 2 + 1 if doubt == "ended" else 0))
                trial.require_alive()
                does_the_same = doubt == "still" and not _draws_steadily(trial, patient=False)
        if not does_the_same:
            what = "exits" if doubt == "ended" else "never draws again"
            outcome.status = "failed"
            outcome.reasons = [f"it {what}, but goes on when it is left alone"]
        elif doubt == "ended":
            outcome.status, outcome.reasons = "not exercised", ["it ended by itself too soon"]
        else:
            self._animates = False


def _run_script(trial: Trial, scenario: Scenario) -> None:
    for _ in range(2):  # A splash screen, or SDL's first window, gives way to another.
        with suppress(ValueError):  # The window closed under a step.
            scenario.script(trial)
            return
        trial.require_answer()
    raise Verdict("not exercised", "its window closed or was replaced")


def _draws_steadily(trial: Trial, patient: bool) -> bool:
    enough = trial.buffers_committed + _STEADY_BUFFERS
    limits = () if patient else (_WATCH_SECONDS / 2, _WATCH_SECONDS)
    return trial.expect(lambda: trial.buffers_committed >= enough, *limits)


def _follows_resize(trial: Trial, patient: bool) -> bool:
    window = trial.window
    (_, _, width, height), before = trial.session.geometry(window), trial.buffers_committed
    trial.step = "a last resize, to see whether it still draws"
    trial.configure(window, (width + 40, height + 40))
    limits = () if patient else (0.2, _WATCH_SECONDS)
    return trial.expect(lambda: trial.buffers_committed > before, *limits)


def _judge_ending(trial: Trial, scenario: Scenario, is_plain: bool) -> str:
    status, said = trial.status, trial.output()
    how = f"with status {status}" + (f": {said[-1]}" if said else "")
    if trial.may_end and (status == 0 or scenario is SCENARIOS["close"]):
        raise Verdict("passed", f"it ends, with status {status}")
    if scenario.may_decline and said and (status or trial.shown_at is None):
        raise Verdict("passed", f"it declines to run, {how}")
    if is_plain and trial.shown_at is None:
        raise Verdict("not exercised", f"it ends before it shows a window, {how}")
    if is_plain and status == 0:
        raise Verdict("not exercised", "it ends by itself too soon; make it run for longer")
    if status or trial.shown_at is None:
        raise Verdict("failed", f"it exits {how}")
    return "ended"


def _collect(trial: Trial, outcome: Outcome) -> None:
    """Adds what the compositor saw. An error fails a scenario, however it ended."""
    findings = {finding.code: finding for finding in reversed(trial.session.findings)}.values()
    told = [(f, printable(f"{f.code}: {f.message}. Fix: {f.fix}.")) for f in findings][::-1]
    outcome.warnings = {f.code: text for f, text in told if f.severity == "warning"}
    # A finding may be from any step, but a verdict ends the script where it stands.
    outcome.step = trial.step if outcome.status == "failed" else ""
    if errors := [text for f, text in told if f.severity == "error"][:_MOST_CAUSES]:
        outcome.reasons = errors + (outcome.reasons if outcome.status == "failed" else [])
        outcome.status = "failed"
    outcome.reasons = outcome.reasons or ([trial.remark] if trial.remark else [])
    outcome.output, outcome.evidence = trial.output(), trial.evidence
    if trial.shown_at:
        picture = io.BytesIO()
        Image.fromarray(trial.session.screenshot()).save(picture, "PNG", compress_level=2)
        outcome.screenshot = picture.getvalue()
