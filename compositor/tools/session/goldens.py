"""Waits for the output to show a picture, and writes the files that come of it if it does not.

A *golden* is an image file that a test keeps, of what the output should show.
"""

import os
import time
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from compositor.tools.session.pictures import Comparison, Expected, Rectangle, save
from compositor.tools.session.pings import Pings

Screenshot = Callable[[], NDArray[np.uint8]]

_RETRY_SECONDS = 0.05
_IDLE_SECONDS = 5  # How long the clients may take to come to rest before a golden is taken.


class MissingGoldenError(AssertionError, FileNotFoundError):
    """A test has named a golden that does not exist."""


class Goldens:
    """Holds screenshots to what a test expects, whether that is a golden or an array."""

    def __init__(self, pings: Pings, diff_directory: Path) -> None:
        self._pings = pings
        self.diff_directory = diff_directory  # Where a failure leaves its files.
        self.updating = False  # Whether a golden that is missing or differs is written afresh.
        self._mismatches = 0

    def assert_picture(
        self,
        screenshot: Screenshot,
        expected: Expected,
        *,
        at: tuple[int, int],
        tolerance: int,
        timeout: float,
        mask: Iterable[Rectangle],
    ) -> None:
        __tracebackhide__ = True
        golden = Path(expected) if isinstance(expected, str | os.PathLike) else None
        if golden and not golden.exists():
            x, y = at
            self._propose(golden, self._at_rest(screenshot)[y:, x:])
            return

        comparison = Comparison(expected, at, tolerance, mask)
        deadline = time.monotonic() + timeout
        while True:
            pixels = screenshot()
            if comparison.matches(pixels):
                return
            if time.monotonic() >= deadline:
                break
            time.sleep(_RETRY_SECONDS)

        if golden and self.updating:
            save(comparison.part_of(self._at_rest(screenshot)), golden)
            return
        raise AssertionError(comparison.explain(pixels, self.next_diff()))

    def next_diff(self) -> Path:
        """Where to draw a difference, so that it replaces none of this session's."""
        self._mismatches += 1
        return self.diff_directory / f"diff-{self._mismatches}.png"

    def _propose(self, golden: Path, pixels: NDArray[np.uint8]) -> None:
        """Writes a missing golden if that was asked for. If not, saves a candidate and fails."""
        __tracebackhide__ = True
        if self.updating:
            save(pixels, golden)
            return
        candidate = self.diff_directory / f"candidate-{golden.name}"
        save(pixels, candidate)
        raise MissingGoldenError(
            f"there is no golden picture {golden}. If {candidate} is right, "
            "run pytest --wlplanes-update to write it"
        )

    def _at_rest(self, screenshot: Screenshot) -> NDArray[np.uint8]:
        """A screenshot once the clients are idle. A client that never rests is taken as it is."""
        self._pings.settle(time.monotonic() + _IDLE_SECONDS)
        return screenshot()
