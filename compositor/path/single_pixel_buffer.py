"""wp_single_pixel_buffer_v1: a buffer of one colour, which a viewport then stretches.

It spares a client the memory for a plain background. From here on it is any 1x1 buffer.
"""

from pywayland.protocol.single_pixel_buffer_v1 import WpSinglePixelBufferManagerV1

from compositor.buffers.formats import ARGB8888, XRGB8888
from compositor.buffers.geometry import stacked_geometry
from compositor.buffers.memory import Memory
from compositor.wire.resource import NewId, Resource
from compositor.wire.wl_buffer import WlBuffer

_FULL = 0xFFFFFFFF


class SinglePixelManager(Resource, interface=WpSinglePixelBufferManagerV1):
    def create_u32_rgba_buffer(
        self, new: NewId, red: int, green: int, blue: int, alpha: int
    ) -> None:
        pixel = bytes(round(channel * 255 / _FULL) for channel in (blue, green, red, alpha))
        memory = self.client.keep(Memory.holding(pixel))
        geometry = stacked_geometry(XRGB8888 if alpha == _FULL else ARGB8888, 1, 1)
        WlBuffer(new, "single-pixel", geometry, [memory])
        memory.drop()
