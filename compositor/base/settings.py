"""What is chosen before a compositor starts. The command line fills this in."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Literal

from compositor.base.profiles import PLAIN, Profile

PATHS = ("shm", "wl_drm", "dmabuf")
LARGEST_SCALE = 8  # That can be asked for, or that we follow a parent to.
# Clients get each of these variables that the user has not set, since their toolkits may otherwise
# take X11. Each value lets a build with no Wayland support fall back. GTK and winit need none.
PREFER_WAYLAND = {
    "SDL_VIDEODRIVER": "wayland,x11",  # SDL 3 reads it too, after its own SDL_VIDEO_DRIVER.
    "QT_QPA_PLATFORM": "wayland;xcb",
    "MOZ_ENABLE_WAYLAND": "1",
    "ELECTRON_OZONE_PLATFORM_HINT": "wayland",
    "XDG_SESSION_TYPE": "wayland",  # Chromium goes by this.
}

BindChoice = Literal["auto", "native", "builtin", "off"]
ImportMethod = Literal["auto", "planes", "whole", "copy"]
FastPaths = Literal["auto", "on", "off"]


@dataclass(frozen=True)
class Settings:
    """The choices that stay fixed for a run."""

    profile: Profile = PLAIN
    size: tuple[int, int] = (1280, 720)
    scale: float | None = None  # None follows the parent, or is 1.
    refresh: float = 60  # Frames a second.
    yuv_default: str | None = None  # A matrix, by name.
    device: str | None = None  # As --device has it. None leaves it to the environment.
    egl_wayland: BindChoice = "auto"
    dmabuf_import: ImportMethod = "auto"
    fast_paths: FastPaths = "auto"
    paths: Collection[str] = PATHS
    formats: Collection[str] | None = None  # By name. None leaves it to the profile.
    max_versions: Mapping[str, int] = field(default_factory=dict)  # By interface.
