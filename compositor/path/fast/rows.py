"""Pictures in our own memory, and pixman's copying, blending and scaling of them."""

import mmap
from collections.abc import Iterable
from dataclasses import dataclass

from compositor.base.errors import BufferReadError
from compositor.base.libraries import address_of, ffi, load
from compositor.buffers.box import Box
from compositor.buffers.geometry import Plane
from compositor.buffers.libc import libc
from compositor.buffers.mapping import Place
from compositor.buffers.memory import Memory
from compositor.path.fast.unsealed import read_rows

_pixman = load(
    "libpixman-1.so.0",
    "libpixman-1-0",
    """
    uintptr_t pixman_image_create_bits(unsigned, int, int, uintptr_t, int);
    int pixman_image_unref(uintptr_t);
    int pixman_image_set_transform(uintptr_t, const int32_t *);
    int pixman_image_set_filter(uintptr_t, int, uintptr_t, int);
    void pixman_image_set_repeat(uintptr_t, int);
    void pixman_image_composite32(int, uintptr_t, uintptr_t, uintptr_t,
                                  int, int, int, int, int, int, int, int);
    int pixman_blt(uintptr_t, uintptr_t, int, int, int, int, int, int, int, int, int, int);
    int pixman_fill(uintptr_t, int, int, int, int, int, int, uint32_t);
    """,
)
_PIXMAN_A8R8G8B8 = 0x20028888
_PIXMAN_X8R8G8B8 = 0x20020888
_OP_SRC = 1
_OP_OVER = 3
_FILTER_NEAREST = 3
_FILTER_BILINEAR = 4
_REPEAT_PAD = 2
_FIXED_ONE = 1 << 16  # pixman's fixed-point numbers count in 65536ths.
_BLACK = 0xFF000000  # Some parents' screenshots take the unused byte for alpha.


def _copy_rows(source: int, step: int, target: int, stride: int, length: int, rows: int) -> None:
    """Rows of `length` bytes, which are `step` apart at `source` and `stride` apart at `target`."""
    if step == stride == length:
        libc.memcpy(target, source, length * rows)
        return
    # pixman_blt moves only whole words, and declines on some processors.
    in_whole_words = (source | step | target | stride | length) % 4 == 0
    if in_whole_words and _pixman.pixman_blt(
        source, target, step // 4, stride // 4, 32, 32, 0, 0, 0, 0, length // 4, rows
    ):
        return
    for row in range(rows):
        libc.memcpy(target + row * stride, source + row * step, length)


@dataclass(slots=True)
class Rows:
    """Rows of four-byte pixels, or of a YUV plane's bytes."""

    address: int
    stride: int
    owner: object = None  # Keeps the memory alive.

    @classmethod
    def allocate(cls, stride: int, rows: int) -> "Rows":
        try:
            memory = ffi.from_buffer(mmap.mmap(-1, stride * rows, flags=mmap.MAP_PRIVATE))
        except OSError:
            raise BufferReadError(f"there is no room for {stride * rows} bytes of pixels") from None
        return cls(address_of(memory), stride, memory)

    def at(self, x: int, y: int) -> "Rows":
        """The same memory, with this pixel first."""
        return Rows(self.address + y * self.stride + 4 * x, self.stride, self.owner)

    def load(self, memory: Memory, plane: Plane, box: Box, texel_bytes: int) -> None:
        """Copies these texels from a client's file."""
        x1, y1, x2, y2 = box
        step = plane.stride
        start = plane.offset + y1 * step + x1 * texel_bytes
        target = self.address + y1 * self.stride + x1 * texel_bytes
        length = (x2 - x1) * texel_bytes
        rows = y2 - y1
        if source := memory.direct_address(start, start + (rows - 1) * step + length):
            _copy_rows(source, step, target, self.stride, length, rows)
            return
        can_shrink = not memory.cannot_shrink
        if can_shrink and read_rows(memory, start, step, target, self.stride, length, rows):
            return
        for band in memory.bands(start, step, length, rows):
            place = target + band.first_row * self.stride
            _copy_rows(band.address, band.stride, place, self.stride, length, band.rows)

    def copy(self, source: "Rows", shift: tuple[int, int], boxes: Iterable[Box]) -> None:
        """Fills `boxes` from the pixels that are `shift` further on in the source."""
        dx, dy = shift
        for x1, y1, x2, y2 in boxes:
            start = source.address + (y1 + dy) * source.stride + 4 * (x1 + dx)
            target = self.address + y1 * self.stride + 4 * x1
            _copy_rows(start, source.stride, target, self.stride, 4 * (x2 - x1), y2 - y1)

    def clear(self, boxes: Iterable[Box]) -> None:
        words_in_row = self.stride // 4
        for x1, y1, x2, y2 in boxes:
            _pixman.pixman_fill(self.address, words_in_row, 32, x1, y1, x2 - x1, y2 - y1, _BLACK)

    def composite(self, source: "Rows", place: Place, boxes: Iterable[Box], blend: bool) -> None:
        """Draws premultiplied pixels at any scale or turn. Only the place's crop is sampled."""
        assert place.box
        left, top, _, _ = place.box
        picture = source._image(_PIXMAN_A8R8G8B8 if blend else _PIXMAN_X8R8G8B8, place.mapping.crop)
        target = self._image(_PIXMAN_X8R8G8B8, place.box)
        origin_x, origin_y = _lay_on_output(picture, place)
        operator = _OP_OVER if blend else _OP_SRC
        for x1, y1, x2, y2 in boxes:
            in_picture = x1 - origin_x, y1 - origin_y
            in_target = x1 - left, y1 - top
            size = x2 - x1, y2 - y1
            # The zeros say that there is no mask.
            _pixman.pixman_image_composite32(
                operator, picture, 0, target, *in_picture, 0, 0, *in_target, *size
            )
        _pixman.pixman_image_unref(picture)
        _pixman.pixman_image_unref(target)

    def _image(self, format: int, box: Box) -> int:
        """A pixman image of this part, which the caller unrefs."""
        x1, y1, x2, y2 = box
        address = self.address + y1 * self.stride + 4 * x1
        image: int = _pixman.pixman_image_create_bits(
            format, x2 - x1, y2 - y1, address, self.stride
        )
        if not image:
            raise MemoryError
        return image


def _lay_on_output(picture: int, place: Place) -> tuple[int, int]:
    """Has pixman scale and turn the picture. Returns the output's pixel that it counts from."""
    assert place.box
    crop_x, crop_y, _, _ = place.mapping.crop
    if place.shift:
        shift_x, shift_y = place.shift
        return crop_x - shift_x, crop_y - shift_y
    # pixman steps in 65536ths. Counting from the middle halves the error that gathers.
    left, top, right, bottom = place.box
    origin_x = (left + right) // 2
    origin_y = (top + bottom) // 2
    xx, xy, dx, yx, yy, dy = place.to_buffer
    dx += xx * origin_x + xy * origin_y - crop_x
    dy += yx * origin_x + yy * origin_y - crop_y
    smooth = not place.to_buffer.keeps_pixels
    nudge = 1 / 256 if smooth else 0  # pixman cuts its weights down to 128ths. This rounds them.
    matrix = xx, xy, dx + nudge, yx, yy, dy + nudge, 0, 0, 1
    _pixman.pixman_image_set_transform(picture, [round(term * _FIXED_ONE) for term in matrix])
    _pixman.pixman_image_set_filter(picture, _FILTER_BILINEAR if smooth else _FILTER_NEAREST, 0, 0)
    _pixman.pixman_image_set_repeat(picture, _REPEAT_PAD)
    return origin_x, origin_y
