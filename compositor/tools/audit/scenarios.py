"""What desktops do to clients. Each script begins with the client's window on the screen."""

from collections.abc import Callable
from typing import Literal, NamedTuple

from compositor.base.profiles import LIKE
from compositor.tools.audit.trial import Trial

Script = Callable[[Trial], None]
Lack = Literal["globals", "formats"]

_CORE_GLOBALS = {
    "wl_compositor",
    "wl_subcompositor",
    "wl_shm",
    "wl_output",
    "wl_seat",
    "wl_data_device_manager",
    "xdg_wm_base",
}
_TILED = "tiled_left", "tiled_right", "tiled_top", "tiled_bottom"
_FLIPPED_90 = 5  # As wl_output numbers its transforms.


class Scenario(NamedTuple):
    """One thing that desktops do to clients, and the compositor on which it is tried."""

    purpose: str  # docs/audit.md lists it in these very words.
    script: Script
    options: tuple[str, ...] = ()  # These are given to `wlplanes run`.
    before: Script | None = None  # This is run before the client is launched.
    # This is run once the client has been judged. It goes further than any desktop does, so the
    # client may give up, and only a finding can fail it.
    after: Script | None = None
    lacks: Lack | None = None  # What is taken away, for want of which a client may decline to run.


def _configure(trial: Trial, size: tuple[int, int] | None, *states: str) -> None:
    what = f"{size[0]}x{size[1]}" if size else "no size"
    if states:
        what += f", {' '.join(states)}"
    trial.step = f"a configure to {what}"
    trial.configure(trial.window, size, states)


def _set_output(trial: Trial, scale: float = 1, transform: int = 0) -> None:
    trial.step = f"a change of the output to scale {scale}, transform {transform}"
    trial.set_output(scale=scale, transform=transform)


def _hover(trial: Trial) -> None:
    trial.step = "the pointer crossing its window"
    x, y, width, height = trial.session.geometry(trial.window)
    for fraction in 0.02, 0.2, 0.5, 0.8, 0.98:
        trial.session.move_pointer(x + fraction * width, y + fraction * height)
        trial.require_answer()
        trial.pause(0.02)
    trial.pointer_leaves()


def _refocus(trial: Trial) -> None:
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


def _hide(trial: Trial, seconds: float) -> None:
    trial.step = "being hidden, with no frame callbacks"
    trial.set_hidden(True)
    trial.pause(seconds)
    if not trial.answers(asleep=0.1):  # As when eglSwapBuffers waits for a callback.
        trial.remark = "it answers no pings while it is hidden"
    trial.step = "being shown again"
    trial.set_hidden(False)


def _everyday_use(trial: Trial) -> None:
    for _ in trial.rounds():
        _configure(trial, (501, 377))
        _configure(trial, (640, 400))


def plain(trial: Trial) -> None:
    trial.step = "being left alone"
    for _ in trial.rounds():
        trial.pause(0.5)


def resize_storm(trial: Trial) -> None:
    for _ in trial.rounds():
        trial.step = "a storm of resizes"
        for step in range(24):
            trial.resize_at_once((320 + 17 * step, 500 - 11 * step))
            trial.pause(0.008 * (step % 3))  # Some come together, before it can answer.
        _configure(trial, (640, 400))


def window_states(trial: Trial) -> None:
    if trial.has_one_size:
        trial.remark = "it says that its size is fixed, so desktops offer it none of these"
        return
    for _ in trial.rounds():
        _configure(trial, None, "maximized")
        _configure(trial, (640, 400))
        _configure(trial, None, "fullscreen")
        _configure(trial, None)
        _configure(trial, (637, 720), *_TILED)
        _configure(trial, (640, 400))


def odd_sizes(trial: Trial) -> None:
    for size in (1, 1), (333, 77), (2, 701), (2561, 1441), (640, 400):
        _configure(trial, size)


def scale_change(trial: Trial) -> None:
    _configure(trial, (501, 377))
    for _ in trial.rounds():
        for scale in 2, 1.5, 1:
            _set_output(trial, scale)


def turned_output(trial: Trial) -> None:
    tall = 400, 640
    wide = 640, 400
    for transform, size in (90, tall), (180, wide), (_FLIPPED_90, tall), (0, wide):
        _set_output(trial, transform=transform)
        _configure(trial, size)


def damage_only(trial: Trial) -> None:
    for _ in trial.rounds():
        _hover(trial)
        _refocus(trial)
        trial.pause(0.1)


def hidden(trial: Trial) -> None:
    for _ in trial.rounds():
        _hide(trial, seconds=0.6)


def unplugged_output(trial: Trial) -> None:
    trial.may_leave = trial.window.kind == "layer"  # It is told that its surface has been closed.
    for _ in trial.rounds():
        trial.step = "the output being unplugged"
        trial.session.unplug_output()
        trial.pause(0.2)
        trial.step = "the output being plugged in again"
        trial.session.plug_output()
        trial.pause(0.1)


def input_comes_and_goes(trial: Trial) -> None:
    """Presses only modifiers, and never clicks: more could be an order to quit, or worse."""
    trial.may_end = True  # As a menu may when the pointer leaves it.
    for _ in trial.rounds():
        _hover(trial)
        trial.step = "a press of Shift"
        trial.session.press("shift")
        _refocus(trial)


def close(trial: Trial) -> None:
    trial.step = "a request to close"
    trial.may_leave = True
    trial.session.request_close(trial.window)
    trial.expect(lambda: False, asleep=0.5, busy=2)  # This gives it time to exit.
    trial.require_answer()
    trial.remark = "it stays, as it may in order to ask first"
    trial.must_draw = False


def _at_scale(scale: float) -> Scenario:
    return Scenario(f"scale {scale} from the start", _everyday_use, options=(f"--scale={scale}",))


def _keeps_running(trial: Trial) -> None:
    trial.step = "being left alone"
    for _ in trial.rounds():
        trial.pause(0.2)
    _everyday_use(trial)


def _hold_every_buffer(trial: Trial) -> None:
    trial.remark = "it gives up when more of its buffers are held than a desktop would hold"
    trial.session.set_habits(release="late")
    trial.pause(0.4)
    trial.remark = ""


def _use_and_hide(trial: Trial) -> None:
    _everyday_use(trial)
    _hide(trial, seconds=0.3)
    # One of its windows may cover another, which is then right to stop drawing.
    trial.must_draw = len(trial.session.windows) == 1


def _like(name: str) -> Scenario:
    purpose = f"the globals and the ways of {LIKE[name].name}"
    return Scenario(purpose, _use_and_hide, options=(f"--like={name}",), lacks="globals")


def _keep_only_core_globals(trial: Trial) -> None:
    trial.keep_only_globals(_CORE_GLOBALS)


# They are run in this order. "plain" must be first, since the others are judged against it.
SCENARIOS = {
    "plain": Scenario("a plain run", plain),
    "resize-storm": Scenario("resizes faster than it can draw", resize_storm),
    "window-states": Scenario("maximised, fullscreen and tiled", window_states),
    "odd-sizes": Scenario("sizes that are tiny, odd and large", odd_sizes),
    "scale-2": _at_scale(2),
    "scale-1.5": _at_scale(1.5),
    "scale-change": Scenario("scale 2, 1.5 and 1 again, mid-run", scale_change),
    "turned-output": Scenario("an output that is turned and flipped", turned_output),
    "late-release": Scenario(
        "buffers that come back late",
        _keeps_running,
        options=("--release=one-behind",),
        after=_hold_every_buffer,
    ),
    "release-on-replacement": Scenario(
        "buffers held until they are replaced",
        _keeps_running,
        options=("--release=on-replacement",),
    ),
    "damage-only": Scenario("small redraws, with only their damage uploaded", damage_only),
    "hidden": Scenario("hidden, then shown again", hidden),
    "unplugged-output": Scenario("the output unplugged and plugged", unplugged_output),
    "failing-imports": Scenario(
        "every dma-buf import fails", _keeps_running, options=("--fail-imports", "--device=none")
    ),
    "required-formats": Scenario(
        "only ARGB8888 and XRGB8888",
        _everyday_use,
        options=("--formats=XRGB8888,ARGB8888",),
        lacks="formats",
    ),
    "core-globals": Scenario(
        "only the core globals and xdg-shell",
        _everyday_use,
        # The protocol that labels colour is gone, so no client can be blamed for having no label.
        options=("--paths=shm", "--ignore=guessed-colour"),
        before=_keep_only_core_globals,
        lacks="globals",
    ),
    "input": Scenario("focus, pointer and keys coming and going", input_comes_and_goes),
    "close": Scenario("a request to close", close),
    **{f"like-{name}": _like(name) for name in LIKE},
}
