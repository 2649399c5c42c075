"""For each rule of `--check`, clients that break it, each with a correct twin.

They speak only to the socket, so the same bytes go to wlplanes and to the judges.
"""

from tests.faults import buffers, layers, pacing, popups, windows  # noqa: F401  They fill FAULTS.
from tests.faults.catalogue import FAULTS

__all__ = ["FAULTS"]
