import os
import re
from pathlib import Path

import numpy as np
from PIL import Image


def assert_close(actual, expected, tolerance=1):
    """Compares the top left of `actual`. A failure leaves a picture of the difference."""
    __tracebackhide__ = True
    expected = np.rint(np.asarray(expected, float))
    if expected.ndim == 3:
        actual = np.asarray(actual)[: expected.shape[0], : expected.shape[1]]
        assert actual.shape == expected.shape
    error = np.abs(actual - expected)
    if error.max() <= tolerance:
        return
    worst = np.unravel_index(error.argmax(), error.shape)
    message = (
        f"{np.count_nonzero(error > tolerance)} samples are off, by up to {error.max()} at {worst}"
    )
    if expected.ndim == 3:
        name = re.sub(r"\W+", "_", os.environ["PYTEST_CURRENT_TEST"])[-120:]
        diff = Path("wlplanes-diffs", f"{name}.png")
        diff.parent.mkdir(exist_ok=True)
        Image.fromarray(
            np.hstack([expected, actual, error * 16]).clip(0, 255).astype(np.uint8)
        ).save(diff)
        message += f"; see {diff}"
    raise AssertionError(message)
