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


def smoothest_strides(sample: bytes, least: int, most: int) -> list[int]:
    """The strides in that range, with the one at which the bytes best repeat first."""
    values = np.frombuffer(sample, np.uint8).astype(np.float64)
    count = len(values)
    strides = np.arange(least, min(most, count // 2) + 1)
    if not len(strides):
        return []
    # For each stride we want the sum of (a - b)², where b is the byte a row below a. That is the
    # sum of a² and of b², less twice that of a times b. A Fourier transform gives the last for all
    # strides at once.
    squares = np.cumsum(values**2)
    of_upper = squares[count - strides - 1]
    of_lower = squares[-1] - squares[strides - 1]
    spectrum = np.fft.rfft(values, 2 * count)
    products = np.rint(np.fft.irfft(np.abs(spectrum) ** 2))[strides]
    differences = (of_upper + of_lower - 2 * products) / (count - strides)
    return [int(stride) for stride in strides[np.argsort(differences, kind="stable")]]
