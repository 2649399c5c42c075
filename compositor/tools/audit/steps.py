"""The small things that scenarios do to a client. Each names itself, for a failure to tell."""

from compositor.base.settings import Settings
from compositor.tools.audit import idling
from compositor.tools.audit.pictures import Size, describe_size
from compositor.tools.audit.trial import Trial

USUAL_SIZE = 640, 400  # Scenarios return to this, so that their pictures can be compared.
ODD_SIZE = 501, 377
NUDGE = 40  # A resize by so many logical pixels is one that even a terminal follows.
TILED = "tiled_left", "tiled_right", "tiled_top", "tiled_bottom"


def configure(trial: Trial, size: Size | None, *states: str) -> None:
    what = describe_size(size) if size else "no size"
    if states:
        what += f", {' '.join(states)}"
    trial.step = f"a configure to {what}"
    trial.configure(trial.window, size, states)


def resize_and_return(trial: Trial) -> None:
    configure(trial, ODD_SIZE)
    configure(trial, USUAL_SIZE)


def set_output(
    trial: Trial, scale: float = 1, transform: int = 0, size: Size = Settings.size
) -> None:
    trial.step = f"a change of the output to scale {scale}, transform {transform}"
    trial.set_output(size, scale, transform)


def hover(trial: Trial) -> None:
    trial.step = "the pointer crossing its window"
    x, y, width, height = trial.session.geometry(trial.window)
    for fraction in 0.02, 0.2, 0.5, 0.8, 0.98:
        trial.session.move_pointer(x + fraction * width, y + fraction * height)
        trial.require_answer()
        trial.pause(0.02)
    trial.pointer_leaves()


def press_shift(trial: Trial) -> None:
    trial.step = "a press of Shift"
    trial.session.press("shift")


def refocus(trial: Trial) -> None:
    window = trial.window
    if window.kind == "toplevel":
        trial.step = "losing the focus with a key held, and getting it back"
        trial.may_leave = True  # As a launcher does when it loses the focus.
        trial.session.key_down("shift")
        trial.session.focus(None)
        trial.require_answer()
        trial.session.key_up("shift")
        trial.session.key_down("ctrl")
        trial.session.focus(window)
        trial.session.key_up("ctrl")


def hide(trial: Trial, seconds: float) -> None:
    trial.step = "being hidden, with no frame callbacks"
    trial.set_hidden(True)
    trial.pause(seconds)
    if not trial.answers(asleep=0.1):  # As when eglSwapBuffers waits for a callback.
        trial.remark = "it answers no pings while it is hidden"
    idling.require_rest(trial)
    show(trial)


def show(trial: Trial) -> None:
    trial.step = "being shown again"
    trial.set_hidden(False)


def unplug(trial: Trial, seconds: float) -> None:
    trial.step = "the output being unplugged"
    trial.session.unplug_output()
    trial.pause(seconds)
    idling.require_rest(trial)
    trial.step = "the output being plugged in again"
    trial.session.plug_output()
    trial.pause(0.1)


def resend_feedback(trial: Trial) -> None:
    trial.step = "dma-buf feedback being sent again"
    trial.resend_feedback()
    trial.require_answer()
