"""Finds offsets and strides that are legal, and yet are not where the client drew its picture.

Each function returns the end of a finding's message, or None.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from compositor.buffers.formats import TEXEL_BYTES
from compositor.buffers.geometry import Geometry, pixel_bytes
from compositor.buffers.memory import Memory
from compositor.buffers.roughness import FAR_SMOOTHER, SAMPLE_BYTES, middle, roughness
from compositor.buffers.samples import Array
from compositor.tools.snapshot import Snapshot

_LEAST_ROWS = 16  # Fewer rows say too little about a stride.
_LEAST_SAMPLED_ROWS = 4
_MOST_BUFFERS_A_FILE = 3  # A client seldom keeps more than three to draw in by turns.


def overlap(snapshot: Snapshot, memories: Sequence[Memory]) -> str | None:
    """Two planes that share bytes. Planes that lie side by side in the same rows share none."""
    geometry = snapshot.geometry
    for first, second in combinations(range(len(memories)), 2):
        is_one_file = memories[first].identity == memories[second].identity
        if not (is_one_file and _share_bytes(geometry, first, second)):
            continue
        # A grey picture may give U and V the same bytes, and nothing is lost by that.
        if not (_is_blank(snapshot.planes[first]) and _is_blank(snapshot.planes[second])):
            return f"has {_describe(geometry, first)} over {_describe(geometry, second)}"
    return None


def shear(geometry: Geometry, memories: Sequence[Memory]) -> str | None:
    """Another stride at which the first plane is far smoother.

    Diagonal stripes are smoother at a wrong stride too. So only those strides are tried for which
    the file itself gives some other sign.
    """
    memory = memories[0]
    offset, stride = geometry.planes[0]
    _, rows = geometry.extent(0)
    if rows < _LEAST_ROWS:
        return None
    # Twice the true stride is smooth too, so the shortest is tried first.
    for other in sorted(_strides_with_a_sign(geometry, memories)):
        start, end = middle(min(stride, other) * (rows - 1))
        sample = memory.read(offset + start, offset + end)
        if len(sample) < _LEAST_SAMPLED_ROWS * max(stride, other):
            continue
        if roughness(sample, other) * FAR_SMOOTHER < roughness(sample, stride):
            return f"is sheared at its stride of {stride} bytes, and smooth at {other}"
    return None


def _share_bytes(geometry: Geometry, first: int, second: int) -> bool:
    first_starts, first_ends = _row_bounds(geometry, first)
    second_starts, second_ends = _row_bounds(geometry, second)
    # For each row of the first plane, count the second's rows that have begun by its end, and
    # those that have ended by its start. Any row between the two counts overlaps it.
    begun = np.searchsorted(second_starts, first_ends, side="left")
    ended = np.searchsorted(second_ends, first_starts, side="right")
    return bool((begun > ended).any())


def _row_bounds(geometry: Geometry, plane: int) -> tuple[Array, Array]:
    """Where in its file each row of the plane starts, and where it ends."""
    offset, stride = geometry.planes[plane]
    row_bytes, rows = geometry.extent(plane)
    starts = offset + stride * np.arange(rows)
    return starts, starts + row_bytes


def _describe(geometry: Geometry, plane: int) -> str:
    offset, stride = geometry.planes[plane]
    return f"plane {plane} (offset {offset}, stride {stride})"


def _is_blank(data: bytes) -> bool:
    return data.count(data[:1]) == len(data)


def _strides_with_a_sign(geometry: Geometry, memories: Sequence[Memory]) -> Iterator[int]:
    memory = memories[0]
    offset, stride = geometry.planes[0]
    row_bytes, rows = geometry.extent(0)

    def is_longer_and_fits(other: int) -> bool:
        # A picture whose lines alternate is smoother at twice its stride.
        return other > stride and other % stride > 0 and offset + other * rows <= memory.size

    yield from filter(is_longer_and_fits, _strides_that_fill(geometry, memories))
    padded = _stride_after_zeros(geometry, memory)
    if is_longer_and_fits(padded) and _only_padding_is_zero(geometry, memory, padded):
        yield padded
    if stride > row_bytes and _ends_early(geometry, memory):
        yield row_bytes


def _strides_that_fill(geometry: Geometry, memories: Sequence[Memory]) -> Iterator[int]:
    """Those at which a few such buffers would just fill the file, or the plane reach the next."""
    row_bytes, rows = geometry.extent(0)
    buffer_bytes = pixel_bytes(geometry.format, geometry.width, geometry.height)
    for buffers in range(1, _MOST_BUFFERS_A_FILE + 1):
        stride, left_over = divmod(memories[0].size * row_bytes, buffers * buffer_bytes)
        if not left_over:
            yield stride
    if len(memories) > 1 and memories[0].identity == memories[1].identity:
        stride, left_over = divmod(geometry.planes[1].offset - geometry.planes[0].offset, rows)
        if not left_over:
            yield stride


def _stride_after_zeros(geometry: Geometry, memory: Memory) -> int:
    """The stride, if the zeros that follow the first row are padding which was never written."""
    offset, _ = geometry.planes[0]
    row_bytes, _ = geometry.extent(0)
    following = memory.read(offset + row_bytes, offset + 2 * row_bytes)
    zeros = len(following) - len(following.lstrip(b"\0"))
    return row_bytes + zeros - zeros % _texel_bytes(geometry)


def _only_padding_is_zero(geometry: Geometry, memory: Memory, stride: int) -> bool:
    """Whether, at that stride, the padding is all zeros and no column of the picture is."""
    offset, _ = geometry.planes[0]
    row_bytes, rows = geometry.extent(0)
    rows = min(rows, max(_LEAST_ROWS, SAMPLE_BYTES // stride))
    data = np.frombuffer(memory.read(offset, offset + rows * stride), np.uint8)
    is_written = np.count_nonzero(data.reshape(rows, stride), axis=0) > 0  # For each byte of a row.
    columns = is_written[:row_bytes].reshape(-1, _texel_bytes(geometry))
    return bool(columns.any(axis=1).all() and not is_written[row_bytes:].any())


def _ends_early(geometry: Geometry, memory: Memory) -> bool:
    """Whether nothing was written past where the plane would end if it had no padding."""
    offset, _ = geometry.planes[0]
    row_bytes, rows = geometry.extent(0)
    start = max(offset + row_bytes * rows, geometry.end(0) - SAMPLE_BYTES)
    return _is_blank(memory.read(start, geometry.end(0)))


def _texel_bytes(geometry: Geometry) -> int:
    return TEXEL_BYTES[geometry.format.planes[0].texel]
