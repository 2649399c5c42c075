"""The virtual device answers the probe as the kernel does, but for a few listed questions.

tests/guest/test_virtual.py shows that kernel.json is what the kernel says.
"""

import json
import sys
from pathlib import Path

from tests.support.programs import ROOT, wlplanes

KERNELS = json.loads(Path(__file__).with_name("kernel.json").read_text())
# The virtual device's own answers. docs/device.md tells users of each group.
DIFFERENCES = {
    # It is another driver, with no display.
    "the driver's name": "kms_swrast",
    "the capability of a cursor's width": "ENOTSUP",
    "a display of the card node": "ENOTSUP",
    "a dumb buffer of 8 bits": [32, 4096],  # Other drivers in the kernel allow these two as well.
    "an import of a udmabuf": 1,
    # Mesa's software driver needs it.
    "a dumb buffer of the render node": [128, 4096],
    # Handles are kept in each process.
    "a handle that a child has made": "ENOENT",
    "an eventfd whose handle is destroyed": False,
    # Each of its files is a plain one underneath.
    "a node is readable": True,
    "a write to a node": "EBADF",
    "epoll of a node": "EPERM",
    "epoll of a sync file": "EPERM",
    "epoll of a dma-buf": "EPERM",
    "pread of a dma-buf": "05",
    "pwrite of a dma-buf": 1,
    "a dma-buf's seals": 7,
    "cutting a dma-buf short": "EPERM",
    "a udmabuf of several pieces": "ENOTTY",
}


def test_the_answers_agree():
    printed = wlplanes("device", "--", sys.executable, "-m", "tests.device.probe", cwd=ROOT).stdout
    assert json.loads(printed) == KERNELS | DIFFERENCES


def test_each_difference_is_one_and_the_manual_has_the_counts():
    assert [each for each in DIFFERENCES if DIFFERENCES[each] == KERNELS[each]] == []
    same = len(KERNELS) - len(DIFFERENCES)
    assert f"{same} of its {len(KERNELS)} answers" in (ROOT / "docs/device.md").read_text()
