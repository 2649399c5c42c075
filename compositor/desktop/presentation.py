"""wp_presentation: tells a client when a commit was composited, or that it never was."""

import time

from pywayland.protocol.presentation_time import WpPresentation, WpPresentationFeedback

from compositor.desktop.output import Output
from compositor.desktop.refreshes import Refresh
from compositor.desktop.surfaces.commit import discard_feedbacks
from compositor.desktop.surfaces.wl_surface import WlSurfaceResource
from compositor.wire.resource import NewId, Resource

_UINT32_MAX = 0xFFFFFFFF
_NO_FLAGS = 0  # No display hardware stands behind our times, and compositing is a copy.


class Presentation(Resource, interface=WpPresentation, version=2):
    """The global. It names our clock, and adds a feedback to a surface's next commit."""

    def __init__(self, new: NewId) -> None:
        super().__init__(new)
        self.send("clock_id", time.CLOCK_MONOTONIC)

    def feedback(self, surface: WlSurfaceResource, new: NewId) -> None:
        surface.pending.feedbacks.append(Feedback(new))


class Feedback(Resource, interface=WpPresentationFeedback, version=2):
    """One question about one commit. It is answered with `presented` or `discarded`."""


def timestamp(nanoseconds: int) -> tuple[int, int, int]:
    """A time as protocols send it: the high and low halves of its seconds, then nanoseconds."""
    seconds, rest = divmod(nanoseconds, 10**9)
    return seconds >> 32, seconds & _UINT32_MAX, rest


def report(surface: WlSurfaceResource, output: Output, refresh: Refresh) -> None:
    """After a frame: answers a surface's feedbacks, by whether any of it was shown."""
    if surface.node not in output.entered or surface.node not in output.scene.visible():
        discard_feedbacks(surface.feedbacks)
        return
    period = min(refresh.period, _UINT32_MAX)
    sequence = refresh.number >> 32, refresh.number & _UINT32_MAX
    while surface.feedbacks:
        feedback = surface.feedbacks.pop(0)
        for resource in output.resources.of(feedback.client):
            feedback.send("sync_output", resource)
        feedback.send("presented", *timestamp(refresh.time), period, *sequence, _NO_FLAGS)
        feedback.destroy()
