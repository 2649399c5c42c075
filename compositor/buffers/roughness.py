"""Measures how well a stride fits some bytes.

In most pictures a pixel is like the one below it. Read with the wrong stride, each row slips
sideways, and the picture is *rougher*: its bytes differ more from those a row further on.
"""

import numpy as np

SAMPLE_BYTES = 1 << 18  # So much of a plane is enough to judge by.
FAR_SMOOTHER = 3  # One stride is clearly better than another that is this many times as rough.
_ROUGHEST = 255  # No two bytes differ by more.


def middle(length: int) -> tuple[int, int]:
    """Where a sample starts and ends, in a plane of that many bytes."""
    margin = max(0, length - SAMPLE_BYTES) // 2
    return margin, length - margin


def roughness(sample: bytes, stride: int) -> float:
    """How much a byte differs on average from the one a row below."""
    values = np.frombuffer(sample, np.uint8).astype(np.int16)
    if len(values) < 2 * stride:
        return _ROUGHEST
    return float(np.abs(values[stride:] - values[:-stride]).mean())
