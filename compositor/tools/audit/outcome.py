"""What became of one scenario."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from compositor.tools.audit.pictures import Picture
from compositor.tools.session.history import Evidence

Status = Literal["passed", "failed", "not exercised"]


class Verdict(Exception):  # noqa: N818
    """Ends a scenario before its script has."""

    def __init__(self, status: Status, *reasons: str) -> None:
        super().__init__(*reasons)
        self.status = status
        self.reasons = reasons


class Sighting(NamedTuple):
    """One of the signs in `codes.py`, as it was seen in one launch."""

    message: str
    pictures: Mapping[str, Picture]  # By their captions.
    messages: list[str]  # The protocol's last few.


@dataclass
class Outcome:
    """The result of one scenario.

    Its text has been made printable, but is still the client's: escape it for a page.
    """

    name: str
    purpose: str
    repeat: str  # The command that runs it alone.
    status: Status = "passed"
    reasons: list[str] = field(default_factory=list)  # The causes of a failure, or else a remark.
    warnings: dict[str, str] = field(default_factory=dict)  # Each one's text, by its code.
    # The protocol's messages that go with a reason or a warning, by its text.
    messages: dict[str, list[str]] = field(default_factory=dict)
    stack: list[str] = field(default_factory=list)  # Of a crash or a hang.
    why_no_stack: str = ""
    step: str = ""  # What was being done when it failed.
    output: list[str] = field(default_factory=list)  # The client's last lines.
    screenshot: bytes = b""  # A PNG file, or nothing if no window was shown.
    evidence: list[Evidence] = field(default_factory=list)
    has_sent_dmabufs: bool = False
    unreached: list[str] = field(default_factory=list)  # Why the virtual device missed it, if so.
    seconds: float = 0  # How long it took. It stays 0 if the scenario was not even tried.
    leaks: list[str] = field(default_factory=list)  # What grew without end, if that is the cause.
    tries: int = 1  # How many times it was played. The fields above are of the first.
    failures: int = 0  # How many of those failed, if it was played more than once.
    same_as: str = ""  # An earlier scenario that failed for the same cause, if any did.

    @property
    def cause(self) -> str:
        """What a failure has in common with another of its kind. Numbers differ between runs."""
        # Two crashes read alike, and only the step and the client's last words tell them apart.
        circumstances = [self.step, *self.output] if self.step and not self.leaks else []
        text = "\n".join([*self.reasons, *circumstances])
        return re.sub(r"(status \d+)|\d+", r"\1", text)  # This drops every number but a status.

    def conclude(self, status: Status, *reasons: str) -> None:
        """Replaces the status, and the reasons for it."""
        self.status = status
        self.reasons = list(reasons)
