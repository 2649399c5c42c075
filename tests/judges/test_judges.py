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
from tests.judges.bench import DmabufVisitor, NotOfferedError, Visitor
from tests.support.wire import PATIENCE

STARVING = 2  # Seconds, where the table says that nothing will come. Elsewhere we wait in earnest.
# Where a judge itself breaks the protocol. docs/quirks.md lists these.
WRONGED_TWINS = {("Weston", "remap-without-configure"): {"maps_again_at_once": "starves it"}}
# These are judged on the virtual device, with dma-bufs that the judges can import.
ABOUT_DMABUFS = [
    "short-dmabuf",
    "dmabuf-parameters",
    "unadvertised-format",
    "unaligned-stride",
    "overlapping-planes",
]


def punishments(judge, code, faulty, patience):
    visitor = DmabufVisitor if code in ABOUT_DMABUFS else Visitor
    found = {}
    for name, fault in FAULTS.items():
        if fault.code == code:
            try:
                behave = partial(fault.behave, faulty=faulty)
                found[name] = judge.punishment(behave, patience, visitor)
            except NotOfferedError:
                found[name] = None
    return {name: what for name, what in found.items() if what}


def assert_row_is_true(judge, code):
    rule = CODES[code]
    # Its faulty clients are refused by all, though its row names nobody.
    listed = judge.name in rule.seen or code == "protocol-error"
    assert rule.severity == "error" or not rule.seen + rule.read
    wronged = WRONGED_TWINS.get((judge.name, code), {})
    assert punishments(judge, code, False, STARVING if wronged else PATIENCE) == wronged
    found = punishments(judge, code, True, STARVING if listed else PATIENCE)
    assert bool(found) == listed, found


@pytest.mark.parametrize("code", [code for code in CODES if code not in ABOUT_DMABUFS])
def test_the_table_is_true(judge, code):
    assert_row_is_true(judge, code)


@pytest.mark.parametrize("code", ABOUT_DMABUFS)
def test_the_table_is_true_of_dmabufs(judge_on_device, code):
    assert_row_is_true(judge_on_device, code)


def test_a_judge_with_a_device_takes_a_dmabuf_and_no_memfd(judge_on_device):
    behave = partial(FAULTS["memfd"].behave, faulty=True)
    assert judge_on_device.punishment(behave, PATIENCE, DmabufVisitor) is None
    assert "drops it" in judge_on_device.punishment(behave, PATIENCE, Visitor)


@pytest.mark.parametrize("error", REFUSED_BY)
def test_who_refuses_each_protocol_error(judge, error):
    try:
        found = [judge.punishment(behave, PATIENCE) for behave in REFUSED[error]]
    except NotOfferedError:
        found = [None]
    assert all(found) == (judge.name in REFUSED_BY[error]), found
