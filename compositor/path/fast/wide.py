"""Feeds shaders/fast/wide.frag, and gathers what it draws.

The shader reads the planes where they are kept, in GL buffers that stay mapped. GL cannot see its
integer targets as pixels, so they are read back, row between row, into the canvas's memory.
"""

import ctypes
import math
from contextlib import ExitStack
from typing import NamedTuple

from compositor.base.errors import BufferReadError
from compositor.buffers.box import Box
from compositor.buffers.colour import yuv_to_rgb
from compositor.buffers.formats import Format, Layout
from compositor.buffers.geometry import Geometry
from compositor.egl import gl
from compositor.egl.driver import Driver, entry_point
from compositor.egl.programs import Program
from compositor.egl.storage import Storage
from compositor.egl.texture import Texture
from compositor.path.fast.rows import Rows
from compositor.path.painter import Painter, chroma_crop
from compositor.path.textures import Textures

_GROUP = 4  # One fragment converts a *group* of this many columns by this many rows.
# The size of the targets, in fragments. One pass fills them with a *tile* of 2048x1088 pixels.
_TARGET_WIDTH = 512
_TARGET_HEIGHT = 272
_PAIR_BYTES = 8  # The shader fetches two 32-bit words at a time.
_WORTH_WIDENING = 128 * 128  # Pixels. Below this, the plain shader is as quick.
_TARGET = Storage(gl.GL_RGBA32UI, gl.GL_RGBA_INTEGER, gl.GL_UNSIGNED_INT, 16)
_MAPPED_FOR_GOOD = 0xC3  # To read and write, persistent and coherent.

# What the shader can read: each layout, with the texel of each of its views.
_READABLE = {
    (Layout.Y_UV, ("R8", "GR88")),
    (Layout.Y_UV, ("R16", "GR1616")),
    (Layout.Y_U_V, ("R8", "R8", "R8")),
    (Layout.Y_U_V, ("R16", "R16", "R16")),
    (Layout.Y_XUXV, ("GR88", "ARGB8888")),
}
_SUBSAMPLINGS = (2, 1), (2, 2)


def can_read(format: Format) -> bool:
    """Whether the shader has a variant for the format. Any other is left to the plain shaders."""
    texels = tuple(view.texel for view in format.views)
    if (format.layout, texels) not in _READABLE or format.subsampling not in _SUBSAMPLINGS:
        return False
    if format.depth > 8 and _has_v_first(format):
        return False
    return not format.has_alpha


def _has_v_first(format: Format) -> bool:
    return format.channels["V"].shift < format.channels["U"].shift


def _defines(format: Format) -> tuple[str, ...]:
    """What picks the shader's variant."""
    defines = [format.layout.name, f"ORDER {_order_of_bytes(format)}"]
    if format.depth > 8:
        defines.append("DEEP")
    if format.subsampling == (2, 2):
        defines.append("HALF_HEIGHT")
    return tuple(defines)


def _order_of_bytes(format: Format) -> str:
    """The GLSL swizzle that sorts a word's bytes into Y, U, Y, V, or into U, V, U, V."""
    if format.layout is not Layout.Y_XUXV:
        return "yxwz" if _has_v_first(format) else "xyzw"
    y, u, v = (format.channels[name].shift // 8 for name in "YUV")
    return "".join("xyzw"[byte] for byte in (y, u, y + 2, v))


class _Pairs(Texture):
    """A plane as one long row of pairs of words, which the CPU can write at `rows`."""

    def __init__(self, row_bytes: int, rows: int) -> None:
        # Texture's own constructor would set filters, which a buffer's texture does not have.
        Texture.live += 1
        self.name = gl.generate(gl.glGenTextures)
        self.target = gl.GL_TEXTURE_BUFFER
        self._buffer = gl.generate(gl.glGenBuffers)
        stride = row_bytes + -row_bytes % _PAIR_BYTES
        size = stride * rows
        self.rows = Rows(self._allocate_and_map(size), stride)
        if not self.rows.address:
            self.delete()
            raise BufferReadError(f"the driver has no room for {size} bytes of pixels")
        self.bind()
        gl.glTexBuffer(self.target, gl.GL_RG32UI, self._buffer)

    def bind(self, smooth: bool = False) -> None:
        gl.glBindTexture(self.target, self.name)

    def delete(self) -> None:
        super().delete()
        gl.delete(gl.glDeleteBuffers, self._buffer)

    def _allocate_and_map(self, size: int) -> int:
        """The address of the buffer's new memory, or 0."""
        # libGLESv2 exports no function of an extension, so this one is asked of EGL.
        allocate = entry_point("glBufferStorageEXT", "void", "int, ssize_t, size_t, int")
        gl.glBindBuffer(self.target, self._buffer)
        allocate(self.target, size, 0, _MAPPED_FOR_GOOD)
        return gl.glMapBufferRange(self.target, 0, size, _MAPPED_FOR_GOOD) or 0


class WidePlanes:
    """Room for a buffer's planes, and the variant of the shader that reads them."""

    def __init__(self, geometry: Geometry) -> None:
        format = geometry.format
        self._planes: list[_Pairs] = []
        with ExitStack() as undo:
            undo.callback(self.delete)
            for index in range(len(format.planes)):
                self._planes.append(_Pairs(*geometry.extent(index)))
            undo.pop_all()
        self.rows = [plane.rows for plane in self._planes]
        self.textures = [self._planes[view.plane] for view in format.views]
        self.defines = _defines(format)

    def delete(self) -> None:
        while self._planes:
            self._planes.pop().delete()


class _Start(NamedTuple):
    """Where in the buffer a pass begins."""

    group: int  # The first group of columns.
    row: int
    chroma_row: int  # The row of chroma at or above `row`, where chroma has half the height.
    weight: float  # How much the next row of chroma counts there, from 0 to 1.


def _start_of(tile: Box, source: Textures) -> _Start:
    x1, row, _, _ = tile
    _, site_y = source.colour.siting.position
    if source.subsampling == (2, 2):
        # Starting on the row just below a chroma row, four rows need three of chroma, not four.
        best_parity = 1 if site_y > 0 else 0
        if row % 2 != best_parity:
            row -= 1
    chroma_row, weight = divmod((row - site_y) / 2, 1)
    return _Start(group=x1 // _GROUP, row=row, chroma_row=int(chroma_row), weight=weight)


def _set_matrix(program: Program, source: Textures) -> None:
    """The plain shader's matrix, rescaled to take stored samples and to give 0 to 255."""
    gain = 1 if source.depth == 8 else 255 / 65535
    matrix = yuv_to_rgb(source.colour.matrix, source.colour.range, source.depth, source.sampled_one)
    for index, (y, u, v, constant) in enumerate(matrix):
        program.set(f"matrix[{index}]", gain * y, gain * u, gain * v, 255 * constant)


class WideConverter:
    """Turns YUV into XRGB8888 in our memory, a tile at a time."""

    def __init__(self, driver: Driver, painter: Painter, forced: bool) -> None:
        self._painter = painter
        self._least_pixels = 0 if forced else _WORTH_WIDENING
        able = driver.version >= "OpenGL ES 3.2" and "GL_EXT_buffer_storage" in driver.gl_extensions
        self._most_pairs = gl.integers(gl.GL_MAX_TEXTURE_BUFFER_SIZE)[0] if able else 0
        self._targets: list[Texture] = []  # One for each row of a group.
        self._framebuffer = 0
        self._edge = Rows.allocate(_TARGET.bytes, _GROUP * _TARGET_HEIGHT)  # One column of groups.

    def takes(self, geometry: Geometry) -> bool:
        """Whether it can convert such a buffer, and that would pay."""
        row_bytes, rows = geometry.extent(0)
        return (
            can_read(geometry.format)
            and geometry.width * geometry.height >= self._least_pixels
            and (row_bytes // _PAIR_BYTES + 1) * rows <= self._most_pairs
        )

    def convert(
        self, source: Textures, planes: WidePlanes, crop: Box, box: Box, into: Rows
    ) -> None:
        """Fills `box` of `into`, whose coordinates are the buffer's."""
        x1, y1, x2, y2 = box
        # A tile may begin in the middle of a group, so one group each way is kept spare.
        tile_width = _GROUP * (_TARGET_WIDTH - 1)
        tile_height = _GROUP * (_TARGET_HEIGHT - 1)
        for top in range(y1, y2, tile_height):
            for left in range(x1, x2, tile_width):
                tile = left, top, min(left + tile_width, x2), min(top + tile_height, y2)
                start = _start_of(tile, source)
                self._draw(source, planes, crop, tile, start)
                self._gather(tile, start, into)

    def close(self) -> None:
        while self._targets:
            self._targets.pop().delete()
        gl.delete(gl.glDeleteFramebuffers, self._framebuffer)

    def _draw(
        self, source: Textures, planes: WidePlanes, crop: Box, tile: Box, start: _Start
    ) -> None:
        """Converts the tile into the targets."""
        program = self._use_program(source, planes)
        _set_matrix(program, source)
        program.set_integers("chroma_crop", *chroma_crop(source, crop))
        pairs_in_row = [rows.stride // _PAIR_BYTES for rows in planes.rows]
        program.set_integers("pairs_in_row", pairs_in_row[0], pairs_in_row[-1], 0, 0)
        program.set_integers("start", start.group, start.row, start.chroma_row, 0)
        program.set("weights", start.weight, start.weight + 0.5, 0, 0)
        _, _, x2, y2 = tile
        across = math.ceil(x2 / _GROUP) - start.group
        down = math.ceil((y2 - start.row) / _GROUP)
        self._aim()
        self._painter.fill(program, planes.textures, [(0, 0, across, down)], smooth=False)

    def _use_program(self, source: Textures, planes: WidePlanes) -> Program:
        site_x, _ = source.colour.siting.position
        defines = (*planes.defines, "CENTRED") if site_x > 0 else planes.defines
        return self._painter.programs.use("wide", ["fast/wide.frag"], defines, version=320)

    def _gather(self, tile: Box, start: _Start, into: Rows) -> None:
        """Whole groups go straight to their place. One that is cut goes by way of `_edge`."""
        x1, y1, x2, y2 = tile
        # The targets count from this column, and these are the tile's rows in them.
        origin = start.group * _GROUP
        top = y1 - start.row
        bottom = y2 - start.row
        # The whole groups lie between these columns.
        left = x1 + -x1 % _GROUP
        right = x2 - x2 % _GROUP
        if left < right:
            self._read((left - origin, top, right - origin, bottom), into.at(left, y1))
        for x in {origin, right}:
            part_left = max(x, x1)
            part_right = min(x + _GROUP, x2)
            if 0 < part_right - part_left < _GROUP:
                self._read((x - origin, top, x - origin + _GROUP, bottom), self._edge)
                into.copy(self._edge, (-x, -y1), [(part_left, y1, part_right, y2)])

    def _read(self, box: Box, into: Rows) -> None:
        """Puts these pixels of what was drawn at the start of `into`."""
        x1, y1, x2, y2 = box
        # Each target holds every fourth row, so its rows go four strides apart.
        gl.glPixelStorei(gl.GL_PACK_ROW_LENGTH, _GROUP * into.stride // _TARGET.bytes)
        for y in range(y1, min(y1 + _GROUP, y2)):
            self._targets[y % _GROUP].draw_into()
            corner = x1 // _GROUP, y // _GROUP
            size = (x2 - x1) // _GROUP, math.ceil((y2 - y) / _GROUP)
            address = into.address + (y - y1) * into.stride
            gl.glReadPixels(*corner, *size, _TARGET.format, _TARGET.type, address)

    def _aim(self) -> None:
        """Makes the targets what is drawn into."""
        if not self._framebuffer:
            self._make_targets()
        gl.glBindFramebuffer(gl.GL_FRAMEBUFFER, self._framebuffer)
        gl.glDisable(gl.GL_BLEND)
        gl.glViewport(0, 0, _TARGET_WIDTH, _TARGET_HEIGHT)
        self._painter.aim_at_viewport(_TARGET_WIDTH, _TARGET_HEIGHT, top_row_first=True)

    def _make_targets(self) -> None:
        size = _TARGET_WIDTH, _TARGET_HEIGHT
        self._targets = [Texture.blank(*size, _TARGET) for _ in range(_GROUP)]
        self._framebuffer = gl.generate(gl.glGenFramebuffers)
        gl.glBindFramebuffer(gl.GL_FRAMEBUFFER, self._framebuffer)
        points = [gl.GL_COLOR_ATTACHMENT0 + row for row in range(_GROUP)]
        for point, target in zip(points, self._targets, strict=True):
            gl.glFramebufferTexture2D(gl.GL_FRAMEBUFFER, point, gl.GL_TEXTURE_2D, target.name, 0)
        gl.glDrawBuffers(len(points), (ctypes.c_uint * len(points))(*points))
