"""Finds a picture that trails the client's state: by a whole frame, or during a resize."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from compositor.buffers.samples import Array
from compositor.tools.audit import looking, steps
from compositor.tools.audit.pictures import (
    Picture,
    Size,
    changed_cells,
    describe_size,
    is_a_stretch_of,
)
from compositor.tools.audit.trial import Trial

_PROOFS = 2  # A client must lag so many times. Once could be the tick of a clock in its window.
# So many looks, so far apart, take longer than a caret does to blink.
_CARET_LOOKS = 12
_CARET_LOOK_SECONDS = 0.1
_RELAYOUT_SECONDS = 1.2  # A client that waits for a resize to end has drawn by then.


def require_latest_state(trial: Trial, act: Callable[[Trial], None]) -> None:
    """Does something to the client. A redraw that is then forced must change nothing."""
    act(trial)
    what = trial.step
    if not (looking.is_judged(trial, "frame-behind") and _may_lag(trial)):
        return
    proofs = []
    for _ in range(_PROOFS):
        act(trial)
        pictures = _lag(trial)
        if pictures is None:
            return
        proofs.append(pictures)
    before, after = proofs[0]
    message = f"after {what}, its picture changes once more when it is made to redraw"
    trial.sight("frame-behind", message, {"before the redraw": before, "after it": after})


@contextmanager
def watching_for_stretches(trial: Trial) -> Iterator[None]:
    """Looks at each frame in which the window changes size or scale, until the block ends."""
    if not looking.is_judged(trial, "stretched-frame"):
        yield
        return
    trial.start_watching()
    yield
    frames = trial.stop_watching()
    stretches = [
        (middle, after)
        for before, middle, after in zip(frames, frames[1:], frames[2:], strict=False)
        if _is_stretched(before, middle, after)
    ]
    if len(stretches) >= _PROOFS:
        middle, after = stretches[0]
        message = (
            f"a frame shows a buffer of {describe_size(middle.buffer_size)} "
            f"on a surface of {describe_size(middle.surface_size)}, until the two fit again"
        )
        trial.sight("stretched-frame", message, {"stretched": middle, "the next frame": after})


def require_fresh_layout(trial: Trial, size: Size) -> None:
    """Resizes the window. If that stretches its picture, it must mean it to stay so."""
    before = trial.look()
    steps.configure(trial, size)
    trial.let_client_settle()
    middle = trial.look()
    is_stretched = middle.size != before.size and is_a_stretch_of(before, middle)
    if not is_stretched or middle.is_blank or not looking.is_judged(trial, "stretched-frame"):
        return
    trial.pause(_RELAYOUT_SECONDS)
    after = trial.look()
    if after.size == middle.size and not is_a_stretch_of(before, after):
        message = (
            f"after {trial.step}, it stretches its old picture, and only later draws a new one"
        )
        trial.sight("stretched-frame", message, {"stretched": middle, "later": after})


def _is_stretched(before: Picture, middle: Picture, after: Picture) -> bool:
    """Whether the middle frame has the buffer of a neighbour, at a size that was not meant for it.

    A video is stretched in every frame, and its buffer keeps one size.
    """
    if before.buffer_size == after.buffer_size or middle.is_blank:
        return False
    return any(
        middle.buffer_size == other.buffer_size and middle.surface_size != other.surface_size
        for other in (before, after)
    )


def _may_lag(trial: Trial) -> bool:
    """A quick try, which most clients pass. A caret or a fade can make it fail."""
    trial.let_client_settle()
    before = trial.look()
    _force_redraw(trial, before)
    return bool(changed_cells(before, trial.look()).any())


def _lag(trial: Trial) -> tuple[Picture, Picture] | None:
    """The pictures before and after a redraw, if that has changed what was at rest."""
    before = looking.still_picture(trial)
    if before is None or not looking.is_judged(trial, "frame-behind"):
        return None
    at_rest = _cells_at_rest(trial, before)

    def is_as_before(picture: Picture) -> bool:
        return picture.size != before.size or not (changed_cells(before, picture) & at_rest).any()

    _force_redraw(trial, before)
    after = looking.wait_for_picture(trial, is_as_before)
    if after is None:
        return None
    # A client that changes with every redraw, as by counting them, is not behind.
    _force_redraw(trial, before)
    if after.part != before.part or (changed_cells(after, trial.look()) & at_rest).any():
        return None
    return before, after


def _cells_at_rest(trial: Trial, picture: Picture) -> Array:
    """Those that do not change while the client is left alone."""
    changes = looking.Changes(trial, picture)
    for _ in range(_CARET_LOOKS):
        changes.look_after(_CARET_LOOK_SECONDS)
    return ~changes.cells


def _force_redraw(trial: Trial, picture: Picture) -> None:
    """No event orders a redraw, but a resize needs one."""
    width, height = picture.size
    steps.configure(trial, (width + steps.NUDGE, height + steps.NUDGE))
    for _ in range(2):  # A client that is a frame behind shows its size only at the second.
        steps.configure(trial, picture.size)
    trial.let_client_settle()
