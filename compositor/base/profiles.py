"""How the compositor behaves for the whole of a run, where compositors differ.

A plain run forgives much. `--check` withholds what every other compositor withholds, and `--like`
takes on the ways of one of them. Each of these is a *profile*. What can change during a run is in
`habits.py` instead. docs/profiles.md has the tables of this file.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

from compositor.base.habits import Release

Decorations = Literal["client side", "server side", "as wished"]


class Allowance(NamedTuple):
    """Something that other compositors do not do, and that we do so that some program works."""

    what: str
    reason: str
    program: str | None = None  # If it is only for one program, the name of its process.


UNASKED_CONFIGURE = Allowance(
    "A window is configured even before its first commit",
    "The clients of WLCS, the conformance suite, leave that commit out",
)
UNMAPPED_CALLBACKS = Allowance(
    "A surface gets its frame callbacks even while it is not mapped",
    "A client that waits for one before it first draws still shows",
)
SILENT_SCALE = Allowance(
    "A new surface is not told that its preferred scale is 1",
    "Weston 10's `weston-simple-damage` binds any version, and dies of that event",
)
NO_CAPABILITIES = Allowance(
    "A client with `xdg_wm_base` 7 but `wl_compositor` 1 is not sent `wm_capabilities`",
    "Weston 10's `weston-presentation-shm` binds any version, and dies of that event",
)
LATE_MODE_WITHOUT_WISH = Allowance(
    "A window that has asked for no decoration mode by its first commit is told the mode only at "
    "its next commit, or after a quarter of a second once it has read its events",
    'SDL 2 hangs if it is told "client side" while it opens a window',
)
LATE_MODE_WHEN_READY = Allowance(
    "The mode is delayed in the same way for a surface that had a viewport's size and a commit "
    "before it became a window",
    "SDL 3 hangs in the same way, though it asks for a mode",
)
MAIN_DEVICE = Allowance(
    "linux-dmabuf 6 still sends `main_device`",
    "GTK 4.18 binds any version, and crashes without that event",
)
FALSE_DEVICE = Allowance(
    "With no device, `wl_drm` names `/dev/null`, but only to a process called Xwayland",
    "Xwayland waits for ever unless it is told of some file, and a false one crashes Chromium",
    program="Xwayland",
)

# Every profile has the first group. `--check` also has the second, and a plain run has all three.
_FOR_OUR_BUFFER_PATH = MAIN_DEVICE, FALSE_DEVICE
_FOR_OUR_DESKTOP = SILENT_SCALE, NO_CAPABILITIES, LATE_MODE_WITHOUT_WISH, LATE_MODE_WHEN_READY
_FOR_WRONG_CLIENTS = UNASKED_CONFIGURE, UNMAPPED_CALLBACKS

# Whether a real compositor offers these depends on its GPU, so every profile keeps ours.
BUFFER_GLOBALS = "wl_drm", "zwp_linux_dmabuf_v1"
# A test needs these to look and to type, so they stay where the real compositor has none.
TEST_GLOBALS = (
    "zwlr_screencopy_manager_v1",
    "zwp_virtual_keyboard_manager_v1",
    "zwlr_virtual_pointer_manager_v1",
)


@dataclass(frozen=True)
class Profile:
    """One way for the compositor to behave. The defaults are wlplanes' own."""

    name: str
    allowances: tuple[Allowance, ...] = _FOR_OUR_BUFFER_PATH
    # The real compositor's version of each of our globals that it has. None offers all of ours.
    versions: Mapping[str, int] | None = None
    # The names of those of our formats that it lists. None offers all of ours.
    shm_formats: Collection[str] | None = None
    dmabuf_formats: Collection[str] | None = None  # wl_drm has these too.
    release: Release = "at-once"  # Unless the user chooses.

    # What a toplevel is told with its first configure.
    capabilities: tuple[str, ...] = ("maximize", "fullscreen")
    tells_bounds: bool = False  # Whether it hears how large it may usefully be.
    decorations: Decorations = "client side"
    tells_upright: bool = False  # Whether a new surface hears that it need not be turned.

    # What becomes of a window that nobody can see.
    calls_back_covered: bool = True
    suspends_covered: bool = False
    minimises: bool = False

    def version_of(self, interface: str, ours: int) -> int:
        """The version at which one of our globals is offered. 0 hides it."""
        if self.versions is None or interface in BUFFER_GLOBALS:
            return ours
        if interface in self.versions:
            return min(ours, self.versions[interface])
        return ours if interface in TEST_GLOBALS else 0


PLAIN = Profile("plain", allowances=_FOR_WRONG_CLIENTS + _FOR_OUR_DESKTOP + _FOR_OUR_BUFFER_PATH)

CHECK = Profile(
    "check",
    allowances=_FOR_OUR_DESKTOP + _FOR_OUR_BUFFER_PATH,
    release="on-replacement",  # So an early write is caught, however soon we could have released.
)

# The rest follow the versions that Debian 13 has. tests/judges measures them on the real four.

_ON_ALL_FOUR = {
    "wl_subcompositor": 1,
    "wl_output": 4,
    "wl_data_device_manager": 3,
    "wp_viewporter": 1,
}


def _formats(*lines: str) -> frozenset[str]:
    """The names in these lines, and the two that every compositor has."""
    return frozenset(" ".join(["ARGB8888 XRGB8888", *lines]).split())


# Formats are measured with each one's GL renderer, on the virtual device. What Mesa can import
# there is much of their lists for dma-bufs, so a GPU's may be longer.
_MESAS_RGB = (
    "ABGR8888 XBGR8888 RGB565 ARGB1555 ABGR1555 ARGB4444 ABGR4444 "
    "ARGB2101010 XRGB2101010 ABGR2101010 XBGR2101010 "
    "ABGR16161616 XBGR16161616 ABGR16161616F XBGR16161616F"
)
_MESAS_YUV = (
    "YUV410 YUV411 YUV420 YUV422 YUV444 YVU410 YVU411 YVU420 YVU422 YVU444 "
    "NV12 NV21 NV16 P010 P012 P016 XYUV8888 YUYV YVYU UYVY VYUY"
)

WESTON = Profile(
    "Weston",
    versions={
        **_ON_ALL_FOUR,
        "wl_compositor": 5,
        "wl_shm": 2,
        "wl_seat": 7,
        "xdg_wm_base": 5,
        "zxdg_output_manager_v1": 2,
        "wp_presentation": 1,
        "wp_single_pixel_buffer_manager_v1": 1,
    },
    shm_formats=_formats(
        "ABGR8888 XBGR8888 RGBA8888 RGBX8888 BGRA8888 BGRX8888 RGB888 BGR888 RGB565",
        "ABGR2101010 XBGR2101010 ABGR16161616 XBGR16161616 ABGR16161616F XBGR16161616F",
        "YUV420 YUV444 NV12 NV16 NV24 YUYV XYUV8888",
    ),
    dmabuf_formats=_formats(_MESAS_RGB, _MESAS_YUV),
    release="on-replacement",
    capabilities=("maximize", "fullscreen", "minimize"),
    calls_back_covered=False,
    minimises=True,
)

SWAY = Profile(
    "sway",
    versions={
        **_ON_ALL_FOUR,
        "wl_compositor": 6,
        "wl_shm": 2,
        "wl_seat": 9,
        "xdg_wm_base": 5,
        "zxdg_output_manager_v1": 3,
        "wp_presentation": 1,
        "wp_single_pixel_buffer_manager_v1": 1,
        "wp_fractional_scale_manager_v1": 1,
        "zwp_primary_selection_device_manager_v1": 1,
        "zxdg_decoration_manager_v1": 1,
        "zwlr_layer_shell_v1": 4,
        "zwlr_screencopy_manager_v1": 3,
        "zwp_virtual_keyboard_manager_v1": 1,
        "zwlr_virtual_pointer_manager_v1": 2,
    },
    shm_formats=_formats(
        "ABGR8888 XBGR8888 BGR888 RGB565 RGBA4444 RGBX4444 RGBA5551 RGBX5551",
        "ABGR2101010 XBGR2101010 ABGR16161616 XBGR16161616 ABGR16161616F XBGR16161616F",
    ),
    dmabuf_formats=_formats(_MESAS_RGB, _MESAS_YUV, "AYUV Y210 Y212 Y216 Y410 Y412 Y416"),
    release="on-replacement",
    capabilities=("window_menu", "maximize"),
    decorations="server side",
    tells_upright=True,
    calls_back_covered=False,
)

_MUTTERS_FORMATS = _formats(
    "ABGR8888 XBGR8888 RGB565 ARGB2101010 XRGB2101010 ABGR2101010 XBGR2101010",
    "ABGR16161616F XBGR16161616F YUV420 NV12 P010 YUYV",
)

MUTTER = Profile(
    "Mutter",
    versions={
        **_ON_ALL_FOUR,
        "wl_compositor": 6,
        "wl_shm": 2,
        "wl_seat": 8,
        "xdg_wm_base": 6,
        "zxdg_output_manager_v1": 3,
        "wp_presentation": 2,
        "wp_single_pixel_buffer_manager_v1": 1,
        "wp_fractional_scale_manager_v1": 1,
        "zwp_primary_selection_device_manager_v1": 1,
        "wp_fifo_manager_v1": 1,
        "wp_commit_timing_manager_v1": 1,
        "wp_linux_drm_syncobj_manager_v1": 1,
    },
    shm_formats=_MUTTERS_FORMATS | {"ARGB16161616F", "XRGB16161616F"},
    dmabuf_formats=_MUTTERS_FORMATS,
    capabilities=("window_menu", "maximize", "fullscreen", "minimize"),
    tells_bounds=True,
    calls_back_covered=False,
    suspends_covered=True,
    minimises=True,
)

KWIN = Profile(
    "KWin",
    versions={
        **_ON_ALL_FOUR,
        "wl_compositor": 6,
        "wl_shm": 1,
        "wl_seat": 9,
        "xdg_wm_base": 6,
        "zxdg_output_manager_v1": 3,
        "wp_presentation": 2,
        "wp_fractional_scale_manager_v1": 1,
        "zwp_primary_selection_device_manager_v1": 1,
        "zxdg_decoration_manager_v1": 1,
        "zwlr_layer_shell_v1": 5,
        "wp_linux_drm_syncobj_manager_v1": 1,
    },
    shm_formats=_formats(
        "RGB888 BGR888 ARGB2101010 XRGB2101010 ABGR2101010 XBGR2101010 ABGR16161616 XBGR16161616"
    ),
    dmabuf_formats=_formats(_MESAS_RGB, "NV12"),
    release="on-replacement",
    capabilities=("window_menu", "maximize", "fullscreen", "minimize"),
    tells_bounds=True,
    decorations="as wished",
    tells_upright=True,
    minimises=True,
)

LIKE = {profile.name.lower(): profile for profile in (WESTON, SWAY, MUTTER, KWIN)}


def chosen_profile(like: str | None, check: bool) -> Profile:
    """The profile of a run with these values of `--like` and `--check`."""
    if like:
        return LIKE[like]
    return CHECK if check else PLAIN
