"""Pictures in our own memory, and pixman's copying, blending and scaling of them."""

import mmap
from collections.abc import Iterable
from dataclasses import dataclass

from compositor.base.errors import BufferReadError
from compositor.base.libraries import address_of, ffi, load
from compositor.buffers.box import Box
from compositor.buffers.geometry import Plane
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
_memcpy = load("libc.so.6", "libc6", "void memcpy(uintptr_t, uintptr_t, size_t);").memcpy
_ARGB, _XRGB = 0x20028888, 0x20020888
_SRC, _OVER, _NEAREST, _BILINEAR, _PAD = 1, 3, 3, 4, 2
_ONE = 1 << 16
_BLACK = 0xFF000000  # Some parents' screenshots take the unused byte for alpha.


def _copy_rows(source: int, step: int, target: int, stride: int, length: int, rows: int) -> None:
    if step == stride == length:
        _memcpy(target, source, length * rows)
    # pixman_blt moves only whole words, and declines on some processors.
    elif (source | step | target | stride | length) & 3 or not _pixman.pixman_blt(
        source, target, step >> 2, stride >> 2, 32, 32, 0, 0, 0, 0, length >> 2, rows
    ):
        for row in range(rows):
            _memcpy(target + row * stride, source + row * step, length)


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
        (offset, step), (x1, y1, x2, y2), stride = plane, box, self.stride
        start, length = offset + y1 * step + x1 * texel_bytes, (x2 - x1) * texel_bytes
        target, rows = self.address + y1 * stride + x1 * texel_bytes, y2 - y1
        if source := memory.direct_address(start, start + (rows - 1) * step + length):
            _copy_rows(source, step, target, stride, length, rows)
        elif memory.cannot_shrink or not read_rows(
            memory, start, step, target, stride, length, rows
        ):
            for first, count, source, band_step in memory.bands(start, step, length, rows):
                _copy_rows(source, band_step, target + first * stride, stride, length, count)

    def copy(self, source: "Rows", shift: tuple[int, int], boxes: Iterable[Box]) -> None:
        """Fills `boxes` from the pixels that are `shift` further on in the source."""
        step, stride = source.stride, self.stride
        origin = source.address + shift[1] * step + 4 * shift[0]
        for x1, y1, x2, y2 in boxes:
            start, target = origin + y1 * step + 4 * x1, self.address + y1 * stride + 4 * x1
            _copy_rows(start, step, target, stride, 4 * (x2 - x1), y2 - y1)

    def clear(self, boxes: Iterable[Box]) -> None:
        for x1, y1, x2, y2 in boxes:
            _pixman.pixman_fill(
                self.address, self.stride >> 2, 32, x1, y1, x2 - x1, y2 - y1, _BLACK
            )

    def composite(self, source: "Rows", place: Place, boxes: Iterable[Box], blend: bool) -> None:
        """Draws premultiplied pixels at any scale or turn. Only the place's crop is sampled."""
        assert place.box
        crop, (left, top, right, bottom) = place.mapping.crop, place.box
        picture, target = (
            source._image(_ARGB if blend else _XRGB, crop),
            self._image(_XRGB, place.box),
        )
        if place.shift:
            origin_x, origin_y = crop[0] - place.shift[0], crop[1] - place.shift[1]
        else:
            # pixman steps in 65536ths. Counting from the middle halves the error that gathers.
            origin_x, origin_y = (left + right) // 2, (top + bottom) // 2
            xx, xy, dx, yx, yy, dy = place.to_buffer
            dx += xx * origin_x + xy * origin_y - crop[0]
            dy += yx * origin_x + yy * origin_y - crop[1]
            smooth = not place.to_buffer.keeps_pixels
            nudge = smooth / 256  # It cuts its weights down to 128ths, and this rounds them.
            matrix = xx, xy, dx + nudge, yx, yy, dy + nudge, 0, 0, 1
            _pixman.pixman_image_set_transform(picture, [round(n * _ONE) for n in matrix])
            _pixman.pixman_image_set_filter(picture, _BILINEAR if smooth else _NEAREST, 0, 0)
            _pixman.pixman_image_set_repeat(picture, _PAD)
        for x1, y1, x2, y2 in boxes:
            corners = x1 - origin_x, y1 - origin_y, 0, 0, x1 - left, y1 - top
            _pixman.pixman_image_composite32(
                _OVER if blend else _SRC, picture, 0, target, *corners, x2 - x1, y2 - y1
            )
        _pixman.pixman_image_unref(picture)
        _pixman.pixman_image_unref(target)

    def _image(self, format: int, box: Box) -> int:
        x1, y1, x2, y2 = box
        address = self.address + y1 * self.stride + 4 * x1
        image: int = _pixman.pixman_image_create_bits(
            format, x2 - x1, y2 - y1, address, self.stride
        )
        if not image:
            raise MemoryError
        return image
