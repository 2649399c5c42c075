"""The buffers that carry frames to a parent compositor.

If the parent takes our dma-bufs, the GPU draws each frame into one, and nothing is read back.
Otherwise what has changed is read into shared memory. The parent may be on another GPU and refuse
any buffer, so each is made by `create`, which can fail without ending the connection.
"""

import ctypes
import logging
import math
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
from compositor.drm.virtual.preload import is_on_device
from compositor.egl import gl
from compositor.egl import tokens as t
from compositor.egl.extensions import Egl
from compositor.egl.texture import Texture
from compositor.path.painter import Painter
from compositor.path.textures import Textures
from compositor.wire.connection import Connection, listen

_MOST_BUFFERS = 4  # While the parent holds this many, it is sent no more frames.
_PIXEL_BYTES = 4
_DMABUF_VERSION = 3  # The version of linux-dmabuf that we speak to the parent.


def shm_buffer(shm: Any, memory: Memory, width: int, height: int, format: int) -> Any:
    """A wl_buffer of the parent's for `memory`, which holds 32-bit pixels with no padding."""
    stride = _PIXEL_BYTES * width
    pool = shm.create_pool(memory.fd, stride * height)
    buffer = pool.create_buffer(0, width, height, stride, format)
    pool.destroy()
    return buffer


class _Slot:
    """One buffer of the swapchain."""

    wl_buffer: Any

    def __init__(self, size: tuple[int, int]) -> None:
        self.size = size
        self.stale: list[Box] = [(0, 0, *size)]  # Where it differs from the canvas.
        self.held = False  # The parent has it, and may be reading it.

    def on_release(self) -> None:
        self.held = False

    def update(self, canvas: Texture) -> None:
        """Copies the stale parts from the canvas."""
        raise NotImplementedError

    def free(self) -> None:
        raise NotImplementedError


class _ShmSlot(_Slot):
    """A buffer in shared memory, into which the canvas is read back."""

    def __init__(self, shm: Any, size: tuple[int, int]) -> None:
        super().__init__(size)
        width, height = size
        memory = Memory.allocate(_PIXEL_BYTES * width * height)
        self._mapping = mmap.mmap(memory.fd, memory.size)
        self.wl_buffer = shm_buffer(shm, memory, width, height, WlShm.format.xrgb8888)
        memory.drop()

    def update(self, canvas: Texture) -> None:
        with ffi.from_buffer(self._mapping) as pointer:
            canvas.read_in_place(self.stale, address_of(pointer), self.size[0])

    def free(self) -> None:
        self._mapping.close()


class _DmabufSlot(_Slot):
    """A dma-buf, into which the GPU draws the canvas."""

    def __init__(self, egl: Egl, painter: Painter, size: tuple[int, int]) -> None:
        super().__init__(size)
        self._egl = egl
        self._painter = painter
        width, height = size
        # Spare columns give a stride that any GPU takes, but a driver that ignores strides would
        # show them.
        if egl.trusted and egl.trusted.honours_offsets():
            step = GPU_PITCH // _PIXEL_BYTES
            width = math.ceil(width / step) * step
        self._image = egl.create_buffer_image(
            {
                t.WIDTH: width,
                t.HEIGHT: height,
                t.RED_SIZE: 8,
                t.GREEN_SIZE: 8,
                t.BLUE_SIZE: 8,
                t.NATIVE_BUFFER_USAGE_ANDROID: t.USAGE_RENDERBUFFER_BIT,
            }
        )
        self._texture = Texture()
        self._texture.size = width, height

    def prepare(self) -> None:
        """Makes the image a texture to draw into. Raises BufferReadError if the driver cannot."""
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
        modifier_high = modifier >> 32
        modifier_low = modifier & 0xFFFFFFFF
        for plane in range(planes):
            offset = exported.offsets[plane]
            stride = exported.strides[plane]
            params.add(exported.fd_of(plane), plane, offset, stride, modifier_high, modifier_low)
        exported.close()
        return fourcc

    def update(self, canvas: Texture) -> None:
        self._painter.aim(self._texture)
        width, height = self.size
        source = Textures(layout=Layout.RGB, planes=[canvas], width=width, height=height)
        self._painter.draw(source, Affine(), (0, 0, width, height), self.stale, blend=False)
        gl.glFinish()  # The parent is sent no fence, so the drawing must be over before the commit.

    def free(self) -> None:
        self._texture.delete()
        self._image.drop()


def _set_queue(proxy: Any, queue: EventQueue | None) -> None:
    """Puts an object on a queue, or with None back on the main one.

    pywayland has queues, but lacks this call, so it is made through ctypes.
    """
    library = ctypes.CDLL(sys.modules["pywayland._ffi"].__file__)
    proxy_address = pointer_value(proxy)
    queue_address = pointer_value(queue) if queue else 0
    library.wl_proxy_set_queue(ctypes.c_void_p(proxy_address), ctypes.c_void_p(queue_address))


def _create(params: Any, size: tuple[int, int], fourcc: int) -> Any:
    """Asks the parent for a wl_buffer, and waits for it. Returns None if none comes.

    This is in the middle of a frame, when no other event may be handled. So the answer comes on a
    queue of its own.
    """
    answers: list[Any] = []
    listen(params, created=answers.append, failed=lambda: answers.append(None))
    display = params._display
    queue = EventQueue(display)
    _set_queue(params, queue)
    params.create(*size, fourcc, 0)
    with suppress(RuntimeError):  # The backend will find for itself that the parent has gone.
        while not answers:
            display.dispatch(block=True, queue=queue)
    _set_queue(params, None)
    for buffer in answers:
        if buffer:  # A new object starts on the queue of the one that made it.
            _set_queue(buffer, None)
    queue.destroy()
    return answers[0] if answers else None


def _can_share(parent: Connection, egl: Egl) -> bool:
    """Whether we have dma-bufs. To a parent that is not on it, the virtual device's are none."""
    if egl.driver and egl.driver.is_virtual and not is_on_device(parent.pid):
        return False
    return egl.trusted is not None


class Swapchain:
    """The buffers that we and the parent take turns with. One is added when all are held."""

    def __init__(self, parent: Connection, shm: Any, egl: Egl, painter: Painter) -> None:
        self._shm = shm
        self._egl = egl
        self._painter = painter
        self._slots: list[_Slot] = []
        self._unsent: list[Box] = []  # What has changed since the parent's last frame.
        self._dmabuf: Any = None  # The parent's global, for as long as dma-bufs are worth trying.
        if parent.version_of(ZwpLinuxDmabufV1) >= _DMABUF_VERSION and _can_share(parent, egl):
            self._dmabuf = parent.bind(ZwpLinuxDmabufV1, _DMABUF_VERSION)

    @property
    def exhausted(self) -> bool:
        """Whether the next frame must wait for the parent to release a buffer."""
        held = [slot for slot in self._slots if slot.held]
        return len(held) >= _MOST_BUFFERS

    def add_damage(self, damage: Sequence[Box]) -> None:
        self._unsent = limit_damage([*self._unsent, *damage])
        for slot in self._slots:
            slot.stale = limit_damage([*slot.stale, *damage])

    def fill(self, canvas: Texture) -> tuple[Any, list[Box]]:
        """A wl_buffer with the canvas in it, and how that differs from the one before."""
        size = canvas.size
        self._free_other_sizes(size)
        slot = self._spare_slot() or self._add_slot(size)
        slot.stale = clip_damage(slot.stale, (0, 0, *size))
        slot.update(canvas)
        slot.stale = []
        slot.held = True
        changed = self._unsent
        self._unsent = []
        return slot.wl_buffer, changed

    def close(self) -> None:
        while self._slots:
            self._slots.pop().free()

    def _free_other_sizes(self, size: tuple[int, int]) -> None:
        outdated = [slot for slot in self._slots if slot.size != size and not slot.held]
        for slot in outdated:
            self._slots.remove(slot)
            slot.wl_buffer.destroy()
            slot.free()

    def _spare_slot(self) -> _Slot | None:
        for slot in self._slots:
            if not slot.held:
                return slot
        return None

    def _add_slot(self, size: tuple[int, int]) -> _Slot:
        slot = self._dmabuf_slot(size) or _ShmSlot(self._shm, size)
        listen(slot.wl_buffer, release=slot.on_release)
        self._slots.append(slot)
        return slot

    def _dmabuf_slot(self, size: tuple[int, int]) -> _Slot | None:
        """None if dma-bufs do not work. After one failure, they are not tried again."""
        if self._dmabuf is None:
            return None
        try:
            with ExitStack() as undo:
                slot = _DmabufSlot(self._egl, self._painter, size)
                undo.callback(slot.free)
                slot.prepare()
                slot.wl_buffer = self._send_to_parent(slot)
                undo.pop_all()
        except (t.EglError, BufferReadError) as error:
            logging.getLogger("wlplanes").info("%s, so frames go by wl_shm", error)
            self._dmabuf = None
            return None
        return slot

    def _send_to_parent(self, slot: _DmabufSlot) -> Any:
        """Returns the parent's wl_buffer for this slot, or raises BufferReadError."""
        params = self._dmabuf.create_params()
        try:
            fourcc = slot.describe_to(params)
            buffer = _create(params, slot.size, fourcc)
        finally:
            # The answer to this also wakes the loop, for any events that were left queued.
            params.destroy()
        if buffer is None:
            raise BufferReadError("the parent refused a dma-buf of ours")
        return buffer
