"""The buffers that carry frames to a parent compositor.

If the parent takes our dma-bufs, the GPU draws each frame into one, and nothing is read back.
Otherwise what has changed is read into shared memory.
"""

import mmap
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from pywayland.protocol.linux_dmabuf_v1 import ZwpLinuxDmabufV1
from pywayland.protocol.wayland import WlShm

from compositor.base.errors import BufferReadError
from compositor.base.libraries import address_of, ffi
from compositor.buffers.box import Box, clip_damage, limit_damage
from compositor.buffers.formats import Layout
from compositor.buffers.mapping import Affine
from compositor.buffers.memory import Memory
from compositor.egl import gl
from compositor.egl import tokens as t
from compositor.egl.extensions import Egl
from compositor.egl.texture import Texture
from compositor.path.painter import Painter
from compositor.path.textures import Textures
from compositor.wire.connection import Connection, listen

_MOST_BUFFERS = 4


def shm_buffer(shm: Any, memory: Memory, width: int, height: int, format: int) -> Any:
    pool = shm.create_pool(memory.fd, 4 * width * height)
    buffer = pool.create_buffer(0, width, height, 4 * width, format)
    pool.destroy()
    return buffer


class _Slot:
    wl_buffer: Any

    def __init__(self, size: tuple[int, int]) -> None:
        self.size = size
        self.stale: list[Box] = [(0, 0, *size)]
        self.held = False

    def update(self, canvas: Texture) -> None:
        raise NotImplementedError

    def free(self) -> None:
        raise NotImplementedError


class _ShmSlot(_Slot):
    def __init__(self, shm: Any, size: tuple[int, int]) -> None:
        super().__init__(size)
        memory = Memory.allocate(4 * size[0] * size[1])
        self._mapping = mmap.mmap(memory.fd, memory.size)
        self.wl_buffer = shm_buffer(shm, memory, *size, WlShm.format.xrgb8888)
        memory.drop()

    def update(self, canvas: Texture) -> None:
        with ffi.from_buffer(self._mapping) as pointer:
            canvas.read_in_place(self.stale, address_of(pointer), self.size[0])

    def free(self) -> None:
        self._mapping.close()


class _DmabufSlot(_Slot):
    def __init__(self, egl: Egl, painter: Painter, size: tuple[int, int]) -> None:
        super().__init__(size)
        self._egl, self._painter = egl, painter
        self._image = egl.create_buffer_image(
            {t.WIDTH: size[0], t.HEIGHT: size[1], t.RED_SIZE: 8, t.GREEN_SIZE: 8, t.BLUE_SIZE: 8}
            | {t.NATIVE_BUFFER_USAGE_ANDROID: t.USAGE_RENDERBUFFER_BIT}
        )
        if not self._image.handle:
            self._image.drop()
            raise BufferReadError("the driver cannot draw into a dma-buf of ours")
        self._texture = Texture()
        self._texture.take(self._image)
        self._texture.size = size

    def describe_to(self, params: Any) -> int:
        """Adds the exported planes, and returns the fourcc."""
        fourcc, planes, modifier = self._egl.export_dmabuf_image_query(self._image)
        exported = self._egl.export_dmabuf_image(self._image)
        for plane in range(planes):
            placement = exported.offsets[plane], exported.strides[plane]
            params.add(
                exported.fd_of(plane), plane, *placement, modifier >> 32, modifier & 0xFFFFFFFF
            )
        exported.close()
        return fourcc

    def update(self, canvas: Texture) -> None:
        self._painter.aim(self._texture)
        source = Textures(Layout.RGB, [canvas], *self.size)
        self._painter.draw(source, Affine(), (0, 0, *self.size), self.stale, blend=False)
        gl.glFinish()

    def free(self) -> None:
        self._texture.delete()
        self._image.drop()


class Swapchain:
    def __init__(self, parent: Connection, shm: Any, egl: Egl, painter: Painter) -> None:
        self._shm, self._egl, self._painter = shm, egl, painter
        self._slots: list[_Slot] = []
        self._unsent: list[Box] = []
        self._dmabuf = self._working_dmabuf(parent)

    @property
    def exhausted(self) -> bool:
        return sum(slot.held for slot in self._slots) >= _MOST_BUFFERS

    def add_damage(self, damage: Sequence[Box]) -> None:
        self._unsent = limit_damage([*self._unsent, *damage])
        for slot in self._slots:
            slot.stale = limit_damage([*slot.stale, *damage])

    def fill(self, canvas: Texture) -> tuple[Any, list[Box]]:
        """A wl_buffer with the canvas in it, and how that differs from the one before."""
        size = canvas.size
        for slot in [slot for slot in self._slots if slot.size != size and not slot.held]:
            self._slots.remove(slot)
            slot.wl_buffer.destroy()
            slot.free()
        slot = next((slot for slot in self._slots if not slot.held), None) or self._add_slot(size)
        slot.stale = clip_damage(slot.stale, (0, 0, *size))
        slot.update(canvas)
        slot.stale, slot.held = [], True
        changed, self._unsent = self._unsent, []
        return slot.wl_buffer, changed

    def close(self) -> None:
        while self._slots:
            self._slots.pop().free()

    def _add_slot(self, size: tuple[int, int]) -> _Slot:
        slot: _Slot
        if self._dmabuf:
            slot, params = _DmabufSlot(self._egl, self._painter, size), self._dmabuf.create_params()
            slot.wl_buffer = params.create_immed(*size, slot.describe_to(params), 0)
            params.destroy()
        else:
            slot = _ShmSlot(self._shm, size)
        listen(slot.wl_buffer, release=lambda: setattr(slot, "held", False))
        self._slots.append(slot)
        return slot

    def _working_dmabuf(self, parent: Connection) -> Any:
        """The parent may be on another GPU, so one buffer is tried in the way that may fail."""
        offered = parent.globals.get(ZwpLinuxDmabufV1.name, (0, 0))[1]
        if offered < 3 or self._egl.importer.provider != "native":
            return None
        created: list[Any] = []
        answered: list[None] = []
        dmabuf = parent.bind(ZwpLinuxDmabufV1, 3)
        with suppress(t.EglError, BufferReadError):
            slot = _DmabufSlot(self._egl, self._painter, (64, 64))
            params = parent.keep(
                dmabuf.create_params(), created=created.append, failed=lambda: answered.append(None)
            )
            try:
                params.create(*slot.size, slot.describe_to(params), 0)
                parent.wait_until(lambda: created or answered)
            finally:
                params.destroy()
                slot.free()
        for buffer in created:
            buffer.destroy()
        return dmabuf if created else None
