"""Fills in an outcome with what a trial has seen: findings, sightings, output and pictures."""

from collections.abc import Iterable

import numpy as np
from PIL import Image

from compositor.base.text import printable
from compositor.tools.audit.codes import SIGNS
from compositor.tools.audit.growth import BUFFERS, OBJECTS
from compositor.tools.audit.outcome import Outcome, Sighting
from compositor.tools.audit.trial import Trial
from compositor.tools.checks.codes import ERROR_CODES
from compositor.tools.files import encoded
from compositor.tools.narration import NOT_THE_CLIENTS
from compositor.tools.sampling.grid import png
from compositor.tools.session.history import Evidence
from compositor.tools.session.values import Finding

_MOST_CAUSES = 5  # How many of a scenario's errors are told.


def collect(trial: Trial, outcome: Outcome) -> None:
    """Adds what the compositor saw. An error fails a scenario, however it ended."""
    # A finding may be from any step, but a verdict ends the script where it stands.
    if outcome.status == "failed":
        outcome.step = trial.step
        outcome.leaks = trial.growth.leaks if trial.growth else []
    if why := trial.cut_short:
        _take_back_verdict(trial, outcome, why)
    _add_findings(trial, outcome)
    if outcome.status == "failed" and not outcome.leaks:
        outcome.messages.setdefault(outcome.reasons[0], trial.messages())
    if trial.remark and not outcome.reasons:
        outcome.reasons = [trial.remark]
    outcome.output = trial.output()
    outcome.has_sent_dmabufs = trial.has_sent_dmabufs
    outcome.unreached = trial.unreached
    outcome.evidence = trial.evidence[:1]
    if trial.shown_at:
        image = Image.fromarray(trial.session.screenshot())
        outcome.screenshot = encoded(image, compress_level=2)


def _take_back_verdict(trial: Trial, outcome: Outcome, why: str) -> None:
    """wlplanes has dropped the client, so how the client then ended says nothing about it."""
    outcome.step = ""
    outcome.conclude("not exercised", why)
    # A quick leak of what our limits count can reach one before its warm-up has ended.
    if trial.growth and why.startswith(NOT_THE_CLIENTS["limit"]):
        limited = [what for what in trial.growth.growing if what in (BUFFERS, OBJECTS)]
        if lines := trial.growth.describe(limited):
            outcome.leaks = limited
            outcome.conclude("failed", *lines, why)


def _add_findings(trial: Trial, outcome: Outcome) -> None:
    errors = []
    was_refused = False
    for finding in _one_of_each_code(trial.session.findings):
        text = printable(f"{finding.code}: {finding.message}. Fix: {finding.fix}.")
        outcome.messages[text] = trial.messages(finding.code)
        if finding.severity == "warning":
            outcome.warnings[finding.code] = text
        elif finding.severity == "error":
            errors.append(text)
            was_refused |= finding.code in ERROR_CODES
    if errors:
        # Whatever a client does once it is disconnected is no further fault.
        other_causes = outcome.reasons if outcome.status == "failed" and not was_refused else []
        outcome.conclude("failed", *errors[:_MOST_CAUSES], *other_causes)


def add_sighting(code: str, sighting: Sighting, outcome: Outcome) -> None:
    """Makes a warning of it."""
    text = f"{code}: {sighting.message}. Fix: {SIGNS[code].fix}."
    outcome.warnings[code] = text
    outcome.messages[text] = sighting.messages
    pictures = {name: png(np.asarray(each.image)) for name, each in sighting.pictures.items()}
    outcome.evidence.append(Evidence(code, pictures))


def _one_of_each_code(findings: Iterable[Finding]) -> list[Finding]:
    """The first finding of each code, in the order in which the codes were last seen."""
    by_code: dict[str, Finding] = {}
    for finding in findings:
        first = by_code.pop(finding.code, finding)
        by_code[finding.code] = first
    return list(by_code.values())
