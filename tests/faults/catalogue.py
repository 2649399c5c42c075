"""The list of faulty clients, which each joins by being marked `@fault`."""

from collections.abc import Callable, Sequence
from typing import NamedTuple


class Fault(NamedTuple):
    """A client that breaks one rule, and what `--check` must say of it."""

    behave: Callable  # It takes a Client, and whether to be the faulty one or its twin.
    code: str
    words: str  # These must be in the finding's message.
    also: Sequence[str]  # The codes of any other rules that the same mistake breaks.
    options: Sequence[str]  # Any options that `wlplanes run` needs for it.
    hangs: bool  # The faulty one waits for ever under `--check`, as it does elsewhere.


FAULTS = {}


def fault(code, words, also=(), options=(), hangs=False):
    """Adds the function that it marks to FAULTS. The arguments are the fields of a Fault."""

    def add(behave):
        FAULTS[behave.__name__] = Fault(behave, code, words, also, options, hangs)
        return behave

    return add


def wrong_order_if(faulty, first, second):
    """The faulty client takes these two steps in this order, and its twin in the other."""
    if faulty:
        first()
        second()
    else:
        second()
        first()
