"""wlr-screencopy: any client may have the output copied into its wl_shm buffer, after a frame."""

from pywayland.protocol.wayland import WlShm

from compositor.base import limits
from compositor.base.errors import BufferReadError
from compositor.buffers.box import Box, intersect
from compositor.buffers.buffer import Buffer
from compositor.buffers.formats import XRGB8888
from compositor.desktop.presentation import timestamp
from compositor.desktop.scene.region import box_at
from compositor.desktop.scene.scene import Scene
from compositor.egl.texture import Texture
from compositor.wire.protocols import ScreencopyFrame, ScreencopyManager
from compositor.wire.resource import NewId, Resource
from compositor.wire.wl_buffer import WlBuffer

_QUOTA = "screenshots under way"


class Screenshots:
    def __init__(self, scene: Scene) -> None:
        self.scene = scene
        self.waiting: dict[Shot, None] = {}
        self.changes = 0  # How many frames have differed from the one before.

    @property
    def due(self) -> bool:
        return any(shot.due for shot in self.waiting)

    def serve(self, canvas: Texture, changed: bool, now_ns: int) -> None:
        self.changes += changed
        for shot in [shot for shot in self.waiting if shot.due]:
            shot.client.guard(shot.fill, canvas, now_ns)


class ScreenshotManager(Resource, interface=ScreencopyManager, version=3):
    def __init__(self, new: NewId, screenshots: Screenshots) -> None:
        super().__init__(new)
        self.screenshots = screenshots
        self.last_seen = -1

    def capture_output(self, new: NewId, _cursor: int, _output: object) -> None:
        Shot(new, self, self.screenshots.scene.box)

    def capture_output_region(self, new: NewId, _cursor: int, _output: object, *area: int) -> None:
        scene = self.screenshots.scene
        Shot(new, self, intersect(box_at(*(round(n * scene.scale) for n in area)), scene.box))


class Shot(Resource, interface=ScreencopyFrame, version=3):
    def __init__(self, new: NewId, manager: ScreenshotManager, box: Box | None) -> None:
        super().__init__(new)
        self._manager, self._box = manager, box
        self._buffer: Buffer | None = None
        self._wants_change = False
        if box is None:
            self.send("failed")
            return
        self._transform, upright = (
            manager.screenshots.scene.transform,
            (box[2] - box[0], box[3] - box[1]),
        )
        self._size = width, height = upright[::-1] if self._transform & 1 else upright
        self.send("buffer", WlShm.format.xrgb8888, width, height, 4 * width)
        self.send("buffer_done")

    @property
    def due(self) -> bool:
        manager = self._manager
        return not self._wants_change or manager.last_seen != manager.screenshots.changes

    def copy(self, wl_buffer: object) -> None:
        if self._buffer:
            raise self.error(ScreencopyFrame.error.already_used, "this frame was already copied")
        if self._box is None:
            return
        buffer = wl_buffer.buffer if isinstance(wl_buffer, WlBuffer) else None
        geometry = buffer.geometry if buffer and buffer.path == "shm" else None
        if not geometry or (geometry.format, geometry.width, geometry.height) != (
            XRGB8888,
            *self._size,
        ):
            message = "the buffer must be {}x{} XRGB8888, from wl_shm".format(*self._size)
            raise self.error(ScreencopyFrame.error.invalid_buffer, message)
        self.client.charge(_QUOTA, 1, limits.SCREENSHOTS)
        self._buffer = buffer
        self._manager.screenshots.waiting[self] = None

    def copy_with_damage(self, buffer: object) -> None:
        self._wants_change = True
        self.copy(buffer)

    def fill(self, canvas: Texture, now_ns: int) -> None:
        self.on_destroy()
        buffer, box, screenshots = self._buffer, self._box, self._manager.screenshots
        assert buffer
        assert buffer.geometry
        assert box
        if not buffer.resource or intersect(box, screenshots.scene.box) != box:
            self.send("failed")
            return
        try:
            buffer.memories[0].write_rows(
                *buffer.geometry.planes[0],
                4 * self._size[0],
                _turned(canvas.read(box), box, self._transform),
            )
        except BufferReadError as error:
            raise self.error(ScreencopyFrame.error.invalid_buffer, str(error)) from None
        self._manager.last_seen = screenshots.changes
        self.send("flags", 0)
        if self._wants_change:
            self.send("damage", 0, 0, *self._size)
        self.send("ready", *timestamp(now_ns))

    def on_destroy(self) -> None:
        if self in self._manager.screenshots.waiting:
            del self._manager.screenshots.waiting[self]
            self.client.refund(_QUOTA, 1)


def _turned(pixels: bytes, box: Box, transform: int) -> bytes:
    """As a turned output's own memory would hold them: flipped, then turned anticlockwise."""
    if not transform:
        return pixels
    import numpy as np

    rows = np.frombuffer(pixels, np.uint32).reshape(box[3] - box[1], -1)
    return np.rot90(rows[:, ::-1] if transform & 4 else rows, transform & 3).tobytes()
