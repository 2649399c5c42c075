"""The whole buffer path on one wl_display: bind it, add the globals, recognise the buffers.

Our own compositor and a plugin's host both use this class, and nothing else, to get at buffers.
"""

from compositor.base.errors import SetupError
from compositor.base.libraries import pointer_value
from compositor.base.settings import Settings
from compositor.egl import tokens
from compositor.egl.driver import Driver
from compositor.egl.extensions import Egl
from compositor.path.host_state import borrowed
from compositor.path.hosted import ClientBuffer, Tools
from compositor.path.importer import Importer
from compositor.path.linux_dmabuf import DmabufSupport, LinuxDmabuf
from compositor.path.painter import Painter
from compositor.path.wl_shm import Shm
from compositor.wire.display import Display
from compositor.wire.library import lib
from compositor.wire.listener import Listener
from compositor.wire.resource import RESOURCES
from compositor.wire.wl_buffer import Buffer


class BufferPath:
    """Takes over `driver`. The members that `compositor.plugin.BufferPath` lists are public."""

    def __init__(self, display: Display, driver: Driver, settings: Settings) -> None:
        self.egl = Egl(driver, settings)
        self.painter = Painter(display.events)
        self.dmabuf: DmabufSupport | None = None
        self._tools = Tools(display, driver, Importer(self.egl, display.events), self.painter)
        self._buffers: dict[int, ClientBuffer] = {}
        self._attached = True

        self._bound = "wl_drm" in settings.paths and self.egl.binder is not None
        if self._bound and not self.egl.bind_wayland_display(display):
            raise SetupError("eglBindWaylandDisplayWL failed: is this EGLDisplay already bound?")
        if "dmabuf" in settings.paths:
            if self.egl.importer.provider == "native":
                # The trial import draws, which must not happen in the middle of a host's frame.
                with borrowed(driver):
                    _ = self.egl.splitter.honours_offsets
            self.dmabuf = DmabufSupport(self.egl, driver.node)
            display.offer(LinuxDmabuf, self.dmabuf, version=self.dmabuf.version)
        if "shm" in settings.paths:
            display.offer(Shm, self.egl.offered)
        self._display_end = Listener(
            lib.wl_display_add_destroy_listener, display.pointer, lambda _: self.detach()
        )

    def recognise(self, resource: int) -> ClientBuffer | None:
        """Like `lookup`, but leaves the import for when the buffer is first used."""
        if resource not in self._buffers:
            if not self._attached or not self._is_mine(resource):
                return None
            self._buffers[resource] = ClientBuffer(
                resource, self._tools, lambda: self._buffers.pop(resource)
            )
        return self._buffers[resource]

    def lookup(self, resource: object) -> ClientBuffer | None:
        buffer = self.recognise(pointer_value(resource or 0))
        if buffer:
            _ = buffer.imported
        return buffer

    def detach(self) -> None:
        if not self._attached:
            return
        self._attached = False
        display, driver = self._tools.display, self._tools.driver
        self._display_end.remove()
        with driver.current():
            for buffer in list(self._buffers.values()):
                buffer.forget_resource()
            display.withdraw()
            self.painter.programs.delete()
        if self._bound:
            self.egl.unbind_wayland_display(display)
        if self.dmabuf:
            self.dmabuf.close()
        driver.close()

    def _is_mine(self, resource: int) -> bool:
        ours = RESOURCES.get(resource)
        if ours is not None:
            return isinstance(ours, Buffer) and ours.client.display is self._tools.display
        return self._bound and bool(
            resource and self.egl.query_wayland_buffer(resource, tokens.TEXTURE_FORMAT)
        )
