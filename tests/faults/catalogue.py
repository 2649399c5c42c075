from collections.abc import Callable, Sequence
from typing import NamedTuple


class Fault(NamedTuple):
    behave: Callable  # Takes a Client, and whether to be the faulty one or its twin.
    code: str
    words: str  # In the finding's message.
    also: Sequence[str]  # Other codes that it cannot help.
    options: Sequence[str]  # That wlplanes needs.


FAULTS = {}


def fault(code, words, also=(), options=()):
    def add(behave):
        FAULTS[behave.__name__] = Fault(behave, code, words, also, options)
        return behave

    return add
