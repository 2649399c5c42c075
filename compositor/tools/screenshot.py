"""Keeps the last frame that had client content, reading it back only if it is about to be lost."""

from pathlib import Path
from typing import Any, NamedTuple

from compositor.base.errors import SetupError
from compositor.desktop.core import Core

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

    def save(self, path: Path) -> None:
        """Writes a file in the format that the suffix names, or else as PNG."""
        from PIL import Image

        size, xrgb8888 = self.pixels()
        image = Image.frombytes("RGB", size, xrgb8888, "raw", "BGRX")
        if self._kept is None:
            self._core.server.log.warning("no client showed anything, so %s is black", path)
        kind = Image.registered_extensions().get(path.suffix.lower(), "PNG")
        if kind not in Image.SAVE or kind in _STUBS:
            kind = "PNG"
        mode = _MODES.get(kind, "RGB")
        options = _FAITHFUL_OPTIONS.get(kind, {})
        try:
            image.convert(mode).save(path, kind, **options)
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", None) or error
            raise SetupError(f"cannot write {path}: {reason}") from None

    def _keep(self) -> None:
        self._kept = read_canvas(self._core)
