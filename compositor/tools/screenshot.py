"""Keeps the last frame that had client content, reading it back only if it is about to be lost."""

from pathlib import Path
from typing import Any

from compositor.base.errors import SetupError
from compositor.desktop.core import Core


class LastFrame:
    def __init__(self, core: Core) -> None:
        self._core = core
        self._kept: tuple[tuple[int, int], bytes] | None = None
        core.frames.before_emptying = self._keep

    def pixels(self) -> tuple[tuple[int, int], bytes]:
        """Its size, and XRGB8888. Black if no client has shown anything."""
        if self._core.frames.has_content:
            self._keep()
        scene = self._core.scene
        return self._kept or ((scene.width, scene.height), bytes(4 * scene.width * scene.height))

    def save(self, path: Path) -> None:
        """In the format that the suffix names, or else as PNG."""
        from PIL import Image

        image = Image.frombytes("RGB", *self.pixels(), "raw", "BGRX")
        if self._kept is None:
            self._core.server.log.warning("no client showed anything, so %s is black", path)
        kind = Image.registered_extensions().get(path.suffix.lower(), "PNG")
        if kind not in Image.SAVE or kind in ("BUFR", "GRIB", "HDF5", "WMF"):  # Those are stubs.
            kind = "PNG"
        mode = {"BLP": "P", "PALM": "P", "MSP": "1", "XBM": "1"}.get(kind, "RGB")
        faithful: dict[str, dict[str, Any]] = {
            "JPEG": {"quality": 95, "subsampling": "4:4:4"},
            "AVIF": {"quality": 95, "subsampling": "4:4:4"},
            "WEBP": {"lossless": True},
        }
        try:
            image.convert(mode).save(path, kind, **faithful.get(kind, {}))
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", None) or error
            raise SetupError(f"cannot write {path}: {reason}") from None

    def _keep(self) -> None:
        canvas = self._core.renderer.canvas
        self._kept = canvas.size, canvas.read((0, 0, *canvas.size))
