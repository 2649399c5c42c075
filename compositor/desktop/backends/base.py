"""What every backend must do. As it stands, `Backend` is the headless one."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from compositor.buffers.box import Box
from compositor.egl.texture import Texture

_CLEAR = b"\0\0\0\0"
_WHITE = b"\xff\xff\xff\xff"
_BLACK = b"\0\0\0\xff"
_ARROW_SIDE = 16  # In pixels.


class CursorImage(NamedTuple):
    """A cursor's picture, for a backend to show."""

    pixels: bytes  # Premultiplied ARGB8888.
    width: int
    height: int
    hotspot: tuple[int, int]  # The pixel that points.
    scale: int = 1


def _arrow_pixel(x: int, y: int) -> bytes:
    """The arrow is a black triangle with a white outline."""
    from_left = x
    from_diagonal = y - x
    from_bottom = (2 * (_ARROW_SIDE - 1 - y) - x) // 2  # This edge rises to the right.
    from_edge = min(from_left, from_diagonal, from_bottom)
    if from_edge < 0:
        return _CLEAR
    return _WHITE if from_edge == 0 else _BLACK


def _arrow() -> CursorImage:
    side = _ARROW_SIDE
    pixels = b"".join(_arrow_pixel(x, y) for y in range(side) for x in range(side))
    return CursorImage(pixels, width=side, height=side, hotspot=(0, 0))


NO_CURSOR = CursorImage(_CLEAR, width=1, height=1, hotspot=(0, 0))
ARROW = _arrow()


class Notices(NamedTuple):
    """What a backend tells the compositor of its window."""

    set_output: Callable[[tuple[int, int] | None, float | None], None]  # Its size and scale.
    set_focused: Callable[[bool], None]
    closed: Callable[[], None]  # The user wants the window closed.
    lost: Callable[[str], None]  # The parent has gone, and why; "closed" if only the window has.


class Backend:
    """Shows our frames in a *parent*: the display that our own window is on."""

    name = "headless"
    shows_cursor = False
    sets_the_pace = False  # The parent says when it wants each frame, as we do to our clients.
    busy = False  # The parent is not ready for another frame.
    behind = False  # The parent should get a frame even if nothing changes.

    def present(self, canvas: Texture, damage: Sequence[Box]) -> None:
        """Shows the canvas. `damage` is what has changed in it since the last call."""

    def set_cursor(self, image: CursorImage) -> None:
        pass

    def flush(self) -> None:
        """Called before the loop sleeps."""

    def close(self) -> None:
        pass
