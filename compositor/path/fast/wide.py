"""Feeds shaders/fast/wide.frag, and gathers what it draws.

The shader reads the planes where they are kept, in GL buffers that stay mapped. GL cannot see its
integer targets as pixels, so they are read back, row between row, into the canvas's memory.
"""

from contextlib import ExitStack
from typing import Any

from compositor.base.errors import BufferReadError
from compositor.buffers.box import Box
from compositor.buffers.colour import yuv_to_rgb
from compositor.buffers.formats import Format, Layout
from compositor.buffers.geometry import Geometry
from compositor.egl import gl
from compositor.egl.driver import Driver, entry_point
from compositor.egl.storage import Storage
from compositor.egl.texture import Texture
from compositor.path.fast.rows import Rows
from compositor.path.painter import Painter, set_chroma_crop
from compositor.path.textures import Textures

_GROUP = 4  # Columns and rows to a fragment.
_TILE_GROUPS, _TILE_FRAGMENT_ROWS = 512, 272  # One pass covers 2048x1088 pixels.
_WORTH_WIDENING = 128 * 128  # Pixels. Below this, the plain shader is as quick.
_TARGET = Storage(gl.GL_RGBA32UI, gl.GL_RGBA_INTEGER, gl.GL_UNSIGNED_INT, 16)
_TEXTURE_BUFFER, _MAX_TEXTURE_BUFFER_SIZE = 0x8C2A, 0x8C2B
_MAPPED_FOR_GOOD = 0xC3  # To read and write, persistent and coherent.


def _call(name: str, parameters: str, *arguments: object, result: str = "void") -> Any:
    """By way of EGL, since PyOpenGL's ES 3 module would import NumPy."""
    return entry_point(name, result, parameters)(*arguments)


class _Words(Texture):
    """A plane as one long row of 32-bit words, which the CPU can write at `rows`."""

    def __init__(self, row_bytes: int, rows: int) -> None:
        Texture.live += 1
        self.name, self.target = gl.generate(gl.glGenTextures), _TEXTURE_BUFFER
        self._buffer = gl.generate(gl.glGenBuffers)
        stride = row_bytes + -row_bytes % 4
        target, size = self.target, stride * rows
        gl.glBindBuffer(target, self._buffer)
        _call("glBufferStorageEXT", "int, ssize_t, size_t, int", target, size, 0, _MAPPED_FOR_GOOD)
        parameters, whole = "int, ssize_t, ssize_t, int", (target, 0, size, _MAPPED_FOR_GOOD)
        self.rows = Rows(_call("glMapBufferRange", parameters, *whole, result="size_t"), stride)
        if not self.rows.address:
            self.delete()
            raise BufferReadError(f"the driver has no room for {size} bytes of pixels")
        self.bind()
        _call("glTexBuffer", "int, int, unsigned", target, gl.GL_R32UI, self._buffer)

    def bind(self, smooth: bool = False) -> None:
        gl.glBindTexture(self.target, self.name)

    def delete(self) -> None:
        super().delete()
        gl.delete(gl.glDeleteBuffers, self._buffer)


class WidePlanes:
    """Room for a buffer's planes, and the variant of the shader that reads them."""

    def __init__(self, geometry: Geometry) -> None:
        format, planes = geometry.format, []
        with ExitStack() as undo:
            for index in range(len(format.planes)):
                planes.append(_Words(*geometry.extent(index)))
                undo.callback(planes[-1].delete)
            self.delete = undo.pop_all().close
        self.rows = [plane.rows for plane in planes]
        self.textures = [planes[view.plane] for view in format.views]
        self.defines = _defines(format)


def _defines(format: Format) -> tuple[str, ...]:
    if format.layout is Layout.Y_XUXV:
        first = format.name.index("Y")
        places = first, format.name.index("U"), first + 2, format.name.index("V")
        order = "".join("xyzw"[byte] for byte in places)
    else:
        order = "xyzw" if format.views[1].swizzle == "rgba" else "yxwz"
    flags = ["DEEP"] * (format.depth > 8) + ["HALF_HEIGHT"] * (format.subsampling[1] == 2)
    return format.layout.name, f"ORDER {order}", *flags


class WideConverter:
    def __init__(self, driver: Driver, painter: Painter, forced: bool) -> None:
        self._painter, self._least_pixels = painter, 0 if forced else _WORTH_WIDENING
        able = driver.version >= "OpenGL ES 3.2" and "GL_EXT_buffer_storage" in driver.gl_extensions
        self._most_words = gl.integers(_MAX_TEXTURE_BUFFER_SIZE)[0] if able else 0
        self._targets: list[Texture] = []
        self._framebuffer = 0
        self._edge = Rows.allocate(_TARGET.bytes, _GROUP * _TILE_FRAGMENT_ROWS)

    def takes(self, geometry: Geometry) -> bool:
        row_bytes, rows = geometry.extent(0)
        return (
            geometry.format.subsampling[0] == 2
            and geometry.width * geometry.height >= self._least_pixels
            and (row_bytes // 4 + 1) * rows <= self._most_words
        )

    def convert(
        self, source: Textures, planes: WidePlanes, crop: Box, box: Box, into: Rows
    ) -> None:
        """Fills `box` of `into`, whose coordinates are the buffer's."""
        x1, y1, x2, y2 = box
        columns, rows = _GROUP * (_TILE_GROUPS - 1), _GROUP * (_TILE_FRAGMENT_ROWS - 1)
        for top in range(y1, y2, rows):
            for left in range(x1, x2, columns):
                tile = left, top, min(left + columns, x2), min(top + rows, y2)
                self._gather(tile, self._draw(source, planes, crop, tile), into)

    def close(self) -> None:
        while self._targets:
            self._targets.pop().delete()
        gl.delete(gl.glDeleteFramebuffers, self._framebuffer)

    def _draw(self, source: Textures, planes: WidePlanes, crop: Box, tile: Box) -> int:
        """Returns the row of the buffer that the targets begin with."""
        (x1, y1, x2, y2), colour = tile, source.colour
        site_x, site_y = colour.siting.position
        # Starting on the row just below a chroma row, four rows need three of chroma, not four.
        top = y1 - (y1 + (site_y > 0)) % 2 if source.subsampling[1] == 2 else y1
        chroma_row, weight = divmod((top - site_y) / 2, 1)
        group = x1 // _GROUP
        groups, rows = -(-x2 // _GROUP) - group, -(-(y2 - top) // _GROUP)

        defines = planes.defines + ("CENTRED",) * (site_x > 0)
        program = self._painter.programs.use("wide", ["fast/wide.frag"], defines, version=320)
        gain = 1 if source.depth == 8 else 255 / 65535
        matrix = yuv_to_rgb(colour.matrix, colour.range, source.depth)
        for index, (y, u, v, constant) in enumerate(matrix):
            program.set(f"matrix[{index}]", gain * y, gain * u, gain * v, 255 * constant)
        set_chroma_crop(program, source, crop)
        program.set("words_in_row", planes.rows[0].stride // 4, planes.rows[-1].stride // 4, 0, 0)
        program.set("start", group, top, chroma_row, weight)
        self._aim()
        self._painter.fill(program, planes.textures, [(0, 0, groups, rows)], smooth=False)
        return top

    def _gather(self, tile: Box, top: int, into: Rows) -> None:
        """Whole groups go straight to their place. One that is cut goes by way of `_edge`."""
        x1, y1, x2, y2 = tile
        origin, left, right = x1 - x1 % _GROUP, x1 + -x1 % _GROUP, x2 - x2 % _GROUP
        if left < right:
            self._read((left - origin, y1 - top, right - origin, y2 - top), into.at(left, y1))
        for x in {origin, right}:
            start, end = max(x, x1), min(x + _GROUP, x2)
            if 0 < end - start < _GROUP:
                self._read((x - origin, y1 - top, x - origin + _GROUP, y2 - top), self._edge)
                into.copy(self._edge, (-x, -y1), [(start, y1, end, y2)])

    def _read(self, box: Box, into: Rows) -> None:
        """Puts these pixels of what was drawn at the start of `into`."""
        x1, y1, x2, y2 = box
        gl.glPixelStorei(gl.GL_PACK_ROW_LENGTH, _GROUP * into.stride // _TARGET.bytes)
        for y in range(y1, min(y1 + _GROUP, y2)):
            self._targets[y % _GROUP].draw_into()
            texels = x1 // _GROUP, y // _GROUP, (x2 - x1) // _GROUP, -(-(y2 - y) // _GROUP)
            address = into.address + (y - y1) * into.stride
            gl.glReadPixels(*texels, _TARGET.format, _TARGET.type, address)

    def _aim(self) -> None:
        size = _TILE_GROUPS, _TILE_FRAGMENT_ROWS
        if not self._framebuffer:
            self._targets = [Texture.blank(*size, _TARGET) for _ in range(_GROUP)]
            self._framebuffer = gl.generate(gl.glGenFramebuffers)
            gl.glBindFramebuffer(gl.GL_FRAMEBUFFER, self._framebuffer)
            points = [gl.GL_COLOR_ATTACHMENT0 + row for row in range(_GROUP)]
            for point, target in zip(points, self._targets, strict=True):
                gl.glFramebufferTexture2D(
                    gl.GL_FRAMEBUFFER, point, gl.GL_TEXTURE_2D, target.name, 0
                )
            _call("glDrawBuffers", "int, unsigned *", len(points), points)
        gl.glBindFramebuffer(gl.GL_FRAMEBUFFER, self._framebuffer)
        gl.glDisable(gl.GL_BLEND)
        gl.glViewport(0, 0, *size)
        self._painter.aim_at_viewport(*size, top_row_first=True)
