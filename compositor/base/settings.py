"""How a compositor behaves. The command line fills this in; the defaults are the usual ways."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from compositor.buffers.colour import Matrix
from compositor.buffers.formats import FORMATS, Format

PATHS = ("shm", "wl_drm", "dmabuf")

BindChoice = Literal["auto", "native", "builtin", "off"]
ImportMethod = Literal["auto", "planes", "whole", "copy"]
FastPaths = Literal["auto", "on", "off"]
Release = Literal["at-once", "on-replacement", "late", "never"]

LATE_RELEASE_SECONDS = 0.1


@dataclass(frozen=True)
class Settings:
    size: tuple[int, int] = (1280, 720)
    scale: int = 1
    refresh: float = 60
    yuv_default: Matrix | None = None
    egl_wayland: BindChoice = "auto"
    dmabuf_import: ImportMethod = "auto"
    fast_paths: FastPaths = "auto"

    # Other compositors' habits.
    release: Release = "at-once"
    upload_everything: bool = False
    withhold_frames: str | None = None  # A glob over app ids and titles.
    paths: tuple[str, ...] = PATHS
    formats: tuple[Format, ...] = FORMATS
    max_versions: Mapping[str, int] = field(default_factory=dict)
    fail_imports: bool = False
    resend_feedback: int = 0  # Every so many frames.
