"""X11 calls the forms of a selection targets. Most are MIME types, but text has older names."""

from collections.abc import Collection, Sequence

_UTF8 = "text/plain;charset=utf-8"
# The names that text may have among a client's types, and among X11's targets. The best is first.
_TEXT_TYPES = _UTF8, "UTF8_STRING", "text/plain"
_TEXT_TARGETS = "UTF8_STRING", _UTF8, "STRING", "text/plain"
# The names under which a client's text is offered to X11.
_OFFERED_TEXT_TARGETS = "UTF8_STRING", "TEXT", "STRING", _UTF8


def targets_by_type(targets: Collection[str]) -> dict[str, str]:
    """The types that clients are offered for a program on X11, each with the target to ask for."""
    offered = {}
    if text_target := _best_of(_TEXT_TARGETS, among=targets):
        offered = dict.fromkeys(_TEXT_TYPES, text_target)
    for target in targets:
        is_mime_type = "/" in target
        if is_mime_type and target not in offered:
            offered[target] = target
    return offered


def types_by_target(mime_types: Collection[str]) -> dict[str, str]:
    """The targets that X11 is offered for a client, each with the type to ask for."""
    offered = {}
    if text_type := _best_of(_TEXT_TYPES, among=mime_types):
        offered = dict.fromkeys(_OFFERED_TEXT_TARGETS, text_type)
    for mime_type in mime_types:
        if "/" in mime_type and mime_type.isascii():
            offered[mime_type] = mime_type
    return offered


def _best_of(names: Sequence[str], among: Collection[str]) -> str | None:
    return next((name for name in names if name in among), None)
