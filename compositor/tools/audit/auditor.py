"""Runs the scenarios in turn, and tries a failure again to see whether it always happens."""

import shlex
import time
from collections.abc import Callable, Collection, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from itertools import zip_longest
from typing import NamedTuple

from compositor.base.text import counted, printable
from compositor.tools.audit.codes import SIGNS
from compositor.tools.audit.coverage import DmabufCoverage
from compositor.tools.audit.judge import Judge
from compositor.tools.audit.outcome import Outcome
from compositor.tools.audit.pictures import Reference
from compositor.tools.audit.scenarios import SCENARIOS, Scenario
from compositor.tools.audit.trial import Trial

_TRIES = 3  # How many times a scenario is played if it fails.


class Wishes(NamedTuple):
    """What the user's options ask for."""

    habits: Sequence[str]  # Options for `wlplanes run`.
    ignored: Collection[str]  # Codes, both those of `--check` and audit's own.
    with_input: bool
    is_strict: bool

    @property
    def scenarios(self) -> list[str]:
        """The names of those that may be run."""
        return [name for name, each in SCENARIOS.items() if self.with_input or not each.needs_input]


class Auditor:
    """Puts one client through scenarios."""

    def __init__(self, command: Sequence[str], wishes: Wishes) -> None:
        self._command = command
        self._wishes = wishes
        self._reference = Reference(settled=set(wishes.ignored))
        self._judge = Judge(command, self._trial)
        self._hopeless = ""  # Why no scenario can be exercised, if none can.
        self._has_hope = False  # Whether any try of the plain run has shown that they can.
        self._causes: dict[str, str] = {}  # The first scenario that failed for each cause.
        self._leaks: set[str] = set()  # The things that the client is known to leak.
        self._dmabufs = DmabufCoverage()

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
                self._dmabufs.note_what_is_offered(coming.result())
                for name, following in zip_longest(order, order[1:]):
                    is_told = name in names  # Otherwise it is a plain run that nobody asked for.
                    with closing(coming.result()) as trial:
                        if following and not self._hopeless:
                            coming = starter.submit(self._trial, SCENARIOS[following])
                        if is_told:
                            begin(name)
                        outcome = self._outcome(name, trial, is_told)
                    if is_told:
                        yield outcome
            finally:
                coming.result().close()  # An audit that is cut short leaves this one unused.

    def untried(self, names: Collection[str]) -> list[str]:
        """A line for each thing that an audit of these scenarios says nothing about."""
        lines = self._dmabufs.untried()
        if why := self._reference.why_none:
            lines.append(f"judging its picture, since {why}")
        if not self._wishes.with_input:
            lines.append("clicks, drags and typing, which could do anything; --input allows them")
        if left_out := len(self._wishes.scenarios) - len(names):
            lines.append(f"{counted(left_out, 'scenario')} that --scenario left out")
        return lines

    def _trial(self, scenario: Scenario) -> Trial:
        options = _options_of(scenario, self._wishes.habits)
        # The compositor knows only the codes of --check.
        options += [f"--ignore={code}" for code in self._wishes.ignored if code not in SIGNS]
        return Trial(options, scenario.env, self._leaks, self._reference)

    def _outcome(self, name: str, trial: Trial, is_told: bool) -> Outcome:
        """Plays one scenario on a trial, and on more if it fails."""
        if self._hopeless:
            outcome = self._blank_outcome(name)
            outcome.conclude("not exercised", self._hopeless)
            return outcome

        began = time.monotonic()
        outcome = self._play(name, trial)
        self._leaks.update(outcome.leaks)
        is_news = False  # Whether it has failed as no earlier scenario did.
        if is_told and outcome.status == "failed":
            self._note_cause(outcome)
            is_news = not outcome.same_as
        may_be_a_race = is_news and not outcome.leaks  # A leak has shown in round after round.
        would_end_the_audit = name == "plain" and trial.shown_at is None
        if may_be_a_race or would_end_the_audit:
            self._try_again(outcome)
        if is_news and (trial.crashed or trial.hung):
            self._judge.add_stack(outcome)
        if is_told and outcome.status == "passed":
            self._weigh_warnings(trial, outcome)
        outcome.seconds = time.monotonic() - began
        return outcome

    def _note_cause(self, outcome: Outcome) -> None:
        """Remembers why it has failed, and names any earlier scenario that failed in that way."""
        outcome.same_as = self._causes.get(outcome.cause, "")
        self._causes.setdefault(outcome.cause, outcome.name)

    def _weigh_warnings(self, trial: Trial, outcome: Outcome) -> None:
        if trial.sightings:
            self._judge.confirm_sightings(trial, outcome)
        if outcome.warnings and self._wishes.is_strict:
            outcome.conclude("failed", *outcome.warnings.values())
            self._note_cause(outcome)

    def _try_again(self, outcome: Outcome) -> None:
        """Counts how often it fails. Once is enough to fail, since a client's race is a fault."""
        name = outcome.name
        others = [self._play(name, self._trial(SCENARIOS[name])) for _ in range(_TRIES - 1)]
        repeats = sum(other.status in ("failed", outcome.status) for other in others)
        if any(other.status == "passed" for other in others):
            outcome.status = "failed"  # It has a window to show, so to show none is a failure.
        if outcome.status == "failed":
            outcome.tries = _TRIES
            outcome.failures = 1 + repeats

    def _play(self, name: str, trial: Trial) -> Outcome:
        outcome = self._blank_outcome(name)
        self._judge.judge(trial, outcome)
        self._dmabufs.note_what_was_sent(outcome)
        if name == "plain" and not self._has_hope:
            self._hopeless = _why_hopeless(trial, outcome)
            self._has_hope = not self._hopeless
        return outcome

    def _blank_outcome(self, name: str) -> Outcome:
        options = [*self._wishes.habits]
        if self._wishes.ignored:
            options.append(f"--ignore={','.join(self._wishes.ignored)}")
        if SCENARIOS[name].needs_input:
            options.append("--input")
        if self._wishes.is_strict:
            options.append("--strict")
        words = ["wlplanes", "audit", "--scenario", name, *options, "--", *self._command]
        repeat = printable(shlex.join(words))
        return Outcome(name=name, purpose=SCENARIOS[name].purpose, repeat=repeat)


def _options_of(scenario: Scenario, users_options: Sequence[str]) -> list[str]:
    """The options of a scenario's compositor. Its own habits outrank the user's."""
    own_flags = {_flag(option) for option in scenario.options}
    kept = [option for option in users_options if _flag(option) not in own_flags]
    # --check alone would hold buffers, which a client with only one cannot bear.
    usual = [] if "--like" in own_flags else ["--release=at-once"]
    return [*usual, *kept, *scenario.options]


def _flag(option: str) -> str:
    return option.partition("=")[0]


def _why_hopeless(plain_trial: Trial, outcome: Outcome) -> str:
    """Why the plain run shows that no other scenario is worth trying. Empty if they are."""
    if outcome.status == "not exercised" or plain_trial.hung:
        return f"in a plain run {outcome.reasons[-1]}"
    if plain_trial.shown_at is None:
        return "it fails a plain run before it shows a window"
    return ""
