"""Keeps text from clients harmless on a terminal."""


def printable(text: str) -> str:
    """`text` with escapes, newlines and other control characters spelled out."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)
