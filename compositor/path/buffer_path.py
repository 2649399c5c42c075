"""Puts the whole buffer path on one wl_display: binds it, and adds the other ways in.

Our own compositor and a plugin's host both get their buffers through this one object.
"""

from contextlib import ExitStack

from compositor.base.errors import SetupError
from compositor.base.habits import Habits
from compositor.base.settings import Settings
from compositor.buffers.box import Box
from compositor.buffers.colour import Colour
from compositor.buffers.mapping import Affine
from compositor.egl import gl
from compositor.egl.driver import Driver
from compositor.egl.extensions import Egl
from compositor.egl.image import Images
from compositor.egl.texture import Texture
from compositor.path.host_state import borrowed
from compositor.path.importer import Importer
from compositor.path.linux_dmabuf import DmabufSupport, LinuxDmabuf
from compositor.path.painter import Painter
from compositor.path.textures import Textures
from compositor.path.wl_shm import Shm
from compositor.wire import events
from compositor.wire.display import Display
from compositor.wire.library import lib
from compositor.wire.listener import Listener


class BufferPath:
    """The ways in, the importer and the painter of one display. It takes over `driver`."""

    def __init__(
        self, display: Display, driver: Driver, settings: Settings, habits: Habits
    ) -> None:
        self._display = display
        self.driver = driver
        self.egl = Egl(
            driver,
            bind_choice=settings.egl_wayland,
            method=settings.dmabuf_import,
            offered=settings.formats or settings.profile.dmabuf_formats,
            habits=habits,
        )
        self._bind = self.egl.binder if "wl_drm" in settings.paths else None
        self.importer = Importer(display, self._bind, self.egl.planes)
        self.painter = Painter(display.events)
        self.dmabuf: DmabufSupport | None = None
        self._attached = True

        if self._bind and not self._bind.bind(display):
            raise SetupError("eglBindWaylandDisplayWL failed: is this EGLDisplay already bound?")
        if self.egl.trusted:
            # The answer is found by a trial that draws. It is asked for now, and remembered, so
            # that the trial does not happen in the middle of a host's frame.
            with borrowed(driver):
                self.egl.trusted.honours_offsets()
        if "dmabuf" in settings.paths:
            self.dmabuf = DmabufSupport(self.egl, driver.node)
            display.offer(LinuxDmabuf, self.dmabuf)
        if "shm" in settings.paths:
            names = settings.formats or settings.profile.shm_formats
            display.offer(Shm, self.egl.formats_among(names))
        # A host may destroy its display without detaching us first.
        self._display_end = Listener(
            lib.wl_display_add_destroy_listener, display.pointer, lambda _: self.detach()
        )

    @property
    def bind_provider(self) -> str | None:
        """Whose eglBindWaylandDisplayWL serves wl_drm. None if the display is not bound."""
        return self._bind.provider if self._bind else None

    def convert(self, images: Images, colour: Colour, crop: Box | None = None) -> events.Pixels:
        """What the layout's shader makes of a buffer by itself.

        Inside `crop`, as on the output, no chroma from outside it is blended in.
        """
        width, height = images.width, images.height
        with borrowed(self.driver), ExitStack() as temporaries:
            textures = Textures()
            temporaries.callback(textures.clear)
            textures.update(images, [], colour)  # New textures take all of it, with no damage.
            target = Texture.blank(width, height)
            temporaries.callback(target.delete)
            self.painter.aim(target)
            self.painter.draw_whole(textures, top_row_first=not images.buffer.y_inverted)
            if crop:
                self.painter.draw(textures, Affine(), crop, [crop], blend=False)
            rgba = target.read((0, 0, width, height), gl.GL_RGBA)
            return events.Pixels(size=(width, height), rgba=rgba)

    def detach(self) -> None:
        """Withdraws the globals, frees all that was made, and closes the driver."""
        if not self._attached:
            return
        self._attached = False
        self._display_end.remove()
        with self.driver.current():
            self.importer.close()
            self._display.withdraw()
            self.painter.programs.delete()
        if self._bind:
            self._bind.unbind(self._display)
        if self.dmabuf:
            self.dmabuf.close()
        self.egl.close()
        self.driver.close()
