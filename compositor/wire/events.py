"""What the compositor tells its listeners: one frozen event for each step in a buffer's life.

Emitters ask `if events.listeners:` first, so nothing is built when nobody listens. `client` numbers
connections from 1; `surface` and `buffer` are the object ids that WAYLAND_DEBUG prints. A
buffer's memory can be read only until its Destroy, or for as long as a listener shares it.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Literal, NamedTuple

from compositor.buffers.box import Box
from compositor.buffers.buffer import Buffer
from compositor.buffers.colour import Colour

WaitReason = Literal["acquire-point", "fence", "barrier", "target-time", "earlier-commit"]
# Why a client is sent an error: for its own mistake, for passing a limit of ours, or for our fault.
ErrorCause = Literal["client", "limit", "wlplanes"]


class Pixels(NamedTuple):
    """A picture, as a commit's `convert` returns it. It is not an event."""

    size: tuple[int, int]
    rgba: bytes  # Premultiplied, top row first.


class Connect(NamedTuple):
    """A client has connected."""

    client: int
    pid: int


class Disconnect(NamedTuple):
    """A client has gone."""

    client: int


class Error(NamedTuple):
    """A client was sent a protocol error, by us or by libwayland."""

    client: int
    interface: str
    object: int
    code: int
    name: str
    message: str
    cause: ErrorCause = "client"


class Window(NamedTuple):
    """A window was shown, renamed or hidden."""

    client: int
    surface: int
    title: str
    app_id: str
    mapped: bool
    kind: str


class Pool(NamedTuple):
    """A wl_shm pool was made, resized or (with size 0) freed."""

    client: int
    pool: int
    serial: int
    size: int


class Create(NamedTuple):
    """A client made a buffer."""

    buffer: Buffer


class Attach(NamedTuple):
    """A client attached a buffer, or none, to a surface."""

    client: int
    surface: int
    buffer: Buffer | None


class Wait(NamedTuple):
    """A commit has to wait, or has now to wait for something else. Its Commit ends the wait."""

    client: int
    surface: int
    commit: int
    buffer: Buffer | None
    reason: WaitReason
    seconds_ahead: float | None  # How far off its target time is, if that is the reason.


class Commit(NamedTuple):
    """A commit has passed its checks and has nothing to wait for, so its buffer can be read."""

    client: int
    surface: int
    root: int  # The surface at the top of its tree of subsurfaces, which may be itself.
    commit: int  # Its serial: the client's first wl_surface.commit is 1.
    buffer: Buffer | None  # None when this commit attaches nothing, or removes the content.
    removes_content: bool
    damage: Sequence[Box]  # In buffer pixels.
    crop: Box | None
    colour: Colour | None
    destroyed_before_commit: bool
    convert: Callable[..., Pixels] | None  # Runs the real shader on it. It may be given a `crop`.


class SurfaceDestroy(NamedTuple):
    """A surface was destroyed."""

    client: int
    surface: int


class Query(NamedTuple):
    """EGL was asked for one attribute of a buffer. A result of None is EGL's false."""

    buffer: Buffer
    attribute: str
    result: str | int | None


class Image(NamedTuple):
    """An image was asked for, of one plane of a buffer."""

    buffer: Buffer
    plane: int
    target: str | None  # None for wl_shm, which EGL has no part in.
    attributes: Mapping[str, str | int]
    result: str


class Import(NamedTuple):
    """A buffer was imported: it has the images that it will be drawn from."""

    buffer: Buffer
    surface: int | None  # The first that it was committed to. None if that is a host's.
    layout: str
    provider: str
    transfer: str
    width: int
    height: int


class ImportFailed(NamedTuple):
    """A buffer could not be imported."""

    client: int
    message: str


class Upload(NamedTuple):
    """These boxes of a buffer were copied into its surface's textures."""

    buffer: Buffer
    surface: int
    boxes: Sequence[Box]


class Shader(NamedTuple):
    """A program was compiled, on its first use."""

    name: str
    files: Sequence[str]
    defines: Sequence[str]


class Draw(NamedTuple):
    """A buffer was drawn into these boxes of the output."""

    buffer: Buffer
    surface: int
    frame: int
    layout: str
    shader: str | None
    fast_paths: Sequence[str]
    colour: Colour
    boxes: Sequence[Box]


class Frame(NamedTuple):
    """A frame was composited."""

    frame: int
    damage: Sequence[Box]
    has_content: bool


class Shown(NamedTuple):
    """A frame has shown the buffer of this commit, for the first time."""

    buffer: Buffer
    surface: int
    commit: int
    frame: int


class Discarded(NamedTuple):
    """The buffer of this commit was never shown, and now never will be."""

    buffer: Buffer
    surface: int
    commit: int


class Callback(NamedTuple):
    """A frame callback is being sent, which tells a client to draw this surface again."""

    client: int
    surface: int


class AcquirePoint(NamedTuple):
    """A commit's acquire point was found signalled, so its buffer may be read."""

    buffer: Buffer
    point: int


class ReleasePoint(NamedTuple):
    """A commit's release point is being signalled."""

    buffer: Buffer
    point: int


class Release(NamedTuple):
    """A buffer is about to be given back to its client."""

    buffer: Buffer


class Destroy(NamedTuple):
    """A buffer's wl_buffer was destroyed."""

    buffer: Buffer


class Finding(NamedTuple):
    """`--check` found something wrong with what a client did."""

    code: str
    severity: str
    message: str
    fix: str
    client: int
    buffer: Buffer | None
    frame: int
    rule: str = ""
    punished_by: Sequence[str] = ()
    evidence: Mapping[str, str] | None = None
    messages: Sequence[str] = ()  # The last few of the objects that it names.


class CheckTotals(NamedTuple):
    """`--check` has ended. It tells of only some findings, but this counts them all, by code."""

    counts: Mapping[str, int]


Event = NamedTuple  # Any of the above but Pixels.


class Events:
    """Passes each event to every listener, at once and in the order that they were added."""

    def __init__(self) -> None:
        self.listeners: list[Callable[[Event], None]] = []

    def emit(self, event: Event) -> None:
        for listener in self.listeners:
            listener(event)
