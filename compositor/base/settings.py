"""What is chosen before a compositor starts. The command line fills this in."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Literal

PATHS = ("shm", "wl_drm", "dmabuf")

BindChoice = Literal["auto", "native", "builtin", "off"]
ImportMethod = Literal["auto", "planes", "whole", "copy"]
FastPaths = Literal["auto", "on", "off"]


@dataclass(frozen=True)
class Settings:
    size: tuple[int, int] = (1280, 720)
    scale: float | None = None  # None follows the parent, or is 1.
    refresh: float = 60
    yuv_default: str | None = None  # A matrix, by name.
    egl_wayland: BindChoice = "auto"
    dmabuf_import: ImportMethod = "auto"
    fast_paths: FastPaths = "auto"
    paths: Collection[str] = PATHS
    formats: Collection[str] | None = None  # By name. None is all.
    max_versions: Mapping[str, int] = field(default_factory=dict)
