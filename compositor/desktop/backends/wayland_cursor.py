"""Makes our cursor the Wayland parent's, while its pointer is in our window."""

from typing import Any

from pywayland.protocol.wayland import WlShm

from compositor.buffers.memory import Memory
from compositor.desktop.backends.base import ARROW, CursorImage
from compositor.desktop.backends.cursor import at_scale, padded
from compositor.desktop.backends.wayland_buffers import shm_buffer
from compositor.desktop.backends.wayland_scale import ParentScale
from compositor.desktop.scene.scene import Scene


class ParentCursor:
    """A surface in the parent that shows our cursor, at the parent's scale."""

    def __init__(self, compositor: Any, shm: Any, scale: ParentScale, scene: Scene) -> None:
        self._shm = shm
        self._scale = scale
        self._scene = scene
        self._surface = compositor.create_surface()
        self._buffer: Any = None
        self._image = ARROW
        self._pointer: Any = None  # The parent's wl_pointer, while it is in our window.
        self._serial = 0  # Of its `enter` event, which `set_cursor` must quote.
        self._shown_at = scale.value  # The parent's scale when `show` was last called.

    def enter(self, pointer: Any, serial: int) -> None:
        self._pointer = pointer
        self._serial = serial
        self.show(self._image)

    def leave(self) -> None:
        self._pointer = None

    def follow_scale(self) -> None:
        if self._shown_at != self._scale.value:
            self.show(self._image)

    def show(self, image: CursorImage) -> None:
        self._image = image
        self._shown_at = self._scale.value
        if self._pointer is None:
            return
        image = at_scale(image, self._scene.scale)
        size = self._scale.covering((image.width, image.height))
        memory = Memory.holding(padded(image, *size))
        buffer = shm_buffer(self._shm, memory, *size, WlShm.format.argb8888)
        memory.drop()
        x, y = image.hotspot
        hotspot = round(x / self._scale.value), round(y / self._scale.value)
        self._pointer.set_cursor(self._serial, self._surface, *hotspot)
        self._scale.describe(self._surface, size)
        self._surface.attach(buffer, 0, 0)
        self._surface.damage(0, 0, *size)
        self._surface.commit()
        if self._buffer:
            self._buffer.destroy()
        self._buffer = buffer
