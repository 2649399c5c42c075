"""A recording on disk: a folder with one PNG for each frame, numbered from 0.

Pixels cannot tell a picture that a client has sent twice from one that has only stayed on the
output. So each PNG also has a note of the surfaces that show a new buffer in that frame.
"""

from collections.abc import Iterable
from pathlib import Path

from PIL import Image
from PIL.PngImagePlugin import PngInfo

from compositor.tools.files import encoded, write_whole
from compositor.tools.screenshot import Picture

_DIGITS = 8  # The names sort in order for 19 days at 60 frames a second.
_NOTE = "wlplanes new buffers"


def path_of(folder: Path, index: int) -> Path:
    return folder / f"{index:0{_DIGITS}}.png"


def has_frames(folder: Path) -> bool:
    return any(folder.glob("[0-9]" * _DIGITS + ".png"))


def write(path: Path, picture: Picture, renewed: Iterable[str]) -> None:
    """`renewed` has a name, with no space in it, for each surface that shows a new buffer."""
    notes = PngInfo()
    notes.add_text(_NOTE, " ".join(renewed))
    write_whole(path, encoded(picture.image(), compress_level=1, pnginfo=notes))


def read_renewed(path: Path) -> frozenset[str]:
    """The names of the surfaces that show a new buffer in this frame."""
    with Image.open(path) as image:
        return frozenset(image.info[_NOTE].split())
