"""The buffer path as a plugin for another compositor. See docs/plugin.md.

Import this module before anything else that links libwayland-server, such as wlroots or EGL.
"""

from collections.abc import Callable
from typing import Any, Literal, Protocol

from compositor.base.errors import BufferReadError, SetupError
from compositor.base.habits import Habits as _Habits
from compositor.base.libraries import pointer_value as _pointer_value
from compositor.base.settings import Settings as _Settings
from compositor.egl.choice import open_driver as _open_driver
from compositor.egl.driver import Driver as _Driver
from compositor.path.buffer_path import BufferPath as _BufferPath
from compositor.path.hosted import HostedPath as _HostedPath
from compositor.wire.display import Display as _Display
from compositor.wire.relay import relay_class as _relay_class

__all__ = [
    "BufferPath",
    "BufferReadError",
    "ClientBuffer",
    "Resource",
    "SetupError",
    "attach",
    "offer",
]


class ClientBuffer(Protocol):
    """One wl_buffer, usable until its client destroys it.

    The methods read the buffer as it is now, and raise BufferReadError if they cannot. `matrix` is
    "bt601", "bt709", "bt2020" or None to guess by height; `range` is "limited" or "full"; `siting`
    is "left", "center", "topleft", "top", "bottomleft" or "bottom". RGB buffers ignore all three.
    """

    @property
    def layout(self) -> str:
        """One of "RGB", "RGBA", "Y_UV", "Y_U_V", "Y_XUXV" and "EXTERNAL"."""

    @property
    def size(self) -> tuple[int, int]:
        """Width and height, in pixels."""

    @property
    def format(self) -> str | None:
        """DRM's name for it, such as "NV12". None if only the driver knows."""

    @property
    def transfer(self) -> str:
        """Either "zero-copy" or "copy"."""

    @property
    def y_inverted(self) -> bool:
        """Whether the textures hold the bottom row first. `draw` and `rgba` allow for it."""

    def textures(self) -> tuple[int, ...]:
        """The GL name of a texture for each plane of the layout. They belong to the buffer."""

    def draw(
        self, *, matrix: str | None = None, range: str = "limited", siting: str = "left"
    ) -> None:
        """Blends the picture over the current viewport, upright by GL's convention."""

    def rgba(
        self, *, matrix: str | None = None, range: str = "limited", siting: str = "left"
    ) -> bytes:
        """Premultiplied R, G, B and A bytes, top row first, with no padding."""

    def release(self) -> None:
        """Sends wl_buffer.release, unless the buffer is gone."""


class BufferPath(Protocol):
    """What `attach` returns."""

    def lookup(self, resource: object) -> ClientBuffer | None:
        """The buffer behind a wl_buffer's `struct wl_resource *`, or None for "not mine"."""

    def detach(self) -> None:
        """Withdraws the globals and frees every file, image and texture. Clients stay connected."""


class Resource(Protocol):
    """A protocol object, as `offer` hands it over. It serves wherever a pointer to it would."""

    def send(self, event: str, *arguments: object) -> None:
        """Sends one of its events, by name."""

    def destroy(self) -> None:
        """For an object that no request destroys, such as a wl_callback."""


def offer(display: object, interface: Any, version: int, on_request: Callable[..., object]) -> None:
    """Adds a global, given as pywayland's class for its interface.

    Each request to it, or to an object made through it, calls `on_request(resource, name, *args)`.
    """
    if not 1 <= version <= interface.version:
        raise ValueError(f"{interface.name} has versions 1 to {interface.version}, not {version}")
    _Display.of_host(display).offer(_relay_class(interface), on_request, version=version)


def attach(
    display: object,
    *,
    egl_display: object = None,
    egl_context: object = None,
    wl_drm: Literal["auto", "native", "builtin", "off"] = "auto",
    linux_dmabuf: bool = True,
    wl_shm: bool = False,
) -> BufferPath:
    """Adds wl_drm and linux-dmabuf to `display`: a pywayland Display or a `struct wl_display *`.

    `wl_shm` is for a host that has none of its own. Give both `egl_display` and an OpenGL ES 3
    `egl_context` to get textures and to draw there. With neither, the plugin makes a context of its
    own, and `ClientBuffer.rgba` is the way out.
    """
    if (egl_display is None) != (egl_context is None):
        raise ValueError("give both egl_display and egl_context, or neither")
    if wl_drm not in ("auto", "native", "builtin", "off"):
        raise ValueError(f"wl_drm is 'auto', 'native', 'builtin' or 'off', not {wl_drm!r}")
    hosts_display = _Display.of_host(display)
    if egl_display is None:
        driver = _open_driver()
    else:
        driver = _Driver.borrow(_pointer_value(egl_display), _pointer_value(egl_context))
    paths = ["wl_drm"]
    if linux_dmabuf:
        paths.append("dmabuf")
    if wl_shm:
        paths.append("shm")
    settings = _Settings(egl_wayland=wl_drm, paths=tuple(paths))
    try:
        return _HostedPath(_BufferPath(hosts_display, driver, settings, _Habits()))
    except SetupError:
        driver.close()
        raise
