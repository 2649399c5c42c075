"""The fields that a report reads in each record, and what each must hold.

A *shape* describes a JSON value. A dict has a shape for each of an object's fields, a list has the
one shape of all its items, a set lists the words that are allowed, and a `Kind` is a plain value.
"""

import json
from collections.abc import Callable
from typing import Any, NamedTuple

from compositor.buffers.colour import Alpha, Matrix, Range, Siting
from compositor.buffers.formats import Layout
from compositor.tools.trace import Record

Shape = Any

_LARGEST = 2**53  # JavaScript counts exactly up to here.
_LETTERS_QUOTED = 40


class Kind(NamedTuple):
    """A plain value: what it is called, and how it is recognised."""

    name: str
    fits: Callable[[Any], bool]


class Maybe(NamedTuple):
    """A field that may be null, or that older traces lack."""

    shape: Shape


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < _LARGEST


def _is_whole(value: Any) -> bool:
    return type(value) is int and 0 <= value < _LARGEST


_NUMBER = Kind("a number", _is_number)
_WHOLE = Kind("a whole number", _is_whole)
_COUNT = Kind("a whole number above 0", lambda value: _is_whole(value) and value > 0)
_TEXT = Kind("text", lambda value: isinstance(value, str))
_COUNTS = Kind(
    "an object of whole numbers",
    lambda value: isinstance(value, dict) and all(map(_is_whole, value.values())),
)
_BOXES = [[_NUMBER]]
_COLOUR = {
    "matrix": {matrix.value for matrix in Matrix},
    "range": {range.value for range in Range},
    "siting": {siting.value for siting in Siting},
    "alpha": {alpha.value for alpha in Alpha},
}
_BUFFER = {"client": _WHOLE, "buffer": _WHOLE, "serial": _WHOLE}
_SURFACE = {"client": _WHOLE, "surface": _WHOLE}
_GEOMETRY = {
    "path": _TEXT,
    "format": Maybe(_TEXT),
    "width": Maybe(_COUNT),
    "height": Maybe(_COUNT),
    "modifier": Maybe(_TEXT),
    "planes": [{"offset": _WHOLE, "stride": _NUMBER}],
    "files": [_WHOLE],
}
_FATE = {**_BUFFER, **_SURFACE, "commit": _WHOLE, "format": Maybe(_TEXT)}
_PROBLEM = {"client": _WHOLE, "message": _TEXT}

# What any record may have.
_COMMON = {"time": _NUMBER, "client": Maybe(_WHOLE), "serial": Maybe(_WHOLE)}
_SHAPES: dict[str, dict[str, Shape]] = {
    "trace": {"renderer": _TEXT, "bind": Maybe(_TEXT)},
    "window": {**_SURFACE, "title": _TEXT, "app_id": _TEXT},
    "create": {**_BUFFER, **_GEOMETRY},
    "query": {**_BUFFER, "attribute": _TEXT},
    "image": {**_BUFFER, "plane": _WHOLE},
    "import": {
        **_BUFFER,
        **_GEOMETRY,
        "width": _COUNT,
        "height": _COUNT,
        "layout": {layout.name for layout in Layout},
        "provider": _TEXT,
        "transfer": _TEXT,
    },
    "commit": {**_SURFACE, "root": Maybe(_WHOLE), "commit": Maybe(_WHOLE), "damage": _BOXES},
    "wait": {**_SURFACE, "commit": _WHOLE, "reason": _TEXT},
    "shown": _FATE,
    "discarded": _FATE,
    "upload": {**_BUFFER, "boxes": _BOXES},
    "draw": {**_BUFFER, "frame": _WHOLE, "fast_paths": [_TEXT], "colour": _COLOUR},
    "frame": {"frame": _WHOLE},
    "callback": _SURFACE,
    "surface-destroy": _SURFACE,
    "sample": {
        **_BUFFER,
        "step": _COUNT,
        "colour": _COLOUR,
        "result": _TEXT,
        "channels": Maybe([{"name": _TEXT, "size": [_COUNT], "full": _COUNT, "picture": _TEXT}]),
        "values": Maybe(_TEXT),
    },
    "still": {
        **_BUFFER,
        **_GEOMETRY,
        "commit": _WHOLE,
        "taken": _NUMBER,
        "colour": _COLOUR,
        "findings": [_TEXT],
        "step": _COUNT,
        "size": [_COUNT],
        "rgba": _TEXT,
        "memory": [{"file": _WHOLE, "start": _WHOLE, "bytes": _TEXT}],
        "no_memory": Maybe(_TEXT),
    },
    "finding": {
        **_PROBLEM,
        "code": _TEXT,
        "severity": _TEXT,
        "frame": _WHOLE,
        "fix": _TEXT,
        "rule": Maybe(_TEXT),
        "punished_by": Maybe([_TEXT]),
        "evidence": Maybe({"before": _TEXT, "after": _TEXT, "area": _TEXT}),
        "messages": Maybe([_TEXT]),
    },
    "error": {**_PROBLEM, "name": _TEXT, "cause": Maybe(_TEXT)},
    "import-failed": _PROBLEM,
    "check-totals": {"counts": _COUNTS},
}


def fault_in(record: Record) -> str | None:
    """What is wrong with the record, if anything. Fields that we do not know are let be."""
    shape = _COMMON | _SHAPES.get(record["event"], {})
    return _fault_in_fields(record, shape, prefix="")


def _fault(value: Any, shape: Shape, name: str) -> str | None:
    match shape:
        case Maybe():
            return None if value is None else _fault(value, shape.shape, name)
        case Kind() if shape.fits(value):
            return None
        case set() if isinstance(value, str) and value in shape:
            return None
        case dict() if isinstance(value, dict):
            return _fault_in_fields(value, shape, prefix=f"{name}.")
        case list() if isinstance(value, list):
            faults = (_fault(item, shape[0], f"{name}[{i}]") for i, item in enumerate(value))
            return next(filter(None, faults), None)
    return f"its {name} is {_quote(value)}, and should be {_describe(shape)}"


def _fault_in_fields(fields: Record, shapes: dict[str, Shape], prefix: str) -> str | None:
    for key, shape in shapes.items():
        if key not in fields and not isinstance(shape, Maybe):
            return f"it has no {prefix}{key}"
        if fault := _fault(fields.get(key), shape, prefix + key):
            return fault
    return None


def _describe(shape: Shape) -> str:
    if isinstance(shape, Kind):
        return shape.name
    if isinstance(shape, set):
        return f"one of {', '.join(sorted(shape))}"
    return "a list" if isinstance(shape, list) else "an object"


def _quote(value: Any) -> str:
    if isinstance(value, list | dict):
        return _describe(value)
    return json.dumps(value)[:_LETTERS_QUOTED]
