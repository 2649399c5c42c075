"""Feeds shaders/fast/wide.frag, and gathers what it draws.

The planes are uploaded a second time, four bytes to a texel. GL cannot see the
shader's integer targets as pixels, so they are read back, row between row, and stored as such.
"""

import mmap

from compositor.base.libraries import address_of, ffi
from compositor.buffers.box import Box, subsample
from compositor.buffers.colour import yuv_to_rgb
from compositor.buffers.formats import ARGB8888, Format, Layout
from compositor.buffers.geometry import Geometry
from compositor.egl import gl
from compositor.egl.driver import entry_point
from compositor.egl.image import Image, Images
from compositor.egl.storage import Storage
from compositor.egl.texture import Texture
from compositor.path.painter import Painter, set_chroma_crop
from compositor.path.textures import Textures

_GROUP = 4  # Columns and rows to a fragment.
_TILE_GROUPS, _TILE_FRAGMENT_ROWS = 512, 272  # One pass covers 2048x1088 pixels.
_WORDS = Storage(gl.GL_RGBA32UI, gl.GL_RGBA_INTEGER, gl.GL_UNSIGNED_INT, 16)
_BYTE_ORDER = "bgra"  # Of an ARGB8888 texel.


def _wide_views(format: Format) -> list[tuple[int, str, int, int]]:
    """For each texture: its plane and swizzle, and the columns and rows to a texel."""
    chroma, vsub = format.views[1], format.subsampling[1]
    if format.layout is Layout.Y_XUXV:
        first = format.name.index("Y")
        order = first, format.name.index("U"), first + 2, format.name.index("V")
        return [(0, "".join(_BYTE_ORDER[byte] for byte in order), 2, 1)]
    luma = 0, _BYTE_ORDER, _GROUP, 1
    if format.layout is Layout.Y_UV:
        return [luma, (1, _BYTE_ORDER if chroma.swizzle == "rgba" else "gbar", _GROUP, vsub)]
    return [luma, *((view.plane, _BYTE_ORDER, 2 * _GROUP, vsub) for view in format.views[1:])]


def _whole_columns(layout: Layout, width: int) -> int:
    """How many columns make whole groups, and whole texels in every plane."""
    return width - width % (2 * _GROUP if layout is Layout.Y_U_V else _GROUP)


class WidePlanes:
    """Kept beside a surface's plain textures, which still serve for small or odd jobs."""

    def __init__(self, least_pixels: int) -> None:
        self._least_pixels = least_pixels
        self.planes: list[Texture] = []

    def upload(self, images: Images, damage: list[Box]) -> None:
        geometry = images.buffer.geometry
        if geometry and images.is_yuv and not images.failure and self._suits(geometry):
            columns = _whole_columns(geometry.format.layout, geometry.width)
            for index, (plane, swizzle, hsub, vsub) in enumerate(_wide_views(geometry.format)):
                size = columns // hsub, -(-geometry.height // vsub)
                view = Geometry(ARGB8888, *size, (geometry.planes[plane],))
                image = Image(view, [images.buffer.memories[plane]], swizzle=swizzle)
                try:
                    if index == len(self.planes):
                        self.planes.append(Texture())
                        self.planes[index].take(image)
                    for x1, y1, x2, y2 in (subsample(box, hsub, vsub) for box in damage):
                        if x1 < size[0]:
                            self.planes[index].upload(image, (x1, y1, min(x2, size[0]), y2))
                finally:
                    image.drop()

    def clear(self) -> None:
        while self.planes:
            self.planes.pop().delete()

    def _suits(self, geometry: Geometry) -> bool:
        format, width = geometry.format, geometry.width
        large = width >= 2 * _GROUP and width * geometry.height >= self._least_pixels
        return large and format.depth == 8 and format.subsampling[0] == 2


class WideConverter:
    def __init__(self, painter: Painter) -> None:
        self._painter = painter
        self._targets: list[Texture] = []
        self._framebuffer = 0
        pixels = _TILE_GROUPS * _TILE_FRAGMENT_ROWS * _GROUP * _GROUP
        self._gathered = ffi.from_buffer(mmap.mmap(-1, 4 * pixels, flags=mmap.MAP_PRIVATE))

    def convert(
        self,
        source: Textures,
        planes: list[Texture],
        crop: Box,
        box: Box,
        into: Texture,
        shift: tuple[int, int],
    ) -> Box | None:
        """Fills `box` of `into`, which is `shift` from the buffer. Returns what it had to leave."""
        dx, dy = shift
        # A ragged edge has no texels, and the group before it needs their chroma.
        whole = _whole_columns(source.layout, source.width)
        reach = whole if whole == source.width else whole - _GROUP
        x1, y1, x2, y2 = box[0] + dx, box[1] + dy, min(box[2] + dx, reach), box[3] + dy
        columns, rows = _GROUP * (_TILE_GROUPS - 1), _GROUP * (_TILE_FRAGMENT_ROWS - 1)
        for top in range(y1, y2, rows):
            for left in range(x1, x2, columns):
                tile = left, top, min(left + columns, x2), min(top + rows, y2)
                address, row_length = self._convert_tile(source, planes, crop, tile)
                into.store((left - dx, top - dy, tile[2] - dx, tile[3] - dy), address, row_length)
        return (max(x1, x2) - dx, box[1], box[2], box[3]) if x2 - dx < box[2] else None

    def close(self) -> None:
        while self._targets:
            self._targets.pop().delete()
        gl.delete(gl.glDeleteFramebuffers, self._framebuffer)

    def _convert_tile(
        self, source: Textures, planes: list[Texture], crop: Box, tile: Box
    ) -> tuple[int, int]:
        """Returns the address of the tile's first pixel, and the pixels to a row."""
        (x1, y1, x2, y2), colour = tile, source.colour
        half_height, (site_x, site_y) = source.subsampling[1] == 2, colour.siting.position
        # Starting on the row just below a chroma row, four rows need three of chroma, not four.
        top = y1 - (y1 + (site_y > 0)) % 2 if half_height else y1
        chroma_row, weight = divmod((top - site_y) / 2, 1)
        group = x1 // _GROUP
        groups, rows = -(-x2 // _GROUP) - group, -(-(y2 - top) // _GROUP)

        defines = source.layout.name, *["HALF_HEIGHT"] * half_height, *["CENTRED"] * (site_x > 0)
        program = self._painter.programs.use("wide", ["fast/wide.frag"], defines)
        for index, (*weights, constant) in enumerate(yuv_to_rgb(colour.matrix, colour.range, 8)):
            program.set(f"matrix[{index}]", *(255 * n for n in weights), 255 * constant + 0.5)
        set_chroma_crop(program, source, crop)
        program.set("start", group, top, chroma_row, weight)
        self._aim()
        self._painter.fill(program, planes, [(0, 0, groups, rows)], smooth=False)

        address, row_bytes = address_of(self._gathered), groups * _WORDS.bytes
        gl.glPixelStorei(gl.GL_PACK_ROW_LENGTH, groups * _GROUP)
        for row, target in enumerate(self._targets):
            target.draw_into()
            gl.glReadPixels(
                0, 0, groups, rows, _WORDS.format, _WORDS.type, address + row * row_bytes
            )
        return address + (y1 - top) * row_bytes + 4 * (x1 % _GROUP), groups * _GROUP

    def _aim(self) -> None:
        size = _TILE_GROUPS, _TILE_FRAGMENT_ROWS
        if not self._framebuffer:
            self._targets = [Texture.blank(*size, _WORDS) for _ in range(_GROUP)]
            self._framebuffer = gl.generate(gl.glGenFramebuffers)
            gl.glBindFramebuffer(gl.GL_FRAMEBUFFER, self._framebuffer)
            points = [gl.GL_COLOR_ATTACHMENT0 + row for row in range(_GROUP)]
            for point, target in zip(points, self._targets, strict=True):
                gl.glFramebufferTexture2D(
                    gl.GL_FRAMEBUFFER, point, gl.GL_TEXTURE_2D, target.name, 0
                )
            # By way of EGL, since PyOpenGL's ES 3 module would import NumPy.
            entry_point("glDrawBuffers", "void", "int, unsigned *")(len(points), points)
        gl.glBindFramebuffer(gl.GL_FRAMEBUFFER, self._framebuffer)
        gl.glDisable(gl.GL_BLEND)
        gl.glViewport(0, 0, *size)
        self._painter.aim_at_viewport(*size, top_row_first=True)
