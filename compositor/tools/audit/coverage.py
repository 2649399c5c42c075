"""Works out what an audit has left untried about dma-bufs, and why."""

from compositor.tools.audit.outcome import Outcome
from compositor.tools.audit.trial import Trial


class DmabufCoverage:
    """What this machine could offer the client, and what the client took."""

    def __init__(self) -> None:
        self._device = "none"
        self._offers_explicit_sync = False
        self._has_sent_any = False
        self._unreached: set[str] = set()

    def note_what_is_offered(self, trial: Trial) -> None:
        self._device = trial.device
        self._offers_explicit_sync = trial.offers("wp_linux_drm_syncobj_manager_v1")

    def note_what_was_sent(self, outcome: Outcome) -> None:
        self._has_sent_any |= outcome.has_sent_dmabufs
        self._unreached.update(outcome.unreached)

    def untried(self) -> list[str]:
        if self._device == "none":
            cause = "there is no DRM device; try --device virtual"
            return [f"real dma-bufs and explicit sync, since {cause}"]
        if not self._has_sent_any:
            causes = sorted(self._unreached) or ["it sent none"]
            return [f"dma-bufs, since {cause}" for cause in causes]
        lines = [] if self._offers_explicit_sync else ["explicit sync, which was not offered"]
        if self._device == "virtual":
            return [*lines, "tiling and a GPU's fences, which the virtual device does not have"]
        return [*lines, "padded strides, which take --device virtual"]
