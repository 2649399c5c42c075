"""Holds a still client to the pictures that it showed in a plain run.

What is seen here is a *sighting*. It becomes a warning only once the judge has seen it again.
"""

import time
from collections.abc import Callable

from compositor.buffers.samples import Array
from compositor.tools.audit.pictures import (
    Picture,
    Size,
    changed_cells,
    describe_size,
    may_be_a_caret,
    share_that_differs,
)
from compositor.tools.audit.trial import Trial

_GLANCE_SECONDS = 0.08  # The time between two looks.
_STILL_SECONDS = 1.2  # A picture that has lasted so long is still.
_SETTLING_SECONDS = 3  # One that has not become still in this time is an animation.
# A client has so long to come round to the right picture: while it sleeps, and in any case.
_PATIENCE_ASLEEP_SECONDS = 2.5
_PATIENCE_BUSY_SECONDS = 6

# By how much of itself a side may differ. A terminal rounds to whole characters, at each scale.
_SLACK = 0.02
_SLACK_AT_ANOTHER_SCALE = 0.15
_MOST_CLEAR = 0.33  # Round corners and shadows take less of a window than this.


class Changes:
    """Gathers where the window comes to differ from one picture, while it is left alone."""

    def __init__(self, trial: Trial, picture: Picture) -> None:
        self._trial = trial
        self._picture = picture
        self.cells: Array = changed_cells(picture, picture)  # These are all false to begin with.

    def look_after(self, seconds: float) -> None:
        self._trial.pause(seconds)
        self.cells |= changed_cells(self._picture, self._trial.look())


def still_picture(trial: Trial) -> Picture | None:
    """Waits for the picture to stop changing, but for a caret. None if it goes on."""
    deadline = time.monotonic() + _SETTLING_SECONDS
    while time.monotonic() < deadline:
        picture = trial.look()
        if _lasts(trial, picture):
            return picture
    return None


def is_judged(trial: Trial, code: str) -> bool:
    """Whether the picture can tell anything now. Another window or a menu might be over it."""
    has_reference = trial.reference.first is not None
    return has_reference and trial.looks_for(code) and len(trial.session.windows) == 1


def wait_for_picture(trial: Trial, is_right: Callable[[Picture], bool]) -> Picture | None:
    """Gives the client time. Returns None once a picture is right, or else the last wrong one."""
    wrong: Picture | None = None

    def has_come_right() -> bool:
        nonlocal wrong
        if wrong:
            time.sleep(_GLANCE_SECONDS)
        wrong = trial.look()
        return is_right(wrong)

    if trial.expect(has_come_right, _PATIENCE_ASLEEP_SECONDS, _PATIENCE_BUSY_SECONDS):
        return None
    return wrong


def compare(trial: Trial, code: str, expected: Picture | None = None) -> None:
    """The window must look as `expected`, which is by default the plain run's at this size."""
    expected = expected or _expected(trial)
    if expected is None or not is_judged(trial, code):
        return
    # A bar or a launcher takes its size from the output's, and then lays itself out afresh.
    may_change_size = trial.window.kind == "layer"

    def is_right(picture: Picture) -> bool:
        is_excused = may_change_size and picture.size != expected.size
        return is_excused or not _difference(expected, picture)

    wrong = wait_for_picture(trial, is_right)
    if wrong and is_judged(trial, code):
        message = f"after {trial.step}, {_difference(expected, wrong)}"
        trial.sight(code, message, {"in a plain run": expected, "here": wrong})


def is_as_expected(trial: Trial) -> bool:
    """Whether the window comes to look as it did in the plain run."""
    expected = _expected(trial)
    if expected is None:
        return False
    return wait_for_picture(trial, lambda picture: not _difference(expected, picture)) is None


def require_something(trial: Trial) -> None:
    """For where other globals may give it another frame: the window must only not be blank."""
    code = "different-picture"
    expected = _expected(trial)
    if expected is None or expected.is_blank or not is_judged(trial, code):
        return
    if wrong := wait_for_picture(trial, lambda picture: not picture.is_blank):
        message = f"after {trial.step}, its window is blank"
        trial.sight(code, message, {"in a plain run": expected, "here": wrong})


def require_sharpness(trial: Trial) -> None:
    """At a scale above 1, a buffer with one pixel for each logical one is blurred."""

    def is_sharp(picture: Picture) -> bool:
        return picture.buffer_size != picture.surface_size or picture.is_blank

    expected = _expected(trial)
    if expected is None or not is_judged(trial, "ignored-scale"):
        return
    if wrong := wait_for_picture(trial, is_sharp):
        message = f"at scale {wrong.scale:g} its buffer is still {describe_size(wrong.buffer_size)}"
        pictures = {"at scale 1": expected, f"at scale {wrong.scale:g}": wrong}
        trial.sight("ignored-scale", message, pictures)


def require_substance(trial: Trial) -> None:
    """A toplevel with a picture must not be mostly clear, as when nothing paints its background."""
    first = trial.reference.first
    if first is None or first.is_blank or not is_judged(trial, "see-through"):
        return
    share = trial.clear_share
    if share > _MOST_CLEAR and trial.window.kind == "toplevel":
        message = f"{share:.0%} of its window has an alpha of 0"
        trial.sight("see-through", message, {"on black": trial.look()})


def require_same_size(trial: Trial, before: Picture) -> bool:
    """Says whether the window has kept its size, now that the scale has changed."""

    def has_kept_it(picture: Picture) -> bool:
        return has_taken(picture, before.size)

    trial.let_client_settle()
    if not trial.looks_for("size-lost") or trial.window.kind == "layer":
        return has_kept_it(trial.look())
    wrong = wait_for_picture(trial, has_kept_it)
    if wrong:
        old_size = describe_size(before.size)
        new_size = describe_size(wrong.size)
        message = f"it was {old_size}, and is {new_size} after {trial.step}"
        trial.sight("size-lost", message, {"before": before, "after": wrong})
    return wrong is None


def has_taken(picture: Picture, size: Size) -> bool:
    """Whether the window has that size, as nearly as can be asked of it at any scale."""
    return _is_near(size, picture.size, _SLACK_AT_ANOTHER_SCALE)


def _lasts(trial: Trial, picture: Picture) -> bool:
    until = time.monotonic() + _STILL_SECONDS
    changes = Changes(trial, picture)
    while time.monotonic() < until:
        changes.look_after(_GLANCE_SECONDS)
        if not may_be_a_caret(changes.cells):
            return False
    return True


def _expected(trial: Trial) -> Picture | None:
    return trial.reference.resized if trial.was_resized else trial.reference.first


def _difference(expected: Picture, picture: Picture) -> str:
    """How a picture differs, in a warning's words. Empty if it does not."""
    slack = _SLACK if picture.scale == expected.scale else _SLACK_AT_ANOTHER_SCALE
    if not _is_near(expected.size, picture.size, slack):
        size = describe_size(picture.size)
        return f"it is {size}, where in a plain run it is {describe_size(expected.size)}"
    if share := share_that_differs(expected, picture):
        return f"{share:.0%} of its window is not as in a plain run"
    return ""


def _is_near(size: Size, other: Size, slack: float) -> bool:
    return all(abs(one - two) <= slack * one for one, two in zip(size, other, strict=True))
