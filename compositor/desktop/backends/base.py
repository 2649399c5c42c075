"""What every backend must do. As it stands, `Backend` is the headless one."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from compositor.buffers.box import Box
from compositor.egl.texture import Texture


class CursorImage(NamedTuple):
    pixels: bytes  # Premultiplied ARGB8888.
    width: int
    height: int
    hotspot: tuple[int, int]  # In its pixels.
    scale: int = 1


NO_CURSOR = CursorImage(bytes(4), 1, 1, (0, 0))


def _arrow(side: int = 16) -> CursorImage:
    def pixel(x: int, y: int) -> bytes:
        margin = min(x, y - x, (2 * side - 2 - 2 * y - x) // 2)
        return bytes(4) if margin < 0 else b"\xff" * 4 if margin == 0 else b"\0\0\0\xff"

    return CursorImage(
        b"".join(pixel(x, y) for y in range(side) for x in range(side)), side, side, (0, 0)
    )


ARROW = _arrow()


class Notices(NamedTuple):
    """What a backend tells the compositor of its window."""

    set_output: Callable[[tuple[int, int] | None, float | None], None]  # Its size and scale.
    set_focused: Callable[[bool], None]
    closed: Callable[[], None]  # The user wants the window closed.
    lost: Callable[[str], None]  # The parent has gone, and why; "closed" if only the window has.


class Backend:
    name = "headless"
    shows_cursor = False
    busy = False  # The parent is not ready for another frame.
    behind = False  # The parent should get a frame even if nothing changes.

    def present(self, canvas: Texture, damage: Sequence[Box]) -> None:
        pass

    def set_cursor(self, image: CursorImage) -> None:
        pass

    def flush(self) -> None:
        """Called before the loop sleeps."""

    def close(self) -> None:
        pass
