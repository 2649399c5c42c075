"""Text for people to read: counts in words, and a client's text made harmless on a terminal."""


def counted(number: int, noun: str) -> str:
    """Such as "1 plane" or "2 planes"."""
    return f"1 {noun}" if number == 1 else f"{number} {noun}s"


def printable(text: str) -> str:
    """`text` with escapes, newlines and other control characters spelled out."""
    return "".join(map(_printable_character, text))


def _printable_character(character: str) -> str:
    return character if character.isprintable() else character.encode("unicode_escape").decode()
