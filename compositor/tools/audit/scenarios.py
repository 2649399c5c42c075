"""What desktops do to clients. Each script begins with the client's window on the screen."""

from collections.abc import Callable, Mapping
from typing import Literal, NamedTuple

from compositor.base.profiles import LIKE
from compositor.drm.allocators import GPU_PITCH
from compositor.drm.virtual.preload import STRIDE_ALIGN
from compositor.tools.audit import gestures, lagging, looking, steps
from compositor.tools.audit.steps import USUAL_SIZE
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
_FLIPPED_90 = 5  # As wl_output numbers its transforms.


class Scenario(NamedTuple):
    """One thing that desktops do to clients, and the compositor on which it is tried."""

    purpose: str  # docs/audit.md lists it in these very words.
    script: Script
    options: tuple[str, ...] = ()  # These are given to `wlplanes run`.
    env: Mapping[str, str] | None = None  # These are added to the client's environment.
    before: Script | None = None  # This is run before the client is launched.
    # This is run once the client has been judged. It goes further than any desktop does, so the
    # client may give up, and only a finding can fail it.
    after: Script | None = None
    lacks: Lack | None = None  # What is taken away, for want of which a client may decline to run.
    # The warning that is given if it ends with another picture than in a plain run. With none, the
    # picture may differ, or the script itself compares it.
    if_different: str | None = "different-picture"
    needs_input: bool = False  # Whether it is run only with --input.


def _everyday_use(trial: Trial) -> None:
    for _ in trial.rounds():
        steps.resize_and_return(trial)


def _leave_alone(trial: Trial, round_seconds: float) -> None:
    trial.step = "being left alone"
    for _ in trial.rounds():
        trial.pause(round_seconds)


def plain(trial: Trial) -> None:
    _leave_alone(trial, round_seconds=0.5)


def resize_storm(trial: Trial) -> None:
    for _ in trial.rounds():
        trial.step = "a storm of resizes"
        for step in range(24):
            trial.configure_at_once((320 + 17 * step, 500 - 11 * step), "resizing")
            trial.pause(0.008 * (step % 3))  # Some come together, before it can answer.
        steps.configure(trial, USUAL_SIZE)


def window_states(trial: Trial) -> None:
    if trial.has_one_size:
        trial.remark = "it says that its size is fixed, so desktops offer it none of these"
        return
    for _ in trial.rounds():
        steps.configure(trial, None, "maximized")
        steps.configure(trial, USUAL_SIZE)
        steps.configure(trial, None, "fullscreen")
        steps.configure(trial, None)
        steps.configure(trial, (637, 720), *steps.TILED)
        steps.configure(trial, USUAL_SIZE)


def odd_sizes(trial: Trial) -> None:
    for size in (1, 1), (333, 77), (2, 701), (2561, 1441), USUAL_SIZE:
        steps.configure(trial, size)


def redraws(trial: Trial) -> None:
    trial.let_client_settle()
    with lagging.watching_for_stretches(trial):
        for size in (700, 440), (560, 480), USUAL_SIZE:
            steps.configure(trial, size)
            trial.let_client_settle()
        for scale in 2, 1:
            steps.set_output(trial, scale)
            trial.let_client_settle()
    lagging.require_fresh_layout(trial, (800, 360))
    lagging.require_latest_state(trial, steps.resize_and_return)
    if first := trial.reference.first:
        steps.configure(trial, first.size)
        looking.compare(trial, "different-picture", expected=first)
    trial.may_end = True  # As a menu may when the pointer leaves it.
    lagging.require_latest_state(trial, steps.hover)
    lagging.require_latest_state(trial, steps.press_shift)


def scale_change(trial: Trial) -> None:
    steps.configure(trial, steps.ODD_SIZE)
    for _ in trial.rounds():
        for scale in 2, 1.5, 1:
            steps.set_output(trial, scale)
    steps.configure(trial, USUAL_SIZE)
    if _keeps_its_size(trial, USUAL_SIZE, scale=2):
        looking.compare(trial, "different-at-scale")
    steps.set_output(trial)
    steps.configure(trial, USUAL_SIZE)


def _keeps_its_size(trial: Trial, size: tuple[int, int], scale: float) -> bool:
    """Changes the scale. A window that has taken the size which it was given must keep it."""
    trial.let_client_settle()
    before = trial.look()
    steps.set_output(trial, scale)
    return looking.has_taken(before, size) and looking.require_same_size(trial, before)


def turned_output(trial: Trial) -> None:
    tall = 400, 640
    for transform in 90, 180, _FLIPPED_90, 0:
        steps.set_output(trial, transform=transform)
        steps.configure(trial, tall)
        steps.configure(trial, USUAL_SIZE)
        looking.compare(trial, "different-when-turned")


def combinations(trial: Trial) -> None:
    tile = 420, 230  # This fits on the output at every scale.
    states = () if trial.has_one_size else steps.TILED
    steps.configure(trial, tile, *states)
    for scale in 2, 1.25, 3:
        _keeps_its_size(trial, tile, scale)
    steps.set_output(trial, scale=2, transform=90)
    steps.resend_feedback(trial)
    _change_while_hidden(trial)
    if not trial.has_one_size:
        _fill_a_changing_output(trial)
    steps.set_output(trial)
    steps.configure(trial, USUAL_SIZE)
    looking.compare(trial, "different-picture")

    # Hovers come last, since one may select something. There is none at scale 3, where it would
    # depend on the installed theme whether a cursor's size divides.
    trial.may_end = True  # As a menu may when the pointer leaves it.
    for scale in 2, 1.25:
        steps.set_output(trial, scale)
        steps.hover(trial)


def _change_while_hidden(trial: Trial) -> None:
    trial.step = "a resize and a change of scale while it is hidden"
    trial.set_hidden(True)
    trial.configure_at_once((333, 251), "suspended")
    trial.set_scale_at_once(1.5)
    trial.pause(0.1)
    steps.show(trial)
    trial.let_client_settle()


def _fill_a_changing_output(trial: Trial) -> None:
    # A window cannot fill an output that is smaller than its own minimum. On a much larger one, a
    # player that scales in software falls behind when the machine is busy.
    large = 1400, 900
    steps.set_output(trial)
    steps.configure(trial, None, "maximized")
    steps.set_output(trial, scale=1.25, size=large)
    steps.configure(trial, None, "fullscreen")
    steps.set_output(trial, scale=1.25, transform=270, size=large)
    steps.configure(trial, None)


def dmabuf_feedback(trial: Trial) -> None:
    for _ in trial.rounds():
        steps.resend_feedback(trial)
        steps.resize_and_return(trial)  # A driver reads its feedback only when it draws.


def padded_strides(trial: Trial) -> None:
    if not trial.has_sent_dmabufs:
        trial.remark = "it sends no dma-bufs"
        return
    # USUAL_SIZE needs no padding, so only the size that it chose can be compared.
    first = trial.reference.first
    if first and looking.has_taken(trial.look(), first.size):
        looking.compare(trial, "different-picture")
    _everyday_use(trial)


def explicit_sync(trial: Trial) -> None:
    if not trial.uses_explicit_sync:
        trial.remark = "it does not use explicit sync"
        return
    trial.session.set_habits(release="one-behind")
    _keeps_running(trial)


def damage_only(trial: Trial) -> None:
    for _ in trial.rounds():
        steps.hover(trial)
        steps.refocus(trial)
        trial.pause(0.1)


def hidden(trial: Trial) -> None:
    for _ in trial.rounds():
        steps.hide(trial, seconds=0.6)


def unplugged_output(trial: Trial) -> None:
    trial.may_leave = trial.window.kind == "layer"  # It is told that its surface has been closed.
    for _ in trial.rounds():
        steps.unplug(trial, seconds=0.2)
    steps.unplug(trial, seconds=2)  # This is long enough for its timers to fire meanwhile.


def input_comes_and_goes(trial: Trial) -> None:
    """Presses only modifiers, and never clicks: more could be an order to quit, or worse."""
    trial.may_end = True  # As a menu may when the pointer leaves it.
    for _ in trial.rounds():
        steps.hover(trial)
        steps.press_shift(trial)
        steps.refocus(trial)


def close(trial: Trial) -> None:
    trial.step = "a request to close"
    trial.may_leave = True
    trial.session.request_close(trial.window)
    trial.expect(lambda: False, asleep=0.5, busy=2)  # This gives it time to exit.
    trial.require_answer()
    trial.remark = "it stays, as it may in order to ask first"
    trial.must_draw = False


def _use_at_scale(trial: Trial) -> None:
    # A resize may mend the first picture. A window may start smaller here, to fit on the output.
    first = trial.reference.first
    if first and looking.has_taken(trial.look(), first.size):
        looking.compare(trial, "different-at-scale")
    _everyday_use(trial)
    looking.require_sharpness(trial)


def _at_scale(scale: float) -> Scenario:
    return Scenario(
        f"scale {scale} from the start",
        _use_at_scale,
        options=(f"--scale={scale}",),
        if_different="different-at-scale",
    )


def _with_input(purpose: str, script: Script) -> Scenario:
    return Scenario(purpose, script, if_different=None, needs_input=True)


def _keeps_running(trial: Trial) -> None:
    _leave_alone(trial, round_seconds=0.2)
    _everyday_use(trial)


def _hold_every_buffer(trial: Trial) -> None:
    trial.remark = "it gives up when more of its buffers are held than a desktop would hold"
    trial.session.set_habits(release="late")
    trial.pause(0.4)
    trial.remark = ""


def _use_and_hide(trial: Trial) -> None:
    _everyday_use(trial)
    steps.hide(trial, seconds=0.3)
    # One of its windows may cover another, which is then right to stop drawing.
    trial.must_draw = len(trial.session.windows) == 1


def _like(name: str) -> Scenario:
    purpose = f"the globals and the ways of {LIKE[name].name}"
    return Scenario(purpose, _use_and_hide, options=(f"--like={name}",), lacks="globals")


def _keep_only_core_globals(trial: Trial) -> None:
    trial.keep_only_globals(_CORE_GLOBALS)


# They are run in this order. "plain" must be first, since the others are judged against it.
SCENARIOS = {
    "plain": Scenario("a plain run", plain, if_different=None),
    "resize-storm": Scenario("resizes faster than it can draw", resize_storm),
    "window-states": Scenario("maximised, fullscreen and tiled", window_states),
    "odd-sizes": Scenario("sizes that are tiny, odd and large", odd_sizes),
    "redraws": Scenario(
        "made to redraw after resizes, the pointer and a key", redraws, if_different=None
    ),
    "scale-2": _at_scale(2),
    "scale-1.5": _at_scale(1.5),
    "scale-change": Scenario("scale 2, 1.5 and 1 again, mid-run", scale_change),
    "turned-output": Scenario(
        "an output that is turned and flipped", turned_output, if_different=None
    ),
    "combinations": Scenario(
        "states, scales, turns, hovers and hiding, together", combinations, if_different=None
    ),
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
    "damage-only": Scenario(
        "small redraws, with only their damage uploaded", damage_only, if_different=None
    ),
    "hidden": Scenario("hidden, then shown again", hidden),
    "unplugged-output": Scenario("the output unplugged and plugged", unplugged_output),
    "failing-imports": Scenario(
        "every dma-buf import fails",
        _keeps_running,
        options=("--fail-imports",),
        # Mesa's own buffers then go by wl_shm. It cannot survive a failure, whatever the program.
        env={"LIBGL_ALWAYS_SOFTWARE": "1"},
        if_different="different-colours",
    ),
    "dmabuf-feedback": Scenario(
        "feedback that is sent again, with rows in its table that no tranche lists",
        dmabuf_feedback,
        before=Trial.pad_format_table,
    ),
    "padded-strides": Scenario(
        "dma-bufs whose rows are padded, as AMD's are",
        padded_strides,
        env={STRIDE_ALIGN: str(GPU_PITCH)},
        if_different=None,
    ),
    "explicit-sync": Scenario(
        "release points that come late, with no wl_buffer.release beside them",
        explicit_sync,
        before=Trial.release_only_by_points,
        if_different=None,
    ),
    "required-formats": Scenario(
        "only ARGB8888 and XRGB8888",
        _everyday_use,
        options=("--formats=XRGB8888,ARGB8888",),
        before=Trial.pad_format_table,  # So the table still has the formats that are taken away.
        lacks="formats",
        if_different="different-colours",
    ),
    "core-globals": Scenario(
        "only the core globals and xdg-shell",
        _everyday_use,
        # The protocol that labels colour is gone, so no client can be blamed for having no label.
        options=("--paths=shm", "--ignore=guessed-colour"),
        before=_keep_only_core_globals,
        lacks="globals",
    ),
    "input": Scenario(
        "focus, pointer and keys coming and going", input_comes_and_goes, if_different=None
    ),
    "close": Scenario("a request to close", close, if_different=None),
    **{f"like-{name}": _like(name) for name in LIKE},
    "clicks": _with_input("a click of each button in several places", gestures.clicks),
    "menus": _with_input(
        "a click, a resize, a new scale, lost focus and a close, under an open menu",
        gestures.menus_meet_changes,
    ),
    "drags": _with_input("drags within the window, out of it, and of its edge", gestures.drags),
    "hovers": _with_input("the pointer at rest, and the wheel", gestures.hovers),
    "typing": _with_input("letters, a held key, arrows, and copy and paste", gestures.typing),
}
