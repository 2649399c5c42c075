"""Keeps the last frame that had client content, reading it back only if it is about to be lost."""

from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from compositor.desktop.core import Core
from compositor.tools import files

if TYPE_CHECKING:
    from PIL.Image import Image

_PIXEL_BYTES = 4

# These three are by Pillow's names for file formats.
# Pillow lists these as ones that it can write, but they are stubs.
_STUBS = "BUFR", "GRIB", "HDF5", "WMF"
# These cannot hold RGB. Each is given a mode that it can hold.
_MODES = {"BLP": "P", "PALM": "P", "MSP": "1", "XBM": "1"}
# These lose much unless they are told not to.
_FAITHFUL_OPTIONS: dict[str, dict[str, Any]] = {
    "JPEG": {"quality": 95, "subsampling": "4:4:4"},
    "AVIF": {"quality": 95, "subsampling": "4:4:4"},
    "WEBP": {"lossless": True},
}


class Picture(NamedTuple):
    """A copy of the output's pixels."""

    size: tuple[int, int]
    xrgb8888: bytes

    def image(self) -> "Image":
        from PIL import Image

        return Image.frombytes("RGB", self.size, self.xrgb8888, "raw", "BGRX")


def read_canvas(core: Core) -> Picture:
    """What the output shows now."""
    canvas = core.renderer.canvas
    width, height = canvas.size
    return Picture(size=canvas.size, xrgb8888=canvas.read((0, 0, width, height)))


class LastFrame:
    """The frame that a screenshot shows. It outlasts the clients that drew it."""

    def __init__(self, core: Core) -> None:
        self._core = core
        self._kept: Picture | None = None
        core.frames.before_emptying = self._keep

    def pixels(self) -> Picture:
        """They are black if no client has shown anything."""
        if self._core.frames.has_content:
            self._keep()
        if self._kept:
            return self._kept
        width, height = self._core.scene.width, self._core.scene.height
        return Picture(size=(width, height), xrgb8888=bytes(_PIXEL_BYTES * width * height))

    def forget(self) -> None:
        """Lets go of a frame whose clients have left the output."""
        self._kept = None

    def save(self, path: Path) -> bool:
        """Writes a file in the format that the suffix names, or else as PNG. False if it cannot."""
        log = self._core.server.log
        picture = self.pixels()
        if self._kept is None:
            log.warning("no client showed anything, so %s is black", path)
        try:
            content = encoded_by_suffix(picture.image(), path)
        except (OSError, ValueError) as error:
            log.error("cannot write %s: %s", path, error)
            return False
        return files.save(path, content)

    def _keep(self) -> None:
        self._kept = read_canvas(self._core)


def encoded_by_suffix(image: "Image", path: Path) -> bytes:
    from PIL import Image

    kind = Image.registered_extensions().get(path.suffix.lower(), "PNG")
    if kind not in Image.SAVE or kind in _STUBS:
        kind = "PNG"
    mode = _MODES.get(kind, "RGB")
    options = _FAITHFUL_OPTIONS.get(kind, {})
    return files.encoded(image.convert(mode), kind, path.name, **options)
