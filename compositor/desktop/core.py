"""The compositor, put together."""

import os
from contextlib import ExitStack
from functools import partial

from compositor.base.errors import SetupError, missing_library
from compositor.base.habits import Habits
from compositor.base.settings import Settings
from compositor.buffers.colour import Matrix
from compositor.desktop.backends.base import Backend, Notices
from compositor.desktop.closing import Closing
from compositor.desktop.frames import Frames
from compositor.desktop.output import Output, XdgOutputManager
from compositor.desktop.preferred_scale import FractionalScaleManager, Preferences
from compositor.desktop.presentation import Presentation
from compositor.desktop.renderer import Renderer
from compositor.desktop.scene.scene import Scene
from compositor.desktop.screencopy import ScreenshotManager
from compositor.desktop.seat.data_device import DataDevices, DeviceManager
from compositor.desktop.seat.primary_selection import PrimaryManager
from compositor.desktop.seat.seat import Seat, SeatResource
from compositor.desktop.shell.desktop import Desktop
from compositor.desktop.shell.globals import offer_shell_globals
from compositor.desktop.surfaces.color_representation import ColourManager
from compositor.desktop.surfaces.syncobj import offer_explicit_sync
from compositor.desktop.surfaces.viewporter import Viewporter
from compositor.desktop.surfaces.wl_compositor import Compositor
from compositor.desktop.surfaces.wl_subcompositor import Subcompositor
from compositor.desktop.surfaces.wl_surface import Surfaces, WlSurfaceResource
from compositor.egl.choice import open_driver
from compositor.egl.health import why_lost
from compositor.path.buffer_path import BufferPath
from compositor.path.single_pixel_buffer import SinglePixelManager
from compositor.wire.events import Events
from compositor.wire.server import Server

_DISPLAY_VARIABLES = {"wayland": ("WAYLAND_DISPLAY", "WAYLAND_SOCKET"), "x11": ("DISPLAY",)}


class Core:
    """Call `step` until `ended` is set, then `close`."""

    def __init__(self, settings: Settings, habits: Habits, backend: str, bus: Events) -> None:
        self.ended: str | None = None  # "closed", or why the parent was lost.
        self.habits = habits
        with ExitStack() as undo:
            self.server = server = Server(bus, settings.max_versions)
            undo.callback(server.close)
            ask_parent = _parents_device if backend in ("auto", "wayland") else None
            self.driver = open_driver(settings.device, ask_parent)
            self.driver.make_current()
            self.path = BufferPath(server, self.driver, settings, habits)
            undo.callback(self.path.detach)
            self.renderer = Renderer(self.driver, self.path.painter, settings.fast_paths)
            undo.callback(self.renderer.close)

            self.scene = Scene(settings.size, settings.scale or 1)
            self._preferences = Preferences(self.scene)
            self.surfaces = surfaces = Surfaces(server, self.scene, habits)
            self.seat, self.output = Seat(surfaces), Output(self.scene, surfaces, settings.refresh)
            undo.callback(self.seat.keyboard.close)
            self.desktop = Desktop(surfaces, self.seat, DataDevices(self.seat))
            self.frames = Frames(surfaces, self.renderer, self.seat, self.output)
            self._offer_globals(Matrix(settings.yuv_default) if settings.yuv_default else None)
            _check_version_limits(server, settings)
            self.frames.after_content.append(self._check_context)
            self.frames.after_content.append(self._resend_feedback)

            self.closing = Closing(server, self.desktop, self.frames, partial(self.end, "closed"))
            self._follows_scale = settings.scale is None
            self.frames.backend = self._open_backend(backend)
            self.desktop.nested = self.frames.backend.name != "headless"
            undo.callback(self.frames.backend.close)
            undo.callback(server.disconnect_all)
            self.close = undo.pop_all().close

    def step(self) -> None:
        """Finishes what is pending, then sleeps until there is more."""
        scene = self.scene
        # Dropping a failed client, or input read on the way, can change the scene again.
        generation = None
        while generation != scene.generation:
            self.frames.advance()
            generation = scene.generation
            self.frames.backend.flush()
            self.server.flush()
        self.closing.check()
        self.server.dispatch()

    def end(self, reason: str) -> None:
        self.ended = self.ended or reason
        self.server.wake()

    def set_output(
        self,
        size: tuple[int, int] | None = None,
        scale: float | None = None,
        transform: int | None = None,
    ) -> None:
        scene = self.scene
        before = scene.mode, scene.scale, scene.transform
        wanted = (
            size or scene.mode,
            scale or scene.scale,
            before[2] if transform is None else transform,
        )
        if wanted != before:
            scene.set_output(*wanted)
            self.output.describe_again()
            self._preferences.output_changed(list(self.surfaces.values()))
            self.desktop.output_resized()

    def plug_output(self, plugged: bool) -> None:
        """With no output, no surface is on one and no frame callback is sent."""
        self.output.plug(self.server) if plugged else self.output.unplug()
        if not plugged:
            self.desktop.output_unplugged()
        self.surfaces.callbacks.no_output = not plugged
        self.surfaces.callbacks.reconsider()

    def _offer_globals(self, yuv_default: Matrix | None) -> None:
        offer = self.server.offer
        parts = self.surfaces, self.path, self.renderer.new_textures, self.habits, yuv_default
        offer(Compositor, lambda new: self._preferences.greet(WlSurfaceResource(new, *parts)))
        offer(Subcompositor)
        offer_shell_globals(self.server, self.desktop)
        self.output.plug(self.server)
        offer(XdgOutputManager)
        offer(DeviceManager, self.desktop.data_devices)
        offer(PrimaryManager, self.desktop.data_devices.primary)
        offer(SeatResource, self.seat)
        offer(Viewporter)
        offer(FractionalScaleManager, self._preferences)
        offer(ColourManager)
        offer(SinglePixelManager)
        offer_explicit_sync(self.server, self.path)
        offer(Presentation)
        offer(ScreenshotManager, self.frames.screenshots)

    def _open_backend(self, name: str) -> Backend:
        """Imports only the one that is needed."""
        notices = Notices(
            self._follow_parent, self.desktop.set_focused, self.closing.request, self.end
        )
        parts = self.server, self.scene, self.seat, self.desktop.data_devices.clipboard
        if name == "wayland":
            from compositor.desktop.backends.wayland import WaylandBackend

            return WaylandBackend(*parts, self.path, notices)
        if name == "x11":
            try:
                from compositor.desktop.backends.x11 import X11Backend
            except OSError:
                raise missing_library("libxcb.so.1", "libxcb1") from None
            return X11Backend(*parts, notices)
        for candidate, variables in _DISPLAY_VARIABLES.items():
            if name == "auto" and any(map(os.environ.get, variables)):
                try:
                    return self._open_backend(candidate)
                except SetupError as error:
                    self.server.log.warning("not using %s: %s", candidate, error)
        return Backend()

    def _check_context(self) -> None:
        if cause := why_lost(self.driver):
            self.end(cause)

    def _follow_parent(self, size: tuple[int, int] | None, scale: float | None) -> None:
        self.set_output(size, scale if self._follows_scale else None)

    def _resend_feedback(self) -> None:
        every = self.habits.resend_feedback
        if every and self.path.dmabuf and self.frames.number % every == 0:
            self.path.dmabuf.resend_feedback()


def _parents_device() -> int | None:
    from compositor.wire.feedback import parents_device  # The client side is slow to import.

    return parents_device()


def _check_version_limits(server: Server, settings: Settings) -> None:
    for name in settings.max_versions.keys() - server.interfaces:
        known = ", ".join(sorted(server.interfaces))
        raise SetupError(f"cannot limit the version of {name}; it is not one of {known}", 2)
