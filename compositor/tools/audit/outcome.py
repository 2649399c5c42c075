"""What became of one scenario."""

from dataclasses import dataclass, field
from typing import Literal

from compositor.tools.session.history import Evidence

Status = Literal["passed", "failed", "not exercised"]


class Verdict(Exception):  # noqa: N818
    """Ends a scenario before its script has."""

    def __init__(self, status: Status, reason: str) -> None:
        super().__init__(reason)
        self.status = status
        self.reason = reason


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
    step: str = ""  # What was being done when it failed.
    output: list[str] = field(default_factory=list)  # The client's last lines.
    screenshot: bytes = b""  # A PNG file, or nothing if no window was shown.
    evidence: list[Evidence] = field(default_factory=list)
    seconds: float = 0  # How long it took. It stays 0 if the scenario was not even tried.

    def conclude(self, status: Status, *reasons: str) -> None:
        """Replaces the status, and the reasons for it."""
        self.status = status
        self.reasons = list(reasons)
