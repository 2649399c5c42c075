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
from compositor.path.high_bits import HighBits
from compositor.path.host_state import borrowed
from compositor.path.textures import Textures


class HostedBuffer:
    """One wl_buffer, with textures of its own: a `compositor.plugin.ClientBuffer`."""

    def __init__(self, path: BufferPath, buffer: Buffer) -> None:
        images = path.importer.images_of(buffer)
        self._path = path
        self._buffer = buffer
        self._images = images
        self._textures = Textures()
        # Where samples lie in the low bits, the host is given these copies of the textures instead.
        self._high_bits: HighBits | None = None
        if images.format and images.format.bits_above and images.layout is images.format.layout:
            self._high_bits = HighBits(path.painter, images.format)
        self.layout = images.layout.name
        self.size = images.width, images.height
        self.format = images.format.name if images.format else None
        self.transfer = images.transfer
        self.y_inverted = buffer.y_inverted
        self.release = buffer.release
        buffer.on_free.append(self._free)

    def textures(self) -> tuple[int, ...]:
        colour = self._colour(matrix=None, range="limited", siting="left")
        with borrowed(self._path.driver):
            self._update_textures(colour)
            planes = self._textures.planes
            if self._high_bits:
                self._high_bits.update(self._textures)
                planes = self._high_bits.planes
            for texture in planes:
                texture.bind(smooth=True)
        return tuple(texture.name for texture in planes)

    def draw(
        self, *, matrix: str | None = None, range: str = "limited", siting: str = "left"
    ) -> None:
        colour = self._colour(matrix, range, siting)
        with borrowed(self._path.driver, keep_scissor=True):
            self._update_textures(colour)
            _, _, width, height = gl.integers(gl.GL_VIEWPORT, 4)
            is_stretched = (width, height) != self.size
            # GL's first row is the bottom one, so an upright buffer is drawn last row first.
            self._path.painter.draw_whole(
                self._textures, top_row_first=self.y_inverted, blend=True, smooth=is_stretched
            )

    def rgba(
        self, *, matrix: str | None = None, range: str = "limited", siting: str = "left"
    ) -> bytes:
        colour = self._colour(matrix, range, siting)
        return self._path.convert(self._images, colour).rgba

    def _update_textures(self, colour: Colour) -> None:
        # A host does not pass on its client's damage, so all of the buffer counts as changed.
        everything = 0, 0, *self.size
        self._textures.update(self._images, [everything], colour)

    def _colour(self, matrix: str | None, range: str, siting: str) -> Colour:
        """The colour to read the buffer in. Every read starts here, so it checks that one can."""
        if not self._buffer.resource:
            raise BufferReadError("the wl_buffer was destroyed, or the buffer path detached")
        labels = Labels(
            matrix=Matrix(matrix) if matrix else None, range=Range(range), siting=Siting(siting)
        )
        images = self._images
        return labels.resolve(images.is_yuv, images.has_alpha, images.height, default=None)

    def _free(self) -> None:
        with self._path.driver.current():
            self._textures.clear()
            if self._high_bits:
                self._high_bits.clear()


class HostedPath:
    """What `compositor.plugin.attach` returns: a `compositor.plugin.BufferPath`."""

    def __init__(self, path: BufferPath) -> None:
        self._path = path
        self.detach = path.detach
        self._hosted: dict[Buffer, HostedBuffer] = {}

    def lookup(self, resource: object) -> HostedBuffer | None:
        buffer = self._path.importer.buffer_of(pointer_value(resource or 0))
        if buffer is None:
            return None
        if buffer not in self._hosted:
            self._hosted[buffer] = HostedBuffer(self._path, buffer)
            buffer.on_free.append(lambda: self._hosted.pop(buffer))
        return self._hosted[buffer]
