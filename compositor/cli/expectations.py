"""`run --expect`: fails a run in which a client has silently taken another path or format."""

import logging
from collections.abc import Sequence

from compositor.desktop.core import Core
from compositor.tools.shown import Route, ShownRoutes

_log = logging.getLogger("wlplanes")


def are_met(expected: Sequence[Route], shown: ShownRoutes, core: Core) -> bool:
    """If they are not, it logs what came instead, and any cause that is not the client's choice."""
    missing = shown.missing(expected, has_device=core.driver.node is not None)
    if not missing:
        return True
    instead = f"only {shown} was" if str(shown) else "nothing was"
    _log.error("expected %s, but %s shown", ", ".join(map(str, missing)), instead)
    if all(route.path == "shm" for route in missing):
        return False
    if not core.driver.node:
        _log.error("with no DRM device, few clients can make a dma-buf; add --device virtual")
    if not _log.isEnabledFor(logging.WARNING):  # Otherwise these have been told already.
        for cause in core.unreached.causes:
            _log.error("%s", cause)
    return False
