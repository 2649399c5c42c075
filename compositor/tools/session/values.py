"""What a session tells a test about."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self


@dataclass(frozen=True)
class Window:
    title: str
    app_id: str
    kind: str = field(default="toplevel", compare=False, repr=False)
    # Its client's number and its surface's id.
    _key: tuple[int, int] | None = field(default=None, compare=False, repr=False)

    @classmethod
    def _of(cls, record: Mapping[str, Any]) -> Self:
        key = record["client"], record["surface"]
        return cls(record["title"], record["app_id"], record["kind"], key)


class Geometry(NamedTuple):
    x: int
    y: int
    width: int
    height: int


@dataclass(frozen=True)
class Import:
    path: str
    format: str | None
    layout: str
    provider: str
    transfer: str
    width: int
    height: int


@dataclass(frozen=True)
class Finding:
    code: str
    severity: str
    message: str
    fix: str
