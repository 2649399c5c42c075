"""The scripts that `--input` allows. They open menus, tooltips and drags, and they type.

A click or a key can be an order to pause or to quit. So the client need not draw afterwards, it may
leave, and its picture may change. It must still not crash, hang or break a rule.
"""

from collections.abc import Iterator

from compositor.tools.audit import lagging, steps
from compositor.tools.audit.trial import Trial
from compositor.tools.session.controls import Button, Point
from compositor.tools.session.values import Window

# Places in a window, as shares of its width and height. The top right is left out, since a click
# there would close most windows before the rest had been tried.
_CENTRE = 0.5, 0.5
_PLACES = _CENTRE, (0.25, 0.25), (0.75, 0.75), (0.1, 0.9), (0.97, 0.6)
_MENU_BAR = (0.04, 0.03), (0.04, 0.11)  # Where one is without a title bar above it, and with one.
_TITLE_BAR = 0.4, 0.02
_CORNER = 0.995, 0.995

_TOOLTIP_SECONDS = 0.9  # How long the pointer rests. Toolkits wait for 0.5 to 0.7 s.
_REPEAT_SECONDS = 0.8  # A key that is held so long repeats.
_MOST_MENUS = 4  # So many are entered, of menus that open one another.


def clicks(trial: Trial) -> None:
    _allow_anything(trial)
    for _ in trial.rounds():
        _click(trial, _CENTRE, "right")
    for _ in _at_each_scale(trial):
        for button in "right", "left", "middle":
            for place in *_PLACES, *_MENU_BAR:
                _click(trial, place, button)


def menus_meet_changes(trial: Trial) -> None:
    """Opens a menu, and changes the world under it."""
    _allow_anything(trial)
    changes = (
        lambda trial: _click(trial, (0.25, 0.25), "right"),
        steps.resize_and_return,
        lambda trial: steps.set_output(trial, scale=2),
        steps.set_output,
        steps.refocus,
    )
    for change in changes:
        trial.session.click(*_point(trial, _CENTRE), "right")
        trial.let_client_settle()
        change(trial)
        _leave_menus(trial)
    trial.session.click(*_point(trial, _CENTRE), "right")
    trial.let_client_settle()
    trial.step = "a request to close, after a right click"
    trial.session.request_close(trial.window)
    trial.let_client_settle()


def drags(trial: Trial) -> None:
    _allow_anything(trial)
    beyond = 1.2, 0.8
    for _ in _at_each_scale(trial):
        for start in _CENTRE, (0.25, 0.25), (0.1, 0.2):
            _drag(trial, start, (0.7, 0.6))
            _drag(trial, start, beyond)
        _drag(trial, _CORNER, (0.9, 0.9))
        _drag(trial, _TITLE_BAR, (0.45, 0.1))


def hovers(trial: Trial) -> None:
    _allow_anything(trial)
    for place in *_PLACES[:2], *_MENU_BAR:
        trial.step = f"the pointer resting at {_where(place)}"
        trial.session.move_pointer(*_point(trial, place))
        trial.pause(_TOOLTIP_SECONDS)
    trial.session.move_pointer(*_point(trial, _CENTRE))
    for turn in 1, 3, -1, -5:
        trial.step = f"a scroll by {turn}"
        trial.session.scroll(turn)
        trial.let_client_settle()
    trial.pointer_leaves()


def typing(trial: Trial) -> None:
    """Return is never pressed, so that a shell runs nothing."""
    _allow_anything(trial)
    lagging.require_latest_state(trial, _type_a_letter)
    trial.step = "a key that is held until it repeats"
    trial.session.key_down("e")
    trial.pause(_REPEAT_SECONDS)
    trial.session.key_up("e")
    chords = "A", "1", "é", "space", "BackSpace", "Left", "Down", "Tab"
    for chord in *chords, "ctrl+a", "ctrl+c", "ctrl+v", "Menu", "Escape":
        trial.step = f"a press of {chord}"
        trial.session.press(*chord.split("+"))
        trial.let_client_settle()


def _allow_anything(trial: Trial) -> None:
    trial.may_leave = True
    trial.must_draw = False


def _at_each_scale(trial: Trial) -> Iterator[None]:
    yield
    steps.configure(trial, (500, 300))  # This fits on the output at scale 2.
    steps.set_output(trial, scale=2)
    yield


def _type_a_letter(trial: Trial) -> None:
    trial.step = "a press of a"
    trial.session.press("a")


def _click(trial: Trial, place: Point, button: Button) -> None:
    trial.step = f"a {button} click at {_where(place)}"
    trial.session.move_pointer(*_point(trial, place))
    # A menu that opens at the press needs the button to be still down when it asks for its grab.
    trial.session.button_down(button)
    trial.require_answer()
    trial.session.button_up(button)
    trial.let_client_settle()
    _leave_menus(trial)


def _drag(trial: Trial, start: Point, end: Point) -> None:
    trial.step = f"a drag from {_where(start)} to {_where(end)}"
    trial.session.drag(_point(trial, start), _point(trial, end))
    trial.let_client_settle()
    _leave_menus(trial)


def _leave_menus(trial: Trial) -> None:
    """Moves the pointer down each open menu, which may open another. Then dismisses them all."""
    for _ in range(_MOST_MENUS):
        menus = _menus(trial)
        if not menus:
            return
        x, y, width, height = trial.session.geometry(menus[-1])
        for share in 0.1, 0.5, 0.9:
            trial.session.move_pointer(x + width / 2, y + share * height)
            trial.require_answer()
        trial.let_client_settle()
        if len(_menus(trial)) <= len(menus):
            break
    if menus := _menus(trial):
        trial.session.request_close(menus[0])
        trial.let_client_settle()


def _menus(trial: Trial) -> list[Window]:
    return [window for window in trial.session.windows if window.kind == "popup"]


def _point(trial: Trial, place: Point) -> Point:
    x, y, width, height = trial.session.geometry(trial.window)
    across, down = place
    return x + across * width, y + down * height


def _where(place: Point) -> str:
    across, down = place
    return f"{across:.0%} across and {down:.0%} down"
