"""The buffers that carry frames to a parent compositor.

If the parent takes our dma-bufs, the GPU draws each frame into one, and nothing is read back.
Otherwise what has changed is read into shared memory. The parent may be on another GPU and refuse
any buffer, so each is made by `create`, which can fail without ending the connection.
"""

import ctypes
import logging
import mmap
import sys
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from typing import Any

from pywayland.client import EventQueue
from pywayland.protocol.linux_dmabuf_v1 import ZwpLinuxDmabufV1
from pywayland.protocol.wayland import WlShm

from compositor.base.errors import BufferReadError
from compositor.base.libraries import address_of, ffi, pointer_value
from compositor.buffers.box import Box, clip_damage, limit_damage
from compositor.buffers.formats import Layout
from compositor.buffers.mapping import Affine
from compositor.buffers.memory import Memory
from compositor.drm.allocators import GPU_PITCH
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
        # Spare columns give a stride that any GPU takes, but a driver that ignores strides would
        # show them.
        step = GPU_PITCH // 4 if egl.trusted and egl.trusted.honours_offsets() else 1
        width = -(-size[0] // step) * step
        self._image = egl.create_buffer_image(
            {t.WIDTH: width, t.HEIGHT: size[1], t.RED_SIZE: 8, t.GREEN_SIZE: 8, t.BLUE_SIZE: 8}
            | {t.NATIVE_BUFFER_USAGE_ANDROID: t.USAGE_RENDERBUFFER_BIT}
        )
        self._texture = Texture()
        self._texture.size = width, size[1]

    def prepare(self) -> None:
        if self._image.handle:
            self._texture.take(self._image)
            self._texture.draw_into()
            if gl.glCheckFramebufferStatus(gl.GL_FRAMEBUFFER) == gl.GL_FRAMEBUFFER_COMPLETE:
                return
        raise BufferReadError("the driver cannot draw into a dma-buf of ours")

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


def _set_queue(proxy: Any, queue: EventQueue | None) -> None:
    """pywayland has queues, but not the call that puts an object on one."""
    pointers = (ctypes.c_void_p(pointer_value(each) if each else 0) for each in (proxy, queue))
    ctypes.CDLL(sys.modules["pywayland._ffi"].__file__).wl_proxy_set_queue(*pointers)


def _create(params: Any, size: tuple[int, int], fourcc: int) -> Any:
    """The wl_buffer, or None. This is in the middle of a frame, so other events are left queued."""
    answers: list[Any] = []
    listen(params, created=answers.append, failed=lambda: answers.append(None))
    display = params._display
    queue = EventQueue(display)
    _set_queue(params, queue)
    params.create(*size, fourcc, 0)
    with suppress(RuntimeError):  # The backend will find for itself that the parent has gone.
        while not answers:
            display.dispatch(block=True, queue=queue)
    for proxy in params, *filter(None, answers):
        _set_queue(proxy, None)
    queue.destroy()
    return answers[0] if answers else None


class Swapchain:
    def __init__(self, parent: Connection, shm: Any, egl: Egl, painter: Painter) -> None:
        self._shm, self._egl, self._painter = shm, egl, painter
        self._slots: list[_Slot] = []
        self._unsent: list[Box] = []
        offered = parent.globals.get(ZwpLinuxDmabufV1.name, (0, 0))[1]
        usable = offered >= 3 and egl.trusted is not None
        self._dmabuf = parent.bind(ZwpLinuxDmabufV1, 3) if usable else None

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
        slot = self._dmabuf_slot(size) or _ShmSlot(self._shm, size)
        listen(slot.wl_buffer, release=lambda: setattr(slot, "held", False))
        self._slots.append(slot)
        return slot

    def _dmabuf_slot(self, size: tuple[int, int]) -> _Slot | None:
        if self._dmabuf is None:
            return None
        try:
            with ExitStack() as undo, ExitStack() as always:
                undo.callback((slot := _DmabufSlot(self._egl, self._painter, size)).free)
                slot.prepare()
                # The answer to this `destroy` also wakes the loop for any events left queued.
                always.callback((params := self._dmabuf.create_params()).destroy)
                slot.wl_buffer = _create(params, size, slot.describe_to(params))
                if slot.wl_buffer is None:
                    raise BufferReadError("the parent refused a dma-buf of ours")
                undo.pop_all()
        except (t.EglError, BufferReadError) as error:
            logging.getLogger("wlplanes").info("%s, so frames go by wl_shm", error)
            self._dmabuf = None
            return None
        return slot
