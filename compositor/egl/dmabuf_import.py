"""EGL_EXT_image_dma_buf_import and its modifiers extension: an image from fds and numbers.

The caller lists a format, a size, and each plane's fd, offset and pitch. A *modifier* says how the
pixels are ordered: row by row (linear), or in some GPU's tiles, which only that GPU can read.
"""

from collections.abc import Iterable, Sequence
from contextlib import ExitStack

from compositor.base.errors import BufferReadError
from compositor.buffers.colour import Colour, Matrix, Range, Siting, guess_matrix
from compositor.buffers.formats import PLANE_FORMATS, Format, describe_fourcc
from compositor.buffers.geometry import (
    MODIFIER_INVALID,
    MODIFIER_LINEAR,
    Fault,
    Geometry,
    InvalidBufferError,
    Plane,
)
from compositor.buffers.memory import Memory
from compositor.egl import tokens as t
from compositor.egl.image import Image
from compositor.egl.tokens import Attributes, EglError, Error

EXTENSION = "EGL_EXT_image_dma_buf_import"

_MATRICES = {
    t.ITU_REC601_EXT: Matrix.BT601,
    t.ITU_REC709_EXT: Matrix.BT709,
    t.ITU_REC2020_EXT: Matrix.BT2020,
}
_RANGES = {t.YUV_FULL_RANGE_EXT: Range.FULL, t.YUV_NARROW_RANGE_EXT: Range.LIMITED}
_SITINGS = {t.YUV_CHROMA_SITING_0_EXT: 0.0, t.YUV_CHROMA_SITING_0_5_EXT: 0.5}
_HINTS: dict[int, Iterable[int]] = {
    t.YUV_COLOR_SPACE_HINT_EXT: _MATRICES,
    t.SAMPLE_RANGE_HINT_EXT: _RANGES,
    t.YUV_CHROMA_HORIZONTAL_SITING_HINT_EXT: _SITINGS,
    t.YUV_CHROMA_VERTICAL_SITING_HINT_EXT: _SITINGS,
}
_PLACEMENT = t.DMA_BUF_PLANE_FD, t.DMA_BUF_PLANE_OFFSET, t.DMA_BUF_PLANE_PITCH
_MODIFIER = t.DMA_BUF_PLANE_MODIFIER_LO, t.DMA_BUF_PLANE_MODIFIER_HI


def attributes_of(
    geometry: Geometry, memories: Sequence[Memory], hints: Colour | None = None
) -> dict[int, int]:
    attributes = {
        t.WIDTH: geometry.width,
        t.HEIGHT: geometry.height,
        t.LINUX_DRM_FOURCC_EXT: geometry.format.fourcc,
    }
    for index, (plane, memory) in enumerate(zip(geometry.planes, memories, strict=True)):
        attributes[t.DMA_BUF_PLANE_FD[index]] = memory.fd
        attributes[t.DMA_BUF_PLANE_OFFSET[index]] = plane.offset
        attributes[t.DMA_BUF_PLANE_PITCH[index]] = plane.stride
        if geometry.modifier != MODIFIER_INVALID:
            attributes[t.DMA_BUF_PLANE_MODIFIER_LO[index]] = geometry.modifier & 0xFFFFFFFF
            attributes[t.DMA_BUF_PLANE_MODIFIER_HI[index]] = geometry.modifier >> 32
    if hints:
        token_of = {v: k for table in (_MATRICES, _RANGES, _SITINGS) for k, v in table.items()}
        # EGL has no token for chroma on the bottom row, so the centre is the nearest.
        x, y = (min(position, 0.5) for position in hints.siting.position)
        attributes |= zip(
            _HINTS, (token_of[v] for v in (hints.matrix, hints.range, x, y)), strict=True
        )
    return attributes


def whole_to_upload(
    geometry: Geometry, memories: Sequence[Memory], hints: Colour | None = None
) -> Image:
    swizzle = "rgba" if geometry.format.is_yuv else geometry.format.views[0].swizzle
    return Image(geometry, memories, swizzle=swizzle, hints=hints)


class BuiltinImport:
    """Takes linear memory, be it a dma-buf or a plain file. Its images are uploaded: a copy."""

    provider = "builtin"

    def __init__(self, formats: Iterable[Format], tiles: bool) -> None:
        self._tiles = tiles
        self._formats = {format.fourcc: format for format in (*formats, *PLANE_FORMATS)}

    def formats(self) -> list[int]:
        return list(self._formats)

    def modifiers(self, fourcc: int) -> dict[int, bool]:
        if fourcc not in self._formats:
            raise EglError(Error.BAD_PARAMETER, f"{describe_fourcc(fourcc)} cannot be imported")
        return {MODIFIER_LINEAR: self._formats[fourcc].is_yuv}

    def create_image(self, attributes: Attributes, buffer: int = 0, context: int = 0) -> Image:
        if buffer or context:
            raise EglError(Error.BAD_PARAMETER, "a dma-buf import takes no buffer and no context")
        per_plane = (token for tokens in _PLACEMENT + _MODIFIER for token in tokens)
        t.reject_unknown(attributes, t.WIDTH, t.HEIGHT, t.LINUX_DRM_FOURCC_EXT, *_HINTS, *per_plane)
        geometry = self._geometry(attributes)
        hints = _hints(attributes, geometry)
        with ExitStack() as opened:
            by_fd = {}
            fds = [attributes[token] for token in t.DMA_BUF_PLANE_FD[: len(geometry.planes)]]
            try:
                for fd in set(fds):
                    by_fd[fd] = Memory(fd)
                    opened.callback(by_fd[fd].drop)
                memories = [by_fd[fd] for fd in fds]
                from_a_gpu = self._tiles and any(memory.is_dmabuf for memory in memories)
                if reason := geometry.why_not_rows(from_a_gpu):
                    raise EglError(Error.BAD_MATCH, reason)
                geometry.check([memory.size for memory in memories])
                for plane, memory in enumerate(memories):
                    memory.require(geometry.end(plane))
            except InvalidBufferError as error:
                wrong_size = error.fault is Fault.DIMENSIONS
                code = Error.BAD_PARAMETER if wrong_size else Error.BAD_ACCESS
                raise EglError(code, str(error)) from None
            except (OSError, BufferReadError) as error:
                raise EglError(Error.BAD_ACCESS, str(error)) from None
            return whole_to_upload(geometry, memories, hints)

    def _geometry(self, attributes: Attributes) -> Geometry:
        width, height, fourcc = _required(attributes, t.WIDTH, t.HEIGHT, t.LINUX_DRM_FOURCC_EXT)
        format = self._formats.get(fourcc)
        if format is None:
            raise EglError(Error.BAD_MATCH, f"{describe_fourcc(fourcc)} cannot be imported")
        count = len(format.planes)
        if any(token in attributes for ts in _PLACEMENT + _MODIFIER for token in ts[count:]):
            raise EglError(Error.BAD_ATTRIBUTE, f"{format} has only {count} plane(s)")
        planes, modifiers = [], set()
        for index in range(count):
            planes.append(Plane(*_required(attributes, *(ts[index] for ts in _PLACEMENT))[1:]))
            halves = [tokens[index] for tokens in _MODIFIER]
            if attributes.keys().isdisjoint(halves):
                modifiers.add(MODIFIER_INVALID)
            else:
                low, high = _required(attributes, *halves)
                modifiers.add(high << 32 | low)
        if len(modifiers) > 1:
            raise EglError(Error.BAD_PARAMETER, "the planes have different modifiers")
        return Geometry(format, width, height, tuple(planes), modifiers.pop())


def _required(attributes: Attributes, *tokens: int) -> list[int]:
    for token in tokens:
        if token not in attributes:
            raise EglError(Error.BAD_PARAMETER, f"{t.NAMES[token]} is missing")
    return [attributes[token] for token in tokens]


def _hints(attributes: Attributes, geometry: Geometry) -> Colour | None:
    for hint, values in _HINTS.items():
        if hint in attributes and attributes[hint] not in values:
            message = f"{attributes[hint]:#x} is not a value of {t.NAMES[hint]}"
            raise EglError(Error.BAD_ATTRIBUTE, message)
    if not geometry.format.is_yuv:
        return None
    matrix, range, x, y = (attributes.get(hint, 0) for hint in _HINTS)
    position = _SITINGS.get(x, 0.0), _SITINGS.get(y, 0.5)
    return Colour(
        _MATRICES.get(matrix) or guess_matrix(geometry.height),
        _RANGES.get(range, Range.LIMITED),
        next(siting for siting in Siting if siting.position == position),
    )
