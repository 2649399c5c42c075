"""X11 calls the forms of a selection targets. Most are MIME types, but text has older names."""

from collections.abc import Collection

_UTF8 = "text/plain;charset=utf-8"
_TEXT_TYPES = _UTF8, "UTF8_STRING", "text/plain"  # The best first.
_TEXT_TARGETS = "UTF8_STRING", _UTF8, "STRING", "text/plain"


def targets_by_type(targets: Collection[str]) -> dict[str, str]:
    """The types that clients are offered for a program on X11, each with the target to ask for."""
    text = next((target for target in _TEXT_TARGETS if target in targets), None)
    as_text = dict.fromkeys(_TEXT_TYPES, text) if text else {}
    return as_text | {name: name for name in targets if "/" in name and name not in as_text}


def types_by_target(mime_types: Collection[str]) -> dict[str, str]:
    """The targets that X11 is offered for a client, each with the type to ask for."""
    text = next((mime_type for mime_type in _TEXT_TYPES if mime_type in mime_types), None)
    as_text = dict.fromkeys(("UTF8_STRING", "TEXT", "STRING", _UTF8), text) if text else {}
    return as_text | {name: name for name in mime_types if "/" in name and name.isascii()}
