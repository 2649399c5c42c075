"""Counts what the rules find, and tells the listeners, without flooding them."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Mapping

from compositor.buffers.buffer import Buffer
from compositor.tools.checks.codes import CODES, Severity
from compositor.tools.checks.transcript import Transcript
from compositor.wire import events

# Of one client's findings with one code, so many are told, and so many come with pictures. The
# summary counts them all.
ERRORS_SHOWN = 10
_WITH_EVIDENCE = 3

# Draws a finding's pictures. That is slow, so it is called only if they will be shown.
DrawEvidence = Callable[[], Mapping[str, str]]


class Findings:
    """All that has been found in one run. A code that is not in CODES raises KeyError."""

    def __init__(self, bus: events.Events, ignored: Collection[str]) -> None:
        self._bus = bus
        self._ignored = ignored
        self.counts: Counter[str] = Counter()  # By code.
        self.frame = 1  # The number of the frame that is being prepared.
        self._by_client: dict[int, Counter[str]] = defaultdict(Counter)
        self.transcripts: dict[int, Transcript] = defaultdict(Transcript)  # By client.

    def count(self, severity: Severity) -> int:
        """How many errors, or how many warnings, have been found."""
        return sum(count for code, count in self.counts.items() if CODES[code].severity == severity)

    def wanted(self, code: str, client: int) -> bool:
        """Whether such a finding would count. Each client is given a warning only once."""
        is_repeat = CODES[code].severity == "warning" and self._by_client[client][code] > 0
        return not is_repeat and code not in self._ignored

    def add(
        self,
        code: str,
        client: int,
        message: str,
        buffer: Buffer | None = None,
        evidence: DrawEvidence | None = None,
        punished_by: tuple[str, ...] = (),
    ) -> None:
        """Counts a finding, and tells the listeners unless they have heard enough like it.

        `punished_by` is for a rule whose row cannot name the compositors.
        """
        if not self.wanted(code, client):
            return
        self.counts[code] += 1
        self._by_client[client][code] += 1
        times = self._by_client[client][code]
        if times > ERRORS_SHOWN:
            return
        pictures = evidence() if evidence and times <= _WITH_EVIDENCE else None
        rule = CODES[code]
        named_by_rule = rule.seen + rule.read
        finding = events.Finding(
            code=code,
            severity=rule.severity,
            message=message,
            fix=rule.fix,
            client=client,
            buffer=buffer,
            frame=self.frame,
            rule=rule.text,
            punished_by=named_by_rule or punished_by,
            evidence=pictures,
            messages=self.transcripts[client].about(message),
        )
        self._bus.emit(finding)

    def forget(self, client: int) -> None:
        """Drops what is kept of a client that has gone. The run's totals keep its findings."""
        self.transcripts.pop(client, None)
        self._by_client.pop(client, None)
