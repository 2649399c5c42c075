"""Plays one scenario once, and judges what the client did.

A client that has gone still or ended may only be doing what it always does. So it is judged against
itself: against a plain run, and in doubt against another of the same length.
"""

import time
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from typing import Literal

from compositor.base.text import printable
from compositor.tools.audit import idling, looking, stacks, steps
from compositor.tools.audit.codes import COMPARISONS
from compositor.tools.audit.collecting import add_sighting, collect
from compositor.tools.audit.outcome import Outcome, Verdict
from compositor.tools.audit.scenarios import SCENARIOS, Scenario
from compositor.tools.audit.trial import EndedError, Trial

# What a client did that is a fault only if it does not do the same when it is left alone.
_Doubt = Literal["ended", "still"]

_STEADY_BUFFERS = 3  # This is more than a client that has stalled can have had under way.
_WATCH_SECONDS = 1.2  # How long a client that need not draw is watched, to see whether it does.
_LINGER_SECONDS = 3  # By then a picture has gone that the plain run wrongly took for a still one.
_LAYER_SHELL = "zwlr_layer_shell_v1"


class Judge:
    """Remembers how one client behaves in a plain run, and holds it to that in the others."""

    def __init__(self, command: Sequence[str], new_trial: Callable[[Scenario], Trial]) -> None:
        self._command = command
        self._new_trial = new_trial
        self._animates = False
        self._follows_resizes = False
        self._is_a_layer = False

    def judge(self, trial: Trial, outcome: Outcome) -> None:
        """Plays the outcome's scenario on a trial, which it closes, and fills the outcome in."""
        began = time.monotonic()
        doubt = None
        with closing(trial):
            try:
                doubt = self._play(trial, SCENARIOS[outcome.name])
            except Verdict as verdict:
                outcome.conclude(verdict.status, *verdict.reasons)
            lasted = time.monotonic() - (trial.shown_at or began)
            collect(trial, outcome)
        if doubt and outcome.status == "passed":
            self._settle_doubt(doubt, lasted, outcome)

    def add_stack(self, outcome: Outcome) -> None:
        """Plays the outcome's scenario again under gdb."""
        scenario = SCENARIOS[outcome.name]
        stacks.add_stack(
            outcome,
            self._command,
            new_trial=lambda: self._new_trial(scenario),
            play=lambda trial: self._play(trial, scenario),
        )

    def confirm_sightings(self, trial: Trial, outcome: Outcome) -> None:
        """Makes a warning of each sighting that comes again, and that the scenario has caused."""
        scenario = SCENARIOS[outcome.name]
        began = time.monotonic()
        with closing(self._new_trial(scenario)) as again, suppress(Verdict):
            self._play(again, scenario)
        codes = [code for code in trial.sightings if code in again.sightings]
        comparisons = [code for code in codes if code in COMPARISONS]
        if comparisons and not self._repeats_its_picture(time.monotonic() - began):
            trial.reference.give_up("it changes even when the program is left alone")
            codes = [code for code in codes if code not in comparisons]
        for code in codes:
            trial.reference.settled.add(code)
            add_sighting(code, trial.sightings[code], outcome)
        if "different-picture" in codes:
            # Scenarios resize it, so another scale or format would get the blame for the same.
            trial.reference.settled.update(COMPARISONS)

    def _repeats_its_picture(self, seconds: float) -> bool:
        """Whether another launch that is left alone for so long looks as the plain run did."""
        with (
            closing(self._new_trial(SCENARIOS["plain"])) as trial,
            suppress(Verdict, EndedError, ValueError),
        ):
            if trial.start(self._command):
                trial.pause(seconds)
                return looking.is_as_expected(trial) and _is_as_expected_when_resized(trial)
        return False

    def _play(self, trial: Trial, scenario: Scenario) -> _Doubt | None:
        """Raises a Verdict, returns a doubt, or returns None if the client came through."""
        is_plain = scenario is SCENARIOS["plain"]
        try:
            if scenario.before:
                scenario.before(trial)
            self._start(trial, is_plain)
            _run_script(trial, scenario)
            trial.require_answer()
            _look_at_it(trial, scenario)
            if is_plain:
                self._learn_how_it_draws(trial)
            elif trial.must_draw and (doubt := self._check_that_it_draws(trial)):
                return doubt
        except EndedError:
            return _judge_ending(trial, scenario, is_plain)
        if scenario.after:
            with suppress(Verdict, EndedError):
                scenario.after(trial)
        return None

    def _start(self, trial: Trial, is_plain: bool) -> None:
        try:
            shown = trial.start(self._command)
        except OSError as error:
            reason = f"cannot run {printable(self._command[0])}: {error.strerror}"
            raise Verdict("not exercised", reason) from None
        if shown:
            if is_plain:
                self._is_a_layer = trial.window.kind == "layer"
            return
        if is_plain:
            raise Verdict("not exercised", "it shows no toplevel or layer surface")
        if self._is_a_layer and not trial.offers(_LAYER_SHELL):
            raise Verdict("passed", "it shows nothing, for want of layer-shell")
        raise Verdict("failed", "it never shows the window that it shows in a plain run")

    def _learn_how_it_draws(self, trial: Trial) -> None:
        self._animates = _draws_steadily(trial, patient=False)
        try:
            first = looking.still_picture(trial)
            self._follows_resizes = _follows_resize(trial, patient=False)
            steps.configure(trial, steps.USUAL_SIZE)
            resized = looking.still_picture(trial) if first else None
        except ValueError:
            trial.reference.give_up("its window closed")
        else:
            trial.reference.keep(first, resized)
            looking.require_substance(trial)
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
        with closing(self._new_trial(SCENARIOS["plain"])) as trial, suppress(Verdict, EndedError):
            if trial.start(self._command):
                trial.pause(lasted + margin)
                trial.require_alive()
                return doubt == "still" and not _draws_steadily(trial, patient=False)
        return True  # It has ended, or never shown a window, with nothing done to it.


def _run_script(trial: Trial, scenario: Scenario) -> None:
    # It gets a second try, since a splash screen, or SDL's first window, gives way to another.
    for _ in range(2):
        with suppress(ValueError):  # The window closed during a step.
            scenario.script(trial)
            return
        trial.require_answer()
    raise Verdict("not exercised", "its window closed or was replaced")


def _look_at_it(trial: Trial, scenario: Scenario) -> None:
    """Looks for the signs that any scenario may leave."""
    with suppress(ValueError):  # Its window has closed.
        if scenario.lacks == "globals":
            looking.require_something(trial)
        elif scenario.if_different:
            looking.compare(trial, scenario.if_different)
    if trial.must_draw:  # A click may have given it work.
        idling.require_rest(trial)


def _is_as_expected_when_resized(trial: Trial) -> bool:
    steps.configure(trial, steps.USUAL_SIZE)
    trial.pause(_LINGER_SECONDS)
    return looking.is_as_expected(trial)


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
    trial.configure(window, (geometry.width + steps.NUDGE, geometry.height + steps.NUDGE))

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

    if trial.may_leave or (trial.may_end and status == 0):
        raise Verdict("passed", f"it ends, with status {status}")
    # A player may have its window up before it learns that it has no format to draw in.
    gives_a_reason = scenario.lacks == "formats" and status and said
    if gives_a_reason or (scenario.lacks and never_shown):
        raise Verdict("passed", f"it declines to run, {how}")
    if is_plain and never_shown:
        raise Verdict("not exercised", f"it ends before it shows a window, {how}")
    if is_plain and status == 0:
        raise Verdict("not exercised", "it ends by itself too soon; make it run for longer")
    if status or never_shown:
        raise Verdict("failed", f"it exits {how}")
    return "ended"
