"""The compositor, put together."""

from contextlib import ExitStack
from functools import partial

from compositor.base.errors import SetupError
from compositor.base.settings import Settings
from compositor.desktop.backends.base import Host
from compositor.desktop.backends.choose import open_backend
from compositor.desktop.frames import Frames
from compositor.desktop.output import Output, OutputResource, XdgOutputManager
from compositor.desktop.presentation import Presentation
from compositor.desktop.renderer import Renderer
from compositor.desktop.screencopy import ScreenshotManager
from compositor.desktop.seat.data_device import DeviceManager
from compositor.desktop.seat.seat import Seat, SeatResource
from compositor.desktop.shell.desktop import Desktop
from compositor.desktop.shell.wm_base import WmBase
from compositor.desktop.surfaces.color_representation import ColourManager
from compositor.desktop.surfaces.context import Context
from compositor.desktop.surfaces.viewporter import Viewporter
from compositor.desktop.surfaces.wl_compositor import Compositor
from compositor.desktop.surfaces.wl_subcompositor import Subcompositor
from compositor.egl.driver import Driver
from compositor.path.buffer_path import BufferPath
from compositor.path.fast.paths import FastPaths
from compositor.path.single_pixel_buffer import SinglePixelManager
from compositor.wire.events import Events
from compositor.wire.server import Server


class Core:
    """Call `step` until `ended` is set, then `close`."""

    def __init__(self, settings: Settings, backend: str, bus: Events) -> None:
        self.ended: str | None = None  # "closed", or why the parent was lost.
        with ExitStack() as undo:
            self.server = server = Server(bus, settings.max_versions)
            undo.callback(server.close)
            self.driver = Driver.open()
            self.driver.make_current()
            self.path = BufferPath(server, self.driver, settings)
            undo.callback(self.path.detach)
            fast = FastPaths.choose(settings.fast_paths, self.driver, self.path.painter)
            self.renderer = Renderer(self.path.painter, fast, bus)
            undo.callback(self.renderer.close)

            self.context = context = Context(
                server, settings, self.path.recognise, self.renderer.new_picture
            )
            self.seat, self._output = Seat(context), Output(context)
            undo.callback(self.seat.keyboard.close)
            self.desktop = Desktop(context, self.seat)
            self.frames = Frames(context, self.renderer, self.seat, self._output)
            self._offer_globals()
            _check_version_limits(server, settings)
            if settings.resend_feedback and not self.driver.node:
                server.log.warning("with no DRM device there is no dma-buf feedback to send again")
            elif settings.resend_feedback:
                self.frames.after_content.append(self._resend_feedback)

            host = Host(
                context, self.seat, self.path, self.resize, partial(self.end, "closed"), self.end
            )
            self.frames.backend = open_backend(backend, host)
            undo.callback(self.frames.backend.close)
            undo.callback(server.disconnect_all)
            self.close = undo.pop_all().close

    def step(self) -> None:
        """Finishes what is pending, then sleeps until there is more."""
        scene = self.context.scene
        # Dropping a failed client, or input read on the way, can change the scene again.
        generation = None
        while generation != scene.generation:
            self.frames.advance()
            generation = scene.generation
            self.frames.backend.flush()
            self.server.flush()
        self.server.dispatch()

    def end(self, reason: str) -> None:
        self.ended = self.ended or reason
        self.server.wake()

    def resize(self, width: int, height: int) -> None:
        if (0, 0, width, height) != self.context.scene.box:
            self.context.scene.resize(width, height)
            self._output.describe_again()
            self.desktop.output_resized()

    def _offer_globals(self) -> None:
        offer = self.server.offer
        offer(Compositor, self.context)
        offer(Subcompositor)
        offer(WmBase, self.desktop)
        offer(OutputResource, self._output)
        offer(XdgOutputManager)
        offer(DeviceManager, self.seat.data_devices)
        offer(SeatResource, self.seat)
        offer(Viewporter)
        offer(ColourManager)
        offer(SinglePixelManager)
        offer(Presentation)
        offer(ScreenshotManager, self.frames.screenshots)

    def _resend_feedback(self) -> None:
        if self.path.dmabuf and self.frames.number % self.context.settings.resend_feedback == 0:
            self.path.dmabuf.resend_feedback()


def _check_version_limits(server: Server, settings: Settings) -> None:
    for name in settings.max_versions.keys() - server.interfaces:
        known = ", ".join(sorted(server.interfaces))
        raise SetupError(f"cannot limit the version of {name}; it is not one of {known}", 2)
