"""A wl_buffer from the compositor's side: imported on first use, held, released, freed.

It outlives its wl_buffer for as long as anyone holds it, so a window stays on screen when its
client destroys the buffer.
"""

from collections.abc import Callable
from contextlib import ExitStack
from functools import cached_property
from typing import NamedTuple

from compositor.base.errors import BufferReadError
from compositor.base.shared import Shared
from compositor.buffers.box import Box
from compositor.buffers.colour import Colour, Labels, Matrix, Range, Siting
from compositor.buffers.mapping import Affine
from compositor.egl import gl
from compositor.egl.driver import Driver
from compositor.egl.texture import Texture
from compositor.path.host_state import borrowed
from compositor.path.importer import Imported, Importer
from compositor.path.painter import Painter, Source
from compositor.path.textures import Picture, SharedTextures
from compositor.wire import events
from compositor.wire.display import Display
from compositor.wire.library import lib
from compositor.wire.listener import Listener
from compositor.wire.resource import RESOURCES
from compositor.wire.wl_buffer import Buffer, serials

_RELEASE_OPCODE = 0


class Tools(NamedTuple):
    display: Display
    driver: Driver
    importer: Importer
    painter: Painter


class ClientBuffer(Shared):
    """The members that `compositor.plugin.ClientBuffer` lists are public."""

    def __init__(self, resource: int, tools: Tools, on_destroy: Callable[[], object]) -> None:
        self.resource = resource  # 0 once the wl_buffer is gone.
        self._tools, self._on_destroy = tools, on_destroy
        self._events = tools.display.events
        self._holds = 0
        self._picture = Picture()
        self._imported: Imported | None = None
        ours = RESOURCES.get(resource)
        self._ours = ours if isinstance(ours, Buffer) else None
        if self._ours:
            self.info = self._ours.info
        else:
            client = tools.display.client(lib.wl_resource_get_client(resource)).number
            id = lib.wl_resource_get_id(resource)
            self.info = events.BufferInfo(client, id, next(serials), "wl_drm", None)
            self._events.emit(events.Create(self.info))
        geometry, memories = self.info.geometry, [memory.share() for memory in self.info.memories]
        self._dmabufs = {memory for memory in memories if memory.is_dmabuf}
        self._plain_files = [
            (memory, geometry.end(plane))
            for plane, memory in enumerate(memories)
            if geometry and not memory.is_dmabuf
        ]
        self._listener = Listener(lib.wl_resource_add_destroy_listener, resource, self._destroyed)

    @property
    def imported(self) -> Imported:
        if self._imported is None:
            self._imported = self._tools.importer.load(self.resource, self._ours, self.info)
            self.info = self._imported.info
            if failure := self._imported.failure:
                self._tools.display.report_failed_import(self.info.client, failure)
        return self._imported

    @cached_property
    def shared_textures(self) -> SharedTextures:
        return SharedTextures(self.imported)

    def check_files(self) -> None:
        """Raises BufferReadError if the client has cut a file short."""
        for memory, end in self._plain_files:
            memory.require(end)

    def busy_fd(self) -> int | None:
        """An fd that turns readable when a device has finished drawing here, if one has not."""
        for memory in self._dmabufs:
            if memory.busy:
                return memory.fd
        return None

    def convert(self, colour: Colour) -> events.Pixels:
        with borrowed(self._tools.driver), ExitStack() as temporaries:
            picture = Picture()
            temporaries.callback(picture.clear)
            source = self._load(picture, colour)
            target = Texture.blank(*self.size)
            temporaries.callback(target.delete)
            self._tools.painter.aim(target)
            self._tools.painter.aim_at_viewport(*self.size, top_row_first=not self.y_inverted)
            self._paint(source, blend=False, smooth=False)
            return events.Pixels(self.size, target.read(self._box, gl.GL_RGBA))

    def hold(self) -> None:
        self._holds += 1
        self.share()

    def let_go(self, release: bool = True) -> None:
        self._holds -= 1
        if self._holds == 0 and release:
            self.release()
        self.drop()

    def release(self) -> None:
        if self.resource:
            # Listeners look at the buffer before its client may write to it again.
            if self._events.listeners:
                self._events.emit(events.Release(self.info))
            lib.wl_resource_post_event_array(self.resource, _RELEASE_OPCODE, b"")

    def forget_resource(self) -> None:
        self._listener.remove()
        self.resource = 0
        self._on_destroy()
        self.drop()

    def free(self) -> None:
        if self._imported:
            with self._tools.driver.current():
                self._picture.clear()
                self.shared_textures.delete()
            self._imported.drop_images()
        for memory in self.info.memories:
            memory.drop()

    def _destroyed(self, _: int) -> None:
        if self._ours is None:
            self._events.emit(events.Destroy(self.info))
        self.forget_resource()

    # What a host sees.

    @property
    def layout(self) -> str:
        return self.imported.layout.name

    @property
    def size(self) -> tuple[int, int]:
        return self.imported.width, self.imported.height

    @property
    def format(self) -> str | None:
        return self.imported.format.name if self.imported.format else None

    @property
    def transfer(self) -> str:
        return self.imported.transfer

    @property
    def y_inverted(self) -> bool:
        return self.imported.info.y_inverted

    def textures(self) -> tuple[int, ...]:
        colour = self._colour(None, "limited", "left")
        with borrowed(self._tools.driver):
            textures = self._load(self._picture, colour).textures
            for texture in textures:
                texture.bind(smooth=True)
            return tuple(texture.name for texture in textures)

    def draw(
        self, *, matrix: str | None = None, range: str = "limited", siting: str = "left"
    ) -> None:
        colour = self._colour(matrix, range, siting)
        with borrowed(self._tools.driver, keep_scissor=True):
            source = self._load(self._picture, colour)
            self._tools.painter.aim_at_viewport(*self.size, top_row_first=self.y_inverted)
            smooth = tuple(gl.integers(gl.GL_VIEWPORT, 4)[2:]) != self.size
            self._paint(source, blend=True, smooth=smooth)

    def rgba(
        self, *, matrix: str | None = None, range: str = "limited", siting: str = "left"
    ) -> bytes:
        return self.convert(self._colour(matrix, range, siting)).rgba

    @property
    def _box(self) -> Box:
        return 0, 0, *self.size

    def _paint(self, source: Source, blend: bool, smooth: bool) -> None:
        self._tools.painter.draw(
            source, Affine(), self._box, [self._box], blend=blend, smooth=smooth
        )

    def _colour(self, matrix: str | None, range: str, siting: str) -> Colour:
        if not self.resource:
            raise BufferReadError("the wl_buffer was destroyed, or the buffer path detached")
        labels = Labels(Matrix(matrix) if matrix else None, Range(range), Siting(siting))
        imported = self.imported
        return labels.resolve(imported.is_yuv, imported.has_alpha, imported.height, None)

    def _load(self, picture: Picture, colour: Colour) -> Source:
        imported = self.imported
        if imported.transfer == "copy":
            picture.upload(imported, [self._box], colour)
        else:
            picture.share(imported, self.shared_textures, [], colour)
        assert picture.source
        return picture.source
