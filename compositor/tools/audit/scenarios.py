"""What desktops do to clients. Each script begins with the client's window on the screen."""

from collections.abc import Callable
from typing import NamedTuple

from compositor.tools.audit.trial import Trial

Script = Callable[[Trial], None]

_CORE_GLOBALS = {"wl_compositor", "wl_subcompositor", "wl_shm", "wl_output", "wl_seat"}
_CORE_GLOBALS |= {"wl_data_device_manager", "xdg_wm_base"}
_TILED = "tiled_left", "tiled_right", "tiled_top", "tiled_bottom"


class Scenario(NamedTuple):
    purpose: str
    script: Script
    options: tuple[str, ...] = ()  # Of `wlplanes run`.
    before: Script = lambda _: None
    may_decline: bool = False  # Whether a client may exit with a message, for want of something.


def _configure(t: Trial, size: tuple[int, int] | None, *states: str) -> None:
    what = "{}x{}".format(*size) if size else "no size"
    t.step = f"a configure to {what}" + (f", {' '.join(states)}" if states else "")
    t.configure(t.window, size, states)


def _set_output(t: Trial, scale: float = 1, transform: int = 0) -> None:
    t.step = f"a change of the output to scale {scale}, transform {transform}"
    t.set_output(scale=scale, transform=transform)


def _hover(t: Trial) -> None:
    t.step = "the pointer crossing its window"
    x, y, width, height = t.session.geometry(t.window)
    for part in 0.02, 0.2, 0.5, 0.8, 0.98:
        t.session.move_pointer(x + part * width, y + part * height)
        t.require_answer()
        t.pause(0.02)
    t.pointer_leaves()


def _refocus(t: Trial) -> None:
    if (window := t.window).kind == "toplevel":
        t.step = "losing the focus with a key held, and getting it back"
        t.session.key_down("shift")
        t.session.focus(None)
        t.require_answer()
        t.session.key_up("shift")
        t.session.key_down("ctrl")
        t.session.focus(window)
        t.session.key_up("ctrl")


def _everyday_use(t: Trial) -> None:
    for _ in t.rounds():
        _configure(t, (501, 377))
        _configure(t, (640, 400))


def plain(t: Trial) -> None:
    t.step = "being left alone"
    for _ in t.rounds():
        t.pause(0.5)


def resize_storm(t: Trial) -> None:
    for _ in t.rounds():
        t.step = "a storm of resizes"
        for step in range(24):
            t.resize_at_once((320 + 17 * step, 500 - 11 * step))
            t.pause(0.008 * (step % 3))  # Some come together, before it can answer.
        _configure(t, (640, 400))


def window_states(t: Trial) -> None:
    if t.has_one_size:
        t.remark = "it says that its size is fixed, so desktops offer it none of these"
        return
    for _ in t.rounds():
        _configure(t, None, "maximized")
        _configure(t, (640, 400))
        _configure(t, None, "fullscreen")
        _configure(t, None)
        _configure(t, (637, 720), *_TILED)
        _configure(t, (640, 400))


def odd_sizes(t: Trial) -> None:
    for size in (1, 1), (333, 77), (2, 701), (2561, 1441), (640, 400):
        _configure(t, size)


def scale_change(t: Trial) -> None:
    _configure(t, (501, 377))
    for _ in t.rounds():
        for scale in 2, 1.5, 1:
            _set_output(t, scale)


def turned_output(t: Trial) -> None:
    for transform, size in (90, (400, 640)), (180, (640, 400)), (5, (400, 640)), (0, (640, 400)):
        _set_output(t, transform=transform)
        _configure(t, size)


def damage_only(t: Trial) -> None:
    for _ in t.rounds():
        _hover(t)
        _refocus(t)
        t.pause(0.1)


def hidden(t: Trial) -> None:
    for _ in t.rounds():
        t.session.set_habits(withhold_frames="*")
        t.step = "being hidden, with no frame callbacks"
        t.suspend(True)
        t.pause(0.6)
        if not t.answers(asleep=0.1):  # As when eglSwapBuffers waits for a callback.
            t.remark = "it answers no pings while it is hidden"
        t.step = "being shown again"
        t.session.set_habits(withhold_frames=None)
        t.suspend(False)


def unplugged_output(t: Trial) -> None:
    t.may_end = t.window.kind == "layer"  # It is told that its surface has been closed.
    for _ in t.rounds():
        t.step = "the output being unplugged"
        t.session.unplug_output()
        t.pause(0.2)
        t.step = "the output being plugged in again"
        t.session.plug_output()
        t.pause(0.1)


def input_comes_and_goes(t: Trial) -> None:
    """Only modifiers, and no clicks: anything else could be an order to quit, or worse."""
    t.may_end = True  # As a launcher does when it loses the focus.
    for _ in t.rounds():
        _hover(t)
        t.step = "a press of Shift"
        t.session.press("shift")
        _refocus(t)


def close(t: Trial) -> None:
    t.step, t.may_end = "a request to close", True
    t.session.request_close(t.window)
    t.expect(lambda: False, asleep=0.5, busy=2)
    t.require_answer()
    t.remark, t.must_draw = "it stays, as it may in order to ask first", False


def _at_scale(scale: float) -> Scenario:
    return Scenario(f"scale {scale} from the start", _everyday_use, (f"--scale={scale}",))


def _keeps_running(t: Trial) -> None:
    t.step = "being left alone"
    for _ in t.rounds():
        t.pause(0.2)
    _everyday_use(t)


SCENARIOS = {
    "plain": Scenario("a plain run", plain),
    "resize-storm": Scenario("resizes faster than it can draw", resize_storm),
    "window-states": Scenario("maximised, fullscreen and tiled", window_states),
    "odd-sizes": Scenario("sizes that are tiny, odd and large", odd_sizes),
    "scale-2": _at_scale(2),
    "scale-1.5": _at_scale(1.5),
    "scale-change": Scenario("scale 2, 1.5 and 1 again, mid-run", scale_change),
    "turned-output": Scenario("an output that is turned and flipped", turned_output),
    "late-release": Scenario("buffers that come back late", _keeps_running, ("--release=late",)),
    "release-on-replacement": Scenario(
        "buffers held until they are replaced", _keeps_running, ("--release=on-replacement",)
    ),
    "damage-only": Scenario("small redraws, with only their damage uploaded", damage_only),
    "hidden": Scenario("hidden, then shown again", hidden),
    "unplugged-output": Scenario("the output unplugged and plugged", unplugged_output),
    "failing-imports": Scenario(
        "every dma-buf import fails", _keeps_running, ("--fail-imports", "--device=none")
    ),
    "required-formats": Scenario(
        "only ARGB8888 and XRGB8888",
        _everyday_use,
        ("--formats=XRGB8888,ARGB8888",),
        may_decline=True,
    ),
    "core-globals": Scenario(
        "only the core globals and xdg-shell",
        _everyday_use,
        ("--paths=shm",),
        lambda t: t.keep_only_globals(_CORE_GLOBALS),
        may_decline=True,
    ),
    "input": Scenario("focus, pointer and keys coming and going", input_comes_and_goes),
    "close": Scenario("a request to close", close),
}
