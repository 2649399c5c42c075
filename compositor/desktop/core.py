"""The compositor, put together."""

import os
from contextlib import ExitStack
from functools import partial

from compositor.base.errors import SetupError, missing_library
from compositor.base.habits import Habits
from compositor.base.settings import Settings
from compositor.base.statuses import BAD_USAGE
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
from compositor.desktop.surfaces.commit_timing import TimingManager
from compositor.desktop.surfaces.fifo import FifoManager
from compositor.desktop.surfaces.syncobj import ExplicitSync
from compositor.desktop.surfaces.viewporter import Viewporter
from compositor.desktop.surfaces.wl_compositor import Compositor
from compositor.desktop.surfaces.wl_subcompositor import Subcompositor
from compositor.desktop.surfaces.wl_surface import Surfaces, WlSurfaceResource
from compositor.desktop.unreached import Unreached
from compositor.drm.virtual.preload import draw_with_every_core
from compositor.egl.choice import open_driver
from compositor.egl.health import why_lost
from compositor.path.buffer_path import BufferPath
from compositor.path.single_pixel_buffer import SinglePixelManager
from compositor.wire.events import Events
from compositor.wire.resource import NewId
from compositor.wire.server import Server

_DISPLAY_VARIABLES = {"wayland": ("WAYLAND_DISPLAY", "WAYLAND_SOCKET"), "x11": ("DISPLAY",)}


class Core:
    """A whole compositor. Call `step` until `ended` is set, then `close`."""

    def __init__(self, settings: Settings, habits: Habits, backend: str, bus: Events) -> None:
        self.ended: str | None = None  # "closed", or why the parent was lost.
        self.habits = habits
        self.explicit_sync = ExplicitSync()
        self._follows_scale = settings.scale is None  # Whether our parent's scale becomes ours.
        with ExitStack() as undo:
            self.server = Server(bus, settings.profile, settings.max_versions)
            undo.callback(self.server.close)
            self._start_graphics(settings, backend, undo)
            self._start_desktop(settings, undo)

            yuv_default = Matrix(settings.yuv_default) if settings.yuv_default else None
            self._offer_globals(yuv_default)
            _check_version_limits(self.server, settings)

            self.frames.backend = self._open_backend(backend)
            self.desktop.nested = self.frames.backend.name != "headless"
            undo.callback(self.frames.backend.close)
            undo.callback(self.server.disconnect_all)
            # Nothing has failed, so all this is undone by `close` and not at the end of the block.
            self.close = undo.pop_all().close

    def _start_graphics(self, settings: Settings, backend: str, undo: ExitStack) -> None:
        ask_parent = _parents_device if backend in ("auto", "wayland") else None
        draw_with_every_core()
        self.driver = open_driver(settings.device, ask_parent)
        self.driver.make_current()
        self.unreached = Unreached()
        if self.driver.is_virtual:
            self.server.on_new_client.append(self.unreached.look_at)
        self.path = BufferPath(self.server, self.driver, settings, self.habits)
        undo.callback(self.path.detach)
        self.renderer = Renderer(self.driver, self.path.painter, settings.fast_paths)
        undo.callback(self.renderer.close)

    def _start_desktop(self, settings: Settings, undo: ExitStack) -> None:
        self.scene = Scene(settings.size, settings.scale or 1)
        self._preferences = Preferences(self.scene)
        self.surfaces = Surfaces(self.server, self.scene, self.habits)
        self.seat = Seat(self.surfaces)
        self.output = Output(self.scene, self.surfaces, settings.refresh)
        undo.callback(self.seat.keyboard.close)
        self.desktop = Desktop(self.surfaces, self.seat, DataDevices(self.seat))
        self.frames = Frames(self.surfaces, self.renderer, self.seat, self.output)
        self.frames.after_content.append(self._check_context)
        self.frames.after_content.append(self._resend_feedback)
        if settings.profile.suspends_covered:
            self.frames.after_content.append(self.desktop.suspend_covered)
        self.closing = Closing(self.server, self.desktop, self.frames, partial(self.end, "closed"))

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
        """Asks for the run to end. The first reason that is given is the one that is kept."""
        self.ended = self.ended or reason
        self.server.wake()

    def set_output(
        self,
        size: tuple[int, int] | None = None,
        scale: float | None = None,
        transform: int | None = None,
    ) -> None:
        """Changes the output and tells the clients. What is not given stays as it is."""
        scene = self.scene
        size = size or scene.mode
        scale = scale or scene.scale
        if transform is None:
            transform = scene.transform
        if (size, scale, transform) != (scene.mode, scene.scale, scene.transform):
            scene.set_output(size, scale, transform)
            self.output.describe_again()
            self._preferences.output_changed(list(self.surfaces.values()))
            self.desktop.output_resized()

    def plug_output(self, plugged: bool) -> None:
        """With no output, no surface is on one and no frame callback is sent."""
        if plugged:
            self.output.plug(self.server)
        else:
            self.output.unplug()
            self.desktop.output_unplugged()
        self.surfaces.callbacks.no_output = not plugged
        self.surfaces.callbacks.reconsider()

    def _offer_globals(self, yuv_default: Matrix | None) -> None:
        offer = self.server.offer
        offer(Compositor, partial(self._make_surface, yuv_default=yuv_default))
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
        self.explicit_sync.offer(self.server, self.path)
        offer(Presentation)
        offer(ScreenshotManager, self.frames.screenshots)
        offer(FifoManager)
        offer(TimingManager)

    def _make_surface(self, new: NewId, yuv_default: Matrix | None) -> None:
        surface = WlSurfaceResource(
            new,
            surfaces=self.surfaces,
            path=self.path,
            new_textures=self.renderer.new_textures,
            habits=self.habits,
            yuv_default=yuv_default,
        )
        self._preferences.greet(surface)

    def _open_backend(self, name: str) -> Backend:
        """Opens the backend of this name, and imports no other."""
        if name == "auto":
            return self._open_first_that_works()
        notices = Notices(
            set_output=self._follow_parent,
            set_focused=self.desktop.set_focused,
            closed=self.closing.request,
            lost=self.end,
        )
        clipboard = self.desktop.data_devices.clipboard
        if name == "wayland":
            from compositor.desktop.backends.wayland import WaylandBackend

            return WaylandBackend(self.server, self.scene, self.seat, clipboard, self.path, notices)
        if name == "x11":
            try:
                from compositor.desktop.backends.x11 import X11Backend
            except OSError:
                raise missing_library("libxcb.so.1", "libxcb1") from None
            return X11Backend(self.server, self.scene, self.seat, clipboard, notices)
        return Backend()

    def _open_first_that_works(self) -> Backend:
        """Tries each kind of display that the environment names. With none, we run headless."""
        for name, variables in _DISPLAY_VARIABLES.items():
            if any(os.environ.get(variable) for variable in variables):
                try:
                    return self._open_backend(name)
                except SetupError as error:
                    self.server.log.warning("not using %s: %s", name, error)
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
    if unknown := settings.max_versions.keys() - server.interfaces:
        name = min(unknown)
        known = ", ".join(sorted(server.interfaces))
        raise SetupError(f"cannot limit the version of {name}; it is not one of {known}", BAD_USAGE)
