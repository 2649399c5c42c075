"""wl_drm, the global that the built-in bind adds, as Mesa's bind adds its own.

A client passes one dma-buf with up to three offsets and strides, and gets a wl_buffer that only
EGL's query recognises. GEM names, which any process can guess, are refused.
"""

from collections.abc import Sequence
from pathlib import Path

from compositor.base.errors import BufferReadError
from compositor.buffers.formats import Format, describe_fourcc
from compositor.buffers.geometry import MODIFIER_INVALID, Geometry, InvalidBufferError, Plane
from compositor.buffers.memory import Memory
from compositor.wire.protocols import WlDrm
from compositor.wire.resource import NewId, Resource
from compositor.wire.wl_buffer import Buffer

PATH = "wl_drm"


class Drm(Resource, interface=WlDrm, version=2):
    def __init__(self, new: NewId, formats: Sequence[Format], node: Path | None) -> None:
        super().__init__(new)
        self._formats = {format.fourcc: format for format in formats}
        if node:
            self.send("device", str(node))
        for fourcc in self._formats:
            self.send("format", fourcc)
        self.send("capabilities", WlDrm.capability.prime)

    def authenticate(self, _magic: int) -> None:
        self.send("authenticated")  # A render node needs no permission.

    def create_buffer(self, *_: object) -> None:
        raise self.error(WlDrm.error.invalid_name, "GEM names are refused; use create_prime_buffer")

    create_planar_buffer = create_buffer

    def create_prime_buffer(
        self, new: NewId, fd: int, width: int, height: int, fourcc: int, *placement: int
    ) -> None:
        format = self._formats.get(fourcc)
        if format is None:
            message = f"format {describe_fourcc(fourcc)} was not advertised"
            raise self.error(WlDrm.error.invalid_format, message)
        planes = tuple(map(Plane, placement[::2], placement[1::2]))[: len(format.planes)]
        geometry = Geometry(format, width, height, planes, MODIFIER_INVALID)
        try:
            memory = self.client.keep(Memory(fd))
            try:
                geometry.check([memory.size] * len(planes))
                Buffer(new._replace(version=1), PATH, geometry, [memory] * len(planes))
            finally:
                memory.drop()
        except (InvalidBufferError, BufferReadError) as error:
            raise self.error(WlDrm.error.invalid_name, str(error)) from None
