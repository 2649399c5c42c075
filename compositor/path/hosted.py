"""The buffer path as a plugin's host sees it. `compositor.plugin` describes each member.

A host has surfaces of its own, and may call in the middle of its own drawing. So here each buffer
has its own textures, and each call leaves the GL context as it found it.
"""

from compositor.base.errors import BufferReadError
from compositor.base.libraries import pointer_value
from compositor.buffers.buffer import Buffer
from compositor.buffers.colour import Colour, Labels, Matrix, Range, Siting
from compositor.egl import gl
from compositor.path.buffer_path import BufferPath
from compositor.path.host_state import borrowed
from compositor.path.textures import Textures


class HostedBuffer:
    def __init__(self, path: BufferPath, buffer: Buffer) -> None:
        self._path, self._buffer, self._textures = path, buffer, Textures()
        self._images = images = path.importer.images_of(buffer)
        self.layout, self.size = images.layout.name, (images.width, images.height)
        self.format = images.format.name if images.format else None
        self.transfer, self.y_inverted = images.transfer, buffer.y_inverted
        self.release = buffer.release
        buffer.on_free.append(self._free)

    def textures(self) -> tuple[int, ...]:
        colour = self._colour(None, "limited", "left")
        with borrowed(self._path.driver):
            self._textures.update(self._images, [(0, 0, *self.size)], colour)
            for texture in self._textures.planes:
                texture.bind(smooth=True)
        return tuple(texture.name for texture in self._textures.planes)

    def draw(
        self, *, matrix: str | None = None, range: str = "limited", siting: str = "left"
    ) -> None:
        colour = self._colour(matrix, range, siting)
        with borrowed(self._path.driver, keep_scissor=True):
            self._textures.update(self._images, [(0, 0, *self.size)], colour)
            smooth = tuple(gl.integers(gl.GL_VIEWPORT, 4)[2:]) != self.size
            self._path.painter.draw_whole(self._textures, self.y_inverted, True, smooth)

    def rgba(
        self, *, matrix: str | None = None, range: str = "limited", siting: str = "left"
    ) -> bytes:
        return self._path.convert(self._images, self._colour(matrix, range, siting)).rgba

    def _colour(self, matrix: str | None, range: str, siting: str) -> Colour:
        if not self._buffer.resource:
            raise BufferReadError("the wl_buffer was destroyed, or the buffer path detached")
        labels = Labels(Matrix(matrix) if matrix else None, Range(range), Siting(siting))
        return labels.resolve(self._images.is_yuv, self._images.has_alpha, self.size[1], None)

    def _free(self) -> None:
        with self._path.driver.current():
            self._textures.clear()


class HostedPath:
    def __init__(self, path: BufferPath) -> None:
        self._path, self.detach = path, path.detach
        self._hosted: dict[Buffer, HostedBuffer] = {}

    def lookup(self, resource: object) -> HostedBuffer | None:
        buffer = self._path.importer.buffer_of(pointer_value(resource or 0))
        if buffer and buffer not in self._hosted:
            self._hosted[buffer] = HostedBuffer(self._path, buffer)
            buffer.on_free.append(lambda: self._hosted.pop(buffer))
        return self._hosted[buffer] if buffer else None
