"""wp_presentation: tells a client when a commit was composited, or that it never was."""

import time

from pywayland.protocol.presentation_time import WpPresentation, WpPresentationFeedback

from compositor.desktop.output import Output
from compositor.desktop.surfaces.commit import discard_feedbacks
from compositor.desktop.surfaces.wl_surface import WlSurfaceResource
from compositor.wire.resource import NewId, Resource


class Presentation(Resource, interface=WpPresentation, version=2):
    def __init__(self, new: NewId) -> None:
        super().__init__(new)
        self.send("clock_id", time.CLOCK_MONOTONIC)

    def feedback(self, surface: WlSurfaceResource, new: NewId) -> None:
        surface.pending.feedbacks.append(Feedback(new))


class Feedback(Resource, interface=WpPresentationFeedback, version=2):
    pass


def timestamp(nanoseconds: int) -> tuple[int, int, int]:
    seconds, rest = divmod(nanoseconds, 10**9)
    return seconds >> 32, seconds & 0xFFFFFFFF, rest


def report(surface: WlSurfaceResource, output: Output, frame: int, now_ns: int) -> None:
    if surface.node not in output.entered or surface.node not in output.scene.visible():
        discard_feedbacks(surface.feedbacks)
    refresh = output.refresh
    period = min(round(1e9 / refresh), 0xFFFFFFFF) if refresh else 0
    while surface.feedbacks:
        feedback = surface.feedbacks.pop(0)
        for resource in output.resources.of(feedback.client):
            feedback.send("sync_output", resource)
        # No flags: no display hardware stands behind the time, and compositing is a copy.
        feedback.send("presented", *timestamp(now_ns), period, frame >> 32, frame & 0xFFFFFFFF, 0)
        feedback.destroy()
