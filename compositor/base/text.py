"""Keeps text from clients harmless on a terminal."""


def printable(text: str) -> str:
    """`text` with escapes, newlines and other control characters spelled out."""
    return "".join(map(_printable_character, text))


def _printable_character(character: str) -> str:
    return character if character.isprintable() else character.encode("unicode_escape").decode()
