"""The example that uses all five extensions gives one picture, on whatever device there is."""

import sys

import numpy as np

from tests.support import reference
from tests.support.compare import assert_close
from tests.support.programs import ROOT, read_png, run

# BT.601's colour bars at 75%, from yellow to blue.
Y, U, V = [162, 131, 112, 84, 65, 35], [44, 156, 72, 184, 100, 212], [142, 44, 58, 198, 212, 114]


def bars(codes, width, height):
    return np.tile(np.repeat(np.uint8(codes), width // len(codes)), (height, 1))


def test_both_halves_are_the_bars_that_were_drawn(tmp_path):
    run(sys.executable, ROOT / "examples/five_extensions.py", tmp_path / "out.png")
    imported, bound = np.split(read_png(tmp_path / "out.png"), 2)
    planes = bars(Y, 192, 64), bars(U, 96, 32), bars(V, 96, 32)
    expected = reference.zscale("NV12", *planes, siting="center")
    assert_close(imported, expected)
    # The example's own shader leaves chroma to GL's filter, which rounds to 8 bits.
    assert_close(bound, expected, 2)
