"""The attribute list of EGL_EXT_image_dma_buf_import, written and read.

It lists a format, a size, and each plane's fd, offset and pitch (its word for a stride). A
*modifier* says how the pixels are ordered: row by row (linear), or in some GPU's tiles, which only
that GPU can read. *Hints* say how YUV becomes RGB.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from compositor.buffers.colour import Colour, Matrix, Range, Siting, guess_matrix
from compositor.buffers.formats import Format, describe_fourcc
from compositor.buffers.geometry import MODIFIER_INVALID, MODIFIER_LINEAR, Geometry, Plane
from compositor.buffers.memory import Memory
from compositor.egl import tokens as t
from compositor.egl.tokens import Attributes, EglError, Error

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
_TOKEN_OF = {
    meaning: token for table in (_MATRICES, _RANGES, _SITINGS) for token, meaning in table.items()
}


class _PlaneTokens(NamedTuple):
    """The names of one plane's attributes."""

    fd: int
    offset: int
    pitch: int
    modifier_low: int
    modifier_high: int


_PLANES = tuple(
    map(
        _PlaneTokens,
        t.DMA_BUF_PLANE_FD,
        t.DMA_BUF_PLANE_OFFSET,
        t.DMA_BUF_PLANE_PITCH,
        t.DMA_BUF_PLANE_MODIFIER_LO,
        t.DMA_BUF_PLANE_MODIFIER_HI,
    )
)


class Request(NamedTuple):
    """What an attribute list asks for. Nothing here has been checked against the files."""

    geometry: Geometry
    fds: list[int]  # One for each plane.
    hints: Colour | None  # None for RGB.


def attributes_of(
    geometry: Geometry, memories: Sequence[Memory], hints: Colour | None = None
) -> dict[int, int]:
    attributes = {
        t.WIDTH: geometry.width,
        t.HEIGHT: geometry.height,
        t.LINUX_DRM_FOURCC_EXT: geometry.format.fourcc,
    }
    for tokens, plane, memory in zip(_PLANES, geometry.planes, memories, strict=False):
        attributes[tokens.fd] = memory.fd
        attributes[tokens.offset] = plane.offset
        attributes[tokens.pitch] = plane.stride
        if geometry.modifier != MODIFIER_INVALID:
            attributes[tokens.modifier_low] = geometry.modifier & 0xFFFFFFFF
            attributes[tokens.modifier_high] = geometry.modifier >> 32
    if hints:
        x, y = hints.siting.position
        attributes[t.YUV_COLOR_SPACE_HINT_EXT] = _TOKEN_OF[hints.matrix]
        attributes[t.SAMPLE_RANGE_HINT_EXT] = _TOKEN_OF[hints.range]
        attributes[t.YUV_CHROMA_HORIZONTAL_SITING_HINT_EXT] = _TOKEN_OF[x]
        # EGL has no token for chroma on the bottom row, so the centre is the nearest.
        attributes[t.YUV_CHROMA_VERTICAL_SITING_HINT_EXT] = _TOKEN_OF[min(y, 0.5)]
    return attributes


def read_request(attributes: Attributes, formats: Mapping[int, Format]) -> Request:
    """`formats` has those that can be imported, by fourcc. Raises the specification's errors."""
    of_planes = [token for tokens in _PLANES for token in tokens]
    t.reject_unknown(attributes, t.WIDTH, t.HEIGHT, t.LINUX_DRM_FOURCC_EXT, *_HINTS, *of_planes)
    width = _required(attributes, t.WIDTH)
    height = _required(attributes, t.HEIGHT)
    fourcc = _required(attributes, t.LINUX_DRM_FOURCC_EXT)
    format = formats.get(fourcc)
    if format is None:
        raise EglError(Error.BAD_MATCH, f"{describe_fourcc(fourcc)} cannot be imported")

    modifier = _modifier(attributes, _PLANES[0])
    fds = []
    planes = []
    for tokens in _PLANES[: _count_planes(attributes, format, modifier)]:
        fds.append(_required(attributes, tokens.fd))
        offset = _required(attributes, tokens.offset)
        stride = _required(attributes, tokens.pitch)
        planes.append(Plane(offset, stride))
        if _modifier(attributes, tokens) != modifier:
            raise EglError(Error.BAD_PARAMETER, "the planes have different modifiers")

    _check_hints(attributes)
    hints = _colour(attributes, height) if format.is_yuv else None
    return Request(Geometry(format, width, height, tuple(planes), modifier), fds, hints)


def _required(attributes: Attributes, token: int) -> int:
    if token not in attributes:
        raise EglError(Error.BAD_PARAMETER, f"{t.NAMES[token]} is missing")
    return attributes[token]


def _modifier(attributes: Attributes, tokens: _PlaneTokens) -> int:
    if tokens.modifier_low not in attributes and tokens.modifier_high not in attributes:
        return MODIFIER_INVALID
    low = _required(attributes, tokens.modifier_low)
    high = _required(attributes, tokens.modifier_high)
    return high << 32 | low


def _count_planes(attributes: Attributes, format: Format, modifier: int) -> int:
    """The format's own, and any that a tiled buffer adds for compression."""
    count = len(format.planes)
    for index in range(count, len(_PLANES)):
        if attributes.keys().isdisjoint(_PLANES[index]):
            continue
        if modifier in (MODIFIER_LINEAR, MODIFIER_INVALID):
            raise EglError(Error.BAD_ATTRIBUTE, f"{format} has only {count} plane(s)")
        count = index + 1
    return count


def _check_hints(attributes: Attributes) -> None:
    for hint, values in _HINTS.items():
        if hint in attributes and attributes[hint] not in values:
            message = f"{attributes[hint]:#x} is not a value of {t.NAMES[hint]}"
            raise EglError(Error.BAD_ATTRIBUTE, message)


def _colour(attributes: Attributes, height: int) -> Colour:
    """Where a hint is missing, the guess is the compositor's."""
    matrix = attributes.get(t.YUV_COLOR_SPACE_HINT_EXT)
    range = attributes.get(t.SAMPLE_RANGE_HINT_EXT, t.YUV_NARROW_RANGE_EXT)
    x = attributes.get(t.YUV_CHROMA_HORIZONTAL_SITING_HINT_EXT, t.YUV_CHROMA_SITING_0_EXT)
    y = attributes.get(t.YUV_CHROMA_VERTICAL_SITING_HINT_EXT, t.YUV_CHROMA_SITING_0_5_EXT)
    position = _SITINGS[x], _SITINGS[y]
    return Colour(
        matrix=_MATRICES[matrix] if matrix else guess_matrix(height),
        range=_RANGES[range],
        siting=next(siting for siting in Siting if siting.position == position),
    )
