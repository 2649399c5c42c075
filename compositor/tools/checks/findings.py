"""Counts what the rules find, and tells the listeners, without flooding them."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Mapping

from compositor.buffers.buffer import Buffer
from compositor.tools.checks.codes import CODES, Severity
from compositor.wire import events

_ERRORS_SHOWN, _WITH_EVIDENCE = 10, 3  # Of one code, for one client. The summary counts them all.


class Findings:
    def __init__(self, bus: events.Events, ignored: Collection[str]) -> None:
        self._bus, self._ignored = bus, ignored
        self.counts: Counter[str] = Counter()
        self.frame = 1  # The one being prepared.
        self._by_client: dict[int, Counter[str]] = defaultdict(Counter)

    def count(self, severity: Severity) -> int:
        return sum(n for code, n in self.counts.items() if CODES[code].severity == severity)

    def wanted(self, code: str, client: int) -> bool:
        """A warning is given once a client."""
        repeated = CODES[code].severity == "warning" and self._by_client[client][code]
        return not repeated and code not in self._ignored

    def add(
        self,
        code: str,
        client: int,
        message: str,
        buffer: Buffer | None = None,
        evidence: Callable[[], Mapping[str, str]] | None = None,
    ) -> None:
        if not self.wanted(code, client):
            return
        rule, found = CODES[code], self._by_client[client]
        found[code] += 1
        self.counts[code] += 1
        if found[code] > _ERRORS_SHOWN:
            return
        pictures = evidence() if evidence and found[code] <= _WITH_EVIDENCE else None
        what = code, rule.severity, message, rule.fix, client, buffer, self.frame
        self._bus.emit(events.Finding(*what, rule.text, rule.seen + rule.read, pictures))

    def forget(self, client: int) -> None:
        self._by_client.pop(client, None)
