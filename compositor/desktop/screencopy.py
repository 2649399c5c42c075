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

_UNDER_WAY = "screenshots under way"  # The name under which a client is charged for them.
_PIXEL_BYTES = 4  # Of XRGB8888, which is the only format that we offer.


class Screenshots:
    """The screenshots that have a buffer, and wait for a frame to fill it."""

    def __init__(self, scene: Scene) -> None:
        self.scene = scene
        self.waiting: dict[Shot, None] = {}
        self.changes = 0  # How many frames have differed from the one before.

    @property
    def due(self) -> bool:
        return any(shot.due for shot in self.waiting)

    def serve(self, canvas: Texture, changed: bool, now_ns: int) -> None:
        """After a frame: fills those that are due."""
        if changed:
            self.changes += 1
        due = [shot for shot in self.waiting if shot.due]
        for shot in due:
            shot.client.guard(shot.fill, canvas, now_ns)


class ScreenshotManager(Resource, interface=ScreencopyManager, version=3):
    """The global through which a client asks for all of the output, or a part."""

    def __init__(self, new: NewId, screenshots: Screenshots) -> None:
        super().__init__(new)
        self.screenshots = screenshots
        self.last_seen = -1  # What `screenshots.changes` was at its last screenshot.

    def capture_output(self, new: NewId, _cursor: int, _output: object) -> None:
        Shot(new, self, self.screenshots.scene.box)

    def capture_output_region(self, new: NewId, _cursor: int, _output: object, *area: int) -> None:
        scene = self.screenshots.scene
        x, y, width, height = (round(logical * scene.scale) for logical in area)
        box = intersect(box_at(x, y, width, height), scene.box)
        Shot(new, self, box)


class Shot(Resource, interface=ScreencopyFrame, version=3):
    """One screenshot. It says what buffer it needs, is given one, and fills it after a frame."""

    def __init__(self, new: NewId, manager: ScreenshotManager, box: Box | None) -> None:
        super().__init__(new)
        self._manager = manager
        self._box = box  # None if what was asked for is off the output.
        self._buffer: Buffer | None = None
        self._wants_change = False
        if box is None:
            self.send("failed")
            return
        self._transform = manager.screenshots.scene.transform
        x1, y1, x2, y2 = box
        width, height = x2 - x1, y2 - y1
        is_on_its_side = self._transform & 1
        if is_on_its_side:
            width, height = height, width
        self._size = width, height
        self.send("buffer", WlShm.format.xrgb8888, width, height, _PIXEL_BYTES * width)
        self.send("buffer_done")

    @property
    def due(self) -> bool:
        """Whether it can be filled now. One that asked for damage waits for a change."""
        manager = self._manager
        return not self._wants_change or manager.last_seen != manager.screenshots.changes

    def copy(self, wl_buffer: object) -> None:
        if self._buffer:
            raise self.error(ScreencopyFrame.error.already_used, "this frame was already copied")
        if self._box is None:
            return
        buffer = wl_buffer.buffer if isinstance(wl_buffer, WlBuffer) else None
        if not (buffer and self._suits(buffer)):
            width, height = self._size
            message = f"the buffer must be {width}x{height} XRGB8888, from wl_shm"
            raise self.error(ScreencopyFrame.error.invalid_buffer, message)
        self.client.charge(_UNDER_WAY, 1, limits.SCREENSHOTS)
        self._buffer = buffer
        self._manager.screenshots.waiting[self] = None

    def copy_with_damage(self, buffer: object) -> None:
        self._wants_change = True
        self.copy(buffer)

    def fill(self, canvas: Texture, now_ns: int) -> None:
        """Copies the canvas into its buffer, and tells its client."""
        self._stop_waiting()
        buffer = self._buffer
        box = self._box
        screenshots = self._manager.screenshots
        assert buffer
        assert buffer.geometry
        assert box
        if not buffer.resource or intersect(box, screenshots.scene.box) != box:
            self.send("failed")
            return
        offset, stride = buffer.geometry.planes[0]
        row_bytes = _PIXEL_BYTES * self._size[0]
        try:
            pixels = _turned(canvas.read(box), box, self._transform)
            buffer.memories[0].write_rows(offset, stride, row_bytes, pixels)
        except BufferReadError as error:
            raise self.error(ScreencopyFrame.error.invalid_buffer, str(error)) from None
        self._manager.last_seen = screenshots.changes
        self.send("flags", 0)
        if self._wants_change:
            self.send("damage", 0, 0, *self._size)
        self.send("ready", *timestamp(now_ns))

    def on_destroy(self) -> None:
        self._stop_waiting()

    def _suits(self, buffer: Buffer) -> bool:
        geometry = buffer.geometry
        if buffer.path != "shm" or not geometry:
            return False
        return geometry.format == XRGB8888 and (geometry.width, geometry.height) == self._size

    def _stop_waiting(self) -> None:
        if self in self._manager.screenshots.waiting:
            del self._manager.screenshots.waiting[self]
            self.client.refund(_UNDER_WAY, 1)


def _turned(pixels: bytes, box: Box, transform: int) -> bytes:
    """The pixels as a turned output would hold them: flipped, then turned anticlockwise."""
    if not transform:
        return pixels
    import numpy as np  # Only here, because it slows the start.

    is_flipped = transform & 4
    quarter_turns = transform & 3
    _, top, _, bottom = box
    rows = np.frombuffer(pixels, np.uint32).reshape(bottom - top, -1)
    if is_flipped:
        rows = rows[:, ::-1]
    return np.rot90(rows, quarter_turns).tobytes()
