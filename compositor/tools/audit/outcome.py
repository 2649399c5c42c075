"""What became of one scenario."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

Status = Literal["passed", "failed", "not exercised"]


class Verdict(Exception):  # noqa: N818
    """Ends a scenario before its script has."""

    def __init__(self, status: Status, reason: str) -> None:
        super().__init__(reason)
        self.status, self.reason = status, reason


@dataclass
class Outcome:
    """Its text has been made printable, but is still the client's: escape it for a page."""

    name: str
    purpose: str
    repeat: str  # The command that runs it alone.
    status: Status = "passed"
    reasons: list[str] = field(default_factory=list)  # The causes of a failure, or else a remark.
    warnings: dict[str, str] = field(default_factory=dict)  # By code.
    step: str = ""  # What was being done when it ended.
    output: list[str] = field(default_factory=list)  # The client's last lines.
    screenshot: bytes = b""  # PNG.
    evidence: list[tuple[str, Mapping[str, str]]] = field(default_factory=list)
    seconds: float = 0
