"""The clients of tests/faults on Weston, sway, Mutter and KWin.

tests/tools/test_checks.py shows what `--check` says to the same clients, and that the docs' table
is the table of rules. This shows that the table is true.
"""

from functools import partial

import pytest

from compositor.tools.checks.codes import CODES
from compositor.tools.checks.refusals import REFUSED_BY
from tests.faults import FAULTS
from tests.faults.refused import REFUSED
from tests.judges.bench import NotOfferedError
from tests.support.wire import PATIENCE

STARVING = 2  # Seconds, where the table says that nothing will come. Elsewhere we wait in earnest.
# Where a judge itself breaks the protocol. docs/quirks.md lists these.
WRONGED_TWINS = {("Weston", "remap-without-configure"): {"maps_again_at_once": "starves it"}}


def punishments(judge, code, faulty, patience):
    found = {}
    for name, fault in FAULTS.items():
        if fault.code == code:
            try:
                found[name] = judge.punishment(partial(fault.behave, faulty=faulty), patience)
            except NotOfferedError:
                found[name] = None
    return {name: what for name, what in found.items() if what}


@pytest.mark.parametrize("code", CODES)
def test_the_table_is_true(judge, code):
    rule = CODES[code]
    # Its faulty clients are refused by all, though its row names nobody.
    listed = judge.name in rule.seen or code == "protocol-error"
    assert rule.severity == "error" or not rule.seen + rule.read
    wronged = WRONGED_TWINS.get((judge.name, code), {})
    assert punishments(judge, code, False, STARVING if wronged else PATIENCE) == wronged
    found = punishments(judge, code, True, STARVING if listed else PATIENCE)
    assert bool(found) == listed, found


@pytest.mark.parametrize("error", REFUSED_BY)
def test_who_refuses_each_protocol_error(judge, error):
    try:
        found = [judge.punishment(behave, PATIENCE) for behave in REFUSED[error]]
    except NotOfferedError:
        found = [None]
    assert all(found) == (judge.name in REFUSED_BY[error]), found
