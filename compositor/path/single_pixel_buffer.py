"""wp_single_pixel_buffer_v1: a buffer of one colour, which a viewport then stretches.

It spares a client the memory for a plain background. From here on it is any 1x1 buffer.
"""

from pywayland.protocol.single_pixel_buffer_v1 import WpSinglePixelBufferManagerV1

from compositor.base.libraries import address_of, ffi
from compositor.buffers.formats import ARGB8888, XRGB8888
from compositor.buffers.geometry import stacked_geometry
from compositor.buffers.memory import Memory
from compositor.wire.resource import NewId, Resource
from compositor.wire.wl_buffer import WlBuffer

_FULL = 0xFFFFFFFF  # The protocol gives each channel in 32 bits, and this is 100%.


class _Pixel(Memory):
    """Reads like a mapped file, but is four bytes of our own."""

    is_dmabuf = False
    cannot_shrink = True
    size = 4

    def __init__(self, pixel: bytes) -> None:
        self._bytes = ffi.new("char[4]", pixel)
        self._address = address_of(self._bytes)
        self._mapped_bytes = self.size
        self.identity = 0, self._address  # In place of a file's device and inode.
        self.on_free = []

    def free(self) -> None:
        pass


class SinglePixelManager(Resource, interface=WpSinglePixelBufferManagerV1):
    """The global that makes a wl_buffer of four numbers."""

    def create_u32_rgba_buffer(
        self, new: NewId, red: int, green: int, blue: int, alpha: int
    ) -> None:
        # ARGB8888 is a little-endian word, so blue is its first byte.
        pixel = bytes(round(channel * 255 / _FULL) for channel in (blue, green, red, alpha))
        format = XRGB8888 if alpha == _FULL else ARGB8888
        geometry = stacked_geometry(format, 1, 1)
        WlBuffer(new, "single-pixel", geometry, [_Pixel(pixel)])
