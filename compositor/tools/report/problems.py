"""Gathers a run's findings, protocol errors and failed imports. Like ones make a *group*."""

from collections import Counter

from compositor.tools.checks.codes import ERROR_CODES
from compositor.tools.checks.findings import ERRORS_SHOWN
from compositor.tools.narration import NOT_THE_CLIENTS
from compositor.tools.trace import Record

EVENTS = "finding", "error", "import-failed"

# The most that a report keeps.
_PROBLEMS = 200
_PROBLEMS_A_GROUP = 10
_PROBLEMS_WITH_EVIDENCE = 8

_FIELDS = (
    "client",
    "message",
    "severity",
    "frame",
    "rule",
    "punished_by",
    "fix",
    "evidence",
    "messages",
)


class Problems:
    """Keeps the first few of each group, and counts them all."""

    def __init__(self) -> None:
        self.kept: list[Record] = []
        self._heard: Counter[str] = Counter()  # By group.
        self._totals: Counter[str] = Counter()  # By group, as `--check` counted them.
        self._last_error: Record | None = None

    def add(self, record: Record, at: float) -> Record | None:
        """Returns the problem if it is kept, so that the caller can say where it leads."""
        problem = {key: record[key] for key in _FIELDS if key in record}
        problem |= {"group": _group_of(record), "at": at}
        if problem["group"] in ERROR_CODES:
            self._take_back_last_error()  # This finding says the same.
        self._last_error = problem if record["event"] == "error" else None

        group = problem["group"]
        self._heard[group] += 1
        if self._heard[group] > _PROBLEMS_A_GROUP or len(self.kept) >= _PROBLEMS:
            return None
        with_evidence = [earlier for earlier in self.kept if earlier.get("evidence")]
        if len(with_evidence) >= _PROBLEMS_WITH_EVIDENCE:
            problem.pop("evidence", None)
        self.kept.append(problem)
        return problem

    def add_totals(self, record: Record) -> None:
        self._totals.update(record["counts"])

    def counts(self) -> dict[str, Record]:
        """For each group that is shown: how often it came, and whether there may have been more."""
        counts = {}
        for problem in self.kept:
            group = problem["group"]
            heard = self._heard[group]
            # `--check` tells of only so many, and gives its totals only if its run comes to an end.
            is_uncounted = "severity" in problem and group not in self._totals
            counts[group] = {
                "times": max(heard, self._totals[group]),
                "or_more": is_uncounted and heard >= ERRORS_SHOWN,
            }
        return counts

    def _take_back_last_error(self) -> None:
        if error := self._last_error:
            self._heard[error["group"]] -= 1
            if self.kept and self.kept[-1] is error:
                self.kept.pop()


def _group_of(record: Record) -> str:
    match record["event"]:
        case "finding":
            return str(record["code"])
        case "error":
            return NOT_THE_CLIENTS.get(record.get("cause") or "") or str(record["name"])
    return "import failed"
